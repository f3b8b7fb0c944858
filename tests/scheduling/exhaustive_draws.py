"""Every way to draw from the lots of a tiny book. It shares no code with the solvers or their rules."""

from decimal import Decimal
from itertools import product


def step(order):
    return order.cut.kg if order.cut else 1


def may_draw(problem, order, lot):
    wanted, residual = order.prescription, problem.rules.sharing.residual
    if not problem.is_due(order) or (lot.billet, lot.family, lot.cut) != (order.billet, wanted.family, order.cut):
        return False
    if wanted.extra_machinability and not lot.extra_machinability:
        return False
    if lot.analysis:
        known = {element: (value, value) for element, value in lot.analysis.items()}
        alloyed = any(value > residual(e) for e, value in lot.analysis.items() if e not in wanted.windows)
    else:
        known = lot.limits
        alloyed = any(low >= residual(e) for e, (low, _) in lot.limits.items() if e not in wanted.windows)
    return not alloyed and all(
        element in known and low <= known[element][0] and known[element][1] <= high
        for element, (low, high) in wanted.windows.items()
    )


def may_end_short(orders, room):
    """Whether these orders of one heat or lot all may, if it has so much room."""
    return len(orders) <= 1 and all(room < step(order) for order in orders)


def totals(problem, order):
    """How much of an order a plan may hold in all."""
    if problem.is_due(order):
        share = problem.rules.tolerance if order.tolerance is None else order.tolerance
        may_lack = 0 if order.must_complete else share * order.kg
        return [kg for kg in range(0, order.open_kg + 1, step(order)) if order.open_kg - kg <= may_lack]
    return {0, order.open_kg} if problem.rules.is_unsplittable(order) else range(0, order.open_kg + 1, step(order))


def upgrade_cost(orders, heat):
    prices = [(order.prescription.cost_per_t, kg) for order, kg in zip(orders, heat, strict=True) if kg]
    return sum((max(prices)[0] - price) * kg for price, kg in prices) / 1000


def drawings(problem, wanted, short, smallest):
    """For each remainder that draws can leave of the wanted kilograms, their least cost.

    Each draw is charged as an extra part, and each published one that is not kept as a change. `short` holds positions.
    """
    rules, orders = problem.rules, list(problem.orders.values())
    costs = {tuple(wanted): rules.change_cost * len(problem.draws)}
    published = {(draw.lot, draw.order, draw.kg) for draw in problem.draws}
    for lot in problem.lots.values():
        suited = [may_draw(problem, order, lot) for order in orders]
        before, costs = costs, {}
        for left, paid in before.items():
            choices = [
                {0, *([kg] if rules.is_unsplittable(order) else range(lightest, kg + 1, step(order)))} if suits else {0}
                for order, kg, lightest, suits in zip(orders, left, smallest, suited, strict=True)
            ]
            for drawn in product(*choices):
                stays = lot.kg - sum(drawn)
                if stays < 0 or not may_end_short([orders[at] for at in short if drawn[at]], stays):
                    continue
                draws = {(lot.code, order.code, kg) for order, kg in zip(orders, drawn, strict=True) if kg}
                cost = paid + rules.extra_part_cost * len(draws) - rules.change_cost * len(draws & published)
                cost += rules.yard_cost * stays / 1000
                rest = tuple(kg - taken for kg, taken in zip(left, drawn, strict=True))
                costs[rest] = min(cost, costs.get(rest, Decimal("Infinity")))
    return costs
