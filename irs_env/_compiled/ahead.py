"""Putting a second core to work while the cache is empty."""

import atexit
import contextlib
import subprocess
import sys

from irs_env._base import all_cores

# A program first draws channels and observes them. Meanwhile this compiles what it will need next, last things first.
# Its input is a pipe that closes when the program ends in any way, and its arguments are the program's import path.
_HELPER = """
import os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
sys.path[:] = sys.argv[1:]
import irs_env
from irs_env._compiled import notice
notice.Notice.due = False
channels = irs_env.Channels(h_d=[[[1]]])
irs_env.evaluate("tiny", channels, irs_env.Designs(theta=[[]], w=[[[1]]], Z=[[[0]]]))
irs_env.decode("tiny", channels, [[0, 0, 0]])
"""


def compile_ahead() -> None:
    if all_cores() < 2 or getattr(sys, "frozen", False):  # A frozen program would start itself again.
        return
    command = [sys.executable, "-P", "-c", _HELPER, *map(str, sys.path)]
    with contextlib.suppress(OSError):
        helper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        atexit.register(helper.communicate)
        atexit.register(helper.kill)
