"""Runs the manual's ray-tracer recipes on real output. Start it with scripts/check-ray-tracers.

In free space, the channels are held to the Friis formula, element by element. In a street with reflections, they are
held to the sum over the paths that Sionna RT found. Everything is written to a temporary folder.
"""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import deepmimo
import numpy as np
import sionna.rt as rt
from deepmimo.exporters.sionna_exporter import sionna_exporter

import irs_env

MANUAL = Path(__file__).resolve().parents[1] / "docs/files.md"
LIGHT, CARRIER, BANDWIDTH = 299_792_458.0, 3.5e9, 10e6
SPACING = LIGHT / CARRIER / 2
ANTENNAS, ELEMENTS = 4, 6
ACCESS_POINT, SURFACE = np.array([[-30.0, 2, 12]]), np.array([[8.0, -5, 6]])
USERS = np.array([[25.0, 3, 1.5], [32, -2, 1.5], [40, 5, 1.5]])
# From where and with how many antennas, and to where and with how many. Every array is a row along y.
LINKS = {
    "h_d": (ACCESS_POINT, ANTENNAS, USERS, 1),
    "G": (ACCESS_POINT, ANTENNAS, SURFACE, ELEMENTS),
    "h_r": (SURFACE, ELEMENTS, USERS, 1),
}
SUBCARRIERS = np.array([0, 1, 5])
STREET = {"max_depth": 2, "samples_per_src": 20_000, "refraction": False, "synthetic_array": True}
FREE_SPACE = STREET | {"specular_reflection": False}
TOLERANCE = 5e-3  # Both tools work in single precision, on paths that are a thousand wavelengths long.
Links = dict[str, np.ndarray]  # each is (receivers, their antennas, transmit antennas, frequencies)


def recipe(name: str) -> Callable[..., Any]:
    blocks = re.findall(r"^```python\n(.*?)^```", MANUAL.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    names = {"np": np, "irs_env": irs_env}
    exec(next(block for block in blocks if f"def {name}(" in block), names)
    return names[name]


def trace(link: str, settings: dict[str, Any], arrays: bool) -> tuple[Any, Any]:
    """The scene and its paths. DeepMIMO wants single antennas, and adds the arrays itself."""
    sources, sending, targets, receiving = LINKS[link]
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = CARRIER
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_rows=1, num_cols=count if arrays else 1, pattern="iso", polarization="V")
        for count in (sending, receiving)
    )
    scene.add(rt.Transmitter("tx", position=sources[0].tolist()))
    for index, target in enumerate(targets):
        scene.add(rt.Receiver(f"rx{index}", position=target.tolist()))
    return scene, rt.PathSolver()(scene, **settings)


def friis(offsets: np.ndarray, centred: bool) -> Links:
    """Plane waves, from the positions alone. An array has its centre at its position, or else its first antenna."""
    links = {}
    for name, (sources, sending, targets, receiving) in LINKS.items():
        sent, received = (SPACING * (np.arange(count) - centred * (count - 1) / 2) for count in (sending, receiving))
        distances = np.linalg.norm(targets - sources, axis=1)[:, None, None, None]
        along_y = (targets - sources)[:, 1, None, None, None] / distances
        metres = distances + along_y * (received[:, None] - sent)[..., None]
        gains = LIGHT / CARRIER / (4 * np.pi * distances)
        links[name] = gains * np.exp(-2j * np.pi * (CARRIER + offsets) * metres / LIGHT)
    return links


def summed(paths: dict[str, Any], offsets: np.ndarray) -> Links:
    """From each path's gain and delay."""
    links = {}
    for name, found in paths.items():
        gains = (found.a[0].numpy() + 1j * found.a[1].numpy())[:, :, 0]
        delays = found.tau.numpy()[:, 0].astype(float)
        assert (np.count_nonzero(gains, axis=-1) > 1).all(), "the street reflects nothing"
        links[name] = np.einsum("rabp,rpf->rabf", gains, np.exp(-2j * np.pi * (CARRIER + offsets) * delays[..., None]))
    return links


def error(channels: irs_env.Channels, links: Links, users: int) -> float:
    """The largest relative error in the direct or the reflected channel that a user hears, under random phases."""
    antennas, elements = links["G"].shape[2], links["G"].shape[1]
    theta = np.exp(2j * np.pi * np.random.default_rng(0).random(elements))
    direct = links["h_d"][:, 0].transpose(0, 2, 1)
    reflected = np.einsum("rnf,n,nmf->rfm", links["h_r"][:, 0], theta, links["G"][0])
    heard = (channels.h_d.conj(), (channels.h_r.conj() * theta) @ channels.G)
    errors = []
    for ours, true in zip(heard, (direct, reflected), strict=True):
        true = true.reshape(-1, 1, antennas) if users == 1 else true.transpose(1, 0, 2)
        assert ours.shape == true.shape, (ours.shape, true.shape)
        errors.append(np.linalg.norm(ours - true) / np.linalg.norm(true))
    return max(errors)


def check_sionna() -> dict[str, float]:
    offsets, errors = SUBCARRIERS * BANDWIDTH / 512, {}
    for place, settings in (("free space", FREE_SPACE), ("street", STREET)):
        paths = {link: trace(link, settings, arrays=True)[1] for link in LINKS}
        true = summed(paths, offsets) if settings is STREET else friis(offsets, centred=True)
        errors[f"Sionna RT, {place}"] = error(recipe("from_sionna")(paths, offsets), true, len(USERS))
    return errors


def converted(name: str, scene: Any, paths: Any, settings: dict[str, Any]) -> Any:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        sionna_exporter(scene, paths, settings, name)
        scenario = deepmimo.convert(name, overwrite=True, vis_scene=False)
        assert Path(deepmimo.get_scenario_folder(scenario)).is_dir(), "loading it would start a download"
        return recipe("with_carrier_phase")(deepmimo.load(scenario))


def check_deepmimo() -> dict[str, float]:
    errors = {}
    for place, settings, total in (("free space", FREE_SPACE, 512), ("street", STREET, 64)):
        links, paths, offsets = {}, {}, SUBCARRIERS * BANDWIDTH / total
        for link, (_, sending, _, receiving) in LINKS.items():
            scene, paths[link] = trace(link, settings, arrays=False)
            parameters = deepmimo.ChannelParameters(
                bs_antenna={"shape": [1 if settings is STREET else sending, 1]},
                ue_antenna={"shape": [1 if settings is STREET else receiving, 1]},
                ofdm={"subcarriers": total, "selected_subcarriers": SUBCARRIERS, "bandwidth": BANDWIDTH},
            )
            links[link] = converted(f"{link}_{total}".lower(), scene, paths[link], settings), parameters
        true = summed(paths, offsets) if settings is STREET else friis(offsets, centred=False)
        with contextlib.redirect_stderr(io.StringIO()):  # Its progress bars.
            channels = recipe("from_deepmimo")(links)
        errors[f"DeepMIMO, {place}"] = error(channels, true, 1)
    return errors


if __name__ == "__main__":
    warnings.filterwarnings("error", r".*\.npz", UserWarning)  # A recipe leaves nothing to announce.
    print(", ".join(f"{name} {version(name)}" for name in ("sionna-rt", "deepmimo")))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = check_sionna() | check_deepmimo()
    for check, size in found.items():
        print(f"{check}: relative error {size:.1e}")
    if not all(size < TOLERANCE for size in found.values()):
        raise SystemExit(f"a recipe is off by more than {TOLERANCE:.1%}")
