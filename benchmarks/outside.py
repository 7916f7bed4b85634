"""`fast` on RLSolver's 100 channels (4 users, 4 antennas, no surface). Pass the path of its .npy file."""

import sys

import numpy as np

from irs_env import Channels, load_scenario
from oracle import solve

if __name__ == "__main__":
    scenario = load_scenario("paper", csi_error=0, noise_dbm=30, max_power_dbm=40)
    solution = solve(scenario, Channels(h_d=np.load(sys.argv[1]).conj()), "fast")
    print(f"mean sum-rate {solution.rates.mean():.4f} bit/s/Hz")
