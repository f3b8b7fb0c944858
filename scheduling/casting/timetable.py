"""The casting order of a plan that is being searched, with the times and the sums that its moves are judged by."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import Book
from heatplan.scheduling.arrays.plant import CASTER_BITS, SOURCE_SHIFT, STRAND, Plant
from heatplan.scheduling.kernels.compiled import Ints, Table, inlined, kernel, record
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.rules.hours import NEVER
from heatplan.scheduling.serving.lines import Lines

_HEAT = record(
    "cast_by",  # The earliest of its orders.
    "at_risk",  # If it ends later, that has a price.
    "wanted",  # When it is to end.
    "all_due",  # If it starts sooner, a line is early.
    "lead",  # The most seconds from its first step to its casting.
    "shape",  # Equal for lines that take the same times, tundishes and washes.
    "route",  # A bit for each stage that it has yet to pass.
    "furnace",  # Its first stage, or NONE if it has none to enter.
    "life",  # The fewest heats that its prescriptions' own figures let a tundish last.
    real="urgency",  # What the lines with the earliest cast-by time cost for each second that they are late.
    flags="extra has_usual_life",  # The second: one of its prescriptions gives no such figure.
)
_PLACE = record(
    *("kind_before", "kind"),  # Rows of `Plant.quick_links`.
    "first",  # The place of the first heat that was timed together with this one.
    "wait",  # Its entry of `Timetable.waits`.
    "waits",  # How many heats before it start later than their pause allows.
    "reach",  # When all before it are over, in the shop too.
    # When the heat before ends; its own start; how much later it can end before it turns late; its urgency; and the
    # cost of following the heat before. The others are sums over the places before: of all costs, of lateness, and
    # of what that grows by in a second.
    real="free start slack urgency link cost late rate",
)
_STEP = record("unit", "start", "end", "last_start")
_BOOKING = record("start", "end", "place")
_TOTAL = record(
    "heats", "drafted", "placed", "moved", "shift", "work", "dragged", "stale_from", "stale_until", real="unsummed"
)
"""Heats between the stale places have other lines than the sums say, which cost so much more."""


class Timetable(NamedTuple):
    tokens: Ints
    draft: Ints
    """Equal to the tokens, except while a move is under trial."""
    places: Table
    standings: Table
    """By place and caster, where a run of heats begins."""
    strands: Table
    waits: Ints
    """By place of the draft: a sequence that opens there waits until then."""
    heats: Table
    minutes: Ints
    carried: Table
    """By source, and then for what each caster or unit has had before the plan."""
    choices: Ints
    """By source: when a sequence that it opens is to start or, if sequences wait, by how much sooner than it could.
    Then for each stage the unit that it is to take, or NONE, and the wait after it."""
    steps: Table
    trial: Table
    """These two by source and stage."""
    spans: Ints
    spans_before: Ints
    """For squeezing: by stage, the unit, start and end of the step at each place; and those before a move."""
    bookings: Table
    booked: Ints
    """By unit, in order of time."""
    scratch: Ints
    total: Table

    @classmethod
    def of(cls, plant: Plant) -> "Timetable":
        rows, casters, units = len(plant.facts), len(plant.casters), len(plant.opens)
        tokens, draft, waits, scratch = np.zeros((4, rows + len(plant.stages)), dtype=np.int64)
        steps, trial = np.zeros((2, rows, len(plant.stages)), dtype=_STEP)
        spans, spans_before = np.zeros((2, len(plant.stages), 3, rows), dtype=np.int64)
        heats = np.zeros(rows, dtype=_HEAT)
        heats["extra"] = plant.facts["extra"]
        before = plant.carried[len(plant.carried) - units :]
        return cls(
            tokens,
            draft,
            np.zeros(rows + 1, dtype=_PLACE),
            np.zeros((rows + 1, casters), dtype=STRAND),
            np.zeros(casters, dtype=STRAND),
            waits,
            heats,
            np.zeros((rows, units), dtype=np.int64),
            np.concatenate([np.zeros((rows - casters, before.shape[1]), before.dtype), before]),
            np.zeros((rows, 1 + 2 * len(plant.stages)), dtype=np.int64),
            steps,
            trial,
            spans,
            spans_before,
            np.empty((units, rows), dtype=_BOOKING),
            np.zeros(units, dtype=np.int64),
            scratch,
            np.zeros(1, dtype=_TOTAL),
        )


@inlined
def source_of(token: int) -> int:
    return token >> SOURCE_SHIFT


@inlined
def caster_of(token: int) -> int:
    return (token & CASTER_BITS) >> 1


@inlined
def on_caster(token: int, caster: int) -> int:
    return token & ~CASTER_BITS | caster << 1


@inlined
def first_closing(closes: Ints, unit: int, moment: int) -> int:
    """The first stretch of a caster or unit that closes at the moment or later."""
    if closes[unit, 0] >= moment:
        return 0
    low, high = 1, 2
    while high < closes.shape[1] - 1 and closes[unit, high] < moment:
        low, high = high + 1, 2 * high
    high = min(high, closes.shape[1] - 1)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if closes[unit, middle] < moment else (low, middle)
    return min(low, high)


@inlined
def _describe_carry_over(book: Book, lines: Lines, plant: Plant, table: Timetable, at: int) -> None:
    heat = table.heats[at]
    for element in range(plant.carried.shape[1]):
        leaves, bears = NONE, NEVER
        for line in range(lines.sources[at].size):
            own = plant.carried[book.items[lines.items[at, line]].minutes, element]
            leaves, bears = max(leaves, own.leaves), min(bears, own.bears)
        bears = bears if bears < NEVER else plant.carried[len(plant.carried) - 1, element].bears
        table.carried[at, element].leaves, table.carried[at, element].bears = leaves, bears
        heat.shape = 1_000_003 * (1_000_003 * heat.shape + leaves) + bears


@kernel
def describe(book: Book, lines: Lines, plant: Plant, table: Timetable, at: int) -> None:
    """Sum up a heat's lines for the timing."""
    heat, minutes, facts = table.heats[at], table.minutes[at], plant.facts[at]
    heat.cast_by, heat.wanted, heat.all_due, heat.urgency, heat.extra = NEVER, NEVER, -NEVER, 0.0, False
    heat.at_risk, heat.life, heat.has_usual_life, heat.furnace = NEVER, NEVER, False, NONE
    for unit in range(len(minutes)):
        minutes[unit] = 0
    for line in range(lines.sources[at].size):
        item = book.items[lines.items[at, line]]
        if item.cast_by <= heat.cast_by:
            heat.urgency = heat.urgency * (item.cast_by == heat.cast_by) + item.rate * lines.kgs[at, line]
            heat.cast_by = item.cast_by
        heat.wanted, heat.all_due = min(heat.wanted, item.wanted), max(heat.all_due, item.due_from)
        heat.at_risk = min(heat.at_risk, item.at_risk, item.cast_by)
        heat.extra |= item.extra
        heat.life, heat.has_usual_life = min(heat.life, item.life or NEVER), heat.has_usual_life or not item.life
        for unit in range(len(minutes)):
            minutes[unit] = max(minutes[unit], plant.minutes[item.minutes, unit])
    heat.wanted = max(heat.wanted, facts.awaited + minutes[0])
    if facts.firm_start > -NEVER:
        heat.wanted = min(heat.wanted, facts.firm_start + minutes[0])
    heat.wanted = max(facts.ready, facts.cast_from, 0) if facts.liquid else heat.wanted
    heat.lead, heat.route, heat.shape = 0, 0, heat.extra + 2 * heat.has_usual_life + 4 * heat.life
    _describe_carry_over(book, lines, plant, table, at)
    for unit in range(len(minutes)):
        heat.shape = 1_000_003 * heat.shape + minutes[unit]
    for index in range(len(plant.stages)):
        stage, longest = plant.stages[index], 0
        for unit in range(stage.first_unit, stage.first_unit + stage.units):
            longest = max(longest, minutes[unit])
        if longest and (stage.after_casting or index >= facts.first_stage):
            heat.route |= 1 << index
            if heat.furnace == NONE and not (stage.after_casting or facts.first_stage):
                heat.furnace = index
            heat.lead += 0 if stage.after_casting else longest + stage.transfer + stage.wait
