# %% [markdown]
# # Train and score your own policy
#
# Train Stable-Baselines3's plain PPO on the main task for a minute or two, race the policy against the optimiser,
# and write a result for the leaderboard.

# %% tags=["parameters"]
STEPS = 400_000
REVISIONS = 64

# %%
import time

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback

import irs_env
import oracle
import train  # so do not call your own script train.py
from irs_env.sb3 import IRSVecEnv

# %% [markdown]
# ## The task
#
# A plain network cannot learn to set the 64 elements of `shadowed` one by one. So let it *revise* one design over the
# steps of an episode. After each step, the environment says how every element could help every receiver: the *pulls*.
# Behind `weigh_pulls`, the agent only says how much each kind of pull matters, and the surface follows.
# `IRSVecEnv` steps many environments in one call, each on fresh channels.
# With `correlation=1`, those stay the same through an episode of `blocks` steps.


# %%
def task(revisions: int, envs: int = 256) -> IRSVecEnv:
    batch = IRSVecEnv(envs, "shadowed", observation_form="feedback", blocks=revisions, correlation=1)
    return irs_env.weigh_pulls(batch)


env = task(16)
print(env.observation_space, env.action_space)

# %% [markdown]
# ## Training
#
# An episode's rewards sum to its last design's reward. Keep episodes short and do not discount them, or PPO learns to
# climb at once, into a poor optimum. In use, more revisions earn more, so the curve is measured with those.

# %%
settings = {"n_steps": 16, "batch_size": 1024, "n_epochs": 4, "gamma": 1, "policy_kwargs": {"log_std_init": -1.1}}
model = PPO("MlpPolicy", env, learning_rate=lambda left: 3e-3 * max(left, 0.05), seed=0, **settings)
curve = EvalCallback(task(REVISIONS, 64), n_eval_episodes=64, eval_freq=STEPS // (8 * 256), log_path="curve", verbose=0)
started = time.perf_counter()
model.learn(STEPS, curve)
seconds = time.perf_counter() - started

# %% [markdown]
# Draw your curve on top of the published ones.

# %%
rates = np.mean(curve.evaluations_results, axis=1)
train.plot_curves("shadowed", {"My PPO": (curve.evaluations_timesteps, rates)}).savefig("curve.png")

# %% [markdown]
# ## Scoring
#
# `oracle.score` takes the model as it is, and gives it as many revisions as its environment's episodes have.
# The control is the action of all zeros, which is where the training began.
# `oracle.compare` gives the gain with its 95% interval. Choose your settings on draws of your own, never on a suite.


# %%
class Middle:
    action_form = "pulls"
    revisions = REVISIONS

    def act(self, observation: np.ndarray) -> np.ndarray:
        return np.zeros(env.action_space.shape)


model.set_env(task(REVISIONS))
trained = oracle.score("shadowed-v0", model)
gain, (low, high) = oracle.compare(trained, oracle.score("shadowed-v0", Middle()))
print(trained)
print(f"against the middle action: {gain:+.3f} ({low:+.3f} to {high:+.3f})")

# %% [markdown]
# ## The race
#
# The fair rival of a policy is the optimiser with the same time, and `oracle.race` times both on this machine.
# Expect `quick` to win: this policy rates a whole design at each revision. The shipped agent `sampler` is built
# for this race.

# %%
race = oracle.race("shadowed-v0", model)
print(race)
race.plot().savefig("race.png")

# %% [markdown]
# ## A result for the board
#
# A result file holds the designs, so anyone can score it again. It records how the agent acted, its training steps
# and its lead, and you declare the rest. An agent that revises is in the *open* track.
# Open `board/leaderboard.html` to see it.

# %%
train.save_result("results/mine.npz", race.entry, name="My PPO", seeds=[0], training_seconds=seconds)
print(train.write_board("results", "board"))
