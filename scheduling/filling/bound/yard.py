"""The counting bound of a group with lots: for each number of heats, the least that heats and draws can cost.

A drawn tonne leaves the yard, but also leaves a tonne of room in the heats. So the number of heats decides nearly all.
"""

import numpy as np

from heatplan.scheduling.filling.bound.counting import (
    Bound,
    ceiling,
    clashing_heats,
    counting_bound,
    crowded_parts,
    heaviest_heat,
    kg_by_kind,
    most_short_kg,
    room_prices,
)
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.bound.tighten import tight_bound
from heatplan.scheduling.filling.pool import Pool
from heatplan.scheduling.kernels.compiled import Floats, Ints
from heatplan.scheduling.model import Problem


def yard_bound(problem: Problem, pool: Pool) -> Bound:
    """`problem` is one group without its pinned heats. What stays of its lots is part of the cost."""
    supply = Supply.of(problem, pool)
    if not supply.kg.size:
        return counting_bound(pool).plus(supply.untouched_cost)
    orders, terms = pool.orders, pool.terms
    weight, due = heaviest_heat(pool), orders["due"]
    fewest = _fewest_heats(pool, supply, weight)
    most = int(ceiling(orders["kg"][due], min(terms.heat_kg, terms.extra_heat_kg)).sum())
    heats = np.arange(fewest, max(fewest, most) + 1)

    needed = orders["least"] > 0
    must, weight, largest = orders[needed], weight[needed], supply.heaviest_draw[needed]
    parts = ceiling(must["least"], np.maximum(weight, largest))
    # A remainder that is tolerated whole needs no heat or lot of its own to be short in.
    short_kg = most_short_kg(must, parts, heats + len(supply.kg)) + orders["kg"][due & ~needed].sum()
    cost = _tonnage_cost(pool, supply, heats, short_kg)

    extra_parts = (parts - 1 + must["settled"]).sum() + _parts_for_want_of_heats(must["least"], weight, largest, heats)
    if (unserved := largest == 0).any():
        extra_parts += crowded_parts(must[unserved], parts[unserved], int(weight.max()), heats)
    # Every heat holds a due order.
    cost += terms.part * np.maximum(extra_parts, heats - due.sum())
    possible = np.isfinite(cost)
    return Bound(int(heats[possible][0]), cost[possible])


def tight_yard_bound(problem: Problem, pool: Pool, bound: Bound, until: float) -> Bound:
    """`bound`, raised by the dearer bounds as far as there is time before `until` on the monotonic clock."""
    return tight_bound(pool, Supply.of(problem, pool), bound, until) if pool.orders["due"].any() else bound


def _fewest_heats(pool: Pool, supply: Supply, weight: Ints) -> int:
    """By chemistry and by single orders, if each had to itself all the lots that suit it."""
    orders = pool.orders
    cast = orders.copy()
    cast["least"] = supply.beyond_lots_kg(pool)
    kg = np.maximum(kg_by_kind(pool, cast), kg_by_kind(pool, orders) - supply.suited @ supply.kg)
    return max(int(ceiling(cast["least"], weight).max()), clashing_heats(pool, cast, int(weight.max()), kg))


def _parts_for_want_of_heats(least: Ints, weight: Ints, largest: Ints, heats: Ints) -> Ints:
    """Parts beyond the fewest, where there are too few heats for an order and its draws are lighter than a heat."""
    further = np.zeros_like(heats)
    for at in np.flatnonzero((least > heats[0] * weight) & (largest > 0) & (largest < weight)):
        in_heats = np.minimum(heats, ceiling(least[at], weight[at]))
        in_lots = ceiling(np.maximum(0, least[at] - in_heats * weight[at]), largest[at])
        further += in_heats + in_lots - ceiling(least[at], weight[at])
    return further


def _tonnage_cost(pool: Pool, supply: Supply, heats: Ints, short_kg: Ints) -> Floats:
    """Of room, yard and shortfalls. It is infinite where heats and lots cannot hold the due orders."""
    orders, terms = pool.orders, pool.terms
    due_kg, extra = int(orders["kg"][orders["due"]].sum()), orders["extra"]
    drawable_kg = _most_drawn_kg(orders["kg"], supply.draws, supply.kg)
    extra_kg = orders["least"][extra].sum() - _most_drawn_kg(orders["least"][extra], supply.draws[extra], supply.kg)
    fewest_extra = heats if extra[orders["due"]].all() else ceiling(extra_kg, terms.extra_heat_kg)
    step = terms.extra_heat_kg - terms.heat_kg
    ends = [heats * terms.heat_kg + step * count for count in (fewest_extra, heats * extra.any())]
    lightest, heaviest = np.minimum(*ends), np.maximum(*ends)

    # The cost is least where the heats weigh just what the lots leave, so only the two weights around that count.
    above = lightest + abs(step) * ceiling(due_kg - drawable_kg - lightest, abs(step) or 1)
    total_kg = np.clip([above - abs(step), above], lightest, heaviest)
    cost = np.zeros(total_kg.shape)
    for price, rebate in room_prices(pool):
        cost = np.maximum(
            cost, supply.load_cost(pool, price, due_kg - total_kg, drawable_kg) - rebate + supply.untouched_cost
        )
    fits = (due_kg - drawable_kg - short_kg <= total_kg) & (fewest_extra <= heats)
    least: Floats = np.where(fits, cost, np.inf).min(axis=0)
    return least


def _most_drawn_kg(wanted_kg: Ints, draws: Ints, lots_kg: Ints) -> int:
    return int(min(np.minimum(wanted_kg, draws.sum(axis=1)).sum(), np.minimum(lots_kg, draws.sum(axis=0)).sum()))
