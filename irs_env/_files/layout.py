"""What the user says about some files, and the rule that picks one reading of their arrays.

Our own marker wins, then the user's flags, then the manual's table as it is stored. Any other reading is taken only if
no other common layout fits, and is then announced with every order of the axes that does.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from irs_env._base import LIMITS, InputError, boolean, choice, known_keys, whole
from irs_env._files import advice
from irs_env._files.labels import Labelled, agreed_sizes, label, parse_axes
from irs_env._files.shapes import (
    INSTANCE_AXES,
    Labels,
    Reading,
    Shapes,
    Sizes,
    describe,
    distinct,
    readings,
    shapes_of,
    table_form,
)
from irs_env._files.sources import ARRAYS, VERSION_KEY, Source
from irs_env._files.stored import Shape

_DOCUMENTED = ("first", "none")  # The table, and the table without its instance axis for one instance.


class Misfit(InputError):
    """No reading fits the shapes and the sizes."""


@dataclass(frozen=True)
class Layout:
    """The options of `load_channels`, and two that the commands add.

    `expected` sizes are the scenario's. Unlike `sizes`, they only choose among the plainest readings.
    Without `insist`, `instance_axis` only settles a tie: it may have been meant for another file.
    """

    names: Any = None  # `Names`; this and the next two become dicts
    axes: Any = None  # `GivenAxes`
    sizes: Any = None
    instance_axis: str | None = None
    instances: int | None = None
    stack: bool = False
    unconjugated: bool = False
    expected: Mapping[str, int] = field(default_factory=dict)
    insist: bool = True

    def __post_init__(self) -> None:
        for name in ("names", "axes", "sizes"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, {})
            elif not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dict, not {getattr(self, name)!r}")
        for name, stored in self.names.items():
            if not isinstance(stored, str | None):
                raise InputError(f"the name for {name} must be text, not {stored!r}")
        axis = self.instance_axis
        checked = {
            "axes": parse_axes(self.axes),
            "sizes": _sizes(self.sizes),
            "expected": _sizes(self.expected),
            "instance_axis": None if axis is None else choice("instance axis", axis, INSTANCE_AXES),
            "unconjugated": boolean("unconjugated", self.unconjugated),
            "stack": boolean("stack", self.stack),
        }
        if self.instances is not None:
            checked["instances"] = whole("instances", self.instances, 1, LIMITS["instances"])
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def _sizes(given: Mapping[str, int]) -> Sizes:
    keys = known_keys("size", given, LIMITS)
    return {axis: whole(axis, size, axis not in ("elements", "eavesdroppers")) for axis, size in keys.items()}


class Arrangement(NamedTuple):
    arrays: dict[str, Labelled]
    sizes: Sizes
    grid: Shape  # the lengths of the axes that merge into the instances
    ours: frozenset[str]  # the arrays that are as we wrote them
    cautions: dict[str, str]  # by topic, so that a stack of files gives each once

    def rows(self, name: str, count: int) -> np.ndarray:
        """Which of an array's own instances serves each of the first `count`."""
        own = self.arrays[name].lengths("instances")
        if math.prod(own) in (1, self.sizes["instances"]):
            return np.arange(count) % math.prod(own)
        return np.ravel_multi_index(np.unravel_index(np.arange(count), self.grid), own, mode="clip")

    def shared(self) -> list[str]:
        counts = {name: math.prod(array.lengths("instances")) for name, array in self.arrays.items()}
        return [name for name, count in counts.items() if count < self.sizes["instances"]]


def _as_we_wrote(sources: Mapping[str, Source], shapes: Shapes, layout: Layout) -> Reading | None:
    """The reading of the arrays that our marker vouches for. It is void if they were reshaped and saved again."""
    ours = {name: shapes[name] for name, source in sources.items() if source.marked}
    if not ours or VERSION_KEY in layout.names:
        return None
    return next((reading for reading in readings(ours, {}, ["first"]) if reading.as_stored), None)


def _only_selects(given: Labels, table: Labels) -> bool:
    return len(given) == len(table) and all(isinstance(a, int) or a == b for a, b in zip(given, table, strict=True))


def _misfit(shapes: Shapes, axes: Mapping[str, Labels], layout: Layout, known: Sizes) -> Misfit:
    found = []
    for name, array in shapes.items():
        labels = axes.get(name) or table_form(name, "first" if array.cells else layout.instance_axis or "first")
        cells = f", with {array.cells} of its cells' axes first," * bool(array.cells)
        found.append(f"{name} is {array.shape}{cells} for ({', '.join(map(str, labels))})")
    wanted = f" and {describe(known)}" if known else ""
    return Misfit(f"the shapes do not fit each other{wanted}: {'; '.join(found)}{advice.offer(shapes, known)}")


def _with_sizes(found: list[Reading], shapes: Shapes, wanted: Sizes) -> list[Reading]:
    wrong = [[axis for axis, size in wanted.items() if one.sizes.get(axis, 0) != size] for one in found]
    if all(wrong):
        axes, reading = min(zip(wrong, found, strict=True), key=lambda pair: len(pair[0]))
        there, here = ({axis: sizes.get(axis, 0) for axis in axes} for sizes in (reading.sizes, wanted))
        offer = advice.offer(shapes, wanted) if all(there.values()) else ""
        raise Misfit(f"it holds {describe(there)}, but the sizes given are {describe(here)}{offer}")
    return [reading for reading, axes in zip(found, wrong, strict=True) if not axes]


def _within_limits(found: list[Reading], shapes: Shapes, layout: Layout) -> list[Reading]:
    limits: dict[str, float] = {**LIMITS, "instances": math.inf if layout.instances else LIMITS["instances"]}
    if allowed := [one for one in found if all(size <= limits[axis] for axis, size in one.sizes.items())]:
        return allowed
    axis, size = next((axis, size) for axis, size in found[0].sizes.items() if size > limits[axis])
    offer = "; take the first few with --instances" if axis == "instances" else advice.offer(shapes, {})
    offer = offer or "; if that axis is another, name the axes with --axes"
    raise Misfit(f"the number of {axis} is {size}, past the limit of {limits[axis]:,}{offer}")


def _doubt(reading: Reading, found: list[Reading], columns: list[Reading], shapes: Shapes) -> str | None:
    """A warning, where the documented reading has the shapes of a layout that is as common."""
    others = [other for other in found if other is not reading]
    if reading.instance_axis == "first":  # MATLAB code keeps its draws last. A matrix may have one in each row.
        matlab = any(array.matlab for array in shapes.values())
        others = [other for other in others if matlab and other.as_stored]
    if not others:
        return None
    others = distinct([reading, *others, *columns], shapes)[1:]
    return (
        f"read as {describe(reading.sizes)}, which {advice.flags(reading)} confirms; "
        f"the shapes also fit {advice.listed(others)}"
    )


def _agreeing(found: Iterable[Reading], layout: Layout) -> list[Reading]:
    """Those that are within the limits, and have the sizes that are given or expected."""
    wanted = {**layout.expected, **layout.sizes}.items()
    return [one for one in advice.possible(found) if all(one.sizes.get(axis, 0) == size for axis, size in wanted)]


def _choose(found: list[Reading], shapes: Shapes, layout: Layout, known: Sizes) -> tuple[Reading, str | None]:
    """Of the readings that the flags allow, the documented one or else the only one; and what to announce."""
    flagged = all(reading.instance_axis == layout.instance_axis for reading in found)
    documented = [one for one in found if one.as_stored and (flagged or one.instance_axis in _DOCUMENTED)]
    if documented and not any(array.matlab for array in shapes.values()):
        _within_limits(documented, shapes, layout)  # In MATLAB, too many antennas are the draws, which come last.
    found = _within_limits(found, shapes, layout)
    documented = [reading for reading in documented if reading in found]
    columns = _agreeing(advice.in_columns(shapes, known, layout.instance_axis if flagged else None), layout)
    if len(documented) == 1:
        return documented[0], None if flagged else _doubt(documented[0], found, columns, shapes)

    # Ray tracers give (positions, 1 user, antennas, subcarriers). The instances are first there too, so that flag
    # does not make it (instances, 1, users, antennas).
    further = [one for one in advice.with_further_axes(shapes, known) if one.sizes.get("antennas") != 1]
    rivals = distinct([*found, *further], shapes)
    traced = layout.instance_axis == "first" and any(rival.sizes.get("users") == 1 for rival in rivals[1:])
    reading = found[0]
    # MATLAB code keeps its draws last, so there that reading goes before one with a column for each receiver.
    draws_last = reading.as_stored and any(array.matlab for array in shapes.values())
    as_likely = not draws_last and len(distinct([reading, *columns], shapes)) > 1
    if len(found) > 1 or traced or (rivals[1:] and not flagged) or as_likely:
        rivals = distinct([*found, *columns, *further], shapes)
        raise InputError(f"the shapes can be read in {len(rivals)} ways; choose one with {advice.listed(rivals)}")
    how = "with the instance axis last" if reading.as_stored else "with axes of length 1 added or dropped"
    text = f"read {how}, as {describe(reading.sizes)}; to confirm that, pass {advice.flags(reading)}"
    if rivals[1:]:
        text += f"; if the last axis is subcarriers or time, {advice.listed(rivals[1:])}"
    turned = [] if flagged else _agreeing(advice.transposed(shapes, known), layout)
    if others := distinct([reading, *columns, *turned], shapes)[1:]:
        text += f"; with their axes in another order, the shapes also fit {advice.listed(others)}"
    return reading, text


def _plainest(found: list[Reading], shapes: Shapes) -> list[Reading]:
    """Those among which a scenario's sizes may choose. They overrule the table only for MATLAB's draws last."""
    stored = [reading for reading in found if reading.as_stored]
    documented = [reading for reading in stored if reading.instance_axis in _DOCUMENTED]
    return (stored if any(array.matlab for array in shapes.values()) else documented or stored) or found


def _allowed(shapes: Shapes, layout: Layout, known: Sizes) -> list[Reading]:
    """The readings that agree with the flags."""
    order = layout.instance_axis
    if order and layout.insist and shapes:
        return readings(shapes, known, [order])
    found = readings(shapes, known, dict.fromkeys((order or "first", *_DOCUMENTED, "last")))
    plainest = [reading for reading in found if reading.as_stored] or found
    return [reading for reading in plainest if reading.instance_axis == order] or found


def arrange(sources: Mapping[str, Source], layout: Layout) -> Arrangement:
    """Our marker and `layout.axes` name the axes of some arrays, and the others are read to fit those."""
    shapes = shapes_of(sources)
    present = {"instances", *(axis for name in shapes for axis in ARRAYS[name])}
    given = {axis: size for axis, size in layout.sizes.items() if axis in present}
    axes = {name: tuple(layout.axes[name]) for name in shapes if name in layout.axes}
    cautions = {}

    marked = _as_we_wrote(sources, shapes, layout)
    ours = marked.axes if marked else {}
    overruled = [name for name in ours if name in axes and not _only_selects(axes[name], ours[name])]
    axes = ours | {name: labels for name, labels in axes.items() if name not in overruled}
    rest = {name: array for name, array in shapes.items() if name not in axes}
    unused = {
        "--axes": overruled,
        "--instance-axis": not rest and layout.instance_axis not in (None, "first"),
        "--unconjugated": layout.unconjugated,
    }
    if ours and (flags := " or ".join(flag for flag, passed in unused.items() if passed)):
        cautions["marker"] = (
            f"irs-bench wrote {', '.join(ours)} in its own layout and convention, so {flags} is not applied to them; "
            f"if they have been changed since, pass --rename {VERSION_KEY}="
        )

    named = {name: label(name, shapes[name], labels) for name, labels in axes.items()}
    if ours and (own := agreed_sizes(named, {})):
        _with_sizes([Reading(own[0], {})], {}, {axis: given[axis] for axis in own[0] if axis in given})
    agreed = agreed_sizes(named, given)
    found = _allowed(rest, layout, agreed[0]) if agreed else []
    if not agreed or not found:
        raise _misfit(shapes, axes, layout, given)
    if layout.expected:
        found = _plainest(found, rest)
    found = _with_sizes(found, {} if ours else shapes, {**layout.expected, **layout.sizes})
    reading, caution = _choose(found, rest, layout, agreed[0])
    if caution:
        cautions["reading"] = caution
    if "users" not in agreed[0] and (caution := advice.cells_of_users(reading, rest)):
        cautions["cells"] = caution
    named |= {name: label(name, rest[name], labels) for name, labels in reading.axes.items()}
    return Arrangement(named, reading.sizes, agreed[1], frozenset(ours), cautions)
