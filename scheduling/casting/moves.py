"""Moves of heats: runs change places or casters, a sequence is cut or waits less, a heat changes its furnace."""

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import Plant
from heatplan.scheduling.casting.drafts import decide
from heatplan.scheduling.casting.estimates import promising, turning_late
from heatplan.scheduling.casting.links import link_of
from heatplan.scheduling.casting.timetable import Timetable, caster_of, on_caster, source_of
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, exponential
from heatplan.scheduling.rules.hours import MINUTE, NEVER
from heatplan.scheduling.serving.lines import Lines

UNKNOWN = -1e300
"""As an estimate, it refuses nothing."""
_WORK_PER_RUN, _WORK_PER_TARGET = 80, 4
_MOST_DRAFTS = 4
_TYPICAL_SLACK = 2400
"""Seconds. Where sequences wait, a shift can be taken up or set another sequence free, so the estimate is less sure."""

Runs = tuple[int, int, int, int]
"""The places from the first to the second change with those from the third to the fourth."""


@inlined
def boundary(table: Timetable, place: int) -> int:
    """The first place from this one on at which a sequence opens."""
    while place < table.total[0].heats and not table.tokens[place] & 1:
        place += 1
    return place


@inlined
def _run(table: Timetable, rng: Rng, start: int) -> tuple[int, int]:
    """A run that holds this place. Short ones are more frequent, and many are whole sequences."""
    longest = min(table.total[0].heats - start, 1 << below(rng, 7))
    end, choice = start + 1 + below(rng, longest), below(rng, 8)
    if choice < 5:
        start = max(table.total[0].placed, table.places[start].first)
    if 0 < choice < 6:
        end = boundary(table, end)
    return start, end


@inlined
def _runs(start: int, end: int, target: int, size: int) -> Runs:
    """The run goes before the target, or with a size changes places with so many heats from there on."""
    if target < start:
        return target, target + size if size else start, start, end
    return start, end, target if size else end, target + size


@inlined
def _copy(table: Timetable, rng: Rng, to: int, start: int, end: int) -> int:
    for place in range(start, end):
        table.draft[to + place - start] = table.tokens[place]
    if start < end:
        # Now and then a run opens a sequence although it need not, which may let the one before fit its hours.
        table.draft[to] = table.draft[to] & ~1 | (below(rng, 32) == 0)
    return to + end - start


@inlined
def _draft_exchange(table: Timetable, rng: Rng, runs: Runs) -> tuple[int, int]:
    a, b, c, d = runs
    to = _copy(table, rng, a, c, d)
    to = _copy(table, rng, to, b, c)
    to = _copy(table, rng, to, a, b)
    return a, _copy(table, rng, to, d, min(d + 1, table.total[0].heats))


@inlined
def _draft_caster(plant: Plant, table: Timetable, start: int, end: int, caster: int) -> None:
    for place in range(start, end):
        if plant.facts[source_of(table.draft[place])].casters >> caster & 1:
            table.draft[place] = on_caster(table.draft[place], caster)


@inlined
def _keeps_waiting(plant: Plant, table: Timetable, rng: Rng, start: int, end: int, target: int) -> bool:
    """Whether the run would idle the caster there, which the estimate does not see. It seldom pays, but it can."""
    there, needed = table.places[target], NEVER
    if target == table.total[0].heats or not plant.quick_links[there.kind_before, table.places[start].kind].gap:
        return False
    for place in range(start, min(end, boundary(table, start + 1))):
        needed = min(needed, table.heats[source_of(table.tokens[place])].cast_by)
    return bool(there.start < needed - plant.casters[0].ahead and below(rng, 16))


@kernel
def scan_places(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, place: int, allowance: float
) -> bool:
    """For one caster whose sequences do not wait: try a run at one place after another, until one is good enough.

    Nearly all places are refused on their estimate.
    """
    total, links = table.total[0], plant.quick_links
    places, count = table.places[: total.heats + 1], total.heats
    start, end = _run(table, rng, place)
    size = 0 if below(rng, 4) else end - start if below(rng, 2) else 1 + below(rng, 3)
    reach = 8 << below(rng, 6)
    low, high = max(total.placed, start - reach), min(count - size, end + reach) + 1
    doubt = 0.0
    if places[count].waits:
        doubt = -UNKNOWN if below(rng, 32) == 0 else places[count].rate * _TYPICAL_SLACK * exponential(rng)
    limit, drafts, middle = allowance + book.terms.change * total.moved, 0, low + below(rng, max(1, high - low))
    total.work += _WORK_PER_RUN
    for first, until in ((middle, high), (low, middle)):
        while first < until and drafts < _MOST_DRAFTS:
            target, estimate = promising(links, places, start, end, size, first, until, doubt, limit)
            total.work += _WORK_PER_TARGET * (target - first)
            first = target + 1
            if target < until and not _keeps_waiting(plant, table, rng, start, end, target):
                runs = _runs(start, end, target, size)
                if doubt < -UNKNOWN:
                    estimate += turning_late(links, places, total, runs, limit - estimate)
                drafts += estimate <= limit
                if estimate <= limit and decide(
                    book, lines, plant, table, _draft_exchange(table, rng, runs), estimate, allowance
                ):
                    return True
    return False


@inlined
def _any_target(plant: Plant, table: Timetable, rng: Rng, start: int, end: int) -> int:
    """Near the run: mostly where a sequence opens, or beside the next heat that can share its tundish."""
    total, ahead, choice = table.total[0], below(rng, 2), below(rng, 8)
    distance = 1 + below(rng, 4 << below(rng, 5))
    target = min(total.heats, end + distance) if ahead else max(total.placed, start - distance)
    if choice < 3:
        head, tail = source_of(table.tokens[start]), source_of(table.tokens[end - 1])
        for place in range(end + distance // 4, total.heats) if ahead else range(start - 1 - distance // 4, -1, -1):
            other, caster = source_of(table.tokens[place]), caster_of(table.tokens[place])
            if link_of(plant, caster, other, head).joins and (choice or not link_of(plant, caster, tail, other).joins):
                return int(max(total.placed, boundary(table, place + 1) if choice == 1 else place + 1))
            if link_of(plant, caster, tail, other).joins:
                return int(max(total.placed, place))
    return target if choice == 7 else boundary(table, target)


@kernel
def move_run(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, place: int, allowance: float) -> bool:
    """Try the run around this place at one other place, or on another caster, or both."""
    total, casters = table.total[0], len(plant.casters)
    total.work += _WORK_PER_RUN
    start, end = _run(table, rng, place)
    if casters > 1 and below(rng, 2):
        start, end = max(total.placed, table.places[place].first), boundary(table, place + 1)
    target, caster = _any_target(plant, table, rng, start, end), below(rng, casters)
    size = 0 if below(rng, 4) else boundary(table, min(total.heats, target + 1)) - target
    zone, to = (start, min(end + 1, total.heats)), start
    if target + size <= start - (not size) or target >= end + (not size):
        a, b, c, d = _runs(start, end, target, size)
        zone, to = _draft_exchange(table, rng, (a, b, c, d)), a if target < start else d - (b - a)
        if casters > 1 and size and below(rng, 2):
            other = d - size if target < start else a
            _draft_caster(plant, table, other, other + size, caster_of(table.tokens[start]))
            caster = caster_of(table.tokens[target])
        elif below(rng, 4):
            beside = min(total.heats - 1, max(0, to - 1 if below(rng, 2) else to + end - start))
            caster = caster_of(table.draft[beside] if below(rng, 2) else table.tokens[start])
    elif caster == caster_of(table.tokens[start]):
        return False
    _draft_caster(plant, table, to, to + end - start, caster)
    return decide(book, lines, plant, table, zone, UNKNOWN, allowance)


@kernel
def cut_sequence(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, place: int, allowance: float
) -> bool:
    """Try to open a sequence at this place or to go on with the one before, or to cut its rest into equal pieces."""
    token, end = table.tokens[place], place + 1
    table.total[0].work += 16
    before = source_of(table.tokens[place - 1]) if place else plant.strands[0].last
    if len(plant.casters) == 1 and not link_of(plant, 0, before, source_of(token)).joins:
        return False
    table.draft[place] ^= 1
    if below(rng, 4) == 0:
        # A cut that only moves would otherwise have to pass through a plan with one tundish more.
        end, piece = (
            boundary(table, min(table.total[0].heats, boundary(table, place + 1) + below(rng, 2))),
            1 + below(rng, 8),
        )
        for later in range(place + 1, end):
            table.draft[later] = table.draft[later] & ~1 | ((later - place) % piece == 0)
    return decide(book, lines, plant, table, (place, end), UNKNOWN, allowance)


@inlined
def wait_less(book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, place: int, allowance: float) -> bool:
    """Try a sequence sooner than it is wanted, or no longer so. A stage may be closed or full at that time."""
    place = table.places[place].first
    choices = table.choices[source_of(table.tokens[place])]
    before, choices[0] = choices[0], 0 if choices[0] and below(rng, 2) else MINUTE * int(240 * exponential(rng))
    is_taken = decide(book, lines, plant, table, (place, place + 1), UNKNOWN, allowance)
    choices[0] = choices[0] if is_taken else before
    return is_taken


@inlined
def change_furnace(
    book: Book, lines: Lines, plant: Plant, table: Timetable, rng: Rng, place: int, allowance: float
) -> bool:
    """Try a heat on another unit of its first stage, where the heat before it may leave less behind."""
    source = source_of(table.tokens[place])
    index, choices = table.heats[source].furnace, table.choices[source]
    if index == NONE or plant.stages[index].units == 1:
        return False
    before = choices[1 + 2 * index]
    choices[1 + 2 * index] = plant.stages[index].first_unit + below(rng, plant.stages[index].units)
    is_taken = decide(book, lines, plant, table, (place, boundary(table, place + 1)), UNKNOWN, allowance)
    choices[1 + 2 * index] = choices[1 + 2 * index] if is_taken else before
    return is_taken
