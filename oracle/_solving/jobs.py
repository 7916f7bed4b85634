"""Long jobs: in this process, on local cores or on a Dask cluster, with each finished one kept on disk."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import hashlib
import itertools
import json
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from irs_env._base import (
    VERSION,
    InputError,
    PathLike,
    check_writable,
    progress_bar,
    read_json,
    require_path,
    whole,
    write_json,
)
from irs_env._system import Designs
from oracle._solving.parts import KeptJobs

Record = dict[str, Any]
Report = Callable[[str], object]
Finished = Generator[tuple[int, Record], None, None]

_MOST_WORKERS_ON_WINDOWS = 61  # Python's pool refuses more there.


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes as long as a quick solve, so it is done again only once more `modules` are loaded."""
    return ThreadpoolController()


@dataclasses.dataclass(frozen=True)
class Job:
    """`function(*arguments, report)` returns a record for JSON. `report` takes a line of progress."""

    function: Callable[..., Record]
    arguments: tuple[Any, ...]
    reusable: bool = True  # False if the arguments do not settle the result, which is then never kept

    def key(self) -> str:
        def plain(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
            if dataclasses.is_dataclass(value):
                return {key.name: getattr(value, key.name) for key in dataclasses.fields(value)}
            return str(value)

        text = json.dumps([VERSION, self.function.__name__, self.arguments], default=plain, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def run(self, report: Report = lambda text: None) -> Record:
        import scipy.linalg  # noqa: F401  It brings a BLAS of its own, and only one that is loaded can be limited.

        pools = _thread_pools(len(sys.modules))
        with pools.limit(limits=1):  # Also keeps results the same whatever the number of cores.
            return self.function(*self.arguments, report)


def pack(designs: Designs) -> Record:
    return {name: [array.real.tolist(), array.imag.tolist()] for name, array in designs.arrays().items()}


def unpack(records: Sequence[Record]) -> Designs:
    def array(name: str) -> np.ndarray:
        return np.concatenate([np.array(record[name][0]) + 1j * np.array(record[name][1]) for record in records])

    return Designs(**{name: array(name) for name in records[0]})


def regrouped(records: Iterable[Record], sizes: Iterable[int]) -> list[list[Record]]:
    """One batch's records, cut into consecutive groups of these sizes."""
    remaining = iter(records)
    return [list(itertools.islice(remaining, size)) for size in sizes]


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local_pool(workers: int) -> Generator[concurrent.futures.ProcessPoolExecutor, None, None]:
    """Spawned, since a forked child can hang once torch has run. Leaving early stops the workers at once."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    others = set(multiprocessing.active_children())
    with concurrent.futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            yield pool
        except BaseException as error:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()
            if isinstance(error, concurrent.futures.BrokenExecutor):
                hint = "out of memory, or a script without `if __name__ == '__main__':`"
                raise ChildProcessError(f"a worker process died ({hint}); run again to resume") from None
            raise


def _on_cores(jobs: dict[int, Job], workers: int) -> Finished:
    with local_pool(workers) as pool:
        futures = {pool.submit(job.run): index for index, job in jobs.items()}
        for future in concurrent.futures.as_completed(futures):
            yield futures[future], future.result()


def _close_quietly(client: Any) -> None:
    """A client that is closed while it tries to reconnect logs a traceback."""
    log = logging.getLogger("distributed.client")
    disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = disabled


def _on_cluster(jobs: dict[int, Job], scheduler: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("a scheduler needs the cluster extra: pip install '.[cluster]' in the checkout") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    try:
        futures = {client.submit(Job.run, job, pure=False): index for index, job in jobs.items()}
        for future in as_completed(futures, loop=client.loop):
            yield futures.pop(future), future.result()
            future.release()  # Or a dying worker's finished jobs would be run again.
    except KilledWorker:
        raise ChildProcessError("one job ended several of the cluster's workers (out of memory?)") from None
    except Exception as error:
        # What Dask raises depends on the call that was under way; a job's own error leaves the client running.
        if client.status == "running" and not isinstance(error, concurrent.futures.CancelledError | CommClosedError):
            raise
        raise ConnectionError(f"lost the Dask scheduler at {scheduler}; run again to resume") from None
    finally:
        _close_quietly(client)


def _kept(path: Path) -> Record | None:
    try:
        return read_json(path)
    except InputError:  # Missing or damaged: the job runs again.
        return None


@dataclasses.dataclass(frozen=True)
class Runner:
    """Where jobs run. `keep` is a folder for finished jobs, which are then never run again."""

    workers: int = 1
    scheduler: str | None = None
    keep: PathLike | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "workers", whole("workers", self.workers, 1))
        if self.keep is not None:
            require_path("keep", self.keep)
            if not os.path.isdir(self.keep):
                check_writable(self.keep)
        if not (isinstance(self.scheduler, str | None) or hasattr(self.scheduler, "scheduler_address")):
            raise InputError(f"scheduler must be a Dask cluster's address, not {type(self.scheduler).__name__}")

    @property
    def parallel(self) -> bool:
        return bool(self.scheduler) or self.workers > 1

    def run_groups(self, groups: Sequence[Sequence[Job]], label: str) -> list[list[Record]]:
        """Each group's records. They run as one batch, so that all workers have something to do."""
        return regrouped(self.run([job for group in groups for job in group], label), map(len, groups))

    def run(self, jobs: Sequence[Job], label: str) -> list[Record]:
        workers, paths = self.workers, {}
        if self.keep is not None:
            Path(self.keep).mkdir(parents=True, exist_ok=True)
            paths = {index: Path(self.keep, f"{job.key()}.json") for index, job in enumerate(jobs) if job.reusable}
        if isinstance(self.keep, KeptJobs):
            self.keep.use(paths.values())
        records = {index: record for index, path in paths.items() if (record := _kept(path)) is not None}
        left = {index: job for index, job in enumerate(jobs) if index not in records}
        if not (self.progress or self.parallel or paths):  # The rest would take a tenth of a quick solve's time.
            return [job.run() for job in jobs]
        quiet = not (self.progress and left)
        with progress_bar(desc=label, total=len(jobs), initial=len(records), unit="job", disable=quiet) as bar:
            if left and self.scheduler:
                finished = _on_cluster(left, self.scheduler)
            elif min(workers, len(left)) > 1:
                finished = _on_cores(left, min(workers, len(left)))
            else:
                finished = ((index, job.run(bar.set_postfix_str)) for index, job in left.items())
            with contextlib.closing(finished):
                for index, record in finished:
                    if index in paths:
                        write_json(paths[index], record, indent=None)
                    records[index] = record
                    bar.update()
            bar.set_postfix_str("")
        return [records[index] for index in range(len(jobs))]
