"""Has the changed jobs solved in the worker process, and keeps one job's failure from the others."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import structlog

from heatplan.daemon.planner.jobs import Job
from heatplan.daemon.planner.worker import Worker, WorkerError
from heatplan.daemon.plant.entries import Search
from heatplan.daemon.settings import SolverSettings
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Result
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.outputs import Alert

log = structlog.get_logger()

_SECONDS_PER_CHANGE = 0.005
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 2, 300


@dataclass(frozen=True, slots=True)
class Task:
    job: Job
    problem: Problem
    changes: int
    """How many of its orders need placing. The time allowed grows with it."""


@dataclass(frozen=True, slots=True)
class Solution:
    problem: Problem
    heats: tuple[Heat, ...]
    groups: tuple[GroupResult, ...]


@dataclass(slots=True)
class Findings:
    solutions: dict[tuple[object, ...], Solution] = field(default_factory=dict)
    """By `Job.key`."""
    searches: list[Search] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


def solve_in_worker(problem: Problem, solver: str, seed: int, seconds: float) -> Result:
    from heatplan.scheduling.solve import solve

    return solve(problem, solver=solver, seed=seed, budget=Budget(seconds=seconds))


class Searcher:
    def __init__(self, worker: Worker, settings: SolverSettings) -> None:
        self._worker = worker
        self._settings = settings
        self._failing: dict[str, tuple[float, float]] = {}
        """By job name: the last wait, and when it ends. A stuck group must not delay every plan of the others."""

    @property
    def failing(self) -> int:
        return len(self._failing)

    def seconds_to_retry(self) -> float | None:
        return min((max(0, end - time.monotonic()) for _, end in self._failing.values()), default=None)

    async def search(self, tasks: Sequence[Task], findings: Findings) -> None:
        self._failing = {
            task.job.name: self._failing[task.job.name] for task in tasks if task.job.name in self._failing
        }
        sound = [task for task in tasks if task.job.name not in self._failing]
        singly = [t for t in tasks if t.job.name in self._failing and self._failing[t.job.name][1] <= time.monotonic()]
        try:
            # One call lets the solver give its time to the groups that are furthest from their bound.
            await self._solve(sound, findings)
        except WorkerError as error:
            log.warning("the solver failed; trying each group on its own", cause=str(error))
            singly += sound
        for task in singly:
            try:
                await self._solve([task], findings)
                self._failing.pop(task.job.name, None)
            except WorkerError as error:
                last_wait, _ = self._failing.get(task.job.name, (0, 0))
                wait = min(_LAST_RETRY_SECONDS, 2 * last_wait or _FIRST_RETRY_SECONDS)
                self._failing[task.job.name] = wait, time.monotonic() + wait
                message = f"group {task.job.name} keeps its last work orders, since replanning it failed: {error}"
                findings.alerts.append(Alert(kind="solver-failed", message=message[:1000]))

    async def _solve(self, tasks: Sequence[Task], findings: Findings) -> None:
        if not tasks:
            return
        settings = self._settings
        problem = replace(
            tasks[0].problem,
            orders={code: order for task in tasks for code, order in task.problem.orders.items()},
            published=tuple(heat for task in tasks for heat in task.problem.published),
        )
        changes = sum(task.changes for task in tasks)
        seconds = round(min(settings.max_seconds, settings.replan_seconds + _SECONDS_PER_CHANGE * changes), 3)
        result = await self._worker.call(
            solve_in_worker, problem, settings.name, settings.seed, seconds, timeout=10 + 2 * seconds
        )
        if any(_event_bytes(problem, heat) > MAX_OUTPUT_BYTES for heat in result.heats):
            raise WorkerError("a heat holds so many orders that its work order is too large for Kafka")
        findings.searches.append(
            Search(
                settings.name, settings.seed, seconds, result.iterations, round(result.seconds, 3), len(result.groups)
            )
        )
        for task in tasks:
            orders = task.problem.orders
            codes = {order.prescription.code for order in orders.values()}
            findings.solutions[task.job.key] = Solution(
                task.problem,
                tuple(heat for heat in result.heats if heat.lines[0].order in orders),
                tuple(group for group in result.groups if group.prescriptions[0] in codes),
            )


def _event_bytes(problem: Problem, heat: Heat) -> int:
    """An upper bound: escaping at most doubles a code, and the limits of all elements take under 10 kB."""
    codes = (code + problem.orders[code].prescription.code for code, _ in heat.lines)
    return 10_000 + sum(100 + 2 * len(text.encode()) for text in codes)
