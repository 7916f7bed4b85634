import dataclasses
import json

import numpy as np
import pytest
from systems import PRESETS, ROOT, same

from irs_env import InputError, draw_channels, evaluate, load_scenario
from oracle import load_suite, score
from oracle._scoring.suites import FOLDER, SHIPPED, hashed, write_suite

STORED = sorted((ROOT / "tests/released").glob("v*/suite.npz"))
INSTANCES = {"paper": 100, "blocked": 100, "multiuser": 32, "tiny": 20, "shadowed": 64, "practical": 32}


def earned(suite, designs):
    return evaluate(suite.scenario, suite.channels, designs).earned


@pytest.mark.parametrize("name", [name for name in SHIPPED if name.partition("-")[0] in INSTANCES])
def test_every_reference_scores_again(name):
    suite, preset = load_suite(name), name.partition("-")[0]
    reference, sca = (evaluate(preset, suite.channels, designs) for designs in (suite.reference, suite.sca))
    assert suite.scenario == load_scenario(preset)
    assert len(suite.channels) == INSTANCES[preset]
    assert reference.feasible.all() and sca.feasible.all()
    assert (sca.earned <= reference.earned + 1e-6).all() and (reference.earned <= suite.upper_bounds).all()
    assert suite.proven == (suite.upper_bounds <= 1.01 * reference.earned).all() == (preset == "tiny")
    scored = score(suite, suite.reference)
    assert (scored.score, *scored.interval) == pytest.approx((1, 1, 1)) and not scored.beats_reference
    for stream in ("test", "validation"):
        assert not np.isin(suite.channels.h_d, draw_channels(preset, 512, stream=stream).h_d).any()


@pytest.mark.parametrize("preset", PRESETS)
def test_a_later_suite_keeps_the_channels_and_is_nowhere_weaker(preset):
    old, new = load_suite(f"{preset}-v0"), load_suite(f"{preset}-v1")
    assert same(old.channels, new.channels)
    assert (earned(new, new.reference) >= earned(old, old.reference) - 1e-9).all()
    assert earned(new, new.sca).sum() > earned(old, old.sca).sum()


def test_the_suites_are_small():
    for names in (PRESETS, ("shadowed", "mixed")):
        assert sum(path.stat().st_size for path in FOLDER.iterdir() if path.stem.startswith(names)) < 6e6


def edited(source, arrays=None, **labels):
    with np.load(source) as file:
        header = json.dumps(json.loads(file["irs_bench_suite"].tobytes()) | labels).encode()
        np.savez("edited.npz", **dict(file) | (arrays or {}) | {"irs_bench_suite": np.frombuffer(header, np.uint8)})
    return "edited.npz"


@pytest.mark.parametrize("name", ["tiny-v0", "tiny-v1"])
def test_a_changed_suite_is_refused(name):
    weaker = {"reference_w": load_suite(name).reference.w * 0.9}
    with pytest.raises(InputError, match="does not match its hash"):
        load_suite(edited(FOLDER / f"{name}.npz", weaker))
    for labels in ({"proven": False}, {"proven": "yes"}, {"name": "mine"}, {"name": "a\nb"}, {"name": "paper-v0"}):
        with pytest.raises(InputError, match=r"edited\.npz"):
            load_suite(edited(FOLDER / f"{name}.npz", **labels))
    assert load_suite(edited(FOLDER / f"{name}.npz")).hash == SHIPPED[name]


def test_a_private_suite_of_the_first_format_has_its_labels_checked():
    with pytest.raises(InputError, match="one line"):
        load_suite(edited(STORED[0], name="two\nlines"))
    assert load_suite(edited(FOLDER / "tiny-v0.npz", name="tiny-v0-rebuilt")).hash == SHIPPED["tiny-v0"]


def test_a_suite_cannot_claim_a_proof_that_global_could_not_make():
    write_suite("claim.npz", hashed(dataclasses.replace(load_suite("paper-v1"), name="claim", proven=True)), "paper-v0")
    with pytest.raises(InputError, match="proven, but global takes"):
        load_suite("claim.npz")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.parent.name)
def test_a_suite_of_each_format_opens(path):
    suite = load_suite(path)
    assert 0 < score(suite, suite.sca).score <= 1 + 1e-9
