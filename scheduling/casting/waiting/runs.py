"""Runs are the heats that are to go through one tundish. This says what each costs at any time, for the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.casting.search_data import JOINS, JOINS_IF_OVERLAPPING, Terms, links_of, stretches_of
from heatplan.scheduling.kernels.compiled import Floats, Ints, Table
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.rules.hours import DAY, MINUTE, seconds
from heatplan.scheduling.rules.timetable import Steel, caster_of, duration, falls_due, may_follow

WAITING_WORTH = 0.1
"""Of a tundish's price, for each day: a run that waits can still take tomorrow's orders."""

# Times are those of the run's start, in seconds from the caster's.
RUN = np.dtype(
    [
        *((name, np.int64) for name in ("steel", "heats", "life", "length")),
        ("needed", np.int64),  # The earliest cast-by time of its orders.
        ("wanted", np.int64),
        ("on_time", np.int64),  # After this a line is late.
        ("all_due", np.int64),  # Before this a line is early.
        *((name, np.int64) for name in ("first_line", "lines", "first_heat")),
    ]
)
LINE = np.dtype([("on_time", np.int64), ("rate", np.float64), ("due", np.int64), ("early", np.float64)])


class Run(NamedTuple):
    heats: list[Heat]
    day: int
    """A moment of the day for which they were filled."""


class SearchData(NamedTuple):
    runs: Table
    """The last is what was cast before the plan."""
    lines: Table
    published_places: Ints
    """By heat, or NONE."""
    tied: NDArray[np.bool_]
    """By heat: the planner has put it straight after the one before it."""
    links: Table
    joins: NDArray[np.bool_]
    """By the runs before and after: whether they can share a tundish."""
    opens: Ints
    closes: Ints
    terms: Terms
    waiting: float
    """What a run earns for each second that it waits."""


def cut_into_runs(problem: Problem, heats: Sequence[Heat], day: int) -> list[Run]:
    """Heats of one steel and day, in their order."""
    caster = caster_of(problem)
    runs: list[Run] = []
    before, length = None, 0
    for heat in heats:
        steel = Steel.of(problem, heat)
        length += duration(caster, steel)
        lasts = runs and len(runs[-1].heats) < caster.tundish_life(steel.extra_machinability)
        if before and lasts and length <= hours.longest_stretch(caster) and may_follow(problem, before, steel):
            runs[-1].heats.append(heat)
        else:
            runs.append(Run([heat], day))
            length = duration(caster, steel)
        before = steel
    return runs


def search_data(problem: Problem, runs: Sequence[Run], placed: int) -> SearchData:
    caster, before = caster_of(problem), Steel.before(caster_of(problem))
    steels = [[Steel.of(problem, heat) for heat in run.heats] for run in runs]
    distinct = {steel: at for at, steel in enumerate(dict.fromkeys([*(own[0][:2] for own in steels), before[:2]]))}
    table = np.zeros(len(runs) + 1, dtype=RUN)
    table["steel"] = [*(distinct[own[0][:2]] for own in steels), distinct[before[:2]]]
    lines: list[tuple[int, float, int, float]] = []
    for row, run, own in zip(table, runs, steels, strict=False):
        _describe(problem, run, own, row, lines)
    table["first_heat"] = table["heats"].cumsum() - table["heats"]

    links = links_of(problem, list(distinct))
    joins = _joins(problem, steels, links["joins"][np.ix_(table["steel"], table["steel"])])
    place = {heat.number: at for at, heat in enumerate(problem.published) if heat.number}
    terms = Terms.of(problem, placed)
    opens, closes = stretches_of(caster, int(max(table["wanted"].max(), table["needed"].max())), len(runs))
    return SearchData(
        table,
        np.array(lines, dtype=LINE),
        np.array([place.get(heat.number or "", NONE) for run in runs for heat in run.heats]),
        np.array([heat.after is not None for run in runs for heat in run.heats]),
        links,
        joins,
        opens,
        closes,
        terms,
        WAITING_WORTH * float(problem.rules.sequence_cost) / DAY,
    )


def _joins(problem: Problem, steels: Sequence[Sequence[Steel]], by_steel: Ints) -> NDArray[np.bool_]:
    """`may_follow` for every two runs at once. Pair by pair, it takes a second for 200 runs without families."""
    firsts, lasts = [own[0] for own in steels], [own[-1] for own in steels]
    members = {p.code: p for steel in (*firsts, *lasts) if not steel.family for p in steel.members}
    place = {code: at for at, code in enumerate(members)}
    clashes = ~compatibility(list(members.values()), problem.rules.sharing.in_a_tundish())

    def holds(heats: Sequence[Steel]) -> Floats:
        table = np.zeros((len(heats), len(members)))
        for row, steel in zip(table, heats, strict=True):
            row[[place[p.code] for p in steel.members if not steel.family]] = 1
        return table

    overlap = holds(lasts) @ clashes @ holds(firsts).T == 0
    extra = np.array([steel.extra_machinability for steel in firsts])
    kinds, before = by_steel[:-1, :-1], Steel.before(caster_of(problem))
    joins = np.zeros(by_steel.shape, dtype=np.bool_)
    joins[:-1, :-1] = ((kinds == JOINS) | ((kinds == JOINS_IF_OVERLAPPING) & overlap)) & (extra[:, None] == extra)
    joins[-1, :-1] = [may_follow(problem, before, steel) for steel in firsts]
    return joins


def _describe(
    problem: Problem, run: Run, steels: Sequence[Steel], row: Table, lines: list[tuple[int, float, int, float]]
) -> None:
    caster, rules = caster_of(problem), problem.rules
    assert problem.outlook
    start, length, first = seconds(caster.start), 0, len(lines)
    rate, early = float(rules.late_cost) / (1000 * DAY), float(rules.early_cost) / 1000
    needed = hours.NEVER
    for heat, steel in zip(run.heats, steels, strict=True):
        begins, length = length, length + duration(caster, steel)
        for code, kg in heat.lines:
            order = problem.orders[code]
            cast_by, due = hours.cast_by(caster, order) - start, falls_due(problem, order) - start
            lines.append((cast_by - length, rate * kg * float(order.priority), due - begins, early * kg))
            needed = min(needed, cast_by)
    on_time = min(line[0] for line in lines[first:])
    # A run that was filled for a day on which it is late waits for the orders that fall due by then, and no longer.
    awaited = max((line[2] for line in lines[first:] if line[2] <= run.day - start), default=-hours.NEVER)
    row["heats"], row["life"] = len(run.heats), caster.tundish_life(steels[0].extra_machinability)
    row["length"], row["needed"], row["on_time"] = length, needed, on_time
    row["wanted"] = max(on_time - MINUTE * problem.outlook.reserve_minutes, awaited, -DAY)
    row["all_due"] = max(line[2] for line in lines[first:])
    row["first_line"], row["lines"] = first, len(lines) - first
