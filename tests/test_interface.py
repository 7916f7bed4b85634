"""Programs written against a release keep working. `support/release.py` recorded each one."""

import json

import numpy as np
import pytest
import release
from systems import ROOT

import irs_env

RECORDS = sorted(path.parent for path in (ROOT / "tests/released").glob("*/names.json"))
each_record = pytest.mark.parametrize("record", RECORDS, ids=lambda folder: folder.name)
# The demo trains another algorithm than it did, which needs fewer steps. No stored result depends on it.
NEW_DEFAULTS = {"demo --steps": "300000"}


def takes_the_same_calls(old, new):
    positional = [entry[:2] for entry in old if entry[1].startswith("POSITIONAL")]
    now = {name: (kind, default) for name, kind, default in new}
    kept = all(name in now and now[name][0] == kind and default in (None, now[name][1]) for name, kind, default in old)
    added = [entry for entry in new if entry[0] not in {name for name, *_ in old}]
    optional = all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    return kept and optional and [entry[:2] for entry in new[: len(positional)]] == positional


@each_record
def test_public_names_keep_their_parameters(record):
    then, now = json.loads((record / "names.json").read_text()), release.names()
    assert not then.keys() - now.keys()
    assert not [name for name, old in then.items() if old and not takes_the_same_calls(old, now[name])]


@each_record
def test_commands_keep_their_flags(record):
    then, now = json.loads((record / "flags.json").read_text()), release.flags()
    assert not then.keys() - now.keys()
    assert not [flag for flag in now if now[flag]["required"] and flag not in then and flag.split()[0] + " -h" in then]
    for flag, old in then.items():
        new = now[flag]
        assert new["nargs"] in (old["nargs"], old["nargs"] is None and "+"), flag
        assert new["default"] == NEW_DEFAULTS.get(flag, old["default"]), flag
        assert new["required"] <= old["required"], flag
        assert not new["choices"] or set(new["choices"]) >= set(old["choices"]) > set(), flag


def test_a_released_keyword_means_what_its_new_name_does():
    channels = irs_env.draw_channels("tiny", 2)
    raw, seen = irs_env.observe("tiny", channels, form="raw"), irs_env.observe("tiny", channels, "feedback")
    assert np.array_equal(raw, irs_env.observe("tiny", channels, observation_form="raw"))
    assert irs_env.unpack("tiny", seen, observation_form="feedback")[0].shape == (2, 6, 29)
    actions = np.full((2, 25), 0.1)
    old, new = (irs_env.decode("tiny", channels, actions, **{name: "joint"}) for name in ("form", "action_form"))
    assert old.w.any() and np.array_equal(old.w, new.w)


def recorded_rollouts():
    for record in RECORDS:
        with np.load(record / "rollouts.npz") as stored:
            pairs = {tuple(key.split("/")[:2]) for key in stored if not key.endswith("/raw")}
        yield from (pytest.param(record, *pair, id=f"{record.name}-{'-'.join(pair)}") for pair in sorted(pairs))


@pytest.mark.parametrize(("record", "name", "form"), list(recorded_rollouts()))
def test_seeded_rollouts_repeat_up_to_rounding(record, name, form):
    with np.load(record / "rollouts.npz") as stored:
        np.testing.assert_allclose(release.raw_observation(name), stored[f"{name}/raw"], atol=1e-5)
        for mode in sorted({key.split("/")[2] for key in stored if key.startswith(f"{name}/{form}/")}):
            prefix = f"{name}/{form}/{mode}/"
            then = {key.removeprefix(prefix): stored[key] for key in stored if key.startswith(prefix)}
            now = release.rollout(name, form, mode, then["action"])
            assert then["sum_rate"].max() > 1
            for key, values in then.items():
                # Channels are drawn, and observations made, in single precision.
                atol = 2e-4 if key == "observation" else 1e-7 if key.endswith("_w") else 1e-5
                np.testing.assert_allclose(1.0 * now[key], 1.0 * values, rtol=1e-5, atol=atol, err_msg=key)
