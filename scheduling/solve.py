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
from heatplan.scheduling.filling.bound.counting import counting_bound
from heatplan.scheduling.filling.group import GroupProblem, Solver, as_published, complete, meltable
from heatplan.scheduling.filling.paper import search as paper
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.filling.swarm import search as swarm
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import on_compiling
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Progress, Result
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.groups import groups
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.rules.score import score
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
    pinned, rest = set_pins_aside(problem)
    parts = _by_group(replace(problem, published=tuple(pinned)), rest)
    searched = [_group_problem(*part) for part in parts]
    pinned_costs = [score(whole, whole.published).objective if whole.published else Decimal(0) for whole, _ in parts]

    with Clock(started, budget.seconds) as clock:
        # Checking and ordering the plan takes about twice as long as it took to set the problem up.
        clock.deadline -= 2.5 * (time.thread_time() - cpu_started) + 0.003

        def report(done: float, objective: float) -> None:
            if progress:
                bound = sum(pinned_costs) + _decimal(sum(group.bound.value for group in searched))
                so_far = sum(pinned_costs) + _decimal(objective)
                progress(Progress("searching", max(done, clock.spent), so_far, min(so_far, bound)))

        with_due_orders = [group for group in searched if group.pool.orders["due"].any()]
        iterations = solver(with_due_orders, seed, budget.iterations, clock, report)

    heats, results = list(pinned), []
    for (whole, part), group, pinned_cost in zip(parts, searched, pinned_costs, strict=True):
        found = _numbered(group.pool.heats(group.plan), part.published)
        heats += found
        objective = pinned_cost + score(part, found).objective
        codes = tuple(sorted({order.prescription.code for order in whole.orders.values()}))
        bound = objective if group.objective <= group.bound.value else pinned_cost + _decimal(group.bound.value)
        results.append(GroupResult(codes, objective, bound))
    validate(problem, heats)
    # Heats that tie in the sequence keep their published order.
    places = {heat.number: at for at, heat in enumerate(problem.published) if heat.number is not None}
    heats.sort(key=lambda heat: (places.get(heat.number or "", len(problem.published)), heat.lines))
    return Result(
        heats=tuple(casting_sequence(problem, heats)),
        score=score(problem, heats),
        lower_bound=sum((result.lower_bound for result in results), Decimal(0)),
        groups=tuple(results),
        iterations=iterations,
        seconds=time.monotonic() - started,
    )


def _decimal(cost: float) -> Decimal:
    return Decimal(int(cost)) / COST_UNIT


def _by_group(whole: Problem, rest: Problem) -> list[tuple[Problem, Problem]]:
    """Each group's share of the problem with its pinned heats, and of what the pins leave."""
    found = groups((order.prescription for order in whole.orders.values()), whole.rules.sharing)
    group_of = {prescription.code: at for at, group in enumerate(found) for prescription in group}

    def split(problem: Problem) -> list[Problem]:
        orders: list[dict[str, Order]] = [{} for _ in found]
        heats: list[list[Heat]] = [[] for _ in found]
        for code, order in problem.orders.items():
            orders[group_of[order.prescription.code]][code] = order
        for heat in problem.published:
            for at in {group_of[problem.orders[c].prescription.code] for c, _ in heat.lines if c in problem.orders}:
                heats[at].append(heat)
        return [replace(problem, orders=own, published=tuple(held)) for own, held in zip(orders, heats, strict=True)]

    return list(zip(split(whole), split(rest), strict=True))


def _group_problem(whole: Problem, rest: Problem) -> GroupProblem:
    pool = relaxed = Pool.of(rest, rest.orders.values())
    if whole.published:
        # Which order of a full pinned heat may end short is a choice, so the bound must hold for each.
        with_room = {code for heat in whole.published if whole.non_planned_kg(heat) for code, _ in heat.lines}
        free = (
            replace(order, must_complete=whole.orders[code].must_complete or code in with_room)
            for code, order in rest.orders.items()
        )
        relaxed = Pool.of(rest, free)
    group = GroupProblem(pool, as_published(pool, rest.published), relaxed, counting_bound(relaxed))

    standing = [heat.lines for heat in group.published]
    cast = {order for lines in standing for order, _ in lines}
    if (
        cast.issuperset(pool.orders["least"].nonzero()[0].tolist())
        and all(meltable(pool.orders, pool.compatible, pool.terms, lines) for lines in standing)
        and complete(pool.orders, pool.terms, standing)
    ):
        group.offer(standing)
    return group


def _numbered(heats: Sequence[Heat], published: Sequence[Heat]) -> list[Heat]:
    """Heats that are kept line for line get their numbers back."""
    unclaimed: dict[object, list[Heat]] = defaultdict(list)
    for heat in sorted(published, key=lambda heat: heat.outdated):
        unclaimed[heat.lines].append(heat)
    return [unclaimed[heat.lines].pop(0) if unclaimed[heat.lines] else heat for heat in heats]
