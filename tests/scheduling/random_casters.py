"""Seeded dated books for property tests. Half of them begin just before a night on which the clocks change."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import product
from random import Random
from zoneinfo import ZoneInfo

from heatplan.scheduling.caster import Caster, Hours, Stop, Transition, Tundish
from heatplan.scheduling.chemistry import Window
from heatplan.scheduling.model import Order, Problem
from tests.scheduling.random_books import random_prescriptions, random_rules

ZONE = ZoneInfo("Europe/Ljubljana")
SPRING, AUTUMN = (datetime(2009, *day, tzinfo=ZONE) for day in ((3, 29), (10, 25)))
"""The Sundays on which the clocks skip and repeat the hour from 02:00."""
SUNDAY = 6 * 24


def hours(*pairs):
    """Each pair counts hours from Monday 00:00."""
    return tuple(Hours(timedelta(hours=opens), timedelta(hours=closes)) for opens, closes in pairs)


def daily(*pairs):
    return hours(*((24 * day + opens, 24 * day + closes) for day in range(7) for opens, closes in pairs))


WEEKS = [
    (),
    (),
    hours((6, SUNDAY - 2)),
    daily((6, 10)),
    daily((6, 9), (9, 12)),  # They touch.
    daily((6, 10), (8, 11), (14, 16)),  # They overlap, and one is too short for some heats.
    daily((23, 28)),  # Through each night, and over the week's end.
    daily((1, 5)),
    hours((SUNDAY, SUNDAY + 4)),  # An hour shorter or longer when the clocks change.
    hours((SUNDAY - 2, SUNDAY + 2), (SUNDAY + 3, SUNDAY + 6)),  # Only the hour that changes parts them.
    hours((SUNDAY + 22, SUNDAY + 24), (0, 3)),  # They touch at the week's end.
    hours((100, 268)),  # The whole week.
]


def random_dated_problem(random, orders, heat_kg=53_000, most_kg=None):
    """As in `random_rules`, the costs scale with the heat."""
    families = random.choice([[""], [""], ["A"], ["A", "B"], ["A", "B", "C"], ["A", "B", "C"], ["", "A"]])
    billets = random.choice([[""], ["140"], ["140", "180"], ["", "180"]])
    prescriptions = [
        replace(
            prescription,
            family=random.choice(families),
            heat_minutes=random.choice([None, None, None, 30, 100, 150]),
            windows={**prescription.windows, **({"Cr": Window(Decimal(1), Decimal(2))} if at == 2 else {})},
        )
        for at, prescription in enumerate(random_prescriptions(random, random.randint(1, min(orders, 4 + orders // 4))))
    ]
    caster = _random_caster(random, families, billets, prescriptions)
    today, spread = caster.start.astimezone(ZONE).date(), 2 + orders // 8
    deadline = today + timedelta(spread)
    book = {}
    for at in range(orders):
        kg = random.randint(1, most_kg) if most_kg else 1 + int(heat_kg * min(3, random.lognormvariate(-1.0, 1.0)))
        own_time = caster.start + timedelta(minutes=random.randint(-120, 300 * spread))
        book[f"O{at:03d}"] = Order(
            f"O{at:03d}",
            random.choice(prescriptions),
            kg,
            deadline + timedelta(random.randint(-spread - 1, 0) if random.random() < 0.8 else random.randint(1, 9)),
            settled_kg=random.randrange(kg) if random.random() < 0.1 else 0,
            billet=random.choice(billets),
            cast_by=own_time if random.random() < 0.5 else None,
            priority=Decimal(random.choice(["1", "1", "1", "0", "0.5", "10"])),
        )
    tonne = 53_000 // heat_kg
    rules = replace(
        random_rules(random, heat_kg),
        smallest_part_kg=random.choice([500, 500, 4000]) if heat_kg > 100 else 0,
        shortfall_cost=tonne * Decimal(random.choice(["0", "0.5"])),
        late_cost=tonne * Decimal(random.choice(["0", "0.5", "0.5", "5", "30"])),
        sequence_cost=Decimal(random.choice([0, 15, 15, 100])),
        billet_change_cost=Decimal(random.choice([0, 15, 15, 60])),
    )
    return Problem(book, deadline, rules, caster=caster)


def _random_caster(random, families, billets, prescriptions):
    minutes = random.choice([random.randint(-300, 120), random.randint(-4000, 4000)])
    start = random.choice([SPRING, AUTUMN]).astimezone(UTC) + timedelta(minutes=minutes)

    def stop():
        begins = start + timedelta(minutes=random.randint(-100, 900))
        return Stop(begins, begins + timedelta(minutes=random.choice([10, 120, 480, 3000])))

    named, share = [family for family in families if family], random.choice([0, 0.3, 0.8])
    caster = Caster(
        start,
        ZONE,
        heat_minutes=random.choice([66, 60, 120]),
        tundish_heats=random.choice([1, 2, 3, 6]),
        extra_machinability_tundish_heats=random.choice([1, 2, 3]),
        turnaround_minutes=random.choice([0, 60, 60, 200]),
        billet_change_minutes=random.choice([30, 120, 120]),
        hours=random.choice(WEEKS),
        stops=tuple(stop() for _ in range(random.choice([0, 0, 1, 3]))),
        lead_days=random.choice([0, 0, 1]),
        ahead_days=random.choice([0, 1, 7, 7]),
        transitions={
            pair: Transition(random.random() < 0.5, random.choice([0, 45, 600]), Decimal(random.choice([0, 5, 80])))
            for pair in product([*named, "*"], repeat=2)
            if pair != ("*", "*") and random.random() < share
        },
        last_family=random.choice([None, "Z", *families]),
        last_billet=random.choice([None, "220", *billets]),
        now=start + timedelta(minutes=random.randint(0, 200)) if random.random() < 0.2 else None,
    )
    if random.random() < 0.7:
        return caster
    last = random.choice(prescriptions)
    tundish = Tundish(random.randint(1, 2), (last,), random.choice([None, start + timedelta(hours=3)]))
    return replace(caster, tundish=tundish, last_family=last.family, last_billet=random.choice(billets))


def tiny_book(seed):
    """Small enough for exhaustive search."""
    random = Random(seed)
    orders = random.choice([2, 3, 3, 4, 4, 5])
    return random_dated_problem(random, orders, random.choice([3, 4]), most_kg={2: 5, 3: 4, 4: 3, 5: 2}[orders])


def reordered(random, problem):
    """The problem after one order is cancelled, placed or changed in any way."""
    orders = dict(problem.orders)
    order, other = (orders[random.choice(sorted(orders))] for _ in range(2))
    changed = random.choice(
        [
            None,
            replace(order, code=f"N{random.getrandbits(32)}", kg=other.kg, settled_kg=0),
            replace(order, kg=max(1, round(order.kg * random.uniform(0.5, 1.6)))),
            replace(order, delivery_date=other.delivery_date, cast_by=other.cast_by, priority=other.priority),
            replace(order, prescription=other.prescription),
            replace(order, billet=random.choice([other.billet, "220"])),
        ]
    )
    if changed:
        orders[changed.code] = changed
    elif len(orders) > 1:
        del orders[order.code]
    return replace(problem, orders=orders)


def delayed(random, problem):
    """The problem after a late heat, a breakdown, or some time in which nothing was cast."""
    caster = problem.caster
    later = caster.start + timedelta(minutes=random.choice([5, 90, 2000]))
    stops = (*caster.stops, Stop(later, later + timedelta(hours=random.choice([1, 30]))))
    change = random.choice([{"start": later}, {"now": later}, {"stops": stops}])
    return replace(problem, caster=replace(caster, **change))
