"""The dearer bounds, for the groups whose plans do not meet the counting bound."""

import math
import time
from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.filling.bound.chains import MOST_ORDERS, chain_bound
from heatplan.scheduling.filling.group import GroupProblem
from heatplan.scheduling.filling.pool import Terms
from heatplan.scheduling.kernels.clock import Clock


def tighten(groups: Sequence[GroupProblem], clock: Clock, share: float) -> None:
    """Spend at most a share of the time that is left."""
    until = time.monotonic() + share * clock.left
    clock.run([partial(_tighten, group, until) for group in groups], timed=False)


def _tighten(group: GroupProblem, until: float) -> float:
    pool, bound = group.relaxed, group.bound
    if pool.orders["due"].sum() <= MOST_ORDERS and time.monotonic() < until:
        bound = bound.raised(chain_bound(pool))
    one_kind = pool.compatible.all() and pool.orders["extra"].all() == pool.orders["extra"].any()
    if not one_kind and time.monotonic() + 0.01 < until:
        from heatplan.scheduling.filling.bound.flow import flow_bound  # Most plans never need to load HiGHS.

        bound = flow_bound(pool, bound, until)
    group.bound = bound.raised(_next_possible(pool.terms, bound.value))
    return 0.0


def _next_possible(terms: Terms, value: float) -> float:
    """An objective is a sum of whole multiples of the prices."""
    prices = terms.part, terms.non_planned, terms.early, terms.short
    step = math.gcd(*map(int, prices)) if all(price.is_integer() for price in prices) else 0
    return float(step * math.ceil(value / step)) if step else value
