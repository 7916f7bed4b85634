"""Agents that do not learn."""

from agents._baselines.search import ActionSearch
from agents._baselines.simple import Aligning, RandomAgent, SurfaceOff
from agents._baselines.spending import FixedAllowance, Planner, SpendAll
