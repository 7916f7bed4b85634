"""The agent `sampler`: a small network that steers the sampler of `irs_env`, and its training, which needs no torch."""

from agents._sampler.evolution import Evolution
from agents._sampler.family import SAMPLER
from agents._sampler.learner import SamplerLearner, instances_of
