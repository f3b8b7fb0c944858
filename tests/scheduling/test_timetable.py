"""Dated plans against rules and an exhaustive search that share no code with them."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache
from random import Random

import pytest

from heatplan.scheduling.caster import Caster, Stop
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem, UnplannableError
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from tests.scheduling.caster_rules import ROUNDING, checked
from tests.scheduling.exhaustive_timetable import least_objective
from tests.scheduling.random_casters import AUTUMN, SPRING, SUNDAY, ZONE, daily, hours, random_dated_problem, tiny_book

TINY_BOOKS = 50


@cache
def beside_the_optimum(seed):
    problem = tiny_book(seed)
    result = checked(problem)
    return float(result.lower_bound), least_objective(problem), float(result.score.objective)


@pytest.mark.parametrize("batch", range(3))
@pytest.mark.slow
def test_the_true_optimum_lies_between_the_bound_and_the_plan(batch):
    for seed in range(batch, TINY_BOOKS, 3):
        bound, optimum, objective = beside_the_optimum(seed)
        assert bound - ROUNDING <= optimum <= objective + ROUNDING, seed


@pytest.mark.slow
def test_nearly_every_tiny_book_is_planned_as_cheaply_as_can_be():
    """The rest would need an order cast short for the sake of time, or a stretch that only changing clocks make."""
    missed = [
        seed for seed in range(TINY_BOOKS) if beside_the_optimum(seed)[2] > beside_the_optimum(seed)[1] + ROUNDING
    ]
    assert len(missed) <= 2, missed


@pytest.mark.parametrize("solver", ["swarm", "paper"])
@pytest.mark.slow
def test_larger_books_get_valid_timetables_and_no_slivers(solver):
    for seed in range(9 if solver == "swarm" else 3):
        random = Random(seed)
        problem = random_dated_problem(random, (10, 20, 40)[seed % 3])
        result = checked(problem, solver=solver, budget=Budget(1))
        for code, kg in (line for heat in result.heats for line in heat.lines) if solver == "swarm" else ():
            assert kg >= min(problem.rules.smallest_part_kg, problem.orders[code].open_kg), seed


def one_order(start, week, tonnes=53, minutes=None, delivery_days=0, **caster):
    day = start.date()
    order = Order(
        "late-7", Prescription("slow", {}, heat_minutes=minutes), 1000 * tonnes, day + timedelta(delivery_days)
    )
    return Problem({order.code: order}, day, caster=Caster(start, ZONE, hours=week, turnaround_minutes=0, **caster))


def on_the_wall_clock(result):
    return [
        f"{s.sequence} {s.start.astimezone(ZONE):%d %H:%M}-{s.end.astimezone(ZONE):%H:%M}" for s in result.timetable
    ]


def test_a_heat_waits_a_week_if_the_clocks_take_an_hour_from_its_night():
    problem = one_order(SPRING, hours((SUNDAY, SUNDAY + 4)), minutes=240)
    assert on_the_wall_clock(checked(problem)) == ["1 05 00:00-04:00"]


def test_the_hour_that_the_clocks_repeat_is_working_time():
    problem = one_order(
        AUTUMN, hours((SUNDAY, SUNDAY + 4)), minutes=240, stops=(Stop(AUTUMN, AUTUMN + timedelta(hours=1)),)
    )
    assert on_the_wall_clock(checked(problem)) == ["1 25 01:00-04:00"]


@pytest.mark.parametrize("week", [daily((6, 10)), daily((6, 8), (8, 10)), hours((SUNDAY + 22, SUNDAY + 24), (0, 2))])
def test_a_heat_longer_than_any_stretch_of_working_hours_is_an_error_that_names_the_order(week):
    assert len(checked(one_order(SPRING, week, minutes=240)).heats) == 1
    with pytest.raises(UnplannableError, match=r"order late-7 .* slow takes 241 minutes.* caster\.hours has 240"):
        solve(one_order(SPRING, week, minutes=241))


def test_a_later_order_whose_heat_would_be_too_long_fills_no_heat():
    problem = one_order(SPRING, daily((6, 10)), tonnes=10, minutes=241, delivery_days=5)
    due = Order("due", Prescription("quick", {}), 43_000, problem.deadline)
    rules = replace(problem.rules, early_cost=Decimal(0))
    result = checked(replace(problem, orders={**problem.orders, "due": due}, rules=rules))
    assert [heat.lines for heat in result.heats] == [(("due", 43_000),)]
