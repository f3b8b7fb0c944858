"""The cheapest plan of a tiny book, by trying every heat. It shares no code with the solvers."""

from decimal import Decimal
from functools import cache
from itertools import product
from math import inf

from heatplan.scheduling.chemistry import can_share_heat

UNIT = 1_000_000


def least_cost(problem):
    """The least objective plus the cost of the published heats that are not kept."""
    rules, orders = problem.rules, list(problem.orders.values())
    due = [problem.is_due(order) for order in orders]
    part, change = int(rules.extra_part_cost * UNIT), int(rules.change_cost * UNIT)
    per_spare_kg, per_early_kg = int(rules.non_planned_cost * UNIT / 1000), int(rules.early_cost * UNIT / 1000)
    heaviest = max(rules.heat_kg, rules.extra_machinability_heat_kg)

    @cache
    def weight(present):
        members = [order.prescription for order, there in zip(orders, present, strict=True) if there]
        return rules.weight_kg(members) if can_share_heat(members, rules.sharing) else -1

    def fillings(left, room):
        if not left:
            yield ()
            return
        for kg in {0, left[0]} if rules.is_small(orders[-len(left)]) else range(left[0] + 1):
            if kg <= room:
                yield from ((kg, *rest) for rest in fillings(left[1:], room - kg))

    @cache
    def cheapest(left, short, unclaimed):
        """Each line is charged as an extra part."""
        first = next((at for at, kg in enumerate(left) if kg and due[at]), None)
        if first is None:
            return inf if any(left) else change * len(unclaimed)
        best = inf
        for heat in fillings(left, heaviest):
            if not heat[first]:
                continue
            room, shorts = weight(tuple(map(bool, heat))) - sum(heat), sum(heat[at] > 0 for at in short)
            if room < 0 or shorts > 1 or (shorts and room):
                continue
            others = list(unclaimed)
            if heat in others:
                others.remove(heat)
            rest = cheapest(tuple(kg - cast for kg, cast in zip(left, heat, strict=True)), short, tuple(others))
            best = min(best, part * sum(map(bool, heat)) + per_spare_kg * room + rest)
        return best

    def totals(order):
        if problem.is_due(order):
            return range(rules.least_kg(order), order.open_kg + 1)
        return {0, order.open_kg} if rules.is_small(order) else range(order.open_kg + 1)

    def as_kilograms(heat):
        known = all(code in problem.orders for code, _ in heat.lines)
        return tuple(dict(heat.lines).get(order.code, 0) for order in orders) if known else ()

    published = tuple(as_kilograms(heat) for heat in problem.published if not heat.outdated)
    best = inf
    for cast in product(*map(totals, orders)):
        short = tuple(at for at, order in enumerate(orders) if due[at] and cast[at] < order.open_kg)
        first_parts = sum(kg > 0 and not order.settled_kg for kg, order in zip(cast, orders, strict=True))
        early_kg = sum(kg for kg, is_due in zip(cast, due, strict=True) if not is_due)
        short_cost = int(rules.shortfall_cost * UNIT / 1000) * sum(orders[at].open_kg - cast[at] for at in short)
        best = min(best, cheapest(cast, short, published) - part * first_parts + per_early_kg * early_kg + short_cost)
    return Decimal(best) / UNIT
