"""A run's curves, in TensorBoard's format.

Its own writers work in a thread, where a full disk prints a traceback and the run never hears of it.
"""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter


class Curves:
    """One new file of events in `folder`. It hides what a broken run wrote from `first_step` on."""

    def __init__(self, folder: Path, first_step: int) -> None:
        folder.mkdir(exist_ok=True)
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)  # TensorBoard reads the files in the order of their names.
        self._path = folder / f"events.out.tfevents.{seconds}.{nanoseconds:09}"
        self._append(file_version="brain.Event:2")
        self._append(step=first_step, session_log={"status": "START"})

    def add(self, metrics: Mapping[str, float], step: int) -> None:
        values = [{"tag": name, "simple_value": float(value)} for name, value in metrics.items()]
        self._append(step=step, summary={"value": values})

    def _append(self, **fields: Any) -> None:
        try:
            with self._path.open("ab") as stream:
                RecordWriter(stream).write(Event(wall_time=time.time(), **fields).SerializeToString())
        except OSError as error:  # It names no file.
            raise OSError(error.errno, f"cannot write {self._path}: {error.strerror or error}") from error
