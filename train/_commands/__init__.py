"""One module for each command of `irs-bench`."""
