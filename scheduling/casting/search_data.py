"""What the search reads and never changes. Times are seconds from the caster's start, and costs are the objective's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.caster import ANY_OTHER, Caster
from heatplan.scheduling.kernels.compiled import Ints, Table
from heatplan.scheduling.kernels.costs import TIE
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import DAY, MINUTE, WEEK, seconds
from heatplan.scheduling.rules.timetable import caster_of

ITEM = np.dtype(
    [
        ("kg", np.int64),  # What is open.
        ("least", np.int64),
        ("smallest", np.int64),
        ("cast_by", np.int64),
        ("duration", np.int64),
        ("key", np.int64),  # Random. Times the kilograms and summed, it tells whether a heat is as published.
        ("rate", np.float64),  # For each kilogram and second that it is late.
        ("kind", np.int32),  # Its prescription's row in `shares` and `overlaps`.
        ("due", np.bool_),
        ("small", np.bool_),
        ("extra", np.bool_),
        ("settled", np.bool_),
    ],
    align=True,
)
HEAT_FACTS = np.dtype(
    [
        ("steel", np.int64),  # Its family and billet.
        ("group", np.int64),  # Or NONE, if its lines may not change.
        ("published_key", np.int64),
        ("published_place", np.int64),  # Or NONE.
        ("after", np.int64),  # The heat that the planner has put it straight after, or NONE.
        ("change", np.float64),  # What other lines than the published ones cost.
    ],
    align=True,
)
GROUP = np.dtype([(name, np.int64) for name in ("first_item", "items", "first_heat", "heats")])
LINK = np.dtype(
    [
        ("pause", np.int64),
        ("opening", np.float64),  # The cost if the second opens a sequence.
        ("joining", np.float64),  # And if it goes through the same tundish.
        ("joins", np.int64),
    ],
    align=True,
)
QUICK_LINK = np.dtype([("gap", np.float32), ("cost", np.float32)])
NEVER_JOINS, JOINS, JOINS_IF_OVERLAPPING = range(3)


class Terms(NamedTuple):
    heat_kg: int
    extra_heat_kg: int
    part: float
    non_planned: float
    """Per kilogram, as are the next two."""
    early: float
    short: float
    move: float
    tundish_heats: int
    extra_tundish_heats: int
    ahead: int
    now: int
    longest_stretch: int
    begun_heats: int
    """Those that the tundish in use has taken, or 0."""
    begun_until: int
    placed: int
    """So many heats keep their places at the head."""

    @classmethod
    def of(cls, problem: Problem, placed: int) -> "Terms":
        caster, rules = caster_of(problem), problem.rules
        start = seconds(caster.start)
        per_kg = (float(cost) / 1000 for cost in (rules.non_planned_cost, rules.early_cost, rules.shortfall_cost))
        return cls(
            int(rules.heat_kg),
            int(rules.extra_machinability_heat_kg),
            float(rules.extra_part_cost),
            next(per_kg),
            next(per_kg),
            next(per_kg),
            float(rules.change_cost) + TIE,
            caster.tundish_heats,
            caster.extra_machinability_tundish_heats,
            caster.ahead_days * DAY,
            seconds(caster.now or caster.start) - start,
            hours.longest_stretch(caster),
            caster.tundish.heats if caster.tundish else 0,
            hours.tundish_lasts_until(caster) - start,
            placed,
        )


class SearchData(NamedTuple):
    items: Table
    facts: Table
    """By heat. The last is what was cast before the plan."""
    groups: Table
    """Those whose lines may change. Their items and their heats come first, group by group."""
    shares: NDArray[np.bool_]
    overlaps: NDArray[np.bool_]
    links: Table
    """By the steels before and after."""
    quick_links: Table
    opens: Ints
    closes: Ints
    """Of the stretches of working time."""
    terms: Terms


def items_of(problem: Problem, orders: Sequence[Order], kinds: dict[str, int]) -> Table:
    caster, rules = caster_of(problem), problem.rules
    start, rate = seconds(caster.start), float(rules.late_cost) / (1000 * DAY)
    keys = np.random.default_rng(0).integers(-(2**62), 2**62, len(orders)) | 1
    rows = [
        (
            order.open_kg,
            rules.least_kg(order) if problem.is_due(order) else 0,
            rules.smallest_line_kg(order),
            hours.cast_by(caster, order) - start,
            MINUTE * caster.minutes(order.prescription),
            key,
            rate * float(order.priority),
            kinds.get(order.prescription.code, 0),
            problem.is_due(order),
            rules.is_small(order),
            order.prescription.extra_machinability,
            order.settled_kg > 0,
        )
        for order, key in zip(orders, keys.tolist(), strict=True)
    ]
    return np.array(rows, dtype=ITEM)


def links_of(problem: Problem, steels: Sequence[tuple[str | None, str | None]]) -> Table:
    """`rules.timetable` for every two steels at once."""
    caster, rules = caster_of(problem), problem.rules
    families = {family: at for at, family in enumerate(dict.fromkeys(family for family, _ in steels))}
    joins, minutes, cost = _by_families(caster, families)
    family = np.array([families[name] for name, _ in steels])
    billets = np.array([billet for _, billet in steels], dtype=object)
    same_billet = billets[:, None] == billets
    changes = ~same_billet & np.array([billet is not None for _, billet in steels])[:, None]
    pairs = np.ix_(family, family)

    links = np.zeros((len(steels), len(steels)), dtype=LINK)
    links["pause"] = MINUTE * (
        np.where(changes, caster.billet_change_minutes, caster.turnaround_minutes) + minutes[pairs]
    )
    links["opening"] = float(rules.sequence_cost) + float(rules.billet_change_cost) * changes + cost[pairs]
    links["joining"] = cost[pairs]
    links["joins"] = joins[pairs] * same_billet
    return links


def quick_links_of(links: Table) -> Table:
    """For estimates: the least gap and cost, for each steel with and without extra machinability, and the end."""
    both = links.repeat(2, axis=0).repeat(2, axis=1)
    extra = np.arange(len(both)) % 2
    joins = (both["joins"] > 0) & (extra[:, None] == extra)
    quick = np.zeros((len(both) + 1, len(both) + 1), dtype=QUICK_LINK)
    quick["gap"][:-1, :-1] = np.where(joins, 0, both["pause"])
    quick["cost"][:-1, :-1] = np.where(joins, both["joining"], both["opening"])
    return quick


def _by_families(caster: Caster, families: dict[str | None, int]) -> NDArray[np.float64]:
    """For each two families: whether they share a tundish, and the transition's minutes and cost."""
    table = np.zeros((len(families), len(families), 3))
    # The general rows first, so that the exact ones overwrite them.
    rows = sorted(caster.transitions.items(), key=lambda row: (row[0][0] != ANY_OTHER, row[0][1] != ANY_OTHER))
    for pair, listed in rows:
        if all(name == ANY_OTHER or name in families for name in pair) and pair != (ANY_OTHER, ANY_OTHER):
            before, after = (slice(None) if name == ANY_OTHER else families[name] for name in pair)
            table[before, after] = listed
    for family, at in families.items():
        if family is None:
            table[at] = 0
        else:
            table[at, at] = caster.transition(family, family) or (JOINS if family else JOINS_IF_OVERLAPPING, 0, 0)
    return table.transpose(2, 0, 1)


def stretches_of(caster: Caster, latest_release: int, heats: int) -> tuple[Ints, Ints]:
    """Enough of them for each heat to have a week of its own, after the last stop and the last order's release."""
    start = seconds(caster.start)
    since = max(start + latest_release, seconds(caster.now or caster.start), *(seconds(s.end) for s in caster.stops))
    longest_pause = max(caster.turnaround_minutes, caster.billet_change_minutes) + max(
        (listed.minutes for listed in caster.transitions.values()), default=0
    )
    # A week in which the clocks change can be too short for a heat that just fits.
    until = since + (heats + heats // 20 + 3) * (WEEK + MINUTE * longest_pause)
    found = []
    for opens, closes in hours.stretches(caster, start):
        found.append((opens - start, closes - start))
        if opens > until:
            break
    opening, closing = np.array(found, dtype=np.int64).T.copy()
    return opening, closing
