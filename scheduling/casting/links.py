"""What it takes for one heat to follow another on a caster: `rules.timetable`, compiled."""

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import JOINS_IF_OVERLAPPING, Plant
from heatplan.scheduling.casting.timetable import Timetable
from heatplan.scheduling.kernels.compiled import Record, inlined
from heatplan.scheduling.serving.lines import Lines


@inlined
def link_of(plant: Plant, caster: int, before: int, after: int) -> Record:
    return plant.links[caster, plant.facts[before].steel, plant.facts[after].steel]


@inlined
def life(plant: Plant, caster: int, heat: Record) -> int:
    usual = plant.casters[caster].extra_life if heat.extra else plant.casters[caster].life
    return int(min(heat.life, usual) if heat.has_usual_life else heat.life)


@inlined
def may_follow(book: Book, lines: Lines, plant: Plant, table: Timetable, caster: int, before: int, after: int) -> bool:
    joins = link_of(plant, caster, before, after).joins
    if not joins or table.heats[before].extra != table.heats[after].extra:
        return False
    if joins == JOINS_IF_OVERLAPPING:
        is_past = before >= len(lines.sources)
        for one in range(1 if is_past else lines.sources[before].size):
            row = (
                len(plant.overlaps) - len(plant.facts) + before
                if is_past
                else book.items[lines.items[before, one]].overlaps
            )
            for other in range(lines.sources[after].size):
                if not plant.overlaps[row, book.items[lines.items[after, other]].overlaps]:
                    return False
    return True
