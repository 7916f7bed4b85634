"""`global`: optima with proofs, on small instances."""

from oracle._proofs.exhaustive import solve_globally
