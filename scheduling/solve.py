"""From a problem to a validated plan and its bound."""

import importlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from threading import Lock

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.filling.fill import Group, as_decimal, into_groups
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.filling.paper import search as paper
from heatplan.scheduling.filling.swarm import search as swarm
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import on_compiling
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Progress, Result
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.timetable import castable, earliest_timetable
from heatplan.scheduling.rules.validate import validate

Listener = Callable[[Progress], None]

_SOLVERS: dict[str, Solver] = {"swarm": swarm.search, "paper": paper.search}
_loaded: set[str] = set()
_loading = Lock()


def solve(
    problem: Problem,
    *,
    solver: str = "swarm",
    seed: int = 0,
    budget: Budget = Budget(),  # noqa: B008
    progress: Listener | None = None,
) -> Result:
    """Plan the problem's orders, starting from its published heats. Loading the kernels is not part of the budget."""
    if solver not in _SOLVERS:
        raise ValueError(f"there is no solver {solver!r}: choose {' or '.join(_SOLVERS)}")
    _load([solver], progress)
    problem = replace(problem, rules=problem.rules.for_solver(solver))
    return solve_with(_SOLVERS[solver], problem, seed, budget, progress)


def warm_up(progress: Listener | None = None) -> None:
    """Load every kernel, compiling those that are not cached, so that the first plan is as quick as the rest."""
    _load(list(_SOLVERS), progress)
    importlib.import_module("heatplan.scheduling.filling.bound.flow")


def _load(solvers: Sequence[str], progress: Listener | None) -> None:
    with _loading, on_compiling(lambda: progress(Progress("compiling")) if progress else None):
        for solver in solvers:
            if solver not in _loaded:
                # Three orders that no first fit plans well, so that every kernel is called.
                orders = {code: Order(code, Prescription("", {}), 30_000, date.min) for code in "abc"}
                solve_with(_SOLVERS[solver], Problem(orders, date.min), 0, Budget(iterations=2), None)
                _loaded.add(solver)


def solve_with(solver: Solver, problem: Problem, seed: int, budget: Budget, progress: Listener | None) -> Result:
    started, cpu_started = time.monotonic(), time.thread_time()
    if problem.caster:
        problem = castable(problem)
    groups = into_groups(problem)
    with Clock(started, budget.seconds) as clock:
        # Checking and ordering the plan takes about twice as long as it took to set the problem up.
        clock.deadline -= 2.5 * (time.thread_time() - cpu_started) + 0.003
        unsearched = sum(g.pinned_cost + (0 if g.is_open else as_decimal(g.search.objective)) for g in groups)

        def report(done: float, objective: float) -> None:
            if progress:
                bound, so_far = sum(group.lower_bound for group in groups), unsearched + as_decimal(objective)
                progress(Progress("searching", max(done, clock.spent), so_far, min(so_far, Decimal(bound))))

        iterations = solver([group.search for group in groups if group.is_open], seed, budget.iterations, clock, report)

    heats = [heat for group in groups for heat in (*group.whole.published, *group.heats())]
    if problem.caster:
        heats = keep_numbers(problem.published, heats)
    # Heats that tie in the sequence keep their published order.
    places = {heat.number: at for at, heat in enumerate(problem.published) if heat.number is not None}
    heats.sort(key=lambda heat: (places.get(heat.number or "", len(problem.published)), heat.lines))
    if not (problem.caster and problem.published):
        heats = casting_sequence(problem, heats)
    timetable = tuple(earliest_timetable(problem, heats)) if problem.caster else None
    validate(problem, heats, timetable)
    results = _group_results(groups, heats)
    return Result(
        heats=tuple(heats),
        score=score(problem, heats, timetable or ()),
        lower_bound=sum((result.lower_bound for result in results), Decimal(0)),
        groups=results,
        iterations=iterations,
        seconds=time.monotonic() - started,
        timetable=timetable or (),
    )


def _group_results(groups: Sequence[Group], heats: Sequence[Heat]) -> tuple[GroupResult, ...]:
    group_of = {code: at for at, group in enumerate(groups) for code in group.whole.orders}
    own: dict[int, list[Heat]] = defaultdict(list)
    for heat in heats:
        own[group_of[heat.lines[0].order]].append(heat)
    return tuple(group.result(own[at]) for at, group in enumerate(groups))
