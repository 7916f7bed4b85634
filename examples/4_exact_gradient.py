# %% [markdown]
# # Your own network, through the exact gradient
#
# `irs_env.autograd.evaluate` is the evaluator as a torch function, so a network can learn from the worst-case rate
# with no labels and no exploration. To keep it short, this task has one user and no eavesdropper.

# %% tags=["parameters"]
STEPS = 400
DRAWS = 16  # to test on

# %%
import numpy as np
import torch

import irs_env
import oracle
from irs_env import autograd

scenario = irs_env.load_scenario("blocked", users=1, eavesdroppers=0, phase_bits="continuous")

# %% [markdown]
# ## The network
#
# One small network reads each element's row of the observation, and gives its phase and how far it reflects, from
# 0 to 1. The beam is matched to the channel that results.

# %%
torch.manual_seed(0)
inputs = 3 * (scenario.users + scenario.eavesdroppers) + 2
network = torch.nn.Sequential(torch.nn.Linear(inputs, 32), torch.nn.Tanh(), torch.nn.Linear(32, 3))


def surface(channels: irs_env.Channels) -> tuple[torch.Tensor, torch.Tensor]:
    rows, _ = irs_env.unpack(scenario, irs_env.observe(scenario, channels))
    mode, real, imaginary = network(torch.tensor(rows)).double().unbind(2)
    return mode.sigmoid(), torch.complex(real, imaginary).sgn()


def matched_beam(channels: irs_env.Channels, theta: torch.Tensor) -> torch.Tensor:
    h_d, h_r, G = map(torch.tensor, (channels.h_d, channels.h_r, channels.G))
    h = h_d + (h_r * theta[:, None].conj()) @ G.conj()
    return scenario.max_power_w**0.5 * h / h.norm(dim=2, keepdim=True)


# %% [markdown]
# A real element either reflects or harvests. So a decision lets the likeliest reflect, as many as the harvest powers.


# %%
class Agent:
    @torch.no_grad()
    def design(self, channels: irs_env.Channels) -> irs_env.Designs:
        modes, phases = surface(channels)
        counts = torch.arange(scenario.elements + 1)
        theta = phases * (modes.argsort(descending=True).argsort() < counts[:, None])
        copies = channels[[0] * len(counts)]
        w, M = matched_beam(copies, theta), scenario.antennas
        designs = irs_env.Designs(theta=theta.numpy(), w=w.numpy(), Z=np.zeros((len(w), M, M)))
        return designs[irs_env.evaluate(scenario, copies, designs).earned.argmax()]


unseen = irs_env.draw_channels(scenario, DRAWS, stream="test")


def mean_rate() -> float:
    designs, _ = irs_env.run_agent(scenario, unseen, Agent())
    return irs_env.evaluate(scenario, unseen, designs).earned.mean()


untrained = mean_rate()

# %% [markdown]
# ## Training
#
# The function enforces no constraint, so the loss charges for any shortfall of energy.

# %%
optimiser = torch.optim.Adam(network.parameters(), 0.02)
for step in range(STEPS):
    channels = irs_env.draw_channels(scenario, 16, seed=step, stream="training")  # never the test draws
    modes, phases = surface(channels)
    outcome = autograd.evaluate(scenario, channels, modes * phases, matched_beam(channels, modes * phases))
    optimiser.zero_grad()
    (100 * (-outcome.energy_margin_w).relu() - outcome.sum_rate).mean().backward()
    optimiser.step()

trained, optimised = mean_rate(), oracle.solve(scenario, unseen, "fast").rates.mean()
print(f"bit/s/Hz: {untrained:.2f} untrained, {trained:.2f} trained, {optimised:.2f} by the optimiser")
