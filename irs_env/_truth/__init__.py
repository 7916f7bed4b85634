"""What a design does beyond its worst case: on sampled true channels, and at every place on the ground."""

from irs_env._truth.maps import RateMap, rate_map
from irs_env._truth.simulation import Simulation, simulate
