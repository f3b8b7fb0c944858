"""How many work orders a changed order disturbs, when replanning and when planning afresh."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from random import Random

from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.groups import groups
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.solve import solve

SECONDS = 0.3


def churn(problem: Problem, changes: int, seed: int) -> dict[str, object]:
    """As the daemon does, each change replans only its own group."""
    random, budget = Random(seed), Budget(seconds=SECONDS)
    parts = []
    for group in groups((order.prescription for order in problem.orders.values()), problem.rules.sharing):
        codes = {prescription.code for prescription in group}
        parts.append(replace(problem, orders={c: o for c, o in problem.orders.items() if o.prescription.code in codes}))
    steady = [solve(part).heats for part in parts]
    fresh = list(steady)
    sizes = [order.kg for order in problem.orders.values()]
    touched, touched_afresh, seconds = [], [], []
    for number in range(changes):
        (at,) = random.choices(range(len(parts)), [len(part.orders) for part in parts])
        parts[at] = _changed(parts[at], random, f"new-{number}", sizes)
        replan = solve(replace(parts[at], published=steady[at]), budget=budget)
        anew = solve(parts[at], budget=budget)
        touched.append(_touched(steady[at], replan.heats))
        touched_afresh.append(_touched(fresh[at], anew.heats))
        seconds.append(replan.seconds)
        steady[at], fresh[at] = replan.heats, anew.heats

    final = replace(problem, orders={code: order for part in parts for code, order in part.orders.items()})
    return {
        "touched": touched,
        "touched_afresh": touched_afresh,
        "seconds": seconds,
        "objective": float(score(final, [heat for heats in steady for heat in heats]).objective),
        "objective_afresh": float(solve(final).score.objective),
    }


def _changed(problem: Problem, random: Random, new_code: str, sizes: Sequence[int]) -> Problem:
    """A due order is placed, cancelled or resized, or any order crosses the deadline: each as often."""
    orders, kind = dict(problem.orders), random.randrange(4)
    due = [order for order in orders.values() if problem.is_due(order)]
    order = random.choice(due if due and kind != 3 else list(orders.values()))
    if kind == 0:
        orders[new_code] = Order(new_code, order.prescription, random.choice(sizes), problem.deadline)
    elif kind == 1:
        del orders[order.code]
    elif kind == 2:
        orders[order.code] = replace(order, kg=max(1, round(order.kg * random.uniform(0.5, 1.5))))
    else:
        orders[order.code] = replace(order, delivery_date=problem.deadline + timedelta(7 * problem.is_due(order)))
    return replace(problem, orders=orders)


def _touched(before: Sequence[Heat], after: Sequence[Heat]) -> int:
    """Work orders revised, cancelled or issued, where a heat that goes and one that comes make one revision."""
    old, new = (Counter(heat.lines for heat in heats) for heats in (before, after))
    return max((old - new).total(), (new - old).total())
