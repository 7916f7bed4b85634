"""The form "pulls": a small view of the feedback, and an action that weighs its pulls. docs/revisions.md states it."""

from irs_env._control.pulls.spaces import PULLS_FORM, agent_spaces
from irs_env._control.pulls.weigher import Weigher
