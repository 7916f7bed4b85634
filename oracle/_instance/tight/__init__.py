"""The tight upper bound, which is for readers: no solver waits for it."""

from oracle._instance.tight.search import tight_bound_of
