"""Brings the casting order up to date after a move of lines: heats may have other lines, be gone, or be new."""

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import JOINS_IF_OVERLAPPING, SOURCE_SHIFT, Plant
from heatplan.scheduling.casting.links import link_of
from heatplan.scheduling.casting.timetable import Timetable, caster_of, describe, on_caster, source_of
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below
from heatplan.scheduling.serving.lines import Lines


@inlined
def drop_empty_heats(lines: Lines, table: Timetable) -> None:
    total, opens = table.total[0], 0
    count, total.drafted = total.drafted, 0
    for token in table.draft[:count]:
        # A heat that is gone leaves the opening of its sequence to the next.
        opens |= token & 1
        if lines.sources[source_of(token)].size:
            table.draft[total.drafted], opens = token | opens, 0
            total.drafted += 1


@kernel
def insert_heat(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, at: int) -> int:
    """Draft a new heat behind its own steel or before a sequence, at the last such place that is on time or near it."""
    total, facts, seeks_kin = table.total[0], plant.facts[at], below(rng, 3) > 0
    place, caster, cast_by = total.drafted, below(rng, len(plant.casters)), table.heats[at].cast_by
    if below(rng, 4) == 0:
        cast_by += 86_400 * (below(rng, 4) - 2)
    while place and not book.sources[source_of(table.draft[place - 1])].placed:
        before = source_of(table.draft[place - 1])
        is_kin = plant.facts[before].steel == facts.steel
        is_gap = place == total.drafted or table.draft[place] & 1
        if lines.sources[before].end + table.minutes[at, caster] <= cast_by and (is_kin if seeks_kin else is_gap):
            caster = caster_of(table.draft[place - 1]) if is_kin else caster
            break
        place -= 1
    while not facts.casters >> caster & 1:
        caster = (caster + 1) % len(plant.casters)
    for later in range(total.drafted, place, -1):
        table.draft[later] = table.draft[later - 1]
    table.draft[place] = on_caster(at << SOURCE_SHIFT, caster)
    total.drafted += 1
    return int(place)


@inlined
def describe_touched(book: Book, lines: Lines, plant: Plant, table: Timetable) -> None:
    for at in lines.touched[: lines.total[0].touched]:
        if not book.sources[at].is_lot:
            describe(book, lines, plant, table, at)


@inlined
def keeps_times(book: Book, lines: Lines, plant: Plant, table: Timetable) -> bool:
    """Sum up the touched heats anew, and tell whether the timetable stands. If so, only its sums are stale."""
    total, keeps = table.total[0], True
    for at in lines.touched[: lines.total[0].touched]:
        source, heat = lines.sources[at], table.heats[at]
        if source.key != source.key_before and not book.sources[at].is_lot:
            shape, cast_by, caster = heat.shape, heat.cast_by, caster_of(table.tokens[source.place])
            describe(book, lines, plant, table, at)
            released = max(cast_by, heat.cast_by) - plant.casters[caster].ahead
            keeps &= source.size > 0 and source.place != NONE and heat.shape == shape
            keeps &= heat.cast_by == cast_by or released < table.places[table.places[source.place].first].start
            keeps &= link_of(plant, caster, at, at).joins != JOINS_IF_OVERLAPPING
    for at in lines.touched[: lines.total[0].touched * keeps]:
        if lines.sources[at].place != NONE:
            total.stale_from = min(total.stale_from, lines.sources[at].place)
            total.stale_until = max(total.stale_until, lines.sources[at].place + 1)
    return keeps


@kernel
def redraft(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng) -> tuple[int, int]:
    """Returns the places between which the draft differs."""
    total, touched = table.total[0], lines.touched[: lines.total[0].touched]
    first, end, is_reordered = total.heats, 0, False
    for at in touched:
        source = lines.sources[at]
        if source.place != NONE and source.key != source.key_before:
            first, end, is_reordered = (
                min(first, source.place),
                max(end, source.place + 2),
                is_reordered or not source.size,
            )
    if is_reordered:
        drop_empty_heats(lines, table)
    for at in touched:
        if lines.sources[at].size and lines.sources[at].place == NONE and not book.sources[at].is_lot:
            first, is_reordered = min(first, insert_heat(book, lines, plant, table, rng, at)), True
    return first, total.drafted if is_reordered else min(end, total.drafted)
