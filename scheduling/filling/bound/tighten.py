"""The dearer bounds, for the groups whose plans do not meet the counting bound."""

import math
import time
from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.filling.bound.chains import MOST_MEMBERS, chain_bound
from heatplan.scheduling.filling.bound.counting import Bound
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.group import GroupProblem
from heatplan.scheduling.filling.pool import Pool, Terms
from heatplan.scheduling.kernels.clock import Clock


def tighten(groups: Sequence[GroupProblem], clock: Clock, share: float) -> None:
    """Spend at most a share of the time that is left."""
    until = time.monotonic() + share * clock.left
    clock.run([partial(_tighten, group, until) for group in groups], timed=False)


def _tighten(group: GroupProblem, until: float) -> float:
    group.bound = tight_bound(group.relaxed, Supply.none(group.relaxed), group.bound, until)
    return 0.0


def tight_bound(pool: Pool, supply: Supply, bound: Bound, until: float) -> Bound:
    if pool.orders["due"].sum() + len(supply.kg) <= MOST_MEMBERS and time.monotonic() < until:
        bound = bound.raised(chain_bound(pool, supply))
    one_kind = pool.compatible.all() and pool.orders["extra"].all() == pool.orders["extra"].any()
    if not one_kind and time.monotonic() + 0.01 < until:
        from heatplan.scheduling.filling.bound.flow import flow_bound  # Most plans never need to load HiGHS.

        bound = flow_bound(pool, supply, bound, until)
    return bound.raised(_next_possible(pool.terms, supply, bound.value))


def _next_possible(terms: Terms, supply: Supply, value: float) -> float:
    """An objective is a sum of whole multiples of the prices."""
    prices = terms.part, terms.non_planned, terms.early, terms.short, supply.price
    step = math.gcd(*map(int, prices)) if all(price.is_integer() for price in prices) else 0
    return float(step * math.ceil(value / step)) if step else value
