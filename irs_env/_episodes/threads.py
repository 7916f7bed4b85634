"""Sharing a batch among threads. The kernels release the GIL, and no instance's result depends on its neighbours."""

import dataclasses
import functools
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from irs_env._compiled import LANES

MAX_THREADS = 256
ALL = slice(None)

Result = TypeVar("Result")


@functools.lru_cache(maxsize=64)
def parts_for(count: int, threads: int) -> tuple[slice, ...]:
    """At most `threads` nearly equal runs of instances. Only the last leaves any lanes empty."""
    groups = -(-count // LANES)
    parts = min(threads, groups)
    edges = [min(LANES * (groups * part // parts), count) for part in range(parts + 1)]
    return tuple(itertools.starmap(slice, itertools.pairwise(edges))) if parts > 1 else (ALL,)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Starts threads as they are needed. A forked child has none of its parent's, so each process has its own pool."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="irs_env")


def in_threads(work: Callable[..., Result], parts: Sequence[slice], *more: Sequence[Any]) -> list[Result]:
    """`map`, with the last call in this thread and each other in a thread of its own."""
    if len(parts) == 1:
        return list(map(work, parts, *more))
    *others, own = zip(parts, *more, strict=True)
    running = [_pool(os.getpid()).submit(work, *call) for call in others]
    last = work(*own)
    return [*(future.result() for future in running), last]


def joined(parts: Sequence[Any]) -> Any:
    """One batch from its parts: arrays, or records, tuples and dicts of them."""
    first = parts[0]
    if len(parts) == 1 or first is None:
        return first
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, dict):
        return {key: joined([part[key] for part in parts]) for key in first}
    if dataclasses.is_dataclass(first):
        return type(parts[0])(**joined([vars(part) for part in parts]))
    return getattr(first, "_make", tuple)(map(joined, zip(*parts, strict=True)))
