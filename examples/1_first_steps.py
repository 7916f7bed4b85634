# %% [markdown]
# # First steps
#
# Step the environment, see why a random action earns nothing, and score a trained policy.
# The first run compiles the simulator and the optimiser, which takes a minute or two. Later runs take seconds.

# %%
import gymnasium
import matplotlib.pyplot as plt

import agents
import irs_env
import oracle

# %% [markdown]
# ## One decision
#
# In `blocked`, a wall stands between the access point and its two users, so a strong signal has to come by way of
# the surface. The observation describes one random draw of the radio channels. The action sets each of the 50 elements
# and splits the transmit power. The episode then ends.

# %%
env = gymnasium.make("irs_env:IRSBlocked-v0")
print(env.observation_space.shape, env.action_space.shape)

env.reset(seed=1)
env.action_space.seed(0)
action = env.action_space.sample()
_, reward, terminated, _, info = env.step(action)
print(f"reward {reward:.2f}, sum-rate {info['sum_rate']:.2f} bit/s/Hz, feasible: {info['feasible']}")
print(f"energy margin {1e3 * info['energy_margin_w']:.1f} mW")
print(f"least secrecy margin {info['leakage_margin_bits'].min():.2f} bits")

# %% [markdown]
# A negative margin is a broken constraint: the surface uses more energy than it harvests, or an eavesdropper hears
# too much. The reward takes penalties for that, and a score counts the design as zero.
#
# ## The shield
#
# The shield repairs any action into a feasible design. It changes no element's phase, so there is still much to learn.

# %%
env = gymnasium.make("irs_env:IRSBlocked-v0", shield=True, render_mode="rgb_array")
env.reset(seed=1)
info = env.step(action)[4]
print(f"the random action, repaired: {info['sum_rate']:.2f} bit/s/Hz, feasible: {info['feasible']}")

agent = agents.load_agent("ppo-shielded", "blocked")
observation, _ = env.reset(seed=1)
channels = env.unwrapped.channels
info = env.step(agent.act(observation))[4]
print(f"a trained policy: {info['sum_rate']:.2f} bit/s/Hz with {info['reflecting']} elements reflecting")

plt.figure(figsize=(9, 6), layout="tight")
plt.imshow(env.render())
plt.axis("off")
plt.savefig("decision.png")

# %% [markdown]
# ## A score
#
# A suite is a frozen set of channel draws, with the best designs known for them. A score is your share of their rate.

# %%
print(oracle.load_suite("blocked-v1"))
print(oracle.score("blocked-v1", agent))

# %% [markdown]
# ## The optimiser
#
# The oracle solves each draw on its own, in a fraction of a second once it is compiled.
# One evaluator rates every design.

# %%
solution = oracle.solve("blocked", channels, "fast")
print(solution)
print(irs_env.evaluate("blocked", channels, solution.designs))
