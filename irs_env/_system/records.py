"""Channels and designs: frozen batches of arrays whose first axis is the instance."""

import os
from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import EllipsisType
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from irs_env._base import LIMITS, InputError, whole
from irs_env._system.presets import ScenarioLike, load_scenario, stated
from irs_env._system.scenario import PLACE_KEYS, SIZES, Scenario

Axes = dict[str, tuple[str, ...]]
MAX_AMPLITUDE = 1e12
Record = TypeVar("Record")


def _are_indices(value: Any) -> bool:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        return False
    return array.dtype.kind in "biu" or not array.size


class _Batch:
    AXES: ClassVar[Axes]
    _sizes: dict[str, int]

    def arrays(self) -> dict[str, np.ndarray]:
        """The batch's content.

        Returns:
            Each array that it holds, under the name that files give it.
        """
        return {name: getattr(self, name) for name in self.AXES if getattr(self, name) is not None}

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, by its name: "instances", "users", "antennas" and so on."""
        return dict(self._sizes)

    def _agreed_sizes(self) -> dict[str, int]:
        found: dict[str, tuple[str, int]] = {}
        for name, array in self.arrays().items():
            axes = ("instances", *self.AXES[name])
            if array.ndim != len(axes):
                raise InputError(f"{name} must have shape ({', '.join(axes)}), not {array.shape}")
            for axis, size in zip(axes, array.shape, strict=True):
                other, expected = found.setdefault(axis, (name, size))
                if size != expected:
                    raise InputError(f"{name} {array.shape} has {size} {axis}, but {other} has {expected}")
        return {axis: size for axis, (_, size) in found.items()}

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in self.arrays().items())
        return f"{type(self).__name__}({shapes})"

    def __len__(self) -> int:
        return self._sizes["instances"]

    def __iter__(self) -> Iterator[Self]:
        return iter([self]) if len(self) == 1 else (self[index] for index in range(len(self)))

    def __getitem__(self, index: int | slice | Sequence[int] | np.ndarray) -> Self:
        """Some instances, as a batch again: `batch[3]` has length 1."""
        picked = [index] if isinstance(index, int | np.integer) else index
        if not isinstance(picked, slice | EllipsisType) and not _are_indices(picked):
            raise InputError(f"instances are picked by whole numbers, booleans or a slice, not {type(index).__name__}")
        return type(self)(**{name: array[picked] for name, array in self.arrays().items()})

    @classmethod
    def concatenate(cls, batches: Sequence[Self]) -> Self:
        """Join batches of the same sizes.

        Args:
            batches: A list of them.

        Returns:
            One batch that holds the instances of all.
        """
        if isinstance(batches, str) or not isinstance(batches, Sequence | cls) or not len(batches):
            raise InputError(f"concatenate takes a list of {cls.__name__}, not {batches!r:.60}")
        for batch in batches:
            require_record("each batch", batch, cls)
        names = batches[0].arrays()
        return cls(**{name: np.concatenate([getattr(batch, name) for batch in batches]) for name in names})

    def _store(self, name: str, value: Any) -> None:
        try:
            array = np.array(value, dtype=np.complex128, order="C")
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers") from None
        array.flags.writeable = False
        object.__setattr__(self, name, array)

    def _freeze(self) -> dict[str, int]:
        for name, value in self.arrays().items():
            self._store(name, value)
        sizes = self._agreed_sizes()
        object.__setattr__(self, "_sizes", sizes)
        for axis, size in sizes.items():
            whole(f"the number of {axis}", size, axis not in ("elements", "eavesdroppers"), LIMITS[axis])
        return sizes


def require_record(what: str, value: object, kind: type[Record]) -> Record:
    """`value`, if it is of this public class."""
    if not isinstance(value, kind):
        is_file = issubclass(kind, _Batch) and isinstance(value, str | os.PathLike) and Path(value).suffix
        hint = f"; irs_env.load_{kind.__name__.lower()} reads a file" if is_file else ""
        package = kind.__module__.partition(".")[0]
        raise InputError(f"{what} must be {package}.{kind.__name__}, not {type(value).__name__}{hint}")
    return value


def require_finite(arrays: dict[str, np.ndarray]) -> None:
    for name, array in arrays.items():
        if not (np.abs(array) <= MAX_AMPLITUDE).all():
            bad = np.argwhere(~(np.abs(array) <= MAX_AMPLITUDE))
            value = array[tuple(bad[0])]
            what = f"a value above {MAX_AMPLITUDE:g}" if np.isfinite(value) else "NaN or infinity"
            raise InputError(f"{name} holds {what} in instance {bad[0][0]} (counting from 0)")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Channels(_Batch):
    """Estimates of the channels in I instances, as read-only complex amplitudes without a unit.

    User k hears `(h_d[k]ᴴ + h_r[k]ᴴ diag(θ) G) x`, and eavesdroppers likewise. There are M antennas, N elements,
    K users and J eavesdroppers. Indexing picks instances, and keeps the first axis: `channels[3]` has length 1.

    Attributes:
        h_d: (I, K, M), from the access point straight to the users.
        G: (I, N, M), from the access point to the surface. Without it or cascades, there is no surface.
            Beside cascades only the harvest needs it, so it may be None for a surface that is not `self_powered`.
        h_ed: (I, J, M), straight to the eavesdroppers. Without it, there are none.
        h_r: (I, K, N), from the surface to the users.
        h_re: (I, J, N), from the surface to the eavesdroppers.
        G_cu: (I, K, N, M), the cascades `diag(h_rᴴ) G`. They may be given in place of `h_r`, which is then None.
        G_ce: (I, J, N, M), likewise for `h_re`.
    """

    h_d: np.ndarray
    G: np.ndarray = None  # type: ignore[assignment]
    h_ed: np.ndarray = None  # type: ignore[assignment]
    h_r: np.ndarray | None = None
    h_re: np.ndarray | None = None
    G_cu: np.ndarray | None = None
    G_ce: np.ndarray | None = None

    AXES: ClassVar[Axes] = {
        "h_d": ("users", "antennas"),
        "G": ("elements", "antennas"),
        "h_ed": ("eavesdroppers", "antennas"),
        "h_r": ("users", "elements"),
        "h_re": ("eavesdroppers", "elements"),
        "G_cu": ("users", "elements", "antennas"),
        "G_ce": ("eavesdroppers", "elements", "antennas"),
    }

    def __post_init__(self) -> None:
        sizes = self._freeze()
        for axis in ("elements", "eavesdroppers"):
            sizes.setdefault(axis, 0)
        require_finite(self.arrays())
        only_cascades = self.G_cu is not None and not any(h is not None and h.size for h in (self.h_r, self.h_re))
        for name, cascade in (("G", None), ("h_ed", None), ("h_r", "G_cu"), ("h_re", "G_ce")):
            if name == "G" and only_cascades and sizes["elements"]:
                continue
            if cascade and getattr(self, cascade) is not None:
                self._keep_one(name, cascade)
            elif getattr(self, name) is None:
                shape = [sizes[axis] for axis in ("instances", *self.AXES[name])]
                if all(shape):
                    missing = f"{name} (or {cascade})" if cascade else name
                    raise InputError(f"{missing} is missing: the other arrays need it, with shape {tuple(shape)}")
                self._store(name, np.zeros(shape))

    def _keep_one(self, name: str, cascade: str) -> None:
        if getattr(self, name) is None:
            return
        if self.G is None:  # Then `name` is empty, and so is its cascade.
            object.__setattr__(self, cascade, None)
            return
        implied = getattr(self, name).conj()[..., None] * self.G[:, None]
        if np.linalg.norm(implied - getattr(self, cascade)) > 1e-5 * np.linalg.norm(implied):
            raise InputError(f"{name} and {cascade} are both given and disagree; keep one of them")
        object.__setattr__(self, cascade, None)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Designs(_Batch):
    """What the surface and the access point do in I instances, as read-only complex arrays. Indexing picks instances.

    Attributes:
        theta: (I, N), 0 for an element that harvests, and else one of `element_options`: without losses, a unit phase.
        w: (I, K, M), each user's beam, in √W.
        Z: (I, M, M), the covariance of the artificial noise, in W.
    """

    theta: np.ndarray
    w: np.ndarray
    Z: np.ndarray

    AXES: ClassVar[Axes] = {"w": ("users", "antennas"), "theta": ("elements",), "Z": ("antennas", "antennas")}

    def __post_init__(self) -> None:
        self._freeze()


def fit(scenario: ScenarioLike, channels: Channels, **changes: Any) -> Scenario:
    """`scenario` with `changes` and the sizes of `channels`. A file's tables need only fit those sizes.

    Given channels need no grid, so a surface of another size that does not fill the scenario's rows becomes one row.
    Nor do they need places, so those of another number of receivers are dropped.
    """
    (base, keys), sizes = stated(scenario), require_record("channels", channels, Channels).sizes
    resized: dict[str, Any] = {
        key: sizes[key] for key in SIZES if sizes[key] != (keys | changes).get(key, getattr(base, key))
    }
    rows = keys.get("element_rows", base.element_rows)
    if "element_rows" not in changes and isinstance(rows, Real) and rows and resized.get("elements", 0) % rows:
        resized["element_rows"] = 1
    for receivers, key in PLACE_KEYS.items():
        places = keys.get(key, getattr(base, key))
        if key not in changes and isinstance(places, Sized) and len(places) != sizes[receivers]:
            resized[key] = None
    try:
        fitted = load_scenario(scenario if keys else base, **changes | resized)
    except InputError as error:
        raise InputError(f"{error} (the sizes are the channels')" if resized else str(error)) from None
    check_harvest(fitted, channels)
    return fitted


def check_harvest(scenario: Scenario, channels: Channels) -> None:
    if channels.G is None and scenario.self_powered:
        raise InputError(
            "G is missing: the cascades do not tell what a self-powered surface harvests; "
            "add G, or set the scenario key self_powered to false"
        )


def row_powers(rows: np.ndarray) -> np.ndarray:
    """The squared length of each row of a complex array (..., M)."""
    parts = np.ascontiguousarray(rows).view(rows.real.dtype)
    return np.einsum("...m,...m->...", parts, parts)


def covariance(noise_beams: np.ndarray) -> np.ndarray:
    """Z = Σ z zᴴ over the rows z of (..., rows, M)."""
    return np.swapaxes(noise_beams, -1, -2) @ noise_beams.conj()


def noise_beams(Z: np.ndarray) -> np.ndarray:
    """Rows z, weakest first, with Σ z zᴴ the positive part of Z."""
    values, vectors = np.linalg.eigh((Z + np.swapaxes(Z, -1, -2).conj()) / 2)
    return np.ascontiguousarray(np.swapaxes(vectors, -1, -2) * np.sqrt(np.maximum(values, 0))[..., None])
