"""Jobs that worker processes can import."""

import os
import time
from pathlib import Path


def square(number, log, pause, report):
    time.sleep(pause)
    with Path(log).open("a") as stream:
        stream.write(f"{number}\n")
    return {"square": number**2, "process": os.getpid()}


def die(report):
    os._exit(1)
