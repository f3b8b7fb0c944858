import math
from dataclasses import replace
from decimal import Decimal
from itertools import combinations
from random import Random

import numpy as np
import pytest

from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.scheduling.filling.bound.chains import chain_bound
from heatplan.scheduling.filling.bound.cliques import covering_sets
from heatplan.scheduling.filling.bound.counting import counting_bound
from heatplan.scheduling.filling.bound.flow import flow_bound
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.covering.pricing import Pricing
from heatplan.scheduling.filling.covering.search import Covering
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from tests.scheduling.exhaustive import least_cost
from tests.scheduling.random_books import DEADLINE, random_problem

ANY = Prescription("any", {})


def due(*kgs, prescriptions=None):
    members = prescriptions or [ANY] * len(kgs)
    orders = [Order(f"O{at:02d}", members[at], kg, DEADLINE) for at, kg in enumerate(kgs)]
    return Problem({order.code: order for order in orders}, DEADLINE)


def bounds(problem):
    pool = Pool.of(problem, problem.orders.values())
    if not pool.orders["due"].any():
        return {}
    counting = counting_bound(pool)
    found = {"counting": counting.value, "flow": flow_bound(pool, Supply.none(pool), counting, math.inf).value}
    if pool.orders["least"].any():
        found["covering"] = Covering(Pricing.of(pool), "0").bound(counting, math.inf, math.inf).value
    if pool.orders["due"].sum() <= 10:
        found["chains"] = chain_bound(pool, Supply.none(pool))
    return {name: value / COST_UNIT for name, value in found.items()}


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.slow
def test_exhaustive_search_finds_nothing_below_a_bound_and_nothing_better_than_the_swarm(batch):
    for seed in range(40 * batch, 40 * batch + 40):
        random = Random(seed)
        problem = random_problem(random, random.choice([2, 3, 4, 4]), heat_kg=7, largest=1.6, settled_share=0.2)
        least, result = least_cost(problem), solve(problem)
        assert all(value <= float(least) + 1e-9 for value in bounds(problem).values()), seed
        assert result.lower_bound <= least == result.score.objective, seed


@pytest.mark.slow
def test_no_bound_is_above_a_plan_of_a_larger_book():
    for seed in range(40):
        random = Random(seed)
        problem = random_problem(random, random.choice([8, 12, 30]))
        objective = float(solve(problem, budget=Budget(3)).score.objective)
        assert all(value <= objective + 1e-9 for value in bounds(problem).values()), seed


def test_one_short_order_per_heat_can_prove_that_another_heat_is_needed():
    # 5 % off every order would fit 55 t into one heat, but only one of them may be short.
    assert bounds(due(*[11_000] * 5))["counting"] == 2 * 53 - 55


def test_chemistry_raises_the_bound():
    # Five windows in a ring, where only neighbours overlap: no three clash pairwise, yet two heats are too few.
    clashes = {"C": (0, 2), "Si": (1, 3), "Mn": (2, 4), "Cr": (3, 0), "Ni": (4, 1)}
    ring = [
        Prescription(
            f"P{at}",
            {
                e: Window(*map(Decimal, (pair.index(at), pair.index(at) + 1) if at in pair else (0, 2)))
                for e, pair in clashes.items()
            },
        )
        for at in range(5)
        for _ in range(3)
    ]
    problem = due(*[5_000] * 15, prescriptions=ring)
    assert bounds(problem)["counting"] == 2 * 53 - 75
    result = solve(problem)
    assert result.optimal
    assert result.lower_bound == 3 * 53 - 75


def test_a_split_that_only_the_packing_forces_is_proven():
    result = solve(due(45_000, 45_000, 16_000))
    assert (result.score.objective, result.optimal) == (4, True)


def test_the_bound_holds_whichever_order_of_a_full_pinned_heat_ends_short():
    problem = due(31_000, 23_500, 52_000)
    problem = replace(problem, published=(Heat((Line("O00", 30_000), Line("O01", 23_000)), "1", pinned=True),))
    # Either O00 goes on with 1 t and fills the other heat, or O01 with 0.5 t.
    assert solve(problem).lower_bound <= 4


@pytest.mark.parametrize("most", [3, 8, 1000])
def test_every_compatible_set_lies_in_a_covering_set_however_few_are_allowed(most):
    upper = np.triu(np.random.default_rng(most).random((10, 10)) < 0.6)
    compatible = upper | upper.T | np.eye(10, dtype=bool)
    sets = covering_sets(compatible, np.arange(10.0), most, 10_000)
    assert len(sets) <= most
    for size in range(1, 11):
        for members in map(list, combinations(range(10), size)):
            if compatible[np.ix_(members, members)].all():
                assert sets[:, members].all(axis=1).any()
    if most == 1000:
        assert all(compatible[np.ix_(members, members)].all() for members in sets)
