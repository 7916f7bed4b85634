"""Two source trees, each run in processes of its own, and timed in turn."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
import platformdirs

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "a45f0d5"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def released_tree(release: str = RELEASE) -> Path:
    """The release's files. They stay in the user's cache folder, so that their kernels compile only once."""
    folder = platformdirs.user_cache_path("irs-bench", ensure_exists=True) / f"release-{release}"
    if not folder.exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", release], capture_output=True)
        if archive.returncode:
            raise SystemExit(f"git cannot give {release}; name its folder with --old\n{archive.stderr.decode()}")
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(Path(scratch, "tree"), filter="data")
            Path(scratch, "tree").rename(folder)
    return folder


class Tree:
    """A process that answers `probes.py`'s questions with the code in `folder`, and that code's `irs-bench`."""

    def __init__(self, folder: Path, clock: str) -> None:
        if not (folder / "irs_env").is_dir():
            raise SystemExit(f"{folder} holds no irs_env")
        self._environment = os.environ | {"PYTHONPATH": str(folder.resolve())}
        self._probes = subprocess.Popen(
            [sys.executable, ROOT / "benchmarks/support/probes.py", clock],
            env=self._environment | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._probes.kill()
        self._probes.wait()

    def ask(self, probe: str, **arguments: Any) -> Any:
        print(json.dumps([probe, arguments]), file=self._probes.stdin, flush=True)
        answer = self._probes.stdout.readline()
        if not answer:
            raise SystemExit(f"the probe {probe!r} failed")
        return json.loads(answer)

    def python(self, code: str, *arguments: str, **variables: str) -> float:
        """The seconds that a new process takes to run `code`."""
        command, start = [sys.executable, "-P", "-c", code, *arguments], time.perf_counter()
        done = subprocess.run(command, env=self._environment | variables, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{' '.join(arguments) or code} failed:\n{done.stderr}")
        return time.perf_counter() - start

    def irs_bench(self, *arguments: str) -> float:
        return self.python("import sys, train.cli; sys.exit(train.cli.main())", *arguments)


def in_turn(rounds: int, *measures: Callable[[], Any]) -> np.ndarray:
    """Each measure's typical value. The machine's pace changes, so the medians are of ratios within a round."""
    found = np.array([[measure() for measure in measures] for _ in range(rounds)])
    return np.median(found[:, 0]) * np.median(found / found[:, :1], axis=0)
