"""Surfaces that keep the users apart and the eavesdroppers clear of them, by annealing a closed-form sketch."""

from oracle._annealing.annealer import FINE_LEVELS, Annealer, Proposal
from oracle._annealing.users import held_proposals, promising_choices
