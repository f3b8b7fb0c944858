"""The knapsack that finds the chains which gain most at given prices of the orders."""

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Floats, Ints, entry


@entry
def best_loads(
    weights: Ints,
    prices: Floats,
    free: Ints,
    limits: Ints,
    over_costs: Floats,
    worth: Floats,
    taken: NDArray[np.bool_],
    gains: Floats,
    loads: Ints,
) -> None:
    """For each order and number of heats, the best chain in which that order comes last.

    `limits`, `gains` and `loads` are by order and number of heats, and `over_costs` by number of heats and load. A load
    up to `free` costs nothing. `worth` ends as the most that orders of at most each load are worth.
    """
    worth[:] = 0.0
    for order in range(len(weights)):
        weight, price = weights[order], prices[order]
        for heats in range(len(free)):
            gain, best = -np.inf, 0
            for load in range(max(weight, free[heats]), limits[order, heats] + 1):
                found = worth[load - weight] + price - over_costs[heats, load]
                if found > gain:
                    gain, best = found, load
            gains[order, heats], loads[order, heats] = gain, best
        for load in range(len(worth) - 1, weight - 1, -1):
            with_it = worth[load - weight] + price
            taken[order, load] = with_it > worth[load]
            worth[load] = max(worth[load], with_it)


@entry
def trace_back(weights: Ints, taken: NDArray[np.bool_], last: int, load: int, members: Ints) -> int:
    """List the orders of a chain that `best_loads` found. Returns their number."""
    members[0], count, load = last, 1, load - weights[last]
    for order in range(last - 1, -1, -1):
        if weights[order] <= load and taken[order, load]:
            members[count] = order
            count += 1
            load -= weights[order]
    return count


def warm_up() -> None:
    one, table, taken = np.ones(1, dtype=np.int64), np.ones((1, 1), dtype=np.int64), np.zeros((1, 2), dtype=np.bool_)
    best_loads(one, np.ones(1), one, table, np.zeros((1, 2)), np.zeros(2), taken, np.zeros((1, 1)), table.copy())
    trace_back(one, taken, 0, 1, one.copy())
