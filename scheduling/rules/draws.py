"""Once draws are chosen, the heats are planned for what they leave."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from heatplan.scheduling.model import Problem
from heatplan.scheduling.yard import Draw


def set_draws_aside(problem: Problem, draws: Sequence[Draw], short: Collection[str]) -> Problem:
    """The problem that is left, without a yard. Of the orders that draw, only those in `short` may end short."""
    orders = dict(problem.orders)
    for draw in draws:
        order = orders[draw.order]
        must_complete = order.must_complete or draw.order not in short
        orders[draw.order] = replace(order, settled_kg=order.settled_kg + draw.kg, must_complete=must_complete)
    for code in {draw.order for draw in draws}:
        if not orders[code].open_kg or problem.rules.is_unsplittable(orders[code]):
            del orders[code]
    return replace(problem, orders=orders, lots={}, draws=())
