"""What every family of trained agents provides: a record for loading it, and a learner for training it."""

from agents._arrays import Tensors
from agents._family.learner import Learner, RunPlan, State, Stretch
from agents._family.records import Actor, Blueprint, Family, WorkCount, WrongShapes, check_shapes
from agents._family.threads import one_thread
