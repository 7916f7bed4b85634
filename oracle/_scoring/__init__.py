"""Frozen suites, and scores against their references."""

from oracle._scoring.building import build_mixed_suite, build_sequential_suite, build_suite, draw_mixed
from oracle._scoring.entries import design_files
from oracle._scoring.exporting import export_deployments, export_suite
from oracle._scoring.records import (
    AnySuite,
    MixedSuite,
    Suite,
    SuiteDesigns,
    array_prefixes,
    by_deployment,
    joined,
    size_of,
)
from oracle._scoring.scores import Score, compare, earned_by, score, score_method
from oracle._scoring.suites import SHIPPED, load_suite, same_solutions, save_suite, shipped_name, shipped_suite
