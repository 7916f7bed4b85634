"""The observation form "feedback": a description of the agent's own last design on the present channels."""

from irs_env._feedback.clearance import Clearances, clearances
from irs_env._feedback.entries import (
    ELEMENT,
    PULLS,
    RECEIVER,
    WHOLE,
    FeedbackParts,
    Whole,
    feedback_parts,
    feedback_row_width,
    feedback_size,
)
from irs_env._feedback.observation import LastDesign, Moment, describe

__all__ = [
    "ELEMENT",
    "PULLS",
    "RECEIVER",
    "WHOLE",
    "Clearances",
    "FeedbackParts",
    "LastDesign",
    "Moment",
    "Whole",
    "clearances",
    "describe",
    "feedback_parts",
    "feedback_row_width",
    "feedback_size",
]
