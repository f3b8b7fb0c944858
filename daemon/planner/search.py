"""Has the changed jobs solved in the worker process, and keeps one job's failure from the others."""

import math
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace

import structlog

from heatplan.daemon.planner.findings import (
    CastingOrder,
    DatedPlant,
    Findings,
    Solution,
    Task,
    are_the_same,
    is_as_published,
    provided_for,
    unsearched,
)
from heatplan.daemon.planner.firm import giving_way, kept_firm, worth_the_upset
from heatplan.daemon.planner.timetable import in_casting_order
from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.plant.entries import Search
from heatplan.daemon.settings import SolverSettings
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import Budget, Result
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.outputs import Alert

log = structlog.get_logger()

Solve = Callable[[Problem, str, int, float], Awaitable[Result]]
"""Takes the problem, the solver's name, the seed and the seconds allowed. It fails with a `WorkerError`."""

_SECONDS_PER_CHANGE = 0.005
_SECONDS_PER_UNTIMED_HEAT = 0.05
"""A first dated plan of 150 heats needs about 7 s."""
_SECONDS_PER_TIMED_HEAT = 0.0015
"""A dated replan takes in the whole plant, and this is about what that costs before any search."""
_SECONDS_PER_ORDER_AHEAD = 0.0005
"""Looking ahead weighs every order of a changed group, the later ones too."""
_SECONDS_FOR_A_BOUND = 0.05
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 2, 300


def _solve(problem: Problem, solver: str, seed: int, seconds: float) -> Result:
    from heatplan.scheduling.solve import solve

    return solve(problem, solver=solver, seed=seed, budget=Budget(seconds=seconds))


async def solve_in_this_process(problem: Problem, solver: str, seed: int, seconds: float) -> Result:
    return _solve(problem, solver, seed, seconds)


def solve_through(call: Callable[..., Awaitable[Result]]) -> Solve:
    """`call` runs a function in another process, as `Worker.call` does."""
    return lambda problem, solver, seed, seconds: call(_solve, problem, solver, seed, seconds, timeout=10 + 2 * seconds)


@dataclass(frozen=True, slots=True)
class _Retry:
    wait: float
    at: float

    @classmethod
    def after(cls, last: "_Retry | None") -> "_Retry":
        wait = min(_LAST_RETRY_SECONDS, 2 * last.wait if last else _FIRST_RETRY_SECONDS)
        return cls(wait, time.monotonic() + wait)

    @property
    def seconds_left(self) -> float:
        return max(0, self.at - time.monotonic())


class Searcher:
    def __init__(self, solve: Solve, settings: SolverSettings) -> None:
        self._solve = solve
        self._settings = settings
        self._failing: dict[str, _Retry] = {}
        """By job name. A stuck group must not delay every plan of the others."""
        self._failing_timetable: _Retry | None = None

    @property
    def failing(self) -> int:
        return len(self._failing)

    def seconds_to_retry(self) -> float | None:
        retries = [*self._failing.values(), self._failing_timetable]
        return min((retry.seconds_left for retry in retries if retry), default=None)

    async def search(self, tasks: Sequence[Task], findings: Findings, plant: DatedPlant | None = None) -> None:
        self._failing = {task.job.name: retry for task in tasks if (retry := self._failing.get(task.job.name))}
        sound = [task for task in tasks if task.job.name not in self._failing]
        singly = [task for task in tasks if (retry := self._failing.get(task.job.name)) and not retry.seconds_left]
        if plant is None:
            self._failing_timetable = None
        elif self._failing_timetable and self._failing_timetable.seconds_left:
            plant = None
        elif sound or not (findings.casting and findings.casting.key == plant.key):
            try:
                await self._solve_dated(plant, sound, findings)
            except WorkerError as error:
                log.warning("the solver failed; trying the heats and their order apart", cause=str(error))
            else:
                sound, plant = [], plant if singly else None
        elif not singly:
            plant = None
        await self._fill_heats(sound, singly, findings)
        if plant:
            await self._order_heats(plant, findings)

    async def _fill_heats(self, sound: Sequence[Task], singly: Sequence[Task], findings: Findings) -> None:
        try:
            # One call lets the solver give its time to the groups that are furthest from their bound.
            await self._solve_undated(sound, findings)
        except WorkerError as error:
            log.warning("the solver failed; trying each group on its own", cause=str(error))
            singly = [*singly, *sound]
        for task in singly:
            try:
                await self._solve_undated([task], findings)
                self._failing.pop(task.job.name, None)
            except WorkerError as error:
                self._failing[task.job.name] = _Retry.after(self._failing.get(task.job.name))
                message = f"group {task.job.name} keeps its last work orders, since replanning it failed: {error}"
                findings.alerts.append(Alert(kind="solver-failed", message=message[:1000]))

    async def _order_heats(self, plant: DatedPlant, findings: Findings) -> None:
        try:
            await self._solve_dated(plant, [], findings)
        except WorkerError as error:
            self._failing_timetable = _Retry.after(self._failing_timetable)
            message = f"the heats keep their order and new ones go last, since searching the timetable failed: {error}"
            findings.alerts.append(Alert(kind="solver-failed", message=message[:1000]))

    async def _solve_undated(self, tasks: Sequence[Task], findings: Findings) -> None:
        if tasks:
            seconds = self._seconds(_SECONDS_PER_CHANGE * sum(task.changes for task in tasks))
            result = await self._call(
                replace(_joined(tasks[0].problem, tasks), caster=None, outlook=None), seconds, findings
            )
            findings.solutions |= {task.job.key: Solution.of(task, result) for task in tasks}

    async def _solve_dated(self, plant: DatedPlant, tasks: Sequence[Task], findings: Findings) -> None:
        """The tasks, among the heats of all other jobs. Those of a job that is failing are left out."""
        others, names = [], {task.job.name for task in tasks}
        for job in plant.jobs:
            if solved := findings.solutions.get(job.key):
                others.append(Task(job, unsearched(solved.problem, solved.heats, solved.draws), 0))
            elif job.name in plant.unchanged - names:
                others.append(Task(job, unsearched(job.problem, job.problem.published, job.problem.draws), 0))
        problem = _joined(plant.problem, [*tasks, *others])
        drafted = findings.casting.heats if findings.casting else ()
        problem = replace(
            problem, published=tuple(in_casting_order(problem.published, plant.problem.published, drafted))
        )
        keeps_order = plant.keeps_its_order and not self._failing_timetable
        changes = sum(task.changes for task in tasks)
        # One new heat is an ordinary replan.
        untimed = sum(_heats_to_fill(task.problem) for task in tasks) - 1
        if not drafted:
            changes += plant.slipped
            untimed += plant.untimed + sum(not heat.number for heat in problem.published)
        more = max(_SECONDS_PER_CHANGE * changes, _SECONDS_PER_UNTIMED_HEAT * untimed)
        more += _SECONDS_PER_TIMED_HEAT * len(problem.published)
        if problem.outlook:
            more += _SECONDS_PER_ORDER_AHEAD * sum(len(task.problem.orders) for task in tasks if task.changes)
        seconds = _SECONDS_FOR_A_BOUND if keeps_order else self._seconds(more)
        result = await self._call(kept_firm(problem, plant.news), seconds, findings)
        if not keeps_order and (freed := giving_way(problem, plant.news, result)):
            other = await self._call(freed, seconds, findings)
            if saved := worth_the_upset(problem, plant.news, result, other):
                result, findings.saved = other, saved

        findings.has_recovered |= self._failing_timetable is not None
        self._failing_timetable = None
        findings.solutions |= {task.job.key: Solution.of(task, result) for task in tasks}
        for task in others:
            solution = Solution.of(task, result)
            if not is_as_published(task.problem, solution.heats, solution.draws):
                findings.solutions[task.job.key] = solution
        heats = () if keeps_order and are_the_same(result.heats, plant.problem.published) else result.heats
        bound = result.lower_bound - sum(group.lower_bound for group in result.groups)
        findings.casting = CastingOrder(
            plant.key, heats, result.timetable if heats else (), (problem.caster, problem.shop), bound
        )

    def _seconds(self, more: float) -> float:
        return round(min(self._settings.max_seconds, self._settings.replan_seconds + more), 3)

    async def _call(self, problem: Problem, seconds: float, findings: Findings) -> Result:
        name, seed = self._settings.name, self._settings.seed
        result = await self._solve(problem, name, seed, seconds)
        if any(_event_bytes(problem, heat) > MAX_OUTPUT_BYTES for heat in result.heats):
            raise WorkerError("a heat holds so many orders that its work order is too large for Kafka")
        findings.searches.append(
            Search(name, seed, seconds, result.iterations, round(result.seconds, 3), len(result.groups))
        )
        return result


def _joined(problem: Problem, tasks: Sequence[Task]) -> Problem:
    return replace(
        problem,
        orders={code: order for task in tasks for code, order in task.problem.orders.items()},
        published=tuple(heat for task in tasks for heat in task.problem.published),
        lots={code: lot for task in tasks for code, lot in task.problem.lots.items()},
        draws=tuple(draw for task in tasks for draw in task.problem.draws),
    )


def _heats_to_fill(problem: Problem) -> int:
    """About how many heats the due orders need that are in none."""
    provided = provided_for(problem)
    left = (order for code, order in problem.orders.items() if code not in provided and problem.is_due(order))
    return math.ceil(sum(map(problem.rules.least_kg, left)) / problem.rules.heat_kg)


def _event_bytes(problem: Problem, heat: Heat) -> int:
    """An upper bound: escaping at most doubles a code, and the limits of all elements take under 10 kB."""
    codes = (code + problem.orders[code].prescription.code for code, _ in heat.lines)
    return 10_000 + sum(100 + 2 * len(text.encode()) for text in codes)
