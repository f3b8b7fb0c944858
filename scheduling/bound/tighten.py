"""The dearer bounds, for the groups whose plans do not meet the counting bound."""

import math
import time
from collections.abc import Sequence
from functools import partial

from heatplan.scheduling.bound.chains import MOST_ORDERS, chain_bound
from heatplan.scheduling.clock import Clock
from heatplan.scheduling.job import Job
from heatplan.scheduling.pool import Terms


def tighten(jobs: Sequence[Job], clock: Clock, share: float) -> None:
    """Spend at most a share of the time that is left."""
    until = time.monotonic() + share * clock.left
    clock.run([partial(_tighten, job, until) for job in jobs], timed=False)


def _tighten(job: Job, until: float) -> float:
    pool, bound = job.relaxed, job.bound
    if pool.orders["due"].sum() <= MOST_ORDERS and time.monotonic() < until:
        bound = bound.raised(chain_bound(pool))
    one_kind = pool.compatible.all() and pool.orders["extra"].all() == pool.orders["extra"].any()
    if not one_kind and time.monotonic() + 0.01 < until:
        from heatplan.scheduling.bound.flow import flow_bound  # Most plans never need to load HiGHS.

        bound = flow_bound(pool, bound, until)
    job.bound = bound.raised(_next_possible(pool.terms, bound.value))
    return 0.0


def _next_possible(terms: Terms, value: float) -> float:
    """An objective is a sum of whole multiples of the prices."""
    prices = terms.part, terms.non_planned, terms.early
    step = math.gcd(*map(int, prices)) if all(price.is_integer() for price in prices) else 0
    return float(step * math.ceil(value / step)) if step else value
