"""Simulated annealing over a plan's lines and, once it has one, its casting order. Every plan on the way is valid."""

from typing import NamedTuple

from heatplan.scheduling.arrays.book import Book, Position
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.drafts import adopt, decide, moved_heats, timetable_cost
from heatplan.scheduling.casting.moves import (
    UNKNOWN,
    boundary,
    change_furnace,
    cut_sequence,
    move_run,
    scan_places,
    wait_less,
)
from heatplan.scheduling.casting.refilling import describe_touched, drop_empty_heats, insert_heat, keeps_times, redraft
from heatplan.scheduling.casting.squeezing import Squeeze, squeeze
from heatplan.scheduling.casting.timetable import Timetable, describe, source_of
from heatplan.scheduling.kernels.compiled import Ints, entry, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE, ROUNDING
from heatplan.scheduling.kernels.rng import Rng, below, exponential, fraction
from heatplan.scheduling.rules.hours import NEVER
from heatplan.scheduling.serving.lines import Lines, begin_move, set_day, undo_move
from heatplan.scheduling.serving.loading import load_group
from heatplan.scheduling.serving.moves import first_source, recreate, ruin
from heatplan.scheduling.serving.offers import Manner
from heatplan.scheduling.swarm.cooling import STAGES, Cooling, temperature_at

WORK_UNIT = 16
"""So many of the kernel's units, each about one source looked at, take as long as one of the clock's."""
_WORK_PER_MOVE, _WORK_PER_STEP, _BATCH = 100, 25, 20_000
_GATHERING_STAGES = STAGES * 2 // 3


class Flight(NamedTuple):
    cooling: Cooling
    enough: float
    """The search stops at a plan that costs no more."""
    refillable: Ints
    movable: Ints
    """The sources at which moves of lines start, and those of heats. Each stands as often as it deserves."""
    line_share: float
    """Of the work."""
    line_warmth: float
    """Lines are annealed at so many times the temperature."""
    squeezing: Squeeze
    """It follows the annealing."""
    gathering: float = 0.0
    """As in `Manner`. The last stages do without, and so take back the splits that have saved no heat."""


@kernel
def _load(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, position: Position) -> bool:
    for group in range(len(book.groups)):
        if not load_group(book, lines, rng, position, group):
            return False
    if not len(plant.casters):
        return True
    total = table.total[0]
    total.drafted = position.rank[0].heats
    for place in range(total.drafted):
        table.draft[place] = position.tokens[place]
        lines.sources[source_of(position.tokens[place])].place = place
    drop_empty_heats(lines, table)
    for at in range(len(book.sources)):
        source = lines.sources[at]
        for index in range(table.choices.shape[1]):
            table.choices[at, index] = position.choices[at, index]
        if not source.size:
            source.place = NONE
        elif not book.sources[at].is_lot:
            describe(book, lines, plant, table, at)
            if source.place == NONE:
                insert_heat(book, lines, plant, table, rng, at)
    table.places[0].free = plant.strands[0].free
    table.places[0].kind_before = 2 * plant.facts[len(book.sources)].steel + plant.facts[len(book.sources)].extra
    total.moved = moved_heats(plant, table, book.terms.change)
    return adopt(book, lines, plant, table, 0)


@kernel
def _note(book: Book, lines: Lines, plant: Plant, table: Timetable, best: Position) -> None:
    """Keep the plan if it is the best so far."""
    rank, total = best.rank[0], lines.total[0]
    cost = total.filling + (timetable_cost(book, table) if len(plant.casters) else total.timed)
    if cost >= rank.cost - ROUNDING:
        return
    for at in range(len(lines.sources)):
        source = lines.sources[at]
        if source.unsaved:
            best.days[at], source.unsaved = source.day, False
            for line in range(min(source.size + 1, best.kgs.shape[1])):
                best.items[at, line], best.kgs[at, line] = (
                    lines.items[at, line],
                    lines.kgs[at, line] * (line < source.size),
                )
    rank.cost, rank.heats = cost, table.total[0].heats
    rank.late_rate = table.places[rank.heats].rate
    for place in range(rank.heats):
        at = source_of(table.tokens[place])
        best.tokens[place], best.starts[place] = table.tokens[place], lines.sources[at].start
        for index in range(table.choices.shape[1]):
            best.choices[at, index] = table.choices[at, index]
    total.work += len(lines.sources) + 2 * rank.heats


@inlined
def _retimed(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, estimate: float, allowance: float
) -> bool:
    """Whether the timetable with the new lines is good enough. The estimate is for heats that keep their times."""
    touched, has_changed, saves_a_heat, relief = lines.touched[: lines.total[0].touched], False, False, plant.wash
    for at in touched:
        source = lines.sources[at]
        has_changed |= source.key != source.key_before and not book.sources[at].is_lot
        saves_a_heat |= source.place != NONE and not source.size
        # Other lines can also spare a wash, or let a tundish last longer.
        relief = plant.wash + book.terms.sequence if 0 < table.heats[at].life < NEVER else relief
        # A heat that has been dropped from the head would come back elsewhere.
        if book.sources[at].placed and source.size and source.place == NONE:
            return False
    if not has_changed or (estimate - relief > allowance and not saves_a_heat):
        return not has_changed and allowance >= 0
    if keeps_times(book, lines, plant, table):
        is_taken = estimate <= allowance
        table.total[0].unsummed += estimate * is_taken
    else:
        is_taken = decide(book, lines, plant, table, redraft(book, lines, plant, table, rng), UNKNOWN, allowance)
    if not is_taken:
        undo_move(book, lines)
        describe_touched(book, lines, plant, table)
        lines.total[0].steps = 0
        return False
    for at in touched:
        if not lines.sources[at].size:
            lines.sources[at].place = NONE
            set_day(book, lines.sources[at], 0)
    return True


@kernel
def _move_lines(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, first: int, temperature: float, gathering: float
) -> bool:
    total, allowance = lines.total[0], temperature * exponential(rng)
    filling, timed, gathered = total.filling, total.timed, total.gathered
    begin_move(lines)
    ruin(book, lines, rng, first)
    noise = book.terms.part * fraction(rng) * below(rng, 2) + temperature
    manner = Manner(
        book.sources[first].group, noise, 8 * below(rng, 2), 1.0 if below(rng, 2) else fraction(rng), gathering
    )
    is_served = recreate(book, lines, rng, manner, NONE)
    total.work += _WORK_PER_MOVE + _WORK_PER_STEP * total.steps
    allowance -= total.filling - filling - gathering * (total.gathered - gathered)
    if is_served and (
        _retimed(book, lines, plant, table, rng, total.timed - timed, allowance)
        if len(plant.casters)
        else total.timed - timed <= allowance
    ):
        return True
    undo_move(book, lines)
    total.filling, total.timed = filling, timed
    return False


@inlined
def _move_heats(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, flight: Flight, allowance: float
) -> bool:
    place = lines.sources[flight.movable[below(rng, len(flight.movable))]].place
    table.total[0].work += 4
    if place < table.total[0].placed:
        return False
    if table.total[0].stale_until:
        adopt(book, lines, plant, table, table.total[0].heats)
    if len(plant.stages) and plant.waiting >= 0 and below(rng, 8) == 0:
        return wait_less(book, lines, plant, table, rng, place, allowance)
    if below(rng, 8) == 0:
        return cut_sequence(book, lines, plant, table, rng, place, allowance)
    if plant.wash and len(plant.stages) and below(rng, 4) == 0:
        return change_furnace(book, lines, plant, table, rng, place, allowance)
    # The estimates of a scan see only some of the washes that a move saves.
    if len(plant.casters) > 1 or plant.waiting >= 0 or (plant.wash and below(rng, 2)):
        return move_run(book, lines, plant, table, rng, place, allowance)
    return scan_places(book, lines, plant, table, rng, place, allowance)


@entry
def anneal(
    book: Book,
    lines: Lines,
    plant: Plant,
    table: Timetable,
    rng: Rng,
    flight: Flight,
    start: Position,
    best: Position,
    halt: Ints,
) -> int:
    """Anneal from the start, noting what is better than `best`. Returns the work done, in the clock's units."""
    of_lines, of_heats = lines.total[0], table.total[0]
    if not _load(book, lines, plant, table, rng, start):
        return 0
    _note(book, lines, plant, table, best)
    loading = of_lines.work + of_heats.work
    work, line_work, moves_lines = 0, 0, flight.line_share > 0
    batch = min(_BATCH, flight.cooling.work // 16) if 0 < flight.line_share < 1 else 0
    for stage in range(STAGES):
        temperature, until = (
            temperature_at(flight.cooling, stage),
            WORK_UNIT * flight.cooling.work * (stage + 1) // STAGES,
        )
        gathering = flight.gathering * (stage < _GATHERING_STAGES)
        while work < until and not halt[0] and best.rank[0].cost > flight.enough:
            # Moves of one kind come in batches, since the first move of heats after one of lines costs a timing.
            moves_lines = line_work < flight.line_share * (work + 1) + batch * (1 if moves_lines else -1)
            if not moves_lines:
                changed = _move_heats(book, lines, plant, table, rng, flight, temperature * exponential(rng))
            elif len(plant.casters):
                first = flight.refillable[below(rng, len(flight.refillable))]
                changed = _move_lines(book, lines, plant, table, rng, first, flight.line_warmth * temperature, 0.0)
            else:
                first = first_source(book, lines, rng, 0)
                changed = _move_lines(book, lines, plant, table, rng, first, temperature, gathering)
            if changed:
                _note(book, lines, plant, table, best)
            spent = of_lines.work + of_heats.work - loading - work
            work, line_work = work + spent, line_work + spent * moves_lines
    cooling, price, overlap, (first, end) = flight.squeezing
    first, end = boundary(table, max(first, of_heats.placed)), boundary(table, min(end, of_heats.heats))
    if cooling.work and first < end and adopt(book, lines, plant, table, first):
        cooling = Cooling(WORK_UNIT * cooling.work, cooling.hot, cooling.cold)
        squeeze(book, lines, plant, table, rng, Squeeze(cooling, price, overlap, (first, end)), halt)
        of_heats.moved = moved_heats(plant, table, book.terms.change)
        if adopt(book, lines, plant, table, first):
            _note(book, lines, plant, table, best)
    return int(of_lines.work + of_heats.work) // WORK_UNIT
