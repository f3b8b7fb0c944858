"""Seeded order books, rules and disturbances for property tests."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.scheduling.model import Heat, Line, Order, Problem, Rules

DEADLINE, LATER = date(2009, 10, 31), date(2009, 11, 30)


def random_rules(random, heat_kg=53_000):
    """The costs scale with the heat, so that a book of a few kilograms poses the same choices as a real one."""
    tonne = Decimal(53_000 // heat_kg)
    rules = Rules(
        heat_kg=heat_kg,
        extra_machinability_heat_kg=random.choice([heat_kg * 50 // 53] * 3 + [heat_kg * 8 // 7]),
        unsplittable_kg=random.choice([heat_kg // 10, heat_kg // 10, 0, heat_kg // 2]),
        tolerance=Decimal(random.choice(["0.05", "0.05", "0", "0.2"] if heat_kg > 100 else ["0", "0.2", "0.34"])),
        non_planned_cost=tonne,
        early_cost=tonne,
    )
    if random.random() < 0.4:
        return rules
    return replace(
        rules,
        extra_part_cost=Decimal(random.choice(["0", "0.5", "4", "4", "20", "100"])),
        non_planned_cost=tonne * random.choice([0, 1, 1, 2, 3]),
        early_cost=tonne * Decimal(random.choice(["0", "0.25", "1", "2"])),
        change_cost=Decimal(random.choice([0, 1, 1, 10, 1000])),
    )


def random_prescriptions(random, count):
    extra_share, widest = random.choice([0, 0, 0.3, 1]), random.choice([4, 8, 30])

    def window():
        low = random.randrange(6)
        return Window(Decimal(low), Decimal(low + random.randint(2, widest)))

    return [
        Prescription(f"P{at}", {"C": window(), "Mn": window()}, extra_machinability=random.random() < extra_share)
        for at in range(count)
    ]


def random_problem(random, orders, heat_kg=53_000, largest=3.0, settled_share=0.1):
    prescriptions = random_prescriptions(random, random.randint(1, max(1, min(orders, 3 + orders // 4))))
    book = {}
    for at in range(orders):
        kg = 1 + int(heat_kg * min(largest, random.lognormvariate(-1.2, 1.0)))
        order = Order(f"O{at:03d}", random.choice(prescriptions), kg, DEADLINE if random.random() < 0.65 else LATER)
        if random.random() < settled_share:
            settled_kg = random.choice([random.randint(1, kg), kg - kg // 30])
            order = replace(order, settled_kg=settled_kg, must_complete=random.random() < 0.3)
        book[order.code] = order
    # Drawn apart, so that a seed's book does not depend on how many rules there are.
    more = Random(repr(book))
    rules = replace(
        random_rules(random, heat_kg),
        smallest_part_kg=more.choice([0, 500, 500, 4000]) if heat_kg > 100 else 0,
        shortfall_cost=53_000 // heat_kg * Decimal(more.choice(["0", "0", "0.5", "3"])),
    )
    return Problem(book, DEADLINE, rules)


def published(problem, heats):
    return replace(problem, published=tuple(replace(heat, number=f"{at:07d}") for at, heat in enumerate(heats, 1)))


def disturbed(random, problem):
    """The problem after one order is cancelled, placed or changed in any way."""
    orders = dict(problem.orders)
    if not orders:
        return problem
    order, other = orders[random.choice(sorted(orders))], orders[random.choice(sorted(orders))]
    change = random.randrange(6)
    if change == 0:
        del orders[order.code]
    elif change == 1:
        code = f"N{random.getrandbits(32)}"
        orders[code] = Order(code, order.prescription, other.kg, DEADLINE)
    elif change == 2:
        orders[order.code] = replace(order, delivery_date=LATER if problem.is_due(order) else DEADLINE)
    elif change == 3:
        orders[order.code] = replace(order, prescription=other.prescription)
    else:
        orders[order.code] = replace(order, kg=max(1, round(order.kg * random.uniform(0.5, 1.6))))
    return replace(problem, orders=orders)


def scrambled(random, problem):
    """The problem with published heats that obey no rule at all."""
    codes = [*problem.orders, "unknown"]
    heats = [
        Heat(
            tuple(
                Line(code, random.randint(1, problem.orders[code].kg if code in problem.orders else 9))
                for code in random.sample(codes, random.randint(1, min(4, len(codes))))
            ),
            outdated=random.random() < 0.2,
        )
        for _ in range(random.randint(1, 6))
    ]
    return published(problem, heats)


def changes(problem, heats):
    """The published work orders that the heats revise or cancel at a price."""
    kept = {heat.number for heat in heats}
    return sum(heat.number not in kept and not heat.outdated for heat in problem.published)
