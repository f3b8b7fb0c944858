"""What chains there can be, what each costs at least, and which gain most at given prices of the orders.

Once the number of heats is fixed, so is their room, but for what due orders give up by ending short. A chain of k heats
therefore costs its k - 1 extra parts and its load above k heats. Every real chain is priced here at no more than it
costs: weights are rounded down, and each of a chain's heats may drop as much as its most tolerant order can.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.bound.cliques import covering_sets
from heatplan.scheduling.filling.bound.counting import ceiling, usable_later
from heatplan.scheduling.filling.covering.knapsack import best_loads, trace_back
from heatplan.scheduling.filling.pool import Pool
from heatplan.scheduling.kernels.compiled import Floats, Ints

_LONGEST = 3
"""Heats of a chain that is priced with whole orders. Longer ones may hold shares of orders, and heed no clash."""
_MOST_LOADS = 12_000
_MOST_SETS = 24
_CHAINS_PER_KNAPSACK = 12


class Chain(NamedTuple):
    orders: tuple[int, ...]
    heats: int
    cost: float
    shares: tuple[float, ...] = ()
    """Of its orders, if they are not all whole. Such a chain serves the bound alone."""


class Priced(NamedTuple):
    chains: list[Chain]
    """Those that gain more than their heats cost."""
    most_gain: float
    """Of any chain, for each of its heats."""
    work: int


@dataclass(frozen=True, slots=True)
class Pricing:
    pool: Pool
    orders: Ints
    """Those that must be cast, by rising tolerance. A chain's orders are positions in this."""
    kg: Ints
    slack_kg: Ints
    lightest_kg: int
    heaviest_kg: int
    step_kg: int
    longest: int
    sets: NDArray[np.bool_]
    """Of orders, such that each heat lies within one."""

    @classmethod
    def of(cls, pool: Pool) -> "Pricing":
        table, terms = pool.orders, pool.terms
        needed = np.flatnonzero(table["least"])
        needed = needed[np.argsort((table["kg"] - table["least"])[needed], kind="stable")]
        must = table[needed]
        weights = [terms.heat_kg] * (not table["extra"][table["due"]].all())
        weights += [terms.extra_heat_kg] * bool(
            table["extra"][table["due"]].any() or table["extra"][usable_later(pool)].any()
        )
        longest = 1 if must["small"].all() else _LONGEST
        slack = must["kg"] - must["least"]
        step = -(-longest * (max(weights) + int(slack.max())) // _MOST_LOADS)
        kinds, kind = np.unique(must["kind"], return_inverse=True)
        kg_by_kind = np.bincount(kind, must["kg"]).astype(np.float64)
        sets = covering_sets(pool.compatible[np.ix_(kinds, kinds)], kg_by_kind, _MOST_SETS, 10**9)
        return cls(pool, needed, must["kg"], slack, min(weights), max(weights), step, longest, sets[:, kind])

    @property
    def heeds_every_clash(self) -> bool:
        """Within one heat. With more sets than can be priced, some of them hold orders that clash."""
        kinds = self.pool.orders["kind"][self.orders]
        return all(self.pool.compatible[np.ix_(kinds[members], kinds[members])].all() for members in self.sets)

    @property
    def room_price(self) -> float:
        return min(self.pool.terms.non_planned, self.pool.terms.early)

    def fixed_cost(self, heats: Ints) -> Floats:
        """What a plan of so many heats costs beside its chains. It is negative if they cannot hold all that is due."""
        table = self.pool.orders
        room = heats * self.lightest_kg - int(table["kg"][table["due"]].sum())
        return self.room_price * room + self.pool.terms.part * int(table["settled"][self.orders].sum())

    def _cost(self, heats: int | Ints, load_kg: Floats | Ints | int) -> Floats:
        terms = self.pool.terms
        above_lightest, above_heaviest = (
            np.maximum(0, load_kg - heats * kg) for kg in (self.lightest_kg, self.heaviest_kg)
        )
        return terms.part * (heats - 1) + self.room_price * above_lightest + terms.short * above_heaviest

    def alone(self) -> list[Chain]:
        heats = ceiling(self.kg - self.slack_kg, self.heaviest_kg)
        costs = self._cost(heats, self.kg)
        return [Chain((at,), int(heats[at]), float(costs[at])) for at in range(len(heats))]

    def chain(self, orders: tuple[int, ...], heats: int) -> Chain:
        return Chain(orders, heats, float(self._cost(heats, int(self.kg[list(orders)].sum()))))

    def best(self, prices: Floats, heat_price: float, most_heats: int) -> Priced:
        wanted = prices > 0
        searches = [(wanted & members, range(1, 2)) for members in self.sets]
        if self.longest > 1:
            searches.append((wanted, range(2, self.longest + 1)))
        found = [
            self._whole(np.flatnonzero(members), np.array(heats), prices, heat_price)
            for members, heats in searches
            if members.any()
        ]
        if 1 < self.longest < most_heats and wanted.any():
            found.append(self._long(np.flatnonzero(wanted), prices, heat_price, most_heats))
        chains = [chain for each in found for chain in each.chains]
        return Priced(chains, max([0.0, *(each.most_gain for each in found)]), sum(each.work for each in found))

    def _whole(self, members: Ints, heats: Ints, prices: Floats, heat_price: float) -> Priced:
        weights, step = self.kg[members] // self.step_kg, self.step_kg
        limits = np.outer(self.heaviest_kg + self.slack_kg[members], heats) // step
        size = int(limits.max()) + 1
        costs = self._cost(heats[:, None], step * np.arange(size))
        taken = np.zeros((len(members), size), dtype=np.bool_)
        gains, loads = np.zeros(limits.shape), np.zeros_like(limits)
        free = heats * self.lightest_kg // step
        best_loads(weights, prices[members], free, limits, costs, np.zeros(size), taken, gains, loads)
        chains, found, surplus = [], np.zeros_like(members), gains - heat_price * heats
        for at in np.argsort(-surplus, axis=None, kind="stable")[:_CHAINS_PER_KNAPSACK].tolist():
            last, length = divmod(at, len(heats))
            if surplus[last, length] > 0:
                own = found[: trace_back(weights, taken, last, int(loads[last, length]), found)]
                cost = float(costs[length, weights[own].sum()])
                chains.append(Chain(tuple(members[own].tolist()), int(heats[length]), cost))
        return Priced(chains, float((gains / heats).max()), taken.size)

    def _long(self, members: Ints, prices: Floats, heat_price: float, most_heats: int) -> Priced:
        """A fractional knapsack: the orders that pay most for a kilogram come first."""
        members = members[np.argsort(-prices[members] / self.kg[members], kind="stable")]
        kg, worth = np.append(0, self.kg[members].cumsum()), np.append(0, prices[members].cumsum())
        heats = np.arange(self.longest + 1, most_heats + 1)[:, None]
        slack = np.sort(self.slack_kg[members])[::-1].cumsum()[np.minimum(heats, len(members)) - 1]
        # The gain is concave in the load, so it is greatest where an order ends, a price begins, or nothing more fits.
        loads = np.hstack([np.tile(kg, (len(heats), 1)), heats * self.lightest_kg, heats * self.heaviest_kg])
        loads = np.minimum(loads, np.minimum(kg[-1], heats * self.heaviest_kg + slack))
        costs = self._cost(heats, loads)
        gains = (np.interp(loads, kg, worth) - costs) / heats
        best = np.unravel_index(gains.argmax(), gains.shape)
        shares = np.clip((loads[best] - kg[:-1]) / self.kg[members], 0, 1)
        included = tuple(members[shares > 0].tolist())
        chain = Chain(included, int(heats[best[0], 0]), float(costs[best]), tuple(shares[shares > 0].tolist()))
        return Priced([chain] if gains[best] > heat_price else [], float(gains[best]), gains.size)
