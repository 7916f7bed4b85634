# %% [markdown]
# # Your own optimiser
#
# An object with a method `design(channels)` is scored as a policy is, and needs no observation or action.
# This one serves a single user: it aligns the surface with that user, and jams the eavesdroppers.

# %% tags=["parameters"]
COUNTS = range(0, 51, 2)  # how many elements to try as reflectors

# %%
from collections.abc import Iterator

import numpy as np

import irs_env
import oracle

# %% [markdown]
# ## The signal model
#
# A design has the surface's coefficients `theta`, a beam `w[k]` for each user, and the covariance `Z` of the artificial
# noise. A receiver hears `hᴴx`, where `hᴴ = h_dᴴ + h_rᴴ diag(θ) G`. An element with θ = 0 harvests.


# %%
def effective(direct: np.ndarray, reflected: np.ndarray, G: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return direct + (reflected * theta.conj()) @ G.conj()


def away_from(vectors: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Unit vectors that `others` cannot hear."""
    rest = vectors - vectors @ np.linalg.pinv(others) @ others
    return rest / np.linalg.norm(rest, axis=1, keepdims=True)


class OneUser:
    def __init__(self, scenario: irs_env.Scenario) -> None:
        self.scenario = scenario

    def surface(self, h_d: np.ndarray, h_r: np.ndarray, G: np.ndarray, count: int) -> np.ndarray:
        step = 2 * np.pi / 2**self.scenario.phase_bits
        beam = np.linalg.svd(h_r.conj()[:, None] * G)[2][0].conj()
        paths = h_r.conj() * (G @ beam)
        phases = np.angle(h_d.conj() @ beam) - np.angle(paths)
        theta = np.exp(1j * step * np.round(phases / step))
        theta[np.argsort(-abs(paths))[count:]] = 0
        return theta

    def candidates(self, channels: irs_env.Channels) -> Iterator[tuple[np.ndarray, ...]]:
        G, h_d, h_r, h_ed, h_re = (getattr(channels, name)[0] for name in ("G", "h_d", "h_r", "h_ed", "h_re"))
        budget = self.scenario.max_power_w
        for user in range(len(h_d)):
            for count in COUNTS:
                theta = self.surface(h_d[user], h_r[user], G, count)
                served, listening = effective(h_d, h_r, G, theta)[[user]], effective(h_ed, h_re, G, theta)
                beam, jamming = away_from(served, listening), away_from(listening, served)
                for share in (0.02, 0.05, 0.1, 0.3):
                    w = np.zeros_like(h_d)
                    w[user] = beam * np.sqrt((1 - share) * budget)
                    yield theta, w, jamming.T @ jamming.conj() * share * budget / len(jamming)

    def design(self, channels: irs_env.Channels) -> irs_env.Designs:
        theta, w, Z = map(np.array, zip(*self.candidates(channels), strict=True))
        designs = irs_env.Designs(theta=theta, w=w, Z=Z)
        copies = channels[[0] * len(designs)]  # the one instance, once for each candidate
        outcome = irs_env.evaluate(self.scenario, copies, designs)
        return designs[outcome.earned.argmax()]


# %% [markdown]
# The channels are estimates. `irs_env.evaluate` gives each candidate's worst case over their errors, and `earned` is
# zero for one that breaks a constraint.
#
# ## Against the paper's algorithm
#
# Given the class, `oracle.score` makes the agent from the suite's scenario.
# The suite holds the designs of `sca`, which is Algorithm 1 from our start.

# %%
mine = oracle.score("blocked-v1", OneUser)
algorithm = oracle.score("blocked-v1", oracle.load_suite("blocked-v1").sca)
print(mine, algorithm, sep="\n")
lead, (low, high) = oracle.compare(mine, algorithm)
print(f"{lead:+.3f} against sca ({low:+.3f} to {high:+.3f}), at {1e3 * mine.seconds:.0f} ms a decision")
