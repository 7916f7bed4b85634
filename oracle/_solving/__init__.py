"""The methods by name, and running them as resumable jobs."""

from oracle._instance import Iteration
from oracle._solving.acting import Case, act_in_workers, act_on, agent_from, check_portable, makes_agents
from oracle._solving.batches import Solution, solution_of, solve, solve_instance, solving_jobs
from oracle._solving.jobs import Job, Record, Report, Runner, local_pool, pack, regrouped, unpack
from oracle._solving.methods import ALGORITHM_METHODS, METHODS, USUAL_EFFORT, check_effort, check_method, rated
from oracle._solving.parts import KeptJobs
from oracle._solving.restarts import after_restarts, restart_each
from oracle._solving.schemes import SCHEMES
