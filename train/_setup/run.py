"""What a training run is asked to do."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents._loading import version_for
from irs_env._base import InputError, versions
from irs_env._system import EPISODE_BLOCKS, Channels, Mixed, Scenario
from oracle._solving import Record
from train._setup.folders import differences, known_request, recorded, request_of, seed_folders
from train._setup.settings import Settings
from train._setup.validation import Validation


def _digest(channels: Channels) -> str:
    digest = hashlib.sha256()
    for array in channels.arrays().values():
        digest.update(array.tobytes())
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class TrainingRun:
    settings: Settings
    scenario: Scenario | Mixed
    seed: int
    out: Path
    channels: Channels | None
    validation: Validation

    @property
    def blocks(self) -> int:
        """In an episode."""
        return EPISODE_BLOCKS if self.scenario.sequential else self.settings.training_revisions

    def _request(self) -> dict[str, Any]:
        request = {
            "scenario": self.scenario.to_dict(),
            "settings": dataclasses.asdict(self.settings),
            "seed": self.seed,
            "channels_sha256": _digest(self.channels) if self.channels else None,
            "held_out_sha256": _digest(self.validation.channels) if self.channels else None,
        }
        return json.loads(json.dumps(request))

    def record(self) -> Record:
        version = version_for(self.settings.blueprint(), self.scenario)
        return {"format_version": version, **self._request(), "versions": versions(), "history": []}

    def check_folder(self) -> None:
        """Refuse to resume, or to overwrite, a different run."""
        stored = recorded(self.out)
        if not stored and (self.out / "best.safetensors").exists():
            raise InputError(f"{self.out} holds another run's policy, and no checkpoint; choose another folder")
        for request in stored:
            if changed := differences(request, request_of(self._request()), "now"):
                raise InputError(f"{self.out} holds another run, with {changed}; choose another folder")

    def held_out_is_unrecorded(self) -> bool:
        """Runs from irs-bench 0.1.0 hashed only the channels that they trained on."""
        return bool(self.channels) and any("held_out_sha256" not in request for request in recorded(self.out))

    def check_neighbours(self, out: Path) -> None:
        """The runs in `out` are scored as seeds of one entry, so nothing else may differ between them."""
        here = {key: value for key, value in request_of(self._request()).items() if key != "seed"}
        for folder in (out, *seed_folders(out)):
            if changed := differences(known_request(folder), here, "now"):
                raise InputError(f"{folder} holds another run, with {changed}; choose another folder")
