"""The cheapest plan of a tiny book, by trying every heat. It shares no code with the solvers."""

from decimal import Decimal
from functools import cache
from itertools import product
from math import inf
from operator import sub

from heatplan.scheduling.chemistry import can_share_heat
from tests.scheduling.exhaustive_draws import drawings, may_end_short, step, totals, upgrade_cost

UNIT = 1_000_000


def least_cost(problem, heats=None):
    """The least objective plus the cost of the published heats and draws that are not kept.

    Pinned heats stand as they are, so they must be valid. `heats` fixes the number of the others.
    """
    rules, orders = problem.rules, list(problem.orders.values())
    due = [problem.is_due(order) for order in orders]
    part, change = int(rules.extra_part_cost * UNIT), int(rules.change_cost * UNIT)
    per_spare_kg, per_early_kg = int(rules.non_planned_cost * UNIT / 1000), int(rules.early_cost * UNIT / 1000)
    heaviest = max(rules.heat_kg, rules.extra_machinability_heat_kg)

    def as_kilograms(heat):
        known = all(code in problem.orders for code, _ in heat.lines)
        return tuple(dict(heat.lines).get(order.code, 0) for order in orders) if known else ()

    pinned = [as_kilograms(heat) for heat in problem.published if heat.pinned]
    pinned_kg = [sum(heat[at] for heat in pinned) for at in range(len(orders))]
    smallest = [min(rules.smallest_line_kg(o), o.open_kg - kg) for o, kg in zip(orders, pinned_kg, strict=True)]

    @cache
    def weight(present):
        members = [order.prescription for order, there in zip(orders, present, strict=True) if there]
        return rules.weight_kg(members) if can_share_heat(members, rules.sharing) else -1

    @cache
    def is_baited(heat):
        return {due[at] for at, kg in enumerate(heat) if kg and orders[at].prescription.extra_machinability} == {False}

    @cache
    def fillings(left, room):
        if not left:
            return [()]
        order, least = orders[-len(left)], smallest[-len(left)]
        parts = {0, left[0]} if rules.is_unsplittable(order) else range(0, left[0] + 1, step(order))
        return [
            (kg, *rest) for kg in parts if kg <= room and not 0 < kg < least for rest in fillings(left[1:], room - kg)
        ]

    @cache
    def heat_cost(heat, short):
        """Each line is charged as an extra part."""
        room = weight(tuple(map(bool, heat))) - sum(heat)
        if room < 0 or not may_end_short([orders[at] for at in short if heat[at]], room):
            return inf
        return part * sum(map(bool, heat)) + per_spare_kg * room + int(UNIT * upgrade_cost(orders, heat))

    @cache
    def cheapest(left, short, unclaimed, heats):
        first = next((at for at, kg in enumerate(left) if kg and due[at]), None)
        if first is None:
            return inf if any(left) or heats else change * len(unclaimed)
        if heats == 0:
            return inf
        best = inf
        for heat in fillings(left, heaviest):
            if not heat[first] or is_baited(heat) or (cost := heat_cost(heat, short)) == inf:
                continue
            others = list(unclaimed)
            if heat in others:
                others.remove(heat)
            rest = cheapest(tuple(map(sub, left, heat)), short, tuple(others), heats and heats - 1)
            best = min(best, cost + rest)
        return best

    published = tuple(as_kilograms(heat) for heat in problem.published if not (heat.outdated or heat.pinned))
    best = inf
    for cast in product(*(totals(problem, order) for order in orders)):
        free = [kg - held for kg, held in zip(cast, pinned_kg, strict=True)]
        if any(
            kg < 0 or (kg and held and rules.is_unsplittable(o))
            for o, kg, held in zip(orders, free, pinned_kg, strict=True)
        ):
            continue
        short = tuple(at for at, order in enumerate(orders) if due[at] and cast[at] < order.open_kg)
        first_parts = sum(kg > 0 and not order.settled_kg for kg, order in zip(cast, orders, strict=True))
        early_kg = sum(kg for kg, is_due in zip(cast, due, strict=True) if not is_due)
        short_cost = int(rules.shortfall_cost * UNIT / 1000) * sum(orders[at].open_kg - cast[at] for at in short)
        fixed = sum(heat_cost(heat, short) for heat in pinned) - part * first_parts + per_early_kg * early_kg
        for left, cost in drawings(problem, free, short, smallest).items():
            best = min(best, fixed + short_cost + int(cost * UNIT) + cheapest(left, short, published, heats))
    return Decimal(best) / UNIT
