"""What the timing reads and never changes: the casters, the stages and their units, and what follows what.

Casters and units are counted in one row, the casters first. The casting order is a row of tokens, each of which holds
a heat's source, its caster, and whether it opens a sequence.
"""

from collections.abc import Sequence
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.arrays.carry_over import CARRIED, carried
from heatplan.scheduling.arrays.encoding import Encoding
from heatplan.scheduling.arrays.prices import Prices, cooling_price, drift_price
from heatplan.scheduling.caster import ANY_OTHER, Caster
from heatplan.scheduling.firm import NEAR
from heatplan.scheduling.kernels.compiled import Ints, Record, Table, record
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.castable import able_casters
from heatplan.scheduling.rules.dispatch import in_sequences, last_stop, opens_by
from heatplan.scheduling.rules.feeding import Route, shop_start, unit_calendars
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.rules.hours import DAY, MINUTE, NEVER, WEEK, Calendar, seconds
from heatplan.scheduling.rules.timetable import Steel, cast_from, needed_by

SOURCE_SHIFT, CASTER_BITS = 6, 0b111110
HEAT_FACTS = record(
    "steel",  # Its family and billet.
    "casters",  # A bit for each that may cast it.
    "published_place",  # Or NONE.
    "published_caster",
    "after",  # The source that the planner has put it straight after, or NONE.
    "first_stage",  # It has entered those before.
    "ready",
    *("cast_from", "opens_by"),  # As in `rules`.
    "firm_start",  # Or -NEVER.
    "awaited",  # It is to start no sooner, as it was filled with orders that fall due by then.
    real="drift cooling",  # For each second off its firm start, and for each that its ladle waits too long.
    flags="extra liquid near",  # The first is of what was cast before the plan.
)
CASTER = record("life", "extra_life", "ahead", "now", "longest")
STRAND = record("last", "free", "taken", "until", "life")
"""A caster after some heats: the last of them, when it ends, and how many its tundish has had and how long it lasts."""
STAGE = record("first_unit", "units", "transfer", "wait", flags="after_casting")
LINK = record("pause", "joins", real="opening joining")
"""The costs are of opening a sequence, and of going through the same tundish."""
QUICK_LINK = np.dtype([("gap", np.float32), ("cost", np.float32)])
NEVER_JOINS, JOINS, JOINS_IF_OVERLAPPING = range(3)


class Plant(NamedTuple):
    facts: Table
    """By source. After those comes a row for what each caster has cast before the plan."""
    casters: Table
    strands: Table
    """As the plan finds them."""
    stages: Table
    opens: Ints
    closes: Ints
    """The stretches of working time, by caster or unit. The last has no end."""
    minutes: Ints
    """In seconds, by prescription and by caster or unit."""
    overlaps: NDArray[np.bool_]
    """For prescriptions without a family. The last rows are of the heats before the plan."""
    links: Table
    """By caster, and by the steels before and after."""
    quick_links: Table
    carried: Table
    """As `carry_over.carried` gives it."""
    wash: float
    """Its price, or 0 if no heat can need one."""
    lead: int
    """The most seconds from a heat's first step to its casting."""
    quiet: int
    """When the last stop ends."""
    all_ready: int
    """From then on, the furnace can deliver any heat."""
    loss: float
    waiting: float
    """These two are as in `Prices`. The second is negative if no sequence waits."""
    has_published: bool
    """Some heats have a published place."""


def token(source: int, caster: int, opens: bool) -> int:
    return source << SOURCE_SHIFT | caster << 1 | opens


def no_plant() -> Plant:
    """For a search in which heats have days, but no timetable."""
    facts, casters, strands, stages = (np.zeros(0, dtype) for dtype in (HEAT_FACTS, CASTER, STRAND, STAGE))
    ints, overlaps = np.zeros((0, 0), dtype=np.int64), np.zeros((0, 0), dtype=np.bool_)
    links, quick = np.zeros((0, 0, 0), LINK), np.zeros((0, 0), QUICK_LINK)
    tables = facts, casters, strands, stages, ints, ints, ints, overlaps, links, quick, np.zeros((0, 0), CARRIED)
    return Plant(*tables, 0.0, 0, 0, 0, 0.0, -1.0, False)


def plant_of(encoding: Encoding, heats: Sequence[Heat], prices: Prices) -> Plant:
    """The heats are the encoding's own, in casting order. That order is written into its start."""
    problem, origin, items = encoding.problem, encoding.origin, encoding.book.items
    casters, stages, sources = problem.casters, problem.shop.stages, len(encoding.book.sources)
    prescriptions = list({order.prescription.code: order.prescription for order in encoding.orders}.values())
    units = [(stage, unit) for stage in stages for unit in stage.units]
    minutes = [[*(c.minutes(p) for c in casters), *(s.minutes_on(u, [p]) for s, u in units)] for p in prescriptions]
    row_of = {prescription.code: row for row, prescription in enumerate(prescriptions)}
    items["minutes"] = [row_of[order.prescription.code] for order in encoding.orders]

    facts, steels = _facts(encoding, heats)
    links = np.array([_links(problem, caster, steels) for caster in casters])
    firsts = len(casters) + np.cumsum([0, *(len(stage.units) for stage in stages)])
    calendars: list[tuple[Caster | hours.Calendar, int]] = [(caster, seconds(caster.start)) for caster in casters]
    calendars += [(calendar, shop_start(problem) - 1) for calendar in unit_calendars(problem, heats).values()]
    quiet = last_stop(problem, heats)
    latest = max(quiet, origin + int(items["cast_by"][items["due"]].max(initial=0)), *(since for _, since in calendars))
    latest = max(latest, origin + int(facts["cast_from"].max()), *(needed_by(problem, [h]) for h in heats if h.pinned))
    # Each heat could have a week of its own, and a week in which the clocks change can be too short for one.
    until = latest + (sources + sources // 20 + 3) * (WEEK + int(links["pause"].max()))
    opens, closes = _stretches(calendars, until) - origin
    inherited = carried(problem, prescriptions, heats, [*(c.name for c in casters), *(unit for _, unit in units)])
    return Plant(
        facts,
        np.array([_caster(caster, origin) for caster in casters], CASTER),
        np.array([_strand(caster, sources + at, origin) for at, caster in enumerate(casters)], STRAND),
        np.array(
            [
                (first, len(s.units), MINUTE * s.transfer_minutes, MINUTE * s.max_wait_minutes, s.after_casting)
                for first, s in zip(firsts, stages, strict=False)
            ],
            STAGE,
        ),
        opens,
        closes,
        MINUTE * np.array(minutes, dtype=np.int64),
        _overlaps(encoding),
        links,
        _quick_links(links[0]),
        inherited,
        float(problem.rules.wash_cost) * bool(inherited.size),
        Route.of(stages, prescriptions, Heat(())).lead,
        quiet - origin,
        int(facts["cast_from"].max()),
        prices.loss,
        prices.waiting if problem.outlook else -1.0,
        bool((facts["published_place"] != NONE).any()),
    )


def _caster(caster: Caster, origin: int) -> tuple[int, ...]:
    lives, now = (caster.tundish_heats, caster.extra_machinability_tundish_heats), seconds(caster.now or caster.start)
    return *lives, caster.ahead_days * DAY, now - origin, hours.longest_stretch(caster)


def _strand(caster: Caster, last: int, origin: int) -> tuple[int, ...]:
    taken = caster.tundish.heats if caster.tundish else 0
    return last, seconds(caster.start) - origin, taken, hours.tundish_lasts_until(caster) - origin, caster.life_in_use


def _facts(encoding: Encoding, heats: Sequence[Heat]) -> tuple[Table, list[tuple[str | None, str | None]]]:
    problem, book, start = encoding.problem, encoding.book, encoding.start
    names, stages = [caster.name for caster in problem.casters], problem.shop.stages
    units = {unit: at for at, unit in enumerate((unit for stage in stages for unit in stage.units), len(names))}
    facts = np.zeros(len(book.sources) + len(names), dtype=HEAT_FACTS)
    facts["published_place"] = facts["after"] = NONE
    facts["ready"] = facts["awaited"] = facts["firm_start"] = -NEVER
    facts["cast_from"], facts["opens_by"] = max(-NEVER, cast_from(problem, Heat(())) - encoding.origin), NEVER
    steels: dict[tuple[str | None, str | None], int] = {}
    for group in book.groups[:-1]:
        order, own = encoding.orders[group["first_item"]], facts[group["first_heat"] : group["end"]]
        own["steel"] = steels.setdefault((order.prescription.family, order.billet), len(steels))
        own["casters"] = sum(caster.takes(order.billet) << at for at, caster in enumerate(problem.casters))
    for fact, own_caster in zip(facts[len(book.sources) :], problem.casters, strict=True):
        fact["steel"] = steels.setdefault(Steel.before(own_caster)[:2], len(steels))
        fact["extra"] = Steel.before(own_caster).extra_machinability

    published = [problem.published[at] for at in in_sequences(problem.published)]
    stood = {
        heat.number: (place, heat.caster, heat.firmness.weight) for place, heat in enumerate(published) if heat.number
    }
    source_of = {id(heat): source for source, heat in encoding.heats.items()}
    last = list(range(len(book.sources), len(facts)))
    for place, heat in enumerate(heats):
        source, steel, caster = source_of[id(heat)], Steel.of(problem, heat), names.index(heat.caster or "")
        fact, start.tokens[place] = facts[source], token(source, caster, heat.opens_sequence)
        fact["steel"] = steels.setdefault(steel[:2], len(steels))
        able = (
            [heat.caster] if heat.placed or heat.after is not None else [c.name for c in able_casters(problem, steel)]
        )
        fact["casters"] = sum(1 << names.index(name or "") for name in able)
        if heat.number in stood:
            fact["published_place"], name, weight = stood[heat.number]
            fact["near"] = weight >= NEAR
            fact["published_caster"] = names.index(name) if name in names else caster
        fact["after"], last[caster] = last[caster] if heat.after is not None and not heat.placed else NONE, source
        if heat.is_firm or heat.is_liquid:
            _note_firmness(encoding, heat, fact)
        entered, wishes = {step.stage for step in heat.entered}, {visit.stage: visit for visit in heat.visits}
        for at, stage in enumerate(stages):
            if stage.name in entered and not stage.after_casting:
                fact["first_stage"] = at + 1
            if (wish := wishes.get(stage.name)) and wish.unit in stage.units:
                start.choices[source, 1 + 2 * at : 3 + 2 * at] = units[wish.unit], wish.wait
    start.rank["heats"] = len(heats)
    return facts, list(steels)


def _note_firmness(encoding: Encoding, heat: Heat, fact: Record) -> None:
    problem, origin = encoding.problem, encoding.origin
    route = Route.of(problem.shop.stages, problem.members(heat), heat)
    times = route.ready, cast_from(problem, heat), opens_by(problem, heat, route)
    fact["ready"], fact["cast_from"], fact["opens_by"] = (t if abs(t) == NEVER else t - origin for t in times)
    fact["liquid"], fact["cooling"] = heat.is_liquid, heat.is_liquid * cooling_price(problem.rules)
    if heat.firmness.start:
        fact["firm_start"], fact["drift"] = seconds(heat.firmness.start) - origin, drift_price(problem.rules)


def _overlaps(encoding: Encoding) -> NDArray[np.bool_]:
    problem, orders = encoding.problem, encoding.orders
    befores = [Steel.before(caster).members for caster in problem.casters]
    members = {p.code: p for p in (*(o.prescription for o in orders), *chain(*befores)) if not p.family}
    row_of = {code: row for row, code in enumerate(members)}
    encoding.book.items["overlaps"] = [row_of.get(order.prescription.code, 0) for order in orders]
    overlaps = compatibility(list(members.values()), problem.rules.sharing.in_a_tundish()).reshape(
        len(members), len(members)
    )
    last_rows = [overlaps[[row_of[p.code] for p in own if not p.family]].all(axis=0) for own in befores]
    return np.vstack([overlaps, *last_rows])


def _links(problem: Problem, caster: Caster, steels: Sequence[tuple[str | None, str | None]]) -> Table:
    """`rules.timetable` for every two steels at once."""
    rules = problem.rules
    families = {family: at for at, family in enumerate(dict.fromkeys(family for family, _ in steels))}
    family = np.array([families[name] for name, _ in steels])
    joins, minutes, cost = (table[np.ix_(family, family)] for table in _by_families(caster, families))
    billets = np.array([billet for _, billet in steels], dtype=object)
    same_billet = billets[:, None] == billets
    changes = ~same_billet & np.array([billet is not None for _, billet in steels])[:, None]

    links = np.zeros((len(steels), len(steels)), dtype=LINK)
    links["pause"] = MINUTE * (np.where(changes, caster.billet_change_minutes, caster.turnaround_minutes) + minutes)
    links["opening"] = float(rules.sequence_cost) + float(rules.billet_change_cost) * changes + cost
    links["joining"], links["joins"] = cost, joins * same_billet
    return links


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


def _quick_links(links: Table) -> Table:
    """For estimates: the least gap and cost, for each steel with and without extra machinability, and the end."""
    both = links.repeat(2, axis=0).repeat(2, axis=1)
    extra = np.arange(len(both)) % 2
    joins = (both["joins"] > 0) & (extra[:, None] == extra)
    quick = np.zeros((len(both) + 1, len(both) + 1), dtype=QUICK_LINK)
    quick["gap"][:-1, :-1] = np.where(joins, 0, both["pause"])
    quick["cost"][:-1, :-1] = np.where(joins, both["joining"], both["opening"])
    return quick


def _stretches(calendars: Sequence[tuple[Caster | Calendar, int]], until: int) -> Ints:
    """Opens and closes, each padded with a stretch that no heat reaches."""
    listed = [list(takewhile(lambda stretch: stretch[0] <= until, hours.stretches(*pair))) for pair in calendars]
    table = np.full((2, len(listed), max(map(len, listed)) + 1), NEVER, dtype=np.int64)
    table[1] = 2 * NEVER
    for at, own in enumerate(listed):
        table[:, at, : len(own)] = np.array(own).T
    return table
