"""Races each shipped policy on the suite of its own task. Usage: leads.py [NAME...], such as ppo-blocked."""

import sys

import agents
import oracle
from agents._loading import SHIPPED
from irs_env._base import duration


def main() -> None:
    for name in sys.argv[1:] or [name for name in SHIPPED if not name.endswith("battery")]:
        task = name.rpartition("-")[2]
        race = oracle.race(
            f"{task}-v0" if task in ("shadowed", "mixed") else f"{task}-v1", agents.load_agent(name, task)
        )
        low, high = race.interval
        lead = f"{race.lead:+.3f} ({low:+.3f} to {high:+.3f})"
        print(f"{name}: {race.entry.score:.3f} in {duration(race.entry.seconds)}, lead {lead}. {race.note}", flush=True)


if __name__ == "__main__":
    main()
