"""The compiled sampler. `sweeps.py` is the kernel, and the rest are its steps and records."""
