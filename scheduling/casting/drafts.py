"""Judges a draft of the casting order by its timetable and by how far it is from the published one."""

import numpy as np

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.timetable import Timetable, caster_of, source_of
from heatplan.scheduling.casting.timing import ADOPTION, ESTIMATE, TRIAL, timed
from heatplan.scheduling.firm import NEAR
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.serving.lines import Lines

_PASSING = 1e5
"""The price of going past a heat that the planner has placed. Without it, that heat's neighbour could carry it off."""


@inlined
def _moved(plant: Plant, table: Timetable, caster: int, passing: int, only_near: bool) -> int:
    """The order is nearly the published one, so a place in the longest rising run is sought from its end."""
    moved, longest, highest, highest_tied, lowest_ends = 0, 0, NONE, NONE, table.scratch
    for token in table.draft[: table.total[0].drafted]:
        facts = plant.facts[source_of(token)]
        if facts.published_place == NONE or caster_of(token) != caster or only_near > facts.near:
            continue
        moved += 1
        if facts.published_caster == caster:
            place, length, is_tied = facts.published_place, longest, facts.after != NONE
            moved += passing * (place < highest_tied or (is_tied and place < highest))
            highest, highest_tied = max(highest, place), max(highest_tied, place if is_tied else NONE)
            while length and lowest_ends[length - 1] > place:
                length -= 1
            lowest_ends[length], longest = place, max(longest, length + 1)
    return moved - longest


@kernel
def moved_heats(plant: Plant, table: Timetable, price: float) -> int:
    """`rules.succession.moved_heats` of the draft, for each caster. A heat on another caster is moved too.

    Moves among the near heats count for more. Passing a heat that the planner has placed counts as so many moves at
    this price as make up its own.
    """
    moved = 0
    for caster in range(len(plant.casters)):
        moved += _moved(plant, table, caster, int(_PASSING / price), False)
        moved += (NEAR - 1) * _moved(plant, table, caster, 0, True)
    table.total[0].work += 3 * table.total[0].drafted * len(plant.casters)
    return moved


@inlined
def timetable_cost(book: Book, table: Timetable) -> float:
    total = table.total[0]
    return float(table.places[total.heats].cost + total.unsummed + book.terms.change * total.moved)


@kernel
def adopt(book: Book, lines: Lines, plant: Plant, table: Timetable, changed: int) -> bool:
    """Afterwards exactly the tokens that open a sequence say so. It fails if some heat cannot be cast at all."""
    total = table.total[0]
    changed = min(changed, total.stale_from)
    total.placed, total.stale_from, total.stale_until, total.unsummed = 0, total.drafted, 0, 0.0
    while total.placed < total.drafted and book.sources[source_of(table.draft[total.placed])].placed:
        total.placed += 1
    return timed(book, lines, plant, table, (changed, total.drafted), np.inf, ADOPTION) < np.inf


@kernel
def decide(
    book: Book, lines: Lines, plant: Plant, table: Timetable, zone: tuple[int, int], estimate: float, allowance: float
) -> bool:
    """Adopt the draft, unless it or its estimate raises the cost by more than the allowance. Otherwise undo it."""
    total = table.total[0]
    for place in range(max(1, zone[0]), zone[1] if len(plant.casters) > 1 else 0):
        # A sequence stands in one piece, but for one that has begun.
        caster = caster_of(table.draft[place])
        table.draft[place] |= caster != caster_of(table.draft[place - 1]) and not plant.strands[caster].taken
    moved = moved_heats(plant, table, book.terms.change) if plant.has_published else 0
    allowance += book.terms.change * (total.moved - moved)
    limit = table.places[total.heats].cost + total.unsummed + allowance
    changed, settled = min(zone[0], total.stale_from), max(zone[1], total.stale_until)
    is_hopeful = estimate <= allowance
    if is_hopeful and len(plant.stages) and plant.waiting < 0:
        is_hopeful = timed(book, lines, plant, table, (changed, total.drafted), limit, ESTIMATE) <= limit
    if is_hopeful and timed(book, lines, plant, table, (changed, settled), limit, TRIAL) <= limit:
        total.moved = moved
        adopt(book, lines, plant, table, zone[0])
        return True
    for place in range(zone[0], zone[1] if total.drafted == total.heats else total.heats):
        table.draft[place] = table.tokens[place]
    total.drafted = total.heats
    return False
