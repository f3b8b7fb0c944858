"""From a problem to a validated plan and its bound."""

import importlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from threading import Lock

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.casting import search as casting
from heatplan.scheduling.casting.bound import timetable_bound
from heatplan.scheduling.casting.first_order import first_order
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.filling.fill import Group, as_decimal, fewest_heats, into_groups
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.filling.paper import search as paper
from heatplan.scheduling.filling.swarm import search as swarm
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import on_compiling
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Progress, Result
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.hours import moment
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.timetable import castable, earliest_timetable
from heatplan.scheduling.rules.validate import validate

Listener = Callable[[Progress], None]
_Teller = Callable[[float, Decimal], None]

_SOLVERS: dict[str, Solver] = {"swarm": swarm.search, "paper": paper.search}
_FILLING_SHARE = 0.3
"""The most that a dated plan's heats get of the time before the search of their timetable begins."""
_loaded: set[tuple[str, bool]] = set()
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
    _load([solver], progress, dated=problem.caster is not None)
    problem = replace(problem, rules=problem.rules.for_solver(solver))
    return solve_with(_SOLVERS[solver], problem, seed, budget, progress)


def warm_up(progress: Listener | None = None) -> None:
    """Load every kernel, compiling those that are not cached, so that the first plan is as quick as the rest."""
    for dated in (False, True):
        _load(list(_SOLVERS), progress, dated=dated)
    importlib.import_module("heatplan.scheduling.filling.bound.flow")


def _load(solvers: Sequence[str], progress: Listener | None, *, dated: bool) -> None:
    with _loading, on_compiling(lambda: progress(Progress("compiling")) if progress else None):
        for solver in solvers:
            if (solver, dated) not in _loaded:
                # Three orders that no first fit plans well, so that every kernel is called.
                orders = {code: Order(code, Prescription("", {}), 30_000, date.min) for code in "abc"}
                problem = Problem(orders, date.min, caster=Caster(moment(0)) if dated else None)
                solve_with(_SOLVERS[solver], problem, 0, Budget(iterations=2), None)
                _loaded.add((solver, dated))


def solve_with(solver: Solver, problem: Problem, seed: int, budget: Budget, progress: Listener | None) -> Result:
    started, cpu_started = time.monotonic(), time.thread_time()
    if problem.caster:
        problem = castable(problem)
    groups = into_groups(problem)
    with Clock(started, budget.seconds) as clock:
        # Checking and ordering the plan takes about twice as long as it took to set the problem up. A dated
        # plan is ordered within the search.
        clock.deadline -= (1.0 if problem.caster else 2.5) * (time.thread_time() - cpu_started) + 0.003

        def tell(done: float, objective: Decimal) -> None:
            if progress:
                bound = sum((group.lower_bound for group in groups), _timetable_bound(problem, groups))
                progress(Progress("searching", max(done, clock.spent), objective, min(objective, bound)))

        with clock.share(_FILLING_SHARE if problem.caster else 1.0):
            heats, iterations = _fill(solver, problem, groups, seed, budget.iterations, clock, tell)
        if problem.caster:
            # The baseline's heats stay as it made them.
            open_groups = [group for group in groups if group.is_open and solver is swarm.search]
            heats = _cast(problem, groups, open_groups, heats, seed, budget.iterations, clock, tell)
        else:
            # Heats that tie in the sequence keep their published order.
            places = {heat.number: at for at, heat in enumerate(problem.published) if heat.number is not None}
            heats.sort(key=lambda heat: (places.get(heat.number or "", len(problem.published)), heat.lines))
            heats = casting_sequence(problem, heats)

    timetable = tuple(earliest_timetable(problem, heats)) if problem.caster else None
    validate(problem, heats, timetable)
    results, scored = _group_results(groups, heats), score(problem, heats, timetable or ())
    return Result(
        heats=tuple(heats),
        score=scored,
        lower_bound=sum((result.lower_bound for result in results), _timetable_bound(problem, groups)),
        groups=results,
        iterations=iterations,
        seconds=time.monotonic() - started,
        timetable=timetable or (),
    )


def _fill(
    solver: Solver,
    problem: Problem,
    groups: list[Group],
    seed: int,
    iterations: int | None,
    clock: Clock,
    tell: _Teller,
) -> tuple[list[Heat], int]:
    unsearched = sum(g.pinned_cost + (0 if g.is_open else as_decimal(g.search.objective)) for g in groups)

    def report(done: float, objective: float) -> None:
        # A dated plan has no objective before it has a timetable.
        if not problem.caster:
            tell(done, unsearched + as_decimal(objective))

    made = solver([group.search for group in groups if group.is_open], seed, iterations, clock, report)
    return [heat for group in groups for heat in (*group.whole.published, *group.heats())], made


def _cast(
    problem: Problem,
    groups: list[Group],
    open_groups: list[Group],
    heats: list[Heat],
    seed: int,
    iterations: int | None,
    clock: Clock,
    tell: _Teller,
) -> list[Heat]:
    heats = first_order(problem, keep_numbers(problem.published, heats))
    objective = score(problem, heats, earliest_timetable(problem, heats)).objective
    gap = objective - sum((group.lower_bound for group in groups), _timetable_bound(problem, groups))

    def report(done: float, gain: float) -> None:
        tell(done, objective - round(Decimal(gain), 3))

    orders = [group.rest for group in open_groups]
    return casting.search(problem, heats, orders, float(gap), seed, iterations, clock, report)


def _timetable_bound(problem: Problem, groups: Sequence[Group]) -> Decimal:
    return timetable_bound(problem, fewest_heats(groups)) if problem.caster else Decimal(0)


def _group_results(groups: Sequence[Group], heats: Sequence[Heat]) -> tuple[GroupResult, ...]:
    group_of = {code: at for at, group in enumerate(groups) for code in group.whole.orders}
    own: dict[int, list[Heat]] = defaultdict(list)
    for heat in heats:
        own[group_of[heat.lines[0].order]].append(heat)
    return tuple(group.result(own[at]) for at, group in enumerate(groups))
