"""How long each sequence can wait: until it is wanted, and no longer than those behind it allow."""

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.links import life, link_of, may_follow
from heatplan.scheduling.casting.timetable import Timetable, caster_of, first_closing, source_of
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.rules.hours import MINUTE, NEVER
from heatplan.scheduling.serving.lines import Lines


@inlined
def last_end(plant: Plant, caster: int, latest: int, length: int) -> int:
    """`WorkingTime.last_end`, compiled."""
    for stretch in range(first_closing(plant.closes, caster, latest), -1, -1):
        end = min(latest, plant.closes[caster, stretch])
        if plant.opens[caster, stretch] + length <= end:
            return int(end)
    return -NEVER


@inlined
def _is_fixed(book: Book, plant: Plant, source: int) -> bool:
    return bool(book.sources[source].placed and plant.facts[source].firm_start > -NEVER)


@inlined
def _open(book: Book, plant: Plant, table: Timetable, caster: int) -> int:
    """The sequence that has been gathered from its end is complete. Returns its start."""
    run = table.strands[caster]
    opener = source_of(table.draft[run.last])
    if not _is_fixed(book, plant, opener):
        end, spare = run.free + run.until - table.choices[opener, 0], int(plant.loss * run.until) // MINUTE * MINUTE
        length = min(run.until + spare, plant.casters[caster].longest)
        table.waits[run.last] = max(-NEVER, last_end(plant, caster, end, length) - length)
    return int(table.waits[run.last])


@kernel
def plan_waits(book: Book, lines: Lines, plant: Plant, table: Timetable) -> None:
    """Go through the draft from its end. A strand here is the sequence behind: first place, start, heats and length.

    A stage is taken to pass heats evenly, at the pace of all its units. The timing itself has the last word.
    """
    for run in table.strands:
        run.last = NONE
    for index in range(len(plant.stages)):
        table.scratch[index] = NEVER
    for place in range(table.total[0].drafted - 1, -1, -1):
        source, caster = source_of(table.draft[place]), caster_of(table.draft[place])
        heat, run, length = table.heats[source], table.strands[caster], table.minutes[source, caster]
        end, joins, lasts = heat.wanted, False, life(plant, caster, heat)
        if run.last != NONE:
            behind = source_of(table.draft[run.last])
            joins = not table.draft[run.last] & 1 and run.taken < min(run.life, lasts)
            joins = joins and run.until + length <= plant.casters[caster].longest
            joins = joins and may_follow(book, lines, plant, table, caster, source, behind)
            end = min(
                end,
                run.free if joins else _open(book, plant, table, caster) - link_of(plant, caster, source, behind).pause,
            )
        start = end - length
        for index in range(len(plant.stages)):
            if heat.route >> index & 1:
                stage = plant.stages[index]
                start = min(start, table.scratch[index] - table.minutes[source, stage.first_unit] // stage.units)
        start = plant.facts[source].firm_start if _is_fixed(book, plant, source) else start
        for index in range(len(plant.stages)):
            table.scratch[index] = start if heat.route >> index & 1 else table.scratch[index]
        run.taken, run.until = (run.taken + 1, run.until + length) if joins else (1, length)
        run.life = min(run.life, lasts) if joins else lasts
        run.last, run.free, table.waits[place] = place, start, start
    for caster in range(len(table.strands)):
        if table.strands[caster].last != NONE:
            _open(book, plant, table, caster)
    table.total[0].work += 4 * table.total[0].drafted
