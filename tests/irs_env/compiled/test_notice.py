import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import multiprocessing, sys
import numba
from irs_env._compiled import abs2

if __name__ == "__main__":
    if "workers" in sys.argv:  # Each compiles for its own type, and so does their parent afterwards.
        workers = [multiprocessing.Process(target=abs2, args=(number,)) for number in (1j, 1.0)]
        for worker in workers:
            worker.start()
        for worker in workers:
            worker.join()
            assert worker.exitcode == 0
    assert abs2(2) == numba.njit(lambda: 4)()  # A user's own kernels are not ours to announce.
"""


def test_compiling_is_announced_once_and_never_from_the_cache(tmp_path):
    Path("program.py").write_text(PROGRAM)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)}
    cold, warm = (
        subprocess.run([sys.executable, "program.py", how], env=env, capture_output=True, text=True, check=True)
        for how in ("workers", "alone")
    )
    assert cold.stderr.count("compiling the kernels") == 1 and not cold.stdout
    assert not warm.stderr and not list(tmp_path.glob("irs-bench-*"))
