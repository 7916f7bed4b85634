"""Experiments: training runs, sweeps, the leaderboard and the command line. Its interface is `irs-bench`."""
