# %% [markdown]
# # Your measured elements
#
# From a table of an element's states to a figure of the rate against the number of elements, with the guaranteed rate
# beside the one on the true channel. It takes about two minutes.

# %% tags=["parameters"]
ELEMENTS = [32, 64, 128]
DRAWS = 4  # A paper needs about 100.

# %%
import io

import numpy as np
import pandas

import irs_env
import oracle
import train

# %% [markdown]
# ## The table
#
# A network analyser gives each state's reflection in dB and degrees. These four are made up: read your own file here.
# A scenario takes linear amplitudes. The preset `practical` has Gaussian CSI errors and a model of its own for the
# losses, which `element_min_amplitude=1` turns off.

# %%
measured = pandas.read_csv(io.StringIO("db,degrees\n-1.0,-172\n-3.5,-105\n-11.0,8\n-4.5,97"))
table = np.c_[10 ** (measured.db / 20), measured.degrees]
scenario = irs_env.load_scenario("practical", element_min_amplitude=1, element_coefficients=table)

# %% [markdown]
# ## One design
#
# Each user gets its guaranteed rate with a probability of at least 95%. `simulate` draws true channels round the
# estimates, and shows how cautious that is.

# %%
one = scenario.replace(elements=ELEMENTS[-1])
channels = irs_env.draw_channels(one, seed=0)
designs = oracle.solve(one, channels, "fast").designs
truth = irs_env.simulate(one, channels, designs, samples=2000)
print("elements in each state:", np.isclose(designs.theta.T, irs_env.element_options(one)).sum(axis=0))
print("guaranteed:", truth.worst_case.rates[0].round(2))
print("true, 5% quantile:", truth.rate_quantiles(0.05)[0].round(2))
print("true, mean:", truth.mean_rates[0].round(2))
print(f"greatest outage: {truth.outage[0]:.2%}")

# %% [markdown]
# The map shows what a further receiver would get from this design at each place.

# %%
ground = irs_env.rate_map(one, channels, designs, irs_env.draw_positions(one, seed=0)[0], points=120)
ground.figure.savefig("map.png")
ground.figure

# %% [markdown]
# ## The sweep
#
# `ideal-elements` sets the surface as if its phases were even and lossless, and then finds the best beams for what
# the real elements do. Its gap to `fast` is the cost of that mistake.

# %%
schemes = {"Designed for the table": "fast", "Designed as if ideal": "ideal-elements"}
sweep = train.sweep(scenario, "elements", ELEMENTS, schemes, metric=["rate", "true-rate"], draws=DRAWS)
print(sweep)
sweep.save("measured.csv")
sweep.plot()
