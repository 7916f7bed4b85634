"""Running several deployments' jobs as one batch, so that all workers have something to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from oracle._scoring.records import in_deployment
from oracle._solving import Job, Record, Runner

Made = TypeVar("Made")


class _Waiting(Exception):
    """A task has asked for jobs that have not been run yet."""

    def __init__(self, jobs: Sequence[Job], label: str) -> None:
        self.jobs, self.label = jobs, label


@dataclass(frozen=True)
class _Replay(Runner):
    """Answers a task's calls in order with the records that it has, and stops the task at the first new call."""

    answers: list[list[Record]] = field(default_factory=list)

    def run(self, jobs: Sequence[Job], label: str) -> list[Record]:
        if not self.answers:
            raise _Waiting(jobs, label)
        return self.answers.pop(0)


def together(tasks: Sequence[Callable[[Runner], Made]], runner: Runner) -> list[Made]:
    """Each deployment's `task(runner)`, with the n-th batches of jobs of all the tasks run as one.

    A task starts again after each batch, so outside its jobs it must be quick and repeatable.
    """
    if len(tasks) == 1:
        return [tasks[0](runner)]
    answers: list[list[list[Record]]] = [[] for _ in tasks]
    made: dict[int, Made] = {}
    while True:
        waiting: dict[int, _Waiting] = {}
        for index in sorted(set(range(len(tasks))) - made.keys()):
            try:
                with in_deployment(index):
                    made[index] = tasks[index](_Replay(answers=list(answers[index])))
            except _Waiting as batch:
                waiting[index] = batch
        if not waiting:
            return [made[index] for index in range(len(tasks))]
        jobs = [job for asked in waiting.values() for job in asked.jobs]
        records = iter(runner.run(jobs, waiting[min(waiting)].label))
        for index, asked in waiting.items():
            answers[index].append([next(records) for _ in asked.jobs])
