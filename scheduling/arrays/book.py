"""What the moves of lines read and never change. An item is an order, and a source is a lot or a heat.

Times are seconds from the start of the problem's caster, and costs are the objective's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Ints, Record, Table, inlined, record

ITEM = record(
    "kg",  # What is open.
    "tolerance",  # What it may end short by.
    "smallest",
    "step",  # Each of its lines is a multiple of this.
    "sure_kg",  # What any heat can hold of it.
    "life",  # Its prescription's own tundish life, or 0.
    "key",  # Random. Times the kilograms and summed, it tells whether a heat is as published.
    "first_part",  # Its stretch of `Lines.parts`.
    "most_parts",
    "best_day",
    "cast_by",
    "wanted",  # Its heat is to end by then, which leaves the reserve in hand.
    "at_risk",  # If it ends later, a setback could make it late.
    "reserve",  # The risk grows over so many seconds.
    "due_from",  # A line that is cast before then is early.
    "practice",
    "kind",  # Its prescription, among those of its group.
    "shares",  # Its rows in the tables of these names.
    "lots",
    "minutes",
    "overlaps",
    # For a kilogram: each second late, having no time in hand, being cast at all, not being served, and melting it.
    real="rate risk price unserved melting",
    # An item that is needed must be served. Any other only fills heats.
    flags="needed due small extra settled",
)
SOURCE = record(
    "group",
    "lot_kg",
    "published_key",
    "published_day",
    real="change move",  # What other lines than the published ones cost, and what another day does.
    flags="is_lot placed",
)
GROUP = record("first_item", "items", "first_source", "first_heat", "end", "life", "extra_life")
DAY = record("start", "end", real="fading")
"""When a heat of that day is taken to start and end, and the share of its room and tundish that is paid for."""
_NEARLY_DUE_SHARE = 0.3


class Terms(NamedTuple):
    heat_kg: int
    extra_heat_kg: int
    step: int
    """The largest of any item."""
    part: float
    change: float
    sequence: float
    non_planned: float
    """For each kilogram, as are the next two."""
    early: float
    yard: float
    being_late: int
    nearly_due: int
    """These two are as in `Prices`."""
    fills: bool
    """Whether an item that is not needed can lower the cost."""


class Book(NamedTuple):
    items: Table
    sources: Table
    groups: Table
    """The last is of the heats whose lines stay as they are."""
    shares: NDArray[np.bool_]
    """At an item's row plus another's kind: whether they may share a heat."""
    lots: Ints
    """At an item's row plus a lot's place in its group: the kilograms reserved, or NONE if it does not suit."""
    days: Table
    terms: Terms


class Position(NamedTuple):
    """A plan at rest."""

    items: Ints
    kgs: Ints
    """The lines, a row for each source. They end at the first 0 kg."""
    days: Ints
    choices: Ints
    """By source, as in `Timetable`."""
    tokens: Ints
    starts: Ints
    """These two by place in the casting order."""
    rank: Table

    def copy(self) -> "Position":
        return Position(*(array.copy() for array in self))

    @property
    def cost(self) -> float:
        return float(self.rank["cost"][0])

    @property
    def key(self) -> tuple[float]:
        return (round(self.cost, 5),)

    @property
    def order(self) -> Ints:
        return self.tokens[: self.rank["heats"][0]]


RANK = record("heats", real="cost late_rate")


@inlined
def heat_kg(terms: Terms, extra: bool) -> int:
    return terms.extra_heat_kg if extra else terms.heat_kg


@inlined
def fitting_kg(item: Record, room: int) -> int:
    return int(room - room % item.step if item.step > 1 and room > 0 else room)


@inlined
def time_price(terms: Terms, item: Record, start: int, end: int, fading: float) -> float:
    """What a kilogram pays for being late, nearly late or early in a heat that is cast then."""
    price = item.rate * (end - item.cast_by + terms.being_late) if end > item.cast_by else 0.0
    if item.at_risk < end <= item.cast_by:
        price = item.risk * min(1.0, (end - item.at_risk) / item.reserve) ** 2
    due_for = start - item.due_from
    if due_for < terms.nearly_due:
        price += terms.early * fading * (1.0 if due_for < 0 else _NEARLY_DUE_SHARE * (1 - due_for / terms.nearly_due))
    return price
