# %% [markdown]
# # Train and score your own policy
#
# Train Stable-Baselines3's plain PPO on the main task for a minute or two, write a result for the leaderboard, and race
# the policy against the optimiser.

# %% tags=["parameters"]
STEPS = 400_000
REVISIONS = 64

# %%
import time

import matplotlib.pyplot as plt
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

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


# %%
def task(revisions: int) -> IRSVecEnv:
    batch = IRSVecEnv(256, "shadowed", observation_form="feedback", blocks=revisions, correlation=1)
    return irs_env.weigh_pulls(batch)


env = task(16)
print(env.observation_space, env.action_space)

# %% [markdown]
# ## Training
#
# An episode's rewards sum to its last design's rate. Keep episodes short and do not discount them, or PPO learns to
# climb at once, into a poor optimum.


# %%
class Curve(BaseCallback):
    def __init__(self) -> None:
        super().__init__()
        self.steps: list[int] = []
        self.rates: list[float] = []

    def _on_step(self) -> bool:
        if self.locals["dones"].all():
            self.steps.append(self.num_timesteps)
            self.rates.append(np.mean([info["episode"]["r"] for info in self.locals["infos"]]))
        return True


settings = {"n_steps": 16, "batch_size": 1024, "n_epochs": 4, "gamma": 1, "policy_kwargs": {"log_std_init": -1.1}}
model = PPO("MlpPolicy", env, learning_rate=lambda left: 3e-3 * max(left, 0.05), seed=0, **settings)
curve = Curve()
started = time.perf_counter()
model.learn(STEPS, curve)
seconds = time.perf_counter() - started

figure, axes = plt.subplots(layout="constrained")
axes.plot(curve.steps, curve.rates)
axes.set(xlabel="steps", ylabel="rate while exploring (bit/s/Hz)")
figure.savefig("curve.png")

# %% [markdown]
# ## Scoring
#
# `oracle.score` takes the model as it is, and gives it as many revisions as its environment's episodes have. More
# than it trained with earn more. The control is the action of all zeros, which is where the training began.
# `oracle.compare` gives the lead with its 95% interval. Choose your settings on draws of your own, never on a suite.


# %%
class Middle:
    action_form = "pulls"
    revisions = REVISIONS

    def act(self, observation: np.ndarray) -> np.ndarray:
        return np.zeros(env.action_space.shape)


model.set_env(task(REVISIONS))
trained = oracle.score("shadowed-v0", model)
lead, (low, high) = oracle.compare(trained, oracle.score("shadowed-v0", Middle()))
print(trained)
print(f"against the middle action: {lead:+.3f} ({low:+.3f} to {high:+.3f})")

# %% [markdown]
# ## A result for the board
#
# A result file holds the designs, so anyone can score it again. You declare what they cannot check.
# Open `board/leaderboard.html` to see it.

# %%
budget = {"seeds": [0], "training_steps": model.num_timesteps, "training_seconds": seconds}
train.save_result("results/mine.npz", trained, name="My PPO", kind="policy", **budget)
print(train.write_board("results", "board"))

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
