# %% [markdown]
# # Your own channels
#
# Bring a channel model as a function, or measured and ray-traced channels as a file. Then freeze some into a suite.

# %% tags=["parameters"]
INSTANCES = 6

# %%
import gymnasium
import numpy as np

import agents
import irs_env
import oracle

# %% [markdown]
# ## A function
#
# It returns complex amplitudes for five links. `G` goes from the access point to the surface. `h_d` and `h_r` reach the
# users directly and from the surface, and `h_ed` and `h_re` the eavesdroppers. A user hears
# `(h_dᴴ + h_rᴴ diag(θ) G) x`, so mind the conjugates. These links are Rayleigh, at fixed losses.


# %%
def rayleigh(generator: np.random.Generator, count: int) -> irs_env.Channels:
    def link(loss_db: float, *shape: int) -> np.ndarray:
        real, imaginary = generator.standard_normal((2, count, *shape))
        return (real + 1j * imaginary) * np.sqrt(10 ** (-loss_db / 10) / 2)

    K, J, N, M = 2, 1, 16, 4  # users, eavesdroppers, elements, antennas
    return irs_env.Channels(
        G=link(28, N, M), h_d=link(125, K, M), h_r=link(75, K, N), h_ed=link(115, J, M), h_re=link(85, J, N)
    )


# %% [markdown]
# Every reset calls it once for the whole batch. The arrays set the sizes, and the scenario gives the power, the noise,
# the errors and the limits.

# %%
envs = gymnasium.make_vec("irs_env:IRSBlocked-v0", num_envs=64, channels=rayleigh, shield=True)
envs.reset(seed=0)
envs.action_space.seed(0)
rewards = envs.step(envs.action_space.sample())[1]
print(f"random actions earn {rewards.mean():.2f} bit/s/Hz on {envs.scenario.elements} elements")

# %% [markdown]
# ## A file
#
# `load_channels` reads NumPy's and MATLAB's files. If yours use other names, other axes or no conjugates, its
# arguments `names`, `axes` and `unconjugated` say so.

# %%
irs_env.save("channels.mat", rayleigh(np.random.default_rng(1), INSTANCES))
channels = irs_env.load_channels("channels.mat")
print(channels)

# %% [markdown]
# ## A suite of your own
#
# The oracle solves each instance once. With the file, others can repeat your scores.

# %%
suite = oracle.build_suite("rayleigh", "blocked", channels=channels)
oracle.save_suite("rayleigh.npz", suite)
print(suite)

scored = oracle.score("rayleigh.npz", agents.load_agent("heuristic", suite.scenario))
print(scored)
