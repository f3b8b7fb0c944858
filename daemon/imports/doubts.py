"""Why an import may be a slip: it cancels much, or has a figure that is far from the rest. The limits are assumed."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from heatplan.daemon.imports.compare import Difference
from heatplan.daemon.imports.holdings import Holdings
from heatplan.daemon.plant.records import LotRecord, OrderRecord
from heatplan.scheduling.words import listed, plain
from heatplan.schemas.inputs import OrderFields

T = TypeVar("T", Decimal, date)

FAR_OFF = timedelta(days=180)
"""A date so far from the others more likely has the wrong year."""
SLIPPED_POINT = 8
"""A quantity that grows or shrinks by this factor more likely has its decimal point in the wrong place."""
_NO_ODD_T = Decimal("0.1"), Decimal(400)
"""No quantity between these stands out, whatever the others are."""
_NAMED = 5


class UnconfirmedError(Exception):
    def __init__(self, doubts: Sequence[str]) -> None:
        super().__init__(" ".join(doubts))
        self.doubts = doubts


def is_sweeping(hit: int, of: int) -> bool:
    return hit >= max(5, of / 4)


def doubts_about(sent: Sequence[Difference], holdings: Holdings) -> list[str]:
    return [*_losses(sent, holdings), *_odd_orders(sent, holdings)]


def _losses(sent: Sequence[Difference], holdings: Holdings) -> Iterator[str]:
    for kind, deed in (OrderRecord.kind, "cancel or close"), (LotRecord.kind, "empty"):
        hit = sum(each.row.status == "missing" for each in sent if each.row.kind == kind)
        if is_sweeping(hit, of := sum(record.open for key, record in holdings.records.items() if key[0] == kind)):
            yield f"It would {deed} {hit:,} of the plant's {of:,} {kind}s. Is the file complete?"


def _odd_orders(sent: Sequence[Difference], holdings: Holdings) -> Iterator[str]:
    records = (record for record in holdings.records.values() if isinstance(record, OrderRecord))
    known = {record.key: record.data for record in records if record.open and record.data}
    rows = [OrderFields.model_validate(each.values) for each in sent if each.type == "order.amended"]
    book = list({**known, **{row.order: row for row in rows}}.values())
    if not rows:
        return
    least, most = _usual([order.quantity_t for order in book], lambda low, high: high < SLIPPED_POINT * low)
    first, last = _usual([order.delivery_date for order in book], lambda early, late: late - early <= FAR_OFF)
    least, most = min(least, _NO_ODD_T[0]), max(most, _NO_ODD_T[1])
    quantities, days = [], []
    for row in rows:
        was, tonnes = known.get(row.order), row.quantity_t
        if was and max(tonnes, was.quantity_t) >= SLIPPED_POINT * min(tonnes, was.quantity_t):
            quantities.append(f"{row.order} goes from {plain(was.quantity_t)} t to {plain(tonnes)} t")
        elif not (was or least <= tonnes <= most):
            quantities.append(f"{row.order} has {plain(tonnes)} t")
        if not (first <= row.delivery_date <= last or (was and was.delivery_date == row.delivery_date)):
            days.append(f"{row.order} is for {row.delivery_date}")
    if quantities:
        yield f"Order {listed(quantities, _NAMED)}. Are the unit and the decimal point right?"
    if days:
        yield f"The other deliveries are from {first} to {last}, but order {listed(days, _NAMED)}. Is the year right?"


def _usual(values: list[T], are_near: Callable[[T, T], bool]) -> tuple[T, T]:
    """The range around the median that has no wide gap."""
    ordered = sorted(values)
    low = high = (len(ordered) - 1) // 2
    while low and are_near(ordered[low - 1], ordered[low]):
        low -= 1
    while high + 1 < len(ordered) and are_near(ordered[high], ordered[high + 1]):
        high += 1
    return ordered[low], ordered[high]
