"""The linear programme that covers the orders with the chains known so far, and prices the orders for the next."""

import time
from collections.abc import Iterable

import highspy
import numpy as np

from heatplan.scheduling.filling.covering.pricing import Chain, Pricing
from heatplan.scheduling.kernels.compiled import Floats, Ints

_FURTHER_HEAT = 1000.0
"""In the programme's units. Borrowing a heat keeps it solvable, at a price that no real chain comes near."""
_TOLERANCE = 1e-6
_WORK_PER_PIVOT = 500
"""For each order, beside one cell of a knapsack."""


class Master:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.work = pricing, 0
        self.chains: list[Chain] = []
        self.used: Floats = np.zeros(0)
        """How much of each chain the last solution has."""
        self._known: set[Chain] = set()
        terms, count = pricing.pool.terms, len(pricing.orders)
        self._unit = max(terms.part, (pricing.room_price + terms.short) * pricing.heaviest_kg / 50) or 1.0
        self._wanted, self._heats = np.ones(count, dtype=np.bool_), 0
        self._highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._highs.setOptionValue(name, value)
        self._highs.addRows(count + 1, np.ones(count + 1), np.full(count + 1, np.inf), 0, [], [], [])
        self._highs.addCol(_FURTHER_HEAT, 0, np.inf, 1, [count], [1.0])
        self.add(pricing.alone())

    def add(self, chains: Iterable[Chain]) -> int:
        """Returns how many were new."""
        before = len(self.chains)
        for chain in chains:
            if chain not in self._known:
                self._known.add(chain)
                self.chains.append(chain)
                rows = [*chain.orders, len(self._wanted)]
                entries = [*(chain.shares or [1.0] * len(chain.orders)), -chain.heats]
                self._highs.addCol(chain.cost / self._unit, 0, np.inf, len(rows), rows, entries)
        return len(self.chains) - before

    def ask(self, wanted: Ints, heats: int) -> None:
        """Cover these orders with at most so many heats."""
        self._wanted = np.isin(np.arange(len(self._wanted)), wanted)
        self._heats, count = heats, len(self._wanted) + 1
        least = np.append(self._wanted, -heats).astype(np.float64)
        self._highs.changeRowsBounds(count, np.arange(count), least, np.full(count, np.inf))

    def solve(self, enough: float, most_work: float, until: float) -> float:
        """Take in chains while some gain. Returns a bound on the cost of the covering, which holds wherever it stops.

        For any prices, a covering costs what its orders are priced at, less what its heats can gain (Farley, 1990).
        """
        bound = 0.0
        # After a change of the rows the old solution is still dual feasible, and after new chains still primal.
        self._highs.setOptionValue("simplex_strategy", 1)
        while True:
            self._highs.run()
            self._highs.setOptionValue("simplex_strategy", 4)
            info = self._highs.getInfo()
            duals = self._unit * np.maximum(0, self._highs.getSolution().row_dual)
            prices = duals[:-1] * self._wanted
            found = self.pricing.best(prices, duals[-1] + _TOLERANCE * self._unit, self._heats)
            self.work += found.work + _WORK_PER_PIVOT * len(prices) * (10 + info.simplex_iteration_count)
            worth = float(prices.sum())
            bound = max(bound, worth - self._heats * found.most_gain - 1e-9 * worth)
            solved = self._unit * info.objective_function_value - bound < 1e-3 * self._unit
            self.used = np.array(self._highs.getSolution().col_value[1:])
            if (
                solved
                or bound >= enough
                or self.work > most_work
                or time.monotonic() > until
                or not self.add(found.chains)
            ):
                return bound
