# %% [markdown]
# # A figure for your paper
#
# A sweep varies one scenario key, and rates every scheme on the same random draws. This one draws the rate against the
# number of elements, for your agent beside the oracle and `sca`, which is the paper's Algorithm 1 from
# our annealed start. It takes about a minute.

# %% tags=["parameters"]
ELEMENTS = [5, 10, 20, 50]
DRAWS = 6  # A paper needs about 100.

# %%
import matplotlib
import numpy as np
import pandas

import irs_env
import train

# %% [markdown]
# ## Your agent
#
# The sweep makes it afresh from each point's scenario. An element's row of the observation starts with its gain to the
# first user, and the cosine and sine of the phase that helps that user most.


# %%
class FirstUser:
    shield = True  # It repairs each action, so say so in your paper.

    def __init__(self, scenario: irs_env.Scenario) -> None:
        self.scenario = scenario

    def act(self, observation: np.ndarray) -> np.ndarray:
        rows, _ = irs_env.unpack(self.scenario, observation)
        gain, cos, sin = rows[:, :3].T
        surface = np.c_[np.where(gain > np.quantile(gain, 2 / 3), 1, -1), cos, sin]
        levels = [1, -1, 0.7, 0.7, -1, -1]  # two users, two noise beams, energy, unused; −1 is off
        return np.r_[surface.ravel(), levels]


# %% [markdown]
# ## The sweep
#
# With `keep`, finished solves are stored, so a run that is stopped or given more draws does only what is left.

# %%
schemes = {"Ours": FirstUser, "Oracle (fast)": "fast", "Hu et al., annealed start": "sca", "Heuristic": "heuristic"}
sweep = train.sweep("blocked", "elements", ELEMENTS, schemes, draws=DRAWS, keep="elements.parts")
table = pandas.DataFrame(sweep.rows())
print(table.pivot(index="elements", columns="scheme", values="rate").round(2))

# %% [markdown]
# ## The figure
#
# It is an ordinary Matplotlib figure, with 95% intervals as bands. `save` writes the CSV, a PNG and a PDF.

# %%
sweep.save("elements.csv")
figure = sweep.plot()
figure.set_size_inches(3.5, 3.2)  # one column of an IEEE journal
with matplotlib.rc_context({"pdf.fonttype": 42}):  # IEEE's checks reject the default, Type 3.
    figure.savefig("elements-column.pdf")
figure
