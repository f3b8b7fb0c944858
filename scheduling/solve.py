"""From a problem to a validated plan and its bound."""

import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

from heatplan.scheduling.dice import dice_for
from heatplan.scheduling.groups import groups
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Budget, GroupResult, Progress, Result
from heatplan.scheduling.paper.filling import Ladle
from heatplan.scheduling.paper.flight import Flock, fly
from heatplan.scheduling.pins import set_pins_aside
from heatplan.scheduling.pool import Pool
from heatplan.scheduling.score import score
from heatplan.scheduling.sequence import casting_sequence
from heatplan.scheduling.validate import faults, validate


def warm_up(progress: Callable[[Progress], None] | None = None) -> None:
    """Compile or load every kernel."""
    from datetime import date

    from heatplan.scheduling.chemistry import Prescription
    from heatplan.scheduling.compiled import on_compiling
    from heatplan.scheduling.model import Order

    with on_compiling(lambda: progress(Progress("compiling")) if progress else None):
        solve(Problem({"1": Order("1", Prescription("1", {}), 1, date.min)}, date.min))


def solve(
    problem: Problem,
    *,
    solver: str = "swarm",
    seed: int = 0,
    budget: Budget = Budget(),  # noqa: B008
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    started = time.monotonic()
    pinned, rest = set_pins_aside(problem)
    heats, results = list(pinned), []
    generations = budget.iterations or 30
    for group in groups(order.prescription for order in problem.orders.values()):
        codes = {p.code for p in group}
        whole = {c: o for c, o in problem.orders.items() if o.prescription.code in codes}
        part = replace(rest, orders={c: rest.orders[c] for c in whole if c in rest.orders})
        pool = Pool.of(part, part.orders.values())
        found = []
        if pool.codes:
            ladle, flock = Ladle.of(pool), Flock.of(len(pool.codes))
            fly(ladle, flock, dice_for(seed), generations)
            found = pool.heats(ladle.plan(flock.best[-1]))
        old = [h for h in rest.published if any(c in part.orders for c, _ in h.lines)]
        numbers = {h.lines: h.number for h in old}
        found = old if not faults(part, old) else [replace(h, number=numbers.pop(h.lines, None)) for h in found]
        heats += found
        own = [h for h in pinned if h.lines[0].order in whole]
        objective = score(replace(problem, orders=whole), own + found).objective
        results.append(GroupResult(tuple(sorted(codes)), objective, Decimal(0)))
    validate(problem, heats)
    sequence = tuple(casting_sequence(problem, heats))
    return Result(sequence, score(problem, heats), Decimal(0), tuple(results), generations, time.monotonic() - started)
