import errno
import threading
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.summary.writer.record_writer import RecordWriter

from train._runs.curves import Curves


def test_a_resumed_run_hides_what_the_broken_one_wrote_past_its_checkpoint():
    broken = Curves(Path("curves"), 1)
    for step in (10, 20, 30):
        broken.add({"rate": step}, step)
    Curves(Path("curves"), 11).add({"rate": 0.5}, 20)
    read = EventAccumulator("curves").Reload().Scalars("rate")
    assert [(event.step, event.value) for event in read] == [(10, 10), (20, 0.5)]


@pytest.mark.parametrize("written", [0, 3])
def test_a_full_disk_under_the_curves_is_one_line_and_the_run_resumes(written, cli, monkeypatch):
    write, calls, crashes = RecordWriter.write, [], []

    def filling(writer, data):
        calls.append(data)
        if len(calls) > written:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(writer, data)

    line = "train --scenario tiny --oracle-draws 0 --validation-draws 4 --steps 2048 --quiet --workers 1 --out run"
    with monkeypatch.context() as patch:
        patch.setattr(RecordWriter, "write", filling)
        patch.setattr(threading, "excepthook", crashes.append)
        (message,) = cli(line, code=2).err.splitlines()
    assert "tensorboard" in message and message.endswith("No space left on device") and not crashes
    cli(line)
    assert [event.step for event in EventAccumulator("run/tensorboard").Reload().Scalars("training/reward")] == [
        1024,
        2048,
    ]
