"""From a problem to a validated plan and its bound."""

import importlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from threading import Lock
from typing import NamedTuple

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.filling.chains import search as chains
from heatplan.scheduling.filling.covering import knapsack
from heatplan.scheduling.filling.fill import Group, can_be_packed, into_groups
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.filling.paper import search as paper
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import on_compiling
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Progress, Result
from heatplan.scheduling.rules.castable import castable, without_waiting
from heatplan.scheduling.rules.dispatch import as_timed, dispatch
from heatplan.scheduling.rules.hours import moment
from heatplan.scheduling.rules.places import in_given_places
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import validate
from heatplan.scheduling.search.steps import Steps
from heatplan.scheduling.yard import Draw

Listener = Callable[[Progress], None]

_SOLVERS: dict[str, Solver] = {"swarm": chains.search, "paper": paper.search}


class _Needs(NamedTuple):
    """What decides which kernels a plan calls."""

    solver: str
    serves: bool


_loaded: set[_Needs] = set()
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
    _load(_Needs(solver, bool(problem.caster or problem.lots) or not can_be_packed(problem)), progress)
    # The baseline's heats stay as it makes them, so it cannot look ahead.
    outlook = problem.outlook if problem.caster and solver == "swarm" else None
    problem = replace(problem, rules=problem.rules.for_solver(solver), outlook=outlook)
    return solve_with(_SOLVERS[solver], problem, seed, budget, progress)


def warm_up(progress: Listener | None = None) -> None:
    """Load every kernel, compiling those that are not cached, so that the first plan is as quick as the rest."""
    for solver in _SOLVERS:
        _load(_Needs(solver, serves=True), progress)
    importlib.import_module("heatplan.scheduling.filling.bound.flow")
    importlib.import_module("heatplan.scheduling.filling.covering.search")


def _load(needs: _Needs, progress: Listener | None) -> None:
    with _loading, on_compiling(lambda: progress(Progress("compiling")) if progress else None):
        if needs not in _loaded:
            # Three orders that no first fit plans well, so that every kernel is called.
            orders = {code: Order(code, Prescription("", {}), 30_000, date.min) for code in "abc"}
            problem = Problem(orders, date.min, caster=Caster(moment(0)) if needs.serves else None)
            solve_with(_SOLVERS[needs.solver], problem, 0, Budget(iterations=2), None)
            knapsack.warm_up()
            _loaded.add(needs)


def solve_with(solver: Solver, problem: Problem, seed: int, budget: Budget, progress: Listener | None) -> Result:
    started, cpu_started = time.monotonic(), time.thread_time()
    problem, waiting = without_waiting(problem)
    if problem.caster:
        problem = castable(problem)
    problem = replace(problem, published=tuple(in_given_places(problem.published, problem.published)))
    groups, for_the_yard = into_groups(problem)
    with Clock(started, budget.seconds) as clock:
        # Checking and ordering the plan takes about twice as long as it took to set the problem up. A dated
        # plan is ordered within the search.
        clock.deadline -= (1.0 if problem.caster else 2.5) * (time.thread_time() - cpu_started) + 0.003
        groups, heats, draws, bound, iterations = Steps(
            solver, problem, groups, seed, budget.iterations, clock, progress
        ).run(for_the_yard)

    timetable = None
    if problem.caster:
        timed = as_timed(problem, heats, dispatch(problem, heats))
        heats, timetable = [heat for heat, _ in timed], tuple(slot for _, slot in timed)
    validate(problem, heats, timetable, draws)
    results = _group_results(groups, heats, draws)
    return Result(
        heats=tuple(heats),
        score=score(problem, heats, timetable or (), draws),
        lower_bound=bound + sum(own.lower_bound - g.lower_bound for own, g in zip(results, groups, strict=True)),
        groups=results,
        iterations=iterations,
        seconds=time.monotonic() - started,
        timetable=timetable or (),
        draws=tuple(draws),
        waiting=waiting,
    )


def _group_results(groups: Sequence[Group], heats: Sequence[Heat], draws: Sequence[Draw]) -> tuple[GroupResult, ...]:
    group_of = {code: at for at, group in enumerate(groups) for code in group.whole.orders}
    own_heats: dict[int, list[Heat]] = defaultdict(list)
    own_draws: dict[int, list[Draw]] = defaultdict(list)
    for heat in (heat for heat in heats if heat.lines):
        own_heats[group_of[heat.lines[0].order]].append(heat)
    for draw in draws:
        own_draws[group_of[draw.order]].append(draw)
    return tuple(group.result(own_heats[at], own_draws[at]) for at, group in enumerate(groups))
