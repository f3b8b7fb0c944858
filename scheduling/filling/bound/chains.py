"""A bound for small groups: the cheapest way to divide the due orders into chains, over all subsets.

Heats that split due orders link form a chain. With k heats it has at least k - 1 extra parts, at most k short orders
and whatever room its orders leave. That is nearly all that the rules ask, so this bound is usually the optimum.
"""

import numpy as np

from heatplan.scheduling.filling.bound.counting import ceiling, heaviest_heat, room_prices, usable_later
from heatplan.scheduling.filling.pool import Pool
from heatplan.scheduling.kernels.compiled import Floats

MOST_ORDERS = 13


def chain_bound(pool: Pool) -> float:
    """For a pool with at most MOST_ORDERS due orders."""
    return max(_cheapest_division(_chain_costs(pool, price)) - rebate for price, rebate in room_prices(pool))


def _chain_costs(pool: Pool, price: float) -> Floats:
    """For each subset of the due orders, the least that it costs as one chain."""
    terms, due = pool.terms, pool.orders["due"]
    orders, weight = pool.orders[due], heaviest_heat(pool)[due]
    holds = (np.arange(1 << len(orders))[:, None] >> np.arange(len(orders))) & 1
    kg, slack = holds @ orders["kg"], orders["kg"] - orders["least"]
    parts = np.maximum(1, ceiling(orders["least"], weight))
    forced, settled = holds @ (parts - 1), holds @ orders["settled"]
    clashing = ((holds @ ~pool.compatible[np.ix_(orders["kind"], orders["kind"])]) * holds).any(axis=1)
    splittable = holds @ ~orders["small"] > 0

    extras = holds @ orders["extra"]
    may_be_extra = (extras > 0) | pool.orders["extra"][usable_later(pool)].any()
    fewest = np.maximum(1, ceiling(holds @ orders["least"], int(weight.max())))
    costs = np.full(len(holds), np.inf)
    # Once the heats hold the orders whole, more only cost more. The last try stands for all larger numbers.
    tries = 4
    for more in range(tries):
        heats = fewest + more
        all_extra = (extras == holds.sum(axis=1)) | ((extras > 0) & (heats == 1))
        one = np.where(all_extra, terms.extra_heat_kg, terms.heat_kg)
        other = np.where(may_be_extra, terms.extra_heat_kg, one)
        room = np.maximum(0, heats * np.minimum(one, other) - kg)
        cost = terms.part * (np.maximum(heats - 1, forced) + settled) + price * room
        if more < tries - 1:
            cost += terms.short * np.maximum(0, kg - heats * np.maximum(one, other))

        short, free = np.zeros(len(holds)), heats.astype(np.float64)
        for at in np.argsort(-slack / parts, kind="stable"):
            share = holds[:, at] * np.minimum(1, free / parts[at])
            short += share * slack[at]
            free -= share * parts[at]
        fits = (kg - short <= heats * np.maximum(one, other) + 1e-3) & np.where(heats == 1, ~clashing, splittable)
        costs = np.minimum(costs, np.where(fits | (splittable & (more == tries - 1)), cost, np.inf))
    costs[holds @ orders["least"] == 0] = 0
    return costs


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
