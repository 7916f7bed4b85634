"""The unfolded network and its decisions. It is written for NumPy and torch alike, and loads only NumPy."""

from agents._unfolded.arrays import TINY, Backend, Weights
from agents._unfolded.beams import shape_beams
from agents._unfolded.decision import UnfoldedNetwork
from agents._unfolded.plans import ambitions, distinct_plans, draw_plans, record_earnings, trials_of
from agents._unfolded.repair import at_budget, excess, into_secrecy
from agents._unfolded.scene import scene_of
from agents._unfolded.steering import is_steered
from agents._unfolded.surface import Surface, shape_surface
from agents._unfolded.weights import STANDINGS, first_weights, weight_shapes

__all__ = [
    "STANDINGS",
    "TINY",
    "Backend",
    "Surface",
    "UnfoldedNetwork",
    "Weights",
    "ambitions",
    "at_budget",
    "distinct_plans",
    "draw_plans",
    "excess",
    "first_weights",
    "into_secrecy",
    "is_steered",
    "record_earnings",
    "scene_of",
    "shape_beams",
    "shape_surface",
    "trials_of",
    "weight_shapes",
]
