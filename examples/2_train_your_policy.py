# %% [markdown]
# # Train and score your own policy
#
# Train Stable-Baselines3's PPO for a minute or two, test what it learned, and write a result for the leaderboard.

# %% tags=["parameters"]
STEPS = 150_000

# %%
import time

import pandas
from stable_baselines3 import PPO

import agents
import oracle
import train  # so do not call your own script train.py
from irs_env.sb3 import IRSVecEnv

# %% [markdown]
# ## Training
#
# `IRSVecEnv` steps many environments in one call, each on fresh channels. An episode is one step, so there is nothing
# to discount. Exploration starts narrow, because the action's power levels are in decibels.

# %%
env = IRSVecEnv(256, "blocked", shield=True)
settings = {"n_steps": 8, "batch_size": 256, "n_epochs": 4, "gamma": 0, "seed": 0}
model = PPO("MlpPolicy", env, policy_kwargs={"log_std_init": -1}, **settings)
untrained = oracle.score("blocked-v1", model)

started = time.perf_counter()
model.learn(STEPS)
seconds = time.perf_counter() - started

# %% [markdown]
# ## Scoring
#
# `oracle.score` takes the model as it is, or any object with a method `act(observation)`. `oracle.compare` gives the
# difference of two scores with its 95% interval. Choose your settings on draws of your own, and never on a suite.

# %%
trained = oracle.score("blocked-v1", model)
shipped = oracle.score("blocked-v1", agents.load_agent("ppo-shielded", "blocked"))
print(trained)
for name, other in {"the untrained network": untrained, "the shipped policy": shipped}.items():
    lead, (low, high) = oracle.compare(trained, other)
    print(f"against {name}: {lead:+.3f} ({low:+.3f} to {high:+.3f})")

table = pandas.DataFrame(trained.rows())
print(table[["earned", "reference", "reflecting"]].describe().round(2))

# %% [markdown]
# ## A result for the board
#
# A result file holds the designs, so anyone can score it again. You declare what they cannot check.

# %%
budget = {"seeds": [0], "training_steps": model.num_timesteps, "training_seconds": seconds}
train.save_result("results/mine.npz", trained, name="My PPO", kind="policy", **budget)
train.save_result("results/ppo-shielded.npz", shipped)
print(train.write_board("results", "board"))

# %% [markdown]
# Open `board/leaderboard.html` to see it. `train.train("blocked", "runs/first", algo="ppo-shielded")` trains the
# shipped policy's network, which shares its weights among the elements. The harder task is `shadowed`.
