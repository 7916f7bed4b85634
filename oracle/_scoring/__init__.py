"""Frozen suites, and scores against their references."""

from oracle._scoring.building import draw_mixed
from oracle._scoring.entries import design_files
from oracle._scoring.exporting import export_suite
from oracle._scoring.facts import AIDED_FORMS, SIGNALS, facts_of_agents, facts_of_method
from oracle._scoring.making import (
    DEPLOYMENTS,
    EPISODES,
    INSTANCES,
    INSTANCES_EACH,
    build_suite,
    rebuild_suite,
    suite_seed,
)
from oracle._scoring.racing import Race, race
from oracle._scoring.records import (
    AnySuite,
    MixedSuite,
    Suite,
    SuiteDesigns,
    array_prefixes,
    below_bound,
    by_deployment,
    joined,
    size_of,
)
from oracle._scoring.scores import Score, compare, earned_by, score
from oracle._scoring.suites import (
    SHIPPED,
    SuiteLike,
    load_suite,
    same_solutions,
    save_suite,
    shipped_name,
    shipped_suite,
)
