"""Seeded yards for the random books, and what may happen to them."""

from dataclasses import replace
from decimal import Decimal
from random import Random

from heatplan.scheduling.chemistry import Window
from heatplan.scheduling.yard import Draw, Lot
from tests.scheduling.random_books import published, random_problem
from tests.scheduling.random_casters import tiny_book


def with_yard(random, problem, lots):
    heat_kg = problem.rules.heat_kg
    rules = replace(problem.rules, yard_cost=53_000 // heat_kg * Decimal(random.choice(["0.5"] * 4 + ["0", "1", "4"])))
    made = [random_lot(random, problem, f"L{at:02d}") for at in range(lots)]
    return replace(problem, rules=rules, lots={lot.code: lot for lot in made})


def random_lot(random, problem, code):
    """It is made for one of the orders. Limits are whole numbers, so its analysis often lies on another's limit."""
    order, other = (problem.orders[random.choice(sorted(problem.orders))] for _ in range(2))
    heat_kg, windows = problem.rules.heat_kg, order.prescription.windows
    kg = random.choice(
        [order.kg, order.kg + other.kg, order.kg * 29 // 30, random.randint(1, heat_kg * 3 // 2)]
        + [random.randint(1, heat_kg * 2 // 3)] * 3
    )
    lot = Lot(
        code,
        max(1, kg),
        billet=order.billet,
        family=order.prescription.family,
        extra_machinability=random.random() < (0.8 if order.prescription.extra_machinability else 0.2),
    )
    analysis = {element: Decimal(random.randint(int(low), int(high))) for element, (low, high) in windows.items()}
    flaw = random.randrange(16)
    if flaw < 3:
        return replace(lot, limits={e: Window(value, value + flaw + Decimal("0.5")) for e, value in analysis.items()})
    if flaw == 3:
        return replace(lot, limits=windows)
    if flaw == 4:
        del analysis["Mn"]
    elif flaw == 5:
        analysis["Ni"] = Decimal(random.choice(["0.3", "0.31"]))
    return replace(lot, analysis=analysis)


def tiny_yard_book(seed):
    """Small enough for exhaustive search."""
    random = Random(seed)
    problem = random_problem(random, random.choice([2, 3, 4, 4]), heat_kg=7, largest=1.6, settled_share=0.2)
    problem = replace(problem, rules=replace(problem.rules, smallest_part_kg=random.choice([0, 0, 0, 2])))
    return with_yard(random, problem, random.choice([1, 1, 2, 3]))


def tiny_dated_yard_book(seed):
    random = Random(f"yard {seed}")
    return with_yard(random, tiny_book(seed), random.choice([1, 2]))


def recounted(random, problem):
    """The problem after one lot is found, removed, weighed again or analysed again."""
    lots = dict(problem.lots)
    new = random_lot(random, problem, f"N{random.getrandbits(32)}")
    old = lots.pop(random.choice(sorted(lots))) if lots else new
    weighed = replace(old, kg=max(1, round(old.kg * random.uniform(0.3, 1.4))))
    counted = random.choice([[], [old, new], [weighed], [weighed], [replace(new, code=old.code, kg=old.kg)]])
    return replace(problem, lots=lots | {lot.code: lot for lot in counted})


def scrambled_draws(random, problem):
    """The problem with published draws that obey no rule at all."""
    lots, orders = [*problem.lots, "gone"], [*problem.orders, "unknown"]
    pairs = sorted({(random.choice(lots), random.choice(orders)) for _ in range(random.randint(1, 6))})
    heaviest = problem.rules.heat_kg
    return replace(
        problem, draws=tuple(Draw(*pair, random.randint(1, heaviest), random.random() < 0.3) for pair in pairs)
    )


def in_force(problem, result):
    return replace(published(problem, result.heats), draws=result.draws)


def all_held(problem):
    heats, draws = (tuple(replace(each, unsearched=True) for each in own) for own in (problem.published, problem.draws))
    return replace(problem, published=heats, draws=draws)
