"""The lines of a plan that is being searched. Every step is noted in a journal, so that a move can be undone."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import Book, heat_kg, time_price
from heatplan.scheduling.kernels.compiled import Floats, Ints, Record, Table, inlined, kernel, record
from heatplan.scheduling.kernels.costs import NONE

_SOURCE = record(
    *("size", "load", "key", "day", "start", "end"),
    *("extras", "needed", "due"),  # These count such lines.
    *("practice", "due_practice", "needed_practice"),
    "touched",  # The last move that changed it.
    "key_before",  # That move.
    "place",  # In the casting order, or NONE.
    real="fading melting",  # The second is the price of its dearest line.
    flags="unsaved",
)
_ORDER = record("kg", "parts", "loosened")
_STEP = record("source", "item", "kg")
"""A line that came, or with negative kilograms went. With NONE as its item, the heat's day moved by so much."""
_OFFER = record("source", "day", "room", real="price fixed")
_TOTAL = record("move", "steps", "touched", "loose", "work", "gathered", real="filling timed")
"""`timed` is what depends on when heats are cast. Where they have a timetable, it only estimates what a move adds.
`gathered` sums the squares of the heats' rooms."""


class Lines(NamedTuple):
    sources: Table
    items: Ints
    kgs: Ints
    """A row for each source."""
    orders: Table
    parts: Ints
    """The sources of each order."""
    used: Ints
    """By group: no source from this one on is in use."""
    heats: Ints
    """How many there are, by group, day and extra machinability."""
    journal: Table
    touched: Ints
    loose: Ints
    turns: Floats
    """The orders that a move has taken out, and what decides in which order they go back."""
    offers: Table
    total: Table

    @classmethod
    def of(cls, book: Book, width: int, other_heats: Ints) -> "Lines":
        sources, items, parts = len(book.sources), len(book.items), int(book.items["most_parts"].sum())
        return cls(
            np.zeros(sources, dtype=_SOURCE),
            np.empty((sources, width), dtype=np.int64),
            np.empty((sources, width), dtype=np.int64),
            np.zeros(items, dtype=_ORDER),
            np.empty(parts, dtype=np.int64),
            book.groups["first_heat"].copy(),
            other_heats.copy(),
            np.empty(4 * parts + sources, dtype=_STEP),
            np.empty(sources, dtype=np.int64),
            np.empty(items, dtype=np.int64),
            np.empty(items),
            np.empty(sources + 1, dtype=_OFFER),
            np.zeros(1, dtype=_TOTAL),
        )


@inlined
def room_kg(book: Book, lines: Lines, at: int) -> int:
    facts, source = book.sources[at], lines.sources[at]
    return int((facts.lot_kg if facts.is_lot else heat_kg(book.terms, source.extras > 0)) - source.load)


@inlined
def reserved_kg(book: Book, item: Record, at: int) -> int:
    """Or NONE, if the lot does not suit the item."""
    return int(book.lots[item.lots + at - book.groups[book.sources[at].group].first_source])


@inlined
def is_short(book: Book, lines: Lines, index: int) -> bool:
    return bool(book.items[index].needed and lines.orders[index].kg < book.items[index].kg)


@inlined
def tundish_price(book: Book, lines: Lines, group: int, day: int, extra: bool) -> float:
    """One more heat on this day needs a tundish if those before it are used up."""
    life = book.groups[group].extra_life if extra else book.groups[group].life
    heats = lines.heats[group, day, int(extra)]
    return 0.0 if heats and (heats < life or heats % life) else float(book.terms.sequence * book.days[day].fading)


@inlined
def set_day(book: Book, source: Record, day: int) -> None:
    own = book.days[day]
    source.day, source.start, source.end, source.fading = day, own.start, own.end, own.fading


@inlined
def _count_heat(book: Book, lines: Lines, at: int, sign: int) -> None:
    """Put what a heat costs beside its lines into the total, or take it out."""
    source, facts, total = lines.sources[at], book.sources[at], lines.total[0]
    cost, extra = facts.change * (source.key != facts.published_key), source.extras > 0
    if source.size:
        room = heat_kg(book.terms, extra) - source.load
        cost += book.terms.non_planned * source.fading * room
        cost += source.melting * source.load
        total.gathered += sign * room * room
        lines.heats[facts.group, source.day, int(extra)] -= sign < 0
        tundish = tundish_price(book, lines, facts.group, source.day, extra)
        lines.heats[facts.group, source.day, int(extra)] += sign > 0
        total.timed += sign * (tundish + facts.move * (source.day != facts.published_day))
    total.filling += sign * cost


@inlined
def _count_line(book: Book, lines: Lines, at: int, index: int, kg: int, sign: int) -> None:
    terms, item, source, total = book.terms, book.items[index], lines.sources[at], lines.total[0]
    cost = terms.part * (lines.orders[index].parts > (sign < 0) or item.settled) - item.unserved * kg
    if book.sources[at].is_lot:
        cost -= terms.yard * kg + terms.change * (reserved_kg(book, item, at) == kg)
    else:
        cost += (item.price - item.melting) * kg
        total.timed += sign * kg * time_price(terms, item, source.start, source.end, source.fading)
    total.filling += sign * cost


@inlined
def _add_practice(source: Record, item: Record) -> None:
    source.practice |= item.practice
    source.due_practice |= item.practice * item.due
    source.needed_practice |= item.practice * item.needed
    source.melting = max(source.melting, item.melting)


@inlined
def _take_out(book: Book, lines: Lines, at: int, index: int) -> None:
    source, item = lines.sources[at], book.items[index]
    line, part, last = 0, item.first_part, source.size - 1
    while lines.items[at, line] != index:
        line += 1
    lines.items[at, line], lines.kgs[at, line] = lines.items[at, last], lines.kgs[at, last]
    while lines.parts[part] != at:
        part += 1
    lines.parts[part] = lines.parts[item.first_part + lines.orders[index].parts - 1]
    if item.practice or item.melting:
        source.practice = source.due_practice = source.needed_practice = source.melting = 0
        for line in range(last):
            _add_practice(source, book.items[lines.items[at, line]])


@inlined
def _count_times(book: Book, lines: Lines, at: int, sign: int) -> None:
    source = lines.sources[at]
    for line in range(source.size):
        price = time_price(book.terms, book.items[lines.items[at, line]], source.start, source.end, source.fading)
        lines.total[0].timed += sign * price * lines.kgs[at, line]


@kernel
def _apply(book: Book, lines: Lines, at: int, index: int, kg: int) -> None:
    source, is_heat = lines.sources[at], not book.sources[at].is_lot
    if is_heat:
        _count_heat(book, lines, at, -1)
    if index == NONE:
        _count_times(book, lines, at, -1)
        set_day(book, source, source.day + kg)
        _count_times(book, lines, at, 1)
    else:
        item, order, sign = book.items[index], lines.orders[index], 1 if kg > 0 else -1
        _count_line(book, lines, at, index, abs(kg), sign)
        if kg > 0:
            lines.items[at, source.size], lines.kgs[at, source.size] = index, kg
            lines.parts[item.first_part + order.parts] = at
            _add_practice(source, item)
        else:
            _take_out(book, lines, at, index)
        order.kg += kg
        order.parts += sign
        source.size += sign
        source.load += kg
        source.key += item.key * kg
        source.extras += sign * item.extra
        source.needed += sign * item.needed
        source.due += sign * item.due
    if is_heat:
        _count_heat(book, lines, at, 1)


@inlined
def step(book: Book, lines: Lines, at: int, index: int, kg: int) -> None:
    total, source, group = lines.total[0], lines.sources[at], book.sources[at].group
    noted = lines.journal[total.steps]
    noted.source, noted.item, noted.kg = at, index, kg
    total.steps += 1
    if source.touched != total.move:
        source.touched, source.key_before, source.unsaved = total.move, source.key, True
        lines.touched[total.touched], lines.used[group] = at, max(lines.used[group], at + 1)
        total.touched += 1
    _apply(book, lines, at, index, kg)


@inlined
def move_to_day(book: Book, lines: Lines, at: int, day: int) -> None:
    if day != lines.sources[at].day:
        step(book, lines, at, NONE, day - lines.sources[at].day)


@inlined
def begin_move(lines: Lines) -> None:
    total = lines.total[0]
    total.move += 1
    total.steps = total.touched = total.loose = 0


@inlined
def undo_move(book: Book, lines: Lines) -> None:
    for at in range(lines.total[0].steps - 1, -1, -1):
        noted = lines.journal[at]
        _apply(book, lines, noted.source, noted.item, -noted.kg)
