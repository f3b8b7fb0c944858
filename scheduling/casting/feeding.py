"""How the melt shop feeds a sequence: `rules.feeding`, compiled."""

from typing import NamedTuple

from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.timetable import Timetable, caster_of, first_closing, source_of
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.rules.hours import NEVER

_WORK_PER_UNIT = 20


class Attempt(NamedTuple):
    first: int
    """The place of the sequence's first heat. Bookings from there on are its own."""
    opening: int
    heeds: bool


@inlined
def _book(table: Timetable, step: Record, place: int) -> None:
    bookings, at = table.bookings[step.unit], table.booked[step.unit]
    while at and bookings[at - 1].start > step.start:
        bookings[at] = bookings[at - 1]
        at -= 1
    bookings[at].start, bookings[at].end, bookings[at].place = step.start, step.end, place
    table.booked[step.unit] += 1


@inlined
def _cancel(table: Timetable, step: Record) -> None:
    bookings, last = table.bookings[step.unit], table.booked[step.unit] - 1
    at = last
    while bookings[at].start != step.start:
        at -= 1
    for later in range(at, last):
        bookings[later] = bookings[later + 1]
    table.booked[step.unit] = last


@inlined
def load_bookings(plant: Plant, table: Timetable, place: int) -> None:
    """Those of the heats before this place that can still be in a heat's way, or leave something in its unit."""
    since, first = -NEVER if plant.wash else NEVER, place
    for strand in table.strands:
        since = min(since, strand.free - plant.lead)
    while first and table.places[first].reach > since:
        first -= 1
    for unit in range(len(table.booked)):
        table.booked[unit] = 0
    for at in range(first, place):
        source = source_of(table.tokens[at])
        for index in range(len(plant.stages)):
            if table.steps[source, index].unit != NONE and table.steps[source, index].end > since:
                _book(table, table.steps[source, index], at)
    table.total[0].work += 4 * (place - first)


@inlined
def last_free(
    plant: Plant, table: Timetable, first: int, unit: int, end: int, length: int, floor: int, notes: bool
) -> tuple[int, int]:
    """The end of the latest step between the floor and this end, or -NEVER; and when the one before it ends."""
    at, total = table.booked[unit] - 1, table.total[0]
    total.work += _WORK_PER_UNIT
    while end - length >= floor:
        while at >= 0 and table.bookings[unit, at].start >= end:
            at -= 1
        stretch, is_own = first_closing(plant.closes, unit, end), False
        if plant.opens[unit, stretch] > end - length:
            since, until = plant.closes[unit, stretch - 1] if stretch else -NEVER, plant.opens[unit, stretch]
        elif at >= 0 and table.bookings[unit, at].end > end - length:
            last = table.bookings[unit, at]
            since, until, is_own = last.start, last.end, last.place >= first
        else:
            return end, table.bookings[unit, at].end if at >= 0 else -NEVER
        if notes and not is_own:
            total.shift, notes = min(total.shift, until + length - end), False
        end = since
    return -NEVER, -NEVER


@inlined
def _choose(
    plant: Plant,
    table: Timetable,
    attempt: Attempt,
    source: int,
    index: int,
    ends: tuple[int, int],
    floor: int,
    notes: bool,
) -> bool:
    step, stage, wished = table.trial[source, index], plant.stages[index], table.choices[source, 1 + 2 * index]
    if attempt.heeds and wished != NONE and table.minutes[source, wished]:
        length = table.minutes[source, wished]
        end = min(ends[1] - table.choices[source, 2 + 2 * index], step.last_start + length)
        end, _ = last_free(plant, table, attempt.first, wished, end, length, max(floor, ends[0] - length), notes)
        if end > -NEVER:
            step.unit, step.start, step.end = wished, end - length, end
            return True
    since, best, best_idle = attempt.opening - table.heats[source].lead, -NEVER, -NEVER
    for unit in range(stage.first_unit, stage.first_unit + stage.units):
        length = table.minutes[source, unit]
        if length:
            end = min(ends[1], step.last_start + length)
            end, idle_since = last_free(plant, table, attempt.first, unit, end, length, floor, notes)
            rank, idle_since = end - length + NEVER if end >= ends[0] else end, max(since, idle_since)
            if end > -NEVER and (rank > best or (rank == best and idle_since > best_idle)):
                step.unit, step.start, step.end, best, best_idle = unit, end - length, end, rank, idle_since
    return best > -NEVER


@kernel
def _find_steps(plant: Plant, table: Timetable, attempt: Attempt, source: int, start: int, end: int) -> bool:
    heat, steps, count = table.heats[source], table.trial[source], 0
    for index in range(len(plant.stages)):
        steps[index].unit, steps[index].last_start = NONE, NEVER
        if heat.route >> index & 1 and not plant.stages[index].after_casting:
            table.scratch[count], count = index, count + 1
        elif heat.route >> index & 1:
            steps[index].last_start = end
            if not _choose(plant, table, attempt, source, index, (-NEVER + 1, NEVER), end, True):
                return False
    at, is_first_try = count - 1, True
    while at >= 0:
        index = table.scratch[at]
        following = steps[table.scratch[at + 1]].start if at + 1 < count else start
        latest = following - plant.stages[index].transfer
        ends = latest - plant.stages[index].wait, latest
        if not _choose(plant, table, attempt, source, index, ends, start - heat.lead, is_first_try):
            return False
        if steps[index].end >= ends[0]:
            at -= 1
        elif at + 1 < count:
            at, is_first_try = at + 1, False
            steps[table.scratch[at]].last_start = following - ends[0] + steps[index].end
        else:
            return False
    too_soon = plant.facts[source].ready - (steps[table.scratch[0]].start if count else start)
    if too_soon > 0:
        table.total[0].shift = min(table.total[0].shift, too_soon)
    return bool(too_soon <= 0)


@inlined
def _cancel_heats(table: Timetable, first: int, end: int) -> None:
    for place in range(first, end):
        for step in table.trial[source_of(table.draft[place])]:
            if step.unit != NONE:
                _cancel(table, step)


@inlined
def _attempt(plant: Plant, table: Timetable, attempt: Attempt, end: int, finish: int) -> int:
    total, behind = table.total[0], NEVER
    for place in range(end - 1, attempt.first - 1, -1):
        source, total.shift = source_of(table.draft[place]), NEVER
        start = finish - table.minutes[source, caster_of(table.draft[place])]
        if not _find_steps(plant, table, attempt, source, start, finish):
            _cancel_heats(table, place + 1, end)
            return behind if total.shift == NEVER else int(total.shift)
        for step in table.trial[source]:
            if step.unit != NONE:
                _book(table, step, place)
        finish, behind = start, min(behind, total.shift)
    return 0


@kernel
def feed(plant: Plant, table: Timetable, first: int, end: int, start: int, keeps: bool) -> int:
    """Returns 0 if the draft's heats at these places can be cast from then on, or how much later to try again."""
    finish, has_wishes, shift = start, False, NEVER
    for place in range(first, end):
        source = source_of(table.draft[place])
        finish += table.minutes[source, caster_of(table.draft[place])]
        for index in range(len(plant.stages)):
            has_wishes |= table.choices[source, 1 + 2 * index] != NONE and table.heats[source].route >> index & 1 == 1
    for heeds in range(int(has_wishes), -1, -1):
        shift = min(shift, _attempt(plant, table, Attempt(first, start, heeds > 0), end, finish))
        if not shift:
            _cancel_heats(table, first, first if keeps else end)
            break
    return shift
