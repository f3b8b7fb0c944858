"""Puts billets, an order's own terms, prices, tundish lives and carry-over into a random book, one rule at a time."""

from dataclasses import replace
from decimal import Decimal

from heatplan.scheduling.billets import BilletSize, rounded_up
from heatplan.scheduling.chemistry import Window
from heatplan.scheduling.rules.castable import without_waiting
from heatplan.scheduling.shop import Melt


def _with_orders(problem, change):
    return replace(problem, orders={code: change(order) for code, order in problem.orders.items()})


def _with_prescriptions(problem, change):
    own = {p.code: p for p in (order.prescription for order in problem.orders.values())}
    own = {code: change(prescription) for code, prescription in sorted(own.items())}
    return _with_orders(problem, lambda order: replace(order, prescription=own[order.prescription.code]))


def billets(random, problem):
    is_tiny = problem.rules.heat_kg < 100
    lengths = [1, 2, 2, 3][: problem.rules.lightest_kg + 1] if is_tiny else [4, 5, 6]
    sizes = {
        billet: BilletSize(Decimal(1 if is_tiny else random.choice([150, 250])), Decimal(random.choice(lengths)))
        for billet in sorted({order.billet for order in problem.orders.values()})
    }
    rules = replace(problem.rules, billets=sizes)

    def in_billets(steel, *weights):
        cut = rules.cut(steel.billet, Decimal(random.choice(lengths)) if random.random() < 0.5 else None)
        return replace(steel, cut=cut, **{name: rounded_up(getattr(steel, name), cut.kg) for name in weights})

    lots = {code: in_billets(lot, "kg") for code, lot in problem.lots.items()}
    return _with_orders(replace(problem, rules=rules, lots=lots), lambda order: in_billets(order, "kg", "settled_kg"))


def tolerances(random, problem):
    shares = [None, Decimal(0), Decimal("0.25"), Decimal("0.5")]
    return _with_orders(problem, lambda order: replace(order, tolerance=random.choice(shares)))


def single_heats(random, problem):
    return _with_orders(problem, lambda order: replace(order, single_heat=random.random() < 0.5))


def prices(random, problem):
    tonne = 53_000 // problem.rules.heat_kg
    costs = ["0", "0", "0.25", "1", "3"]
    return _with_prescriptions(problem, lambda p: replace(p, cost_per_t=tonne * Decimal(random.choice(costs))))


def lives(random, problem):
    return _with_prescriptions(problem, lambda p: replace(p, tundish_heats=random.choice([None, 1, 2, 3, 8])))


def washes(random, problem):
    windows = [{}, *({"Ni": Window(*map(Decimal, pair))} for pair in [("0", "0.15"), ("1.3", "1.7"), ("3", "4")])]
    rules = replace(problem.rules, carry_over={"Ni": Decimal("0.12")}, wash_cost=Decimal(random.choice([5, 50, 300])))
    units = [unit for stage in problem.shop.stages for unit in stage.units] + [c.name for c in problem.casters]
    long_ago = problem.caster.start.replace(year=2000)
    last = tuple(Melt(unit, long_ago, {"Ni": Decimal(random.choice([0, 2, 3]))}) for unit in units)
    problem = replace(problem, rules=rules, shop=replace(problem.shop, last_melts=last))
    return _with_prescriptions(problem, lambda p: replace(p, windows={**p.windows, **random.choice(windows)}))


OF_HEATS = billets, tolerances, single_heats, prices
OF_TIMETABLES = lives, washes


def all_terms(random, problem):
    for rule in OF_HEATS + OF_TIMETABLES * bool(problem.caster):
        problem = rule(random, problem)
    return problem


def under(rule, random, problem):
    return without_waiting(rule(random, problem))[0]
