"""Column generation for one group (Gilmore and Gomory, 1961): a bound for each number of heats, and dives."""

import math
import time
from random import Random

import numpy as np

from heatplan.scheduling.filling.bound.counting import Bound
from heatplan.scheduling.filling.covering.master import Master
from heatplan.scheduling.filling.covering.pricing import Chain, Pricing
from heatplan.scheduling.filling.pool import Chains

_BOUND_WORK, _DIVE_WORK = 3e9, 1e9
"""A unit of work takes about a nanosecond."""
_MOST_COUNTS = 4
"""Numbers of heats that get a bound."""


class Covering:
    def __init__(self, pricing: Pricing, seed: str) -> None:
        self._pricing = pricing
        self._master, self._random = Master(self._pricing), Random(seed)
        self._position = {order: at for at, order in enumerate(self._pricing.orders.tolist())}

    def learn(self, chains: Chains) -> None:
        """Take in valid chains that the swarm has found."""
        for orders, heats in chains:
            if own := sorted((self._position[order] for order in orders if order in self._position), reverse=True):
                self._master.add([self._pricing.chain(tuple(own), heats)])

    def bound(self, known: Bound, objective: float, until: float) -> Bound:
        """Raise the bound for those numbers of heats with which a plan could still beat the objective."""
        master, by_heats = self._master, known.by_heats.copy()
        most_work = master.work + _BOUND_WORK
        # The last entry stands for all larger numbers too.
        for at in np.argsort(by_heats[:-1], kind="stable")[:_MOST_COUNTS].tolist():
            if by_heats[at] < objective:
                heats = known.fewest_heats + at
                fixed = float(self._pricing.fixed_cost(np.array(heats)))
                master.ask(np.arange(len(self._position)), heats)
                by_heats[at] = max(by_heats[at], math.floor(fixed + master.solve(objective - fixed, most_work, until)))
        return Bound(known.fewest_heats, by_heats)

    def dive(self, heats: int, objective: float, until: float) -> Chains:
        """Fix the chains that the programme uses most, one by one, and step back where no better plan is left.

        Returns the most that it could fix. Where that is not a whole plan, the swarm may finish it.
        """
        master = self._master
        most_work = master.work + _DIVE_WORK
        allowance = objective - float(self._pricing.fixed_cost(np.array(heats)))
        fixed: list[Chain] = []
        deepest: list[Chain] = []
        failures = 0
        while True:
            left = set(range(len(self._position))).difference(*(chain.orders for chain in fixed))
            if not left:
                deepest = fixed
                break
            master.ask(np.array(sorted(left)), heats - sum(chain.heats for chain in fixed))
            enough = allowance - sum(chain.cost for chain in fixed)
            possible = master.solve(enough, most_work, until) < enough
            if master.work > most_work or time.monotonic() > until:
                break
            if possible and (chosen := self._most_used(left)):
                deepest = max(deepest, fixed, key=len)
                fixed = fixed + chosen
            elif fixed:
                # The fault may lie far back, so each failure may undo more.
                failures += 1
                fixed = fixed[: -self._random.randint(1, 2 + failures)]
            else:
                break
        return [(self._pricing.orders[list(chain.orders)].tolist(), chain.heats) for chain in deepest]

    def _most_used(self, left: set[int]) -> list[Chain]:
        """Those that are used in full, and one more by chance. Each loses the orders that others have covered."""
        used, chains, chosen = self._master.used, self._master.chains, []
        candidates = [at for at in np.flatnonzero(used > 1e-6).tolist() if not chains[at].shares]
        for at in sorted(
            candidates, key=lambda at: -2 if used[at] > 0.999 else -used[at] * self._random.uniform(0.5, 1)
        ):
            if own := tuple(order for order in chains[at].orders if order in left):
                chosen.append(self._pricing.chain(own, chains[at].heats))
                left = left.difference(own)
                if used[at] <= 0.999:
                    break
        return chosen
