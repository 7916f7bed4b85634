"""The three exact worst cases, their gradients, and the one evaluator that gives every rate and verdict."""

from irs_env._exact.batch import Decision, covariance_rows
from irs_env._exact.danskin import harvest_gradient, sinr_gradient, worst_harvest
from irs_env._exact.evaluator import Rated, assess, decided, evaluate, tidied
from irs_env._exact.metrics import Metrics
from irs_env._exact.outcome import TOLERANCE, VIOLATIONS, Outcome, meets_energy
from irs_env._exact.relaxed import RelaxedSurfaces, assess_relaxed, relaxed_gradients
from irs_env._exact.secrecy import INSIDE, beam_scales, max_leakage_sinr, reachable_leakage_sinr, secrecy_scale
from irs_env._exact.sequences import situated
from irs_env._exact.worst_case import greatest_sinr, least_power, least_sinr
