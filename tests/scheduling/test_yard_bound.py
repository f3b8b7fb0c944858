import math
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from heatplan.scheduling.filling.bound.chains import chain_bound
from heatplan.scheduling.filling.bound.flow import flow_bound
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.bound.yard import tight_yard_bound, yard_bound
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.yard import Lot
from tests.scheduling.exhaustive import least_cost
from tests.scheduling.random_yards import tiny_yard_book
from tests.scheduling.test_bound import due


def bounds(problem):
    pool = Pool.of(problem, problem.orders.values())
    counting = yard_bound(problem, pool)
    found = {"counting": counting.value, "tight": tight_yard_bound(problem, pool, counting, math.inf).value}
    if pool.orders["due"].any():
        supply = Supply.of(problem, pool)
        found |= {"chains": chain_bound(pool, supply), "flow": flow_bound(pool, supply, counting, math.inf).value}
    return {name: value / COST_UNIT for name, value in found.items()}


def with_lots(problem, *kgs):
    return replace(problem, lots={f"L{at}": Lot(f"L{at}", kg) for at, kg in enumerate(kgs)})


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.slow
def test_exhaustive_search_finds_no_heats_and_draws_below_a_bound(batch):
    met = 0
    for seed in range(50 * batch, 50 * batch + 50):
        problem = tiny_yard_book(seed)
        least, found = float(least_cost(problem)), bounds(problem)
        assert max(found.values()) <= least + 1e-9, (seed, found)
        met += found["tight"] >= least - 1e-9
    assert met >= 30


@pytest.mark.slow
def test_the_bound_for_each_number_of_heats_holds():
    for seed in range(100, 112):
        problem = tiny_yard_book(seed)
        pool = Pool.of(problem, problem.orders.values())
        bound = tight_yard_bound(problem, pool, yard_bound(problem, pool), math.inf)
        for heats in range(4):
            assert bound.at(heats) / COST_UNIT <= float(least_cost(problem, heats)) + 1e-9, (seed, heats)


def test_a_lot_that_holds_the_order_spares_the_heat():
    assert bounds(with_lots(due(20_000), 30_000))["counting"] == Decimal("0.5") * 10


def test_an_order_from_two_lots_pays_for_its_second_part():
    assert bounds(with_lots(due(20_000), 12_000, 8_000))["counting"] == 4


def test_a_lot_that_spares_no_heat_stays_in_the_yard():
    assert bounds(with_lots(due(40_000), 10_000))["tight"] == 13 + 5


def test_a_later_order_draws_nothing():
    problem = with_lots(due(20_000), 20_000)
    assert bounds(replace(problem, deadline=problem.deadline - timedelta(1))) == {"counting": 10, "tight": 10}
