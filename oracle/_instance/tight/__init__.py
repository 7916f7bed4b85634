"""The tight upper bound, which is for readers: no solver waits for it.

Steps 1 to 6 of its proof are the plain bound's, in docs/bounds.md, whose symbols hold here. Step 7 is in lengths.py, 8
in volumes.py, 9 to 11 in spectra.py and 12 in search.py.
"""

from oracle._instance.tight.search import tight_bound_of
