"""The unfolded network and its decisions. It is written for NumPy and torch alike, and loads only NumPy."""

from agents._unfolded.beams import shape_beams
from agents._unfolded.decision import UnfoldedNetwork
from agents._unfolded.family import UNFOLDED
from agents._unfolded.repair import at_budget, into_secrecy, secrecy_scales
from agents._unfolded.scene import scene_of
from agents._unfolded.selections import ambitions, distinct_selections, draw_selections, record_earnings, served_by
from agents._unfolded.surface import Surface, shape_surface
from agents._unfolded.weights import EARNINGS, first_weights, weight_shapes
