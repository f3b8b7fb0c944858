"""The cheapest dated plan of a tiny book: every way to fill heats, each in every order and cut into sequences anywhere.

No cost falls with time, so each sequence starts as soon as it may. It shares no code with the solvers or their rules.
"""

from functools import cache, lru_cache
from itertools import product
from math import inf

from heatplan.scheduling.chemistry import can_share_heat
from tests.scheduling.caster_rules import CasterRules, lateness
from tests.scheduling.exhaustive_draws import drawings, may_end_short, step, totals, upgrade_cost


def least_objective(problem):
    rules, best = CasterRules(problem), inf
    melt = cache(lambda heat: rules.melt([(code, kg) for code, kg in zip(problem.orders, heat, strict=True) if kg]))
    for cost, heats in sorted(_fillings(problem)):
        if cost >= best:
            break
        best = min(best, cost + least_timetable_cost(rules, [melt(heat) for heat in heats], best - cost))
    return best


def _fillings(problem):
    """Every valid set of heats with its cost, draws included. A heat is the kilograms of each order."""
    rules, orders = problem.rules, list(problem.orders.values())
    due = [problem.is_due(order) for order in orders]
    rooms = {}
    for heat in product(*(range(0, order.open_kg + 1, step(order)) for order in orders)):
        held = [order for order, kg in zip(orders, heat, strict=True) if kg]
        members = [order.prescription for order in held]
        if any(map(problem.is_due, held)) and len({order.billet for order in held}) == 1:
            room = rules.weight_kg(members) - sum(heat)
            is_baited = {problem.is_due(order) for order in held if order.prescription.extra_machinability} == {False}
            if room >= 0 and not is_baited and can_share_heat(members, rules.sharing):
                rooms[heat] = room

    @cache
    def partitions(left, largest):
        if not any(left):
            return [()]
        first = next(at for at, kg in enumerate(left) if kg)
        rests = {
            heat: tuple(kg - cast for kg, cast in zip(left, heat, strict=True))
            for heat in rooms
            if heat[first] and heat <= largest
        }
        return [(heat, *more) for heat, rest in rests.items() if min(rest) >= 0 for more in partitions(rest, heat)]

    for cast in product(*(totals(problem, order) for order in orders)):
        short = [at for at, order in enumerate(orders) if due[at] and cast[at] < order.open_kg]
        tonnage = rules.early_cost * sum(kg for kg, is_due in zip(cast, due, strict=True) if not is_due)
        tonnage += rules.shortfall_cost * sum(orders[at].open_kg - cast[at] for at in short)
        first_parts = sum(kg > 0 and not order.settled_kg for kg, order in zip(cast, orders, strict=True))
        drawn = drawings(problem, cast, short, list(map(step, orders)))
        for left, heats in ((rest, heats) for rest in drawn for heats in partitions(rest, rest)):
            parts = [sum(heat[at] > 0 for heat in heats) for at in range(len(orders))]
            if any(count > 1 and rules.is_unsplittable(order) for count, order in zip(parts, orders, strict=True)):
                continue
            if all(may_end_short([orders[at] for at in short if heat[at]], rooms[heat]) for heat in heats):
                spare = rules.non_planned_cost * sum(rooms[heat] for heat in heats)
                cost = rules.extra_part_cost * (sum(parts) - first_parts) + (tonnage + spare) / 1000
                yield float(cost + drawn[left] + sum(upgrade_cost(orders, heat) for heat in heats)), heats


@lru_cache(100_000)
def _sequences(rules, left, last, taken, life):
    """Every way to go on with a tundish, with the heats that it leaves."""
    ways = []
    for at, melt in enumerate(left):
        lasts = min(life, rules.life(melt))
        if melt not in left[:at] and taken < lasts and (not taken or rules.may_follow(last, melt)):
            rest = left[:at] + left[at + 1 :]
            further = _sequences(rules, rest, melt, taken + 1, lasts)
            ways += [((melt,), rest), *(((melt, *more), others) for more, others in further)]
    return ways


def least_timetable_cost(rules, melts, ceiling=inf):
    """Of these heats, or the ceiling if that is less."""
    best, tundish_cost = ceiling, float(rules.problem.rules.sequence_cost)
    reached = {}

    def go_on(left, before, free, cost):
        nonlocal best
        if not left:
            best = min(best, cost)
            return
        if cost + tundish_cost + sum(lateness(melt, free + melt.seconds) for melt in left) >= best:
            return
        if any(then <= free and paid <= cost for then, paid in reached.setdefault((left, before), [])):
            return
        reached[left, before].append((free, cost))
        for sequence, rest in _sequences(rules, left, None, 0, inf):
            seconds = sum(melt.seconds for melt in sequence)
            if (start := rules.earliest(rules.ready(free, before, sequence), seconds)) is not None:
                go_on(rest, sequence[-1], start + seconds, cost + tundish_cost + rules.cost(start, before, sequence))

    go_on(tuple(melts), rules.last, rules.start, 0.0)
    if rules.caster.tundish:
        begun = rules.last, rules.caster.tundish.heats, rules.life(rules.last)
        for sequence, rest in _sequences(rules, tuple(melts), *begun):
            if rules.begun_lasts_until(end := rules.start + sum(melt.seconds for melt in sequence)):
                go_on(rest, sequence[-1], end, rules.cost(rules.start, rules.last, sequence))
    return best
