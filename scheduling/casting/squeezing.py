"""Fits the sequences of a crowded shop into each other, which booking them one after another cannot.

For a while heats may overlap on a unit, at a price that is steered so that the overlap shrinks to nothing as the
annealing cools. The best arrangement without one becomes the heats' wishes, and the timing has the last word on it.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.feeding import last_free, load_bookings
from heatplan.scheduling.casting.links import link_of
from heatplan.scheduling.casting.timetable import Timetable, caster_of, on_caster, source_of
from heatplan.scheduling.casting.timing import earliest_start, time_cost
from heatplan.scheduling.kernels.compiled import Ints, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, exponential
from heatplan.scheduling.rules.hours import MINUTE, NEVER
from heatplan.scheduling.serving.lines import Lines
from heatplan.scheduling.swarm.cooling import Cooling

_UNIT, _START, _END = range(3)
_BLOCKED = 1 << 40
_ROUNDS, _STEERING, _DEAREST = 600, 1.03, 200


class Squeeze(NamedTuple):
    cooling: Cooling
    price: float
    """Of a second's overlap, at first."""
    overlap: float
    """The seconds of it that are borne at first."""
    places: tuple[int, int]
    """The sequences that open between these are squeezed. `Timetable.waits` holds their heats' starts meanwhile."""


NO_SQUEEZE = Squeeze(Cooling(0, 1.0, 1.0), 1.0, 0.0, (0, 0))


@inlined
def _overlap(table: Timetable, window: tuple[int, int], index: int, place: int) -> int:
    units, starts, ends, seconds = table.spans[index, _UNIT], table.spans[index, _START], table.spans[index, _END], 0
    unit, start, end = units[place], starts[place], ends[place]
    for other in range(np.uint64(window[0]), np.uint64(window[1])):
        seconds += max(0, min(end, ends[other]) - max(start, starts[other])) * (units[other] == unit)
    return int(seconds - end + start)


@kernel
def _drag(plant: Plant, table: Timetable, window: tuple[int, int], place: int, moved: int, unit: int, end: int) -> int:
    """Move one step, if any, and the others as little as their ladle allows. Returns the seconds of overlap gained."""
    source, following, gained = source_of(table.draft[place]), table.waits[place], 0
    table.scratch[table.total[0].dragged] = place
    table.total[0].dragged += 1
    for index in range(len(plant.stages) - 1, -1, -1):
        step, stage = table.spans[index, :, place], plant.stages[index]
        for field in range(3):
            table.spans_before[index, field, place] = step[field]
        if step[_UNIT] == NONE:
            continue
        new_unit, new_end = (unit, end) if index == moved else (step[_UNIT], step[_END])
        length, latest = table.minutes[source, new_unit], following - stage.transfer
        new_end = min(max(new_end, latest - stage.wait), latest)
        if stage.after_casting:
            new_end = table.waits[place] + table.minutes[source, caster_of(table.draft[place])] + length
        else:
            following = new_end - length
        if new_unit != step[_UNIT] or new_end != step[_END]:
            if (
                not length
                or last_free(plant, table, 0, new_unit, new_end, length, new_end - length, False)[0] < new_end
            ):
                gained += _BLOCKED
            gained -= _overlap(table, window, index, place)
            step[_UNIT], step[_START], step[_END] = new_unit, new_end - length, new_end
            gained += _overlap(table, window, index, place)
    table.total[0].work += 40
    return gained + _BLOCKED * int(following < plant.facts[source].ready)


@inlined
def _move_step(plant: Plant, table: Timetable, rng: Rng, window: tuple[int, int], place: int, shift: int) -> int:
    """A step goes to another time or unit, or changes places with the nearest one there."""
    index = below(rng, len(plant.stages))
    spans, stage, nearest, least = table.spans[index], plant.stages[index], NONE, NEVER
    unit, start, end = spans[_UNIT, place], spans[_START, place], spans[_END, place]
    if unit == NONE:
        return _BLOCKED
    target, aim = stage.first_unit + below(rng, stage.units) if below(rng, 2) else unit, end + shift * below(rng, 2)
    for other in range(window[0], window[1] if below(rng, 5) < 2 else 0):
        distance = abs(spans[_END, other] - aim) if spans[_UNIT, other] == target and other != place else NEVER
        nearest, least = (other, distance) if distance < least else (nearest, least)
    if nearest == NONE:
        return _drag(plant, table, window, place, index, target, end + shift * (target == unit or below(rng, 4) > 0))
    own_end, other_end = end, spans[_END, nearest]
    if target == unit or below(rng, 2):
        own_end = spans[_START, nearest] + table.minutes[source_of(table.draft[place]), target]
        other_end = start + table.minutes[source_of(table.draft[nearest]), unit]
    return _drag(plant, table, window, place, index, target, own_end) + _drag(
        plant, table, window, nearest, index, unit, other_end
    )


@inlined
def _end_of_run(table: Timetable, window: tuple[int, int], first: int) -> int:
    end = first + 1
    while end < window[1] and table.places[end].first == first:
        end += 1
    return end


@kernel
def _clash(plant: Plant, table: Timetable, window: tuple[int, int], first: int) -> int:
    """The seconds by which a sequence overlaps others on its caster, with the pauses between them."""
    caster, seconds, other, end = caster_of(table.draft[first]), 0, window[0], _end_of_run(table, window, first)
    while other < window[1]:
        other_end, short = _end_of_run(table, window, other), NEVER
        if other != first and caster_of(table.draft[other]) == caster:
            for last, opener in ((end - 1, other), (other_end - 1, first)):
                before, after = source_of(table.draft[last]), source_of(table.draft[opener])
                ready = table.waits[last] + table.minutes[before, caster] + link_of(plant, caster, before, after).pause
                short = min(short, ready - table.waits[opener])
            seconds += max(0, short)
        other = other_end
    return seconds


@kernel
def _recast(
    book: Book,
    lines: Lines,
    plant: Plant,
    table: Timetable,
    window: tuple[int, int],
    first: int,
    to: tuple[int, int],
    drags: bool,
) -> tuple[float, int]:
    """Put a sequence on a caster at a time. Returns what its lateness and the overlap gain."""
    (caster, start), end, late = to, _end_of_run(table, window, first), 0.0
    gained = -_clash(plant, table, window, first) if drags else 0
    for place in range(first, end):
        source, old = source_of(table.draft[place]), table.waits[place]
        late -= time_cost(
            book, lines, plant, table, source, old, old + table.minutes[source, caster_of(table.draft[place])]
        )[0]
        table.draft[place], table.waits[place] = on_caster(table.draft[place], caster), start
        start += table.minutes[source, caster]
        late += time_cost(book, lines, plant, table, source, table.waits[place], start)[0]
        if drags:
            gained += _drag(plant, table, window, place, NONE, NONE, 0) + _BLOCKED * (
                ~plant.facts[source].casters >> caster & 1
            )
    if drags:
        is_free = earliest_start(plant, table, (first, end), to[1], 0, False)[0] == to[1]
        gained += _clash(plant, table, window, first) if is_free else _BLOCKED
    return late, gained


@inlined
def _nearest_run(table: Timetable, window: tuple[int, int], caster: int, start: int) -> int:
    nearest = NONE
    for place in range(window[0], window[1]):
        is_nearer = nearest == NONE or abs(table.waits[place] - start) < abs(table.waits[nearest] - start)
        if is_nearer and table.places[place].first == place and caster_of(table.draft[place]) == caster:
            nearest = place
    return nearest


@inlined
def _wish(plant: Plant, table: Timetable, window: tuple[int, int]) -> None:
    for place in range(window[0], window[1]):
        source, following = source_of(table.draft[place]), table.waits[place]
        table.tokens[place], table.choices[source, 0] = table.draft[place], following
        for index in range(len(plant.stages) - 1, -1, -1):
            step, stage = table.spans[index, :, place], plant.stages[index]
            is_waiting = step[_UNIT] != NONE and not stage.after_casting
            table.choices[source, 1 + 2 * index] = step[_UNIT]
            table.choices[source, 2 + 2 * index] = (following - stage.transfer - step[_END]) * is_waiting
            following = step[_START] if is_waiting else following


@inlined
def _draft_by_start(table: Timetable, window: tuple[int, int]) -> None:
    """The sequences in the order of their wished starts, which on each caster is the only one that gives those."""
    for place in range(window[0], window[1]):
        table.waits[place] = table.choices[source_of(table.tokens[table.places[place].first]), 0]
    for place in range(window[0], window[1]):
        to = window[0]
        for other in range(window[0], window[1]):
            to += (table.waits[other], other) < (table.waits[place], place)
        table.draft[to] = table.tokens[place]


@kernel
def squeeze(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, how: Squeeze, halt: Ints) -> None:
    """It leaves a draft that must be adopted."""
    total, window, cooling, price = table.total[0], how.places, how.cooling, how.price
    began, cost, least, overlap = total.work, 0.0, 0.0, 0
    for caster in range(len(table.strands)):
        table.strands[caster] = table.standings[window[0], caster]
    load_bookings(plant, table, window[0])
    for place in range(window[0], window[1]):
        table.waits[place] = lines.sources[source_of(table.draft[place])].start
        for index, step in enumerate(table.steps[source_of(table.draft[place])]):
            span = table.spans[index, :, place]
            span[_UNIT], span[_START], span[_END] = step.unit, step.start, step.end
    _wish(plant, table, window)
    for turn in range(_ROUNDS):
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** (turn / _ROUNDS)
        borne = how.overlap * max(0.0, 1 - 1.25 * turn / _ROUNDS) ** 2
        price = min(price * _STEERING, _DEAREST * how.price) if overlap > borne else price / _STEERING
        while total.work - began < cooling.work * (turn + 1) // _ROUNDS and not halt[0]:
            place, allowance = window[0] + below(rng, window[1] - window[0]), temperature * exponential(rng)
            shift = MINUTE * (1 + below(rng, 1 << below(rng, 7))) * (2 * below(rng, 2) - 1)
            first, other, total.dragged, total.work = table.places[place].first, NONE, 0, total.work + 20
            was = to = caster_of(table.draft[first]), table.waits[first]
            if below(rng, 20):
                first, late, gained = NONE, 0.0, _move_step(plant, table, rng, window, place, shift)
            else:
                caster = was[0] if below(rng, 4) else below(rng, len(plant.casters))
                to = caster, was[1] + shift * (caster == was[0] or below(rng, 2) > 0)
                other = _nearest_run(table, window, caster, to[1]) if caster != was[0] and below(rng, 4) else NONE
                late, gained = _recast(book, lines, plant, table, window, first, to, True)
                if other != NONE:
                    more = _recast(book, lines, plant, table, window, other, (was[0], table.waits[other]), True)
                    late, gained = late + more[0], gained + more[1]
            if gained < _BLOCKED // 2 and late + price * gained <= allowance:
                cost, overlap = cost + late, overlap + gained
                if not overlap and cost < least - 1e-6:
                    least = cost
                    _wish(plant, table, window)
                continue
            for each, back in ((other, (to[0], table.waits[other])), (first, was)):
                if each != NONE:
                    _recast(book, lines, plant, table, window, each, back, False)
            for each in table.scratch[: total.dragged]:
                for index in range(len(plant.stages)):
                    for field in range(3):
                        table.spans[index, field, each] = table.spans_before[index, field, each]
    _draft_by_start(table, window)
