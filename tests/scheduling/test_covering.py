import math
from datetime import date
from decimal import Decimal
from random import Random

import pytest

from heatplan.scheduling.filling.bound.counting import counting_bound
from heatplan.scheduling.filling.covering.pricing import Pricing
from heatplan.scheduling.filling.covering.search import Covering
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from tests.scheduling.random_books import random_problem
from tests.scheduling.test_bound import ANY, due


def triplets(heats, seed):
    """Unsplittable orders that fill so many heats exactly, three to a heat, after Falkenauer (1996)."""
    random, kgs = Random(seed), []
    for _ in range(heats):
        first = random.randint(380, 490)
        second = random.randint(250, (1000 - first) // 2)
        kgs += [first, second, 1000 - first - second]
    orders = {str(at): Order(str(at), ANY, kg, date.min) for at, kg in enumerate(kgs)}
    return Problem(orders, date.min, Rules(1000, 1000, 1000, Decimal(0)))


def covering_of(problem):
    pool = Pool.of(problem, problem.orders.values())
    return pool, Covering(Pricing.of(pool), "0")


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_finds_the_heats_that_leave_no_room(seed):
    pool, covering = covering_of(triplets(20, seed))
    chains = covering.dive(20, 1.0, math.inf)
    assert sorted(order for orders, _ in chains for order in orders) == list(range(60))
    assert [(pool.orders["kg"][orders].sum(), heats) for orders, heats in chains] == [(1000, 1)] * 20


def test_the_swarm_takes_up_what_a_dive_has_found_and_repeats_it():
    results = [solve(triplets(40, 0)) for _ in range(2)]
    assert (results[0].score.heats, results[0].lower_bound) == (40, results[0].score.objective)
    assert results[0].heats == results[1].heats


@pytest.mark.slow
def test_splits_that_packing_alone_forces_are_in_the_bound():
    random = Random(0)
    problem = due(*(random.randint(20_000, 45_000) for _ in range(50)))
    result = solve(problem, budget=Budget(10))
    counted = counting_bound(covering_of(problem)[0]).value / COST_UNIT
    assert counted < 0.6 * float(result.score.objective)
    assert Decimal("0.8") * result.score.objective <= result.lower_bound <= result.score.objective


@pytest.mark.slow
def test_the_bound_holds_for_the_number_of_heats_of_any_plan():
    for seed in range(60):
        random = Random(seed)
        problem = random_problem(random, random.choice([5, 9, 16]), settled_share=0.2)
        pool = Pool.of(problem, problem.orders.values())
        if pool.orders["least"].any():
            bound = covering_of(problem)[1].bound(counting_bound(pool), math.inf, math.inf)
            found = solve(problem, budget=Budget(3)).score
            assert bound.at(found.heats) <= float(found.objective) * COST_UNIT + 1, seed


def test_without_time_the_bound_is_still_true():
    pool, covering = covering_of(due(30_000, 30_000, 30_000))
    assert covering.bound(counting_bound(pool), math.inf, 0.0).value <= 20 * COST_UNIT
