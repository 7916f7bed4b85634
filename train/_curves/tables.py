"""Learning curves as rows: from a run's records, from a CSV file or from a user's two lists."""

import csv
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from irs_env._base import InputError, read_json, read_text
from oracle._solving import Record
from train._runs import Training
from train._setup import seed_folders

Point = dict[str, Any]
CURVES = Path(__file__).parents[1] / "curves"
OPTIMISER = "fast"  # the entry whose one row has no steps, and gives the rate to aim for
_NUMBERS = {"seed": int, "steps": int, "seconds": float, "rate": float, "feasible": float, "validation_draws": int}
_KINDS = "a Training, a run's folder, a CSV file with the columns steps and rate, or a pair (steps, rates)"


def curve_rows(entry: str, records: Iterable[Record]) -> list[Point]:
    """A row for each checkpoint of the runs whose run.json these are."""
    return [
        {
            "entry": entry,
            "seed": record["seed"],
            "steps": row["steps"],
            "seconds": round(row["seconds"], 1),
            "rate": row["validation/earned"],
            "feasible": row["validation/feasible"],
            "validation_draws": record["settings"]["validation_draws"],
        }
        for record in records
        for row in record["history"]
    ]


def _cell(head: str, text: str | None, where: str) -> Any:
    if head not in _NUMBERS or not text:
        return text or None
    try:
        if math.isfinite(value := float(text)):
            return _NUMBERS[head](value)
    except ValueError:
        pass
    raise InputError(f"{where}: its {head} must be a finite number, not {text!r:.50}")


def read_curves(path: Path) -> list[Point]:
    """An empty cell is None."""
    reader = csv.DictReader(read_text(path).splitlines(), skipinitialspace=True)
    try:
        heads = reader.fieldnames = [head.strip().lower() for head in reader.fieldnames or ()]
        if not {"steps", "rate"} <= set(heads):
            raise InputError(f"{path} needs the columns steps and rate, parted by commas, but has {heads!r:.200}")
        rows = []
        for row in reader:
            where = f"{path}, line {reader.line_num}"
            if None in row:
                raise InputError(f"{where} has more cells than the file has columns")
            rows.append({head: _cell(head, row[head], where) for head in heads})
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error})") from None
    return rows


def _of_folder(folder: Path) -> list[Point]:
    paths = [run / "run.json" for run in (folder, *seed_folders(folder)) if (run / "run.json").exists()]
    if not paths:
        raise InputError(f"{folder} holds no run of irs-bench train")
    try:
        rows = curve_rows("", map(read_json, paths))
        return [{head: kind(row[head]) for head, kind in _NUMBERS.items()} for row in rows]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{folder} holds a run.json that is not from irs-bench train, or is damaged") from None


def _of_pair(pair: Any) -> list[Point]:
    try:
        steps, rates = (np.asarray(part, float) for part in pair)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a curve is {_KINDS}, not {pair!r:.100}") from None
    if steps.ndim != 1 or steps.shape != rates.shape:
        raise InputError(f"a curve is {_KINDS}; a pair is two lists of one length, not {pair!r:.100}")
    if not np.isfinite([steps, rates]).all():
        raise InputError("a curve's steps and rates must be finite")
    if (np.diff(steps) <= 0).any() or (steps < 0).any():
        raise InputError("a curve's steps must rise from 0 or more; give all steps first, and then all rates")
    return [{"steps": step, "rate": rate} for step, rate in zip(steps, rates, strict=True)]


def points_of(curve: Any) -> list[Point]:
    """From any of `_KINDS`."""
    if isinstance(curve, Training):
        return curve_rows("", curve.records)
    if isinstance(curve, str | os.PathLike):
        return _of_folder(Path(curve)) if os.path.isdir(curve) else read_curves(Path(curve))
    return _of_pair(curve)
