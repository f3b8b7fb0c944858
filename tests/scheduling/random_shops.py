"""Seeded melt shops for property tests, and an exhaustive search of tiny ones that shares no code with heatplan's."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import combinations, product
from math import inf
from operator import itemgetter
from random import Random

from heatplan.scheduling.caster import Caster, Step, Stop
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.shop import Shop, Stage
from tests.scheduling.random_casters import WEEKS, daily, random_dated_problem


def random_shop_problem(random, orders):
    problem = random_dated_problem(random, orders)
    caster = problem.caster

    def stops():
        begins = [caster.start + timedelta(minutes=random.randint(-100, 900)) for _ in range(random.choice([0, 0, 1]))]
        return tuple(Stop(at, at + timedelta(minutes=random.choice([10, 120, 3000]))) for at in begins)

    stages = tuple(
        Stage(
            name,
            tuple(f"{name}{at}" for at in range(random.choice([1, 1, 2, 3]))),
            random.choice([0, 300] if name == "hoods" else [0, 25, 40, 60, 80]),
            random.choice([0, 10]),
            random.choice([0, 30, 30, 200]),
            after_casting=name == "hoods",
            hours=random.choice([(), (), (), WEEKS[2], daily((2, 20))]),
            stops=stops(),
        )
        for name in ("EAF", "LF", "hoods", "VD")
        if random.random() < 0.7
    )
    others = tuple(
        replace(
            caster,
            name=f"CC{at}",
            heat_minutes=random.choice([50, 66]),
            hours=random.choice([caster.hours, ()]),
            stops=stops(),
            billets=random.choice([(), (), ("140",)]),
        )
        for at in range(random.choice([0, 1, 1, 2]))
    )
    units = [unit for stage in stages for unit in stage.units]
    names = [*(stage.name for stage in stages), *units, *(other.name for other in others)]
    own = {
        code: replace(p, minutes={name: random.choice([0, 20, 45, 90]) for name in names if random.random() < 0.15})
        for code, p in sorted(
            {order.prescription.code: order.prescription for order in problem.orders.values()}.items()
        )
    }
    busy = tuple(Step("", unit, *stop) for unit in units for stop in stops())
    shop = Shop(stages, (caster, *others) if others else (), {unit: stops() for unit in units}, busy)
    book = {code: replace(order, prescription=own[order.prescription.code]) for code, order in problem.orders.items()}
    problem = replace(problem, orders=book, shop=shop)
    return replace(problem, orders={code: order for code, order in book.items() if not why_uncastable(problem, order)})


START, TICK = datetime(2009, 10, 19, tzinfo=UTC), 30
_LAST_TICK = 22


def tiny_shop(seed):
    """Each order is a heat, and every time is a whole number of ticks."""
    random = Random(seed)
    stages = tuple(
        Stage(
            name,
            (f"{name}1", f"{name}2")[: random.randint(1, 2)],
            TICK * random.randint(1, 2),
            0,
            wait,
            name == "hoods",
        )
        for name, wait in (("EAF", random.choice([0, TICK])), (random.choice(["LF", "hoods"]), TICK))
    )
    caster = Caster(START, turnaround_minutes=TICK, tundish_heats=random.randint(2, 3))
    casters = tuple(
        replace(caster, name=f"CC{at}", heat_minutes=TICK * random.randint(1, 2)) for at in range(random.randint(1, 2))
    )
    steels = [Prescription(name, {}, name, minutes={"EAF": TICK * random.randint(1, 3)}) for name in "PQ"]
    orders = [
        Order(
            f"O{at}",
            random.choice(steels),
            53_000,
            date.min,
            cast_by=START + timedelta(minutes=TICK * random.randint(2, 9)),
        )
        for at in range(3)
    ]
    rules = Rules(unsplittable_kg=53_000, tolerance=Decimal(0), late_cost=Decimal(random.choice([3, 30])))
    return Problem({order.code: order for order in orders}, date.min, rules, caster=caster, shop=Shop(stages, casters))


def least_shop_cost(problem):
    """Over every caster, start, unit and wait of every heat."""
    orders, rules, best = list(problem.orders.values()), problem.rules, inf

    def ways_through(order, start, end):
        choices = [
            product(s.units, range(1 if s.after_casting else 1 + s.max_wait_minutes // TICK))
            for s in problem.shop.stages
        ]
        for choice in product(*choices):
            steps, following = [], start
            for stage, (unit, wait) in reversed(list(zip(problem.shop.stages, choice, strict=True))):
                ticks = order.prescription.minutes.get(stage.name, stage.minutes) // TICK
                following = following if stage.after_casting else following - wait - ticks
                begins = end if stage.after_casting else following
                steps += [(unit, tick) for tick in range(begins, begins + ticks)]
            if following >= 0:
                yield frozenset(steps)

    def sequences(casts):
        count = 0
        for caster in problem.casters:
            free, family, taken = 0, None, 0
            for start, end, order in sorted((c[1:] for c in casts if c[0] is caster), key=lambda cast: cast[0]):
                goes_on = start == free and family == order.prescription.family and taken < caster.tundish_heats
                if not goes_on and start < free + 1:
                    return inf
                count, taken, free, family = count + (not goes_on), taken * goes_on + 1, end, order.prescription.family
        return count

    def late(order, end):
        return float(rules.late_cost) * 53 * max(0, TICK * end - (order.cast_by - START).total_seconds() / 60) / 1440

    options = [
        [(c, start, start + c.heat_minutes // TICK, order) for c in problem.casters for start in range(1, _LAST_TICK)]
        for order in orders
    ]
    costs = product(*([late(order, end) for _, _, end, order in own] for own in options))
    tundish = float(rules.sequence_cost)
    for cost, casts in sorted(zip(map(sum, costs), product(*options), strict=True), key=itemgetter(0)):
        if cost + tundish >= best:
            break
        if (cost := cost + tundish * sequences(casts)) < best:
            routes = product(*(ways_through(order, start, end) for _, start, end, order in casts))
            if any(all(one.isdisjoint(other) for one, other in combinations(steps, 2)) for steps in routes):
                best = cost
    return best
