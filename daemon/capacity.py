"""The largest book that heatplan takes."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from itertools import accumulate

MAX_OPEN_ORDERS = 25_000
"""A plant's whole year is about 14,000."""


def too_many(open_orders: int) -> str | None:
    """The refusal in words, if so many are beyond the limit."""
    if open_orders <= MAX_OPEN_ORDERS:
        return None
    return (
        f"{open_orders:,} orders would be open at one time, and the limit is {MAX_OPEN_ORDERS:,};"
        " leave out or close those that are delivered, and hold back those that are furthest off"
    )


def most_at_once(spans: Iterable[tuple[date, date]]) -> int:
    """Of a history's orders, each open from the day when it is placed to its delivery date."""
    steps = Counter[int]()
    for placed, delivery in spans:
        steps[placed.toordinal()] += 1
        steps[max(placed, delivery).toordinal() + 1] -= 1
    return max(accumulate(steps[day] for day in sorted(steps)), default=0)
