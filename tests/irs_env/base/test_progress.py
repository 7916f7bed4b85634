import errno
import io
import re
import sys
import types

from systems import ROOT

from irs_env._base import progress, progress_bar


def test_a_log_of_ten_hours_gets_a_line_now_and_then(capsys, monkeypatch):
    clock = types.SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    with progress_bar(desc="outer", total=1) as outer, progress_bar(desc="job", total=3600) as bar:
        for step in range(3600):
            clock.now += 10
            bar.update()
            bar.set_postfix_str(f"step {step}")  # This redraws at once.
        outer.update()
    error = capsys.readouterr().err
    lines = [line for line in error.split("\n") if line.startswith("job")]
    assert 60 <= len(lines) <= 90 and error.count("\n") <= len(lines) + 3
    assert lines[0].startswith("job: 0/3600") and lines[-1].startswith("job: 3600/3600") and "step 3599" in lines[-1]
    assert error.replace("\n", "").isprintable()


def test_a_terminal_gets_the_bar(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    assert list(progress_bar(iterable=range(3), desc="job")) == [0, 1, 2]
    assert "\rjob: 100%|" in terminal.getvalue()


def test_a_full_or_missing_log_does_not_end_the_job(monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    for stream in (Full(), None):
        monkeypatch.setattr(sys, "stderr", stream)
        assert list(progress_bar(iterable=range(3))) == [0, 1, 2]


def test_a_commands_log_is_a_few_plain_lines(cli):
    error = cli("solve --scenario tiny --method quick --instances 4 --workers 1 --out d.npz").err
    assert "\r" not in error and "0/4" in error and error.count("4/4") == 1


def test_no_bar_is_made_elsewhere():
    sources = [path for package in ("irs_env", "oracle", "agents", "train") for path in (ROOT / package).rglob("*.py")]
    makers = [path.name for path in sources if re.search(r"\b(tqdm|trange)\(", path.read_text("utf-8"))]
    assert makers == ["progress.py"]
