"""A bound for small groups: the cheapest way to divide the due orders into chains, over all subsets.

Heats that split due orders link form a chain. With k heats it has at least k - 1 extra parts, at most k short orders
and whatever room its orders leave. That is nearly all that the rules ask, so this bound is usually the optimum.
A lot joins a chain as a heat does, but its room has another price.
"""

import numpy as np

from heatplan.scheduling.filling.bound.counting import ceiling, heaviest_heat, room_prices, usable_later
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.pool import Pool
from heatplan.scheduling.kernels.compiled import Floats, Ints, Table

MOST_MEMBERS = 13
"""Due orders and lots together."""
_TRIES = 4
"""Numbers of heats for a chain, from its fewest. The last stands for all that are larger."""


def chain_bound(pool: Pool, supply: Supply) -> float:
    def costs(price: float) -> Floats:
        with_lots = _chain_costs_with_lots(pool, supply, price) if supply.kg.size else np.zeros(0)
        return np.append(_chain_costs(pool, price), with_lots)

    return supply.untouched_cost + max(_cheapest_division(costs(price)) - rebate for price, rebate in room_prices(pool))


def _subsets(count: int) -> Ints:
    return (np.arange(1 << count)[:, None] >> np.arange(count)) & 1


def _chain_costs(pool: Pool, price: float) -> Floats:
    """For each subset of the due orders, the least that it costs as one chain."""
    terms, due = pool.terms, pool.orders["due"]
    orders, weight = pool.orders[due], heaviest_heat(pool)[due]
    holds = _subsets(len(orders))
    kg = holds @ orders["kg"]
    parts = np.maximum(1, ceiling(orders["least"], weight))
    forced, settled = holds @ (parts - 1), holds @ orders["settled"]
    clashing = ((holds @ ~pool.compatible[np.ix_(orders["kind"], orders["kind"])]) * holds).any(axis=1)
    splittable = holds @ ~orders["small"] > 0

    extras = holds @ orders["extra"]
    may_be_extra = (extras > 0) | pool.orders["extra"][usable_later(pool)].any()
    fewest = np.maximum(1, ceiling(holds @ orders["least"], int(weight.max())))
    costs = np.full(len(holds), np.inf)
    for more in range(_TRIES):
        heats = fewest + more
        all_extra = (extras == holds.sum(axis=1)) | ((extras > 0) & (heats == 1))
        one = np.where(all_extra, terms.extra_heat_kg, terms.heat_kg)
        other = np.where(may_be_extra, terms.extra_heat_kg, one)
        room = np.maximum(0, heats * np.minimum(one, other) - kg)
        cost = terms.part * (np.maximum(heats - 1, forced) + settled) + price * room
        if more < _TRIES - 1:
            cost += terms.short * np.maximum(0, kg - heats * np.maximum(one, other))

        short = _most_short_kg(orders, parts, holds, heats)
        fits = (kg - short <= heats * np.maximum(one, other) + 1e-3) & np.where(heats == 1, ~clashing, splittable)
        costs = np.minimum(costs, np.where(fits | (splittable & (more == _TRIES - 1)), cost, np.inf))
    costs[holds @ orders["least"] == 0] = 0
    return costs


def _chain_costs_with_lots(pool: Pool, supply: Supply, price: float) -> Floats:
    """The same for each subset of due orders and lots that has a lot, less what its draws save in the yard."""
    terms, due = pool.terms, pool.orders["due"]
    orders, weight, draws = pool.orders[due], heaviest_heat(pool)[due], supply.draws[due]
    holds, lots = np.split(_subsets(len(orders) + len(supply.kg))[1 << len(orders) :], [len(orders)], axis=1)
    offered, asked = holds * np.minimum(orders["kg"], lots @ draws.T), lots * np.minimum(supply.kg, holds @ draws)
    kg, drawable = holds @ orders["kg"], np.minimum(offered.sum(axis=1), asked.sum(axis=1))
    parts = np.maximum(1, ceiling(orders["least"], np.maximum(weight, supply.heaviest_draw[due])))
    forced, settled, splittable = holds @ (parts - 1), holds @ orders["settled"], holds @ ~orders["small"] > 0

    extras = holds @ orders["extra"]
    one = np.where(extras == holds.sum(axis=1), terms.extra_heat_kg, terms.heat_kg)
    other = np.where((extras > 0) | pool.orders["extra"][usable_later(pool)].any(), terms.extra_heat_kg, one)
    needs_a_heat = (holds > offered).any(axis=1)
    fewest = np.maximum(needs_a_heat, ceiling(holds @ orders["least"] - drawable, int(weight.max())))
    costs = np.full(len(holds), np.inf)
    for more in range(_TRIES):
        heats = fewest + more
        links = heats + lots.sum(axis=1)
        most_kg = heats * np.maximum(one, other) + (kg if more == _TRIES - 1 else 0)
        total_kg = np.clip(kg - drawable, heats * np.minimum(one, other), most_kg)
        cost = terms.part * (np.maximum(links - 1, forced) + settled)
        cost += supply.load_cost(pool, price, kg - total_kg, drawable)
        fits = kg - drawable - _most_short_kg(orders, parts, holds, links) <= most_kg + 1e-3
        costs = np.minimum(costs, np.where(fits & (splittable | (links == 1)), cost, np.inf))
    costs[(lots > asked).any(axis=1)] = np.inf
    costs[kg == 0] = 0
    return costs


def _most_short_kg(orders: Table, parts: Ints, holds: Ints, places: Ints) -> Floats:
    """For each subset. A short order takes each of its heats and lots for itself: a fractional knapsack."""
    slack = orders["kg"] - orders["least"]
    short, free = np.zeros(len(holds)), places.astype(np.float64)
    for at in np.argsort(-slack / parts, kind="stable"):
        share = holds[:, at] * np.minimum(1, free / parts[at])
        short += share * slack[at]
        free -= share * parts[at]
    return short


def _cheapest_division(costs: Floats) -> float:
    best = np.zeros(len(costs))
    # Every pair of disjoint subsets of the orders so far: who joins the next order's chain, and who does not.
    joining = others = np.zeros(1, dtype=np.int32)
    bit = 1
    while bit < len(costs):
        best[bit : 2 * bit] = np.inf
        np.minimum.at(best, bit | joining | others, costs[bit | joining] + best[others])
        if 2 * bit < len(costs):
            joining = np.concatenate([joining, joining | bit, joining])
            others = np.concatenate([others, others, others | bit])
        bit *= 2
    return float(best[-1])
