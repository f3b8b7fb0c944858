"""Heats and draws against an exhaustive search that shares no code with the solver."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest

from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.solve import solve
from tests.scheduling.caster_rules import ROUNDING, checked
from tests.scheduling.exhaustive import least_cost
from tests.scheduling.exhaustive_draws import may_draw
from tests.scheduling.exhaustive_timetable import least_objective
from tests.scheduling.random_books import changes, disturbed, random_problem, scrambled
from tests.scheduling.random_casters import random_dated_problem, reordered
from tests.scheduling.random_yards import (
    all_held,
    in_force,
    recounted,
    scrambled_draws,
    tiny_dated_yard_book,
    tiny_yard_book,
    with_yard,
)

pytestmark = pytest.mark.slow

TINY_BOOKS = 60
QUICK = Budget(1)


def sound(problem, **options):
    result = (checked if problem.caster else solve)(problem, **options)
    rules = problem.rules.for_solver(options.get("solver", "swarm"))
    assert faults(replace(problem, rules=rules), result.heats, None, result.draws) == []
    assert all(may_draw(problem, problem.orders[draw.order], problem.lots[draw.lot]) for draw in result.draws)
    assert result.lower_bound <= result.score.objective
    return result


def larger_book(random, *, dated):
    orders = random.choice([5, 12, 30])
    problem = random_dated_problem(random, orders) if dated else random_problem(random, orders)
    return with_yard(random, problem, random.randint(1, 1 + orders // 3))


@cache
def beside_the_optimum(seed, dated):
    problem = tiny_dated_yard_book(seed) if dated else tiny_yard_book(seed)
    return sound(problem), float(least_objective(problem) if dated else least_cost(problem))


@pytest.mark.parametrize("dated", [False, True])
def test_the_true_optimum_lies_between_the_bound_and_the_plan(dated):
    for seed in range(TINY_BOOKS):
        result, optimum = beside_the_optimum(seed, dated)
        assert float(result.lower_bound) - ROUNDING <= optimum <= float(result.score.objective) + ROUNDING, seed


@pytest.mark.parametrize("dated", [False, True])
def test_nearly_every_tiny_book_with_a_yard_is_planned_as_cheaply_as_can_be(dated):
    found = {seed: beside_the_optimum(seed, dated) for seed in range(TINY_BOOKS)}
    missed = [seed for seed, (result, optimum) in found.items() if result.score.objective > optimum + ROUNDING]
    # Draws are chosen before the timetable, on an estimate of how late each order would be.
    assert len(missed) <= TINY_BOOKS // (10 if dated else 20), missed


def test_the_tiny_books_call_for_every_kind_of_draw():
    kinds = set()
    for seed in range(TINY_BOOKS):
        orders, result = tiny_yard_book(seed).orders, beside_the_optimum(seed, False)[0]
        for code in {draw.order for draw in result.draws}:
            drawn = [draw.kg for draw in result.draws if draw.order == code]
            cast = sum(dict(heat.lines).get(code, 0) for heat in result.heats)
            kinds |= {"part" if cast else "whole", "one lot" if len(drawn) == 1 else "several lots"}
            kinds |= {"short"} if cast + sum(drawn) < orders[code].open_kg else set()
    assert kinds == {"part", "whole", "one lot", "several lots", "short"}


def replanned_beside_the_optimum(seed):
    random, problem = Random(seed), tiny_yard_book(seed)
    problem = random.choice([disturbed, recounted])(random, in_force(problem, beside_the_optimum(seed, False)[0]))
    result = sound(problem)
    changed = changes(problem, result.heats) + len(set(problem.draws) - set(result.draws))
    return result.score.objective + problem.rules.change_cost * changed, least_cost(problem)


def test_a_replan_counts_a_changed_draw_as_it_does_a_changed_heat():
    found = {seed: replanned_beside_the_optimum(seed) for seed in range(TINY_BOOKS // 2)}
    assert all(least <= cost for cost, least in found.values())
    missed = [seed for seed, (cost, least) in found.items() if cost > least]
    assert len(missed) <= 2, missed


def pinned_beside_the_optimum(seed):
    random, problem = Random(seed), tiny_yard_book(seed)
    heats = in_force(problem, solve(replace(problem, lots={}))).published
    pins = tuple(replace(heat, pinned=True) for heat in random.sample(heats, min(1, len(heats))))
    problem = replace(problem, published=pins)
    return pins, sound(problem), least_cost(problem)


def test_the_bound_holds_for_every_plan_that_honours_a_pin():
    for seed in range(TINY_BOOKS // 2):
        pins, result, least = pinned_beside_the_optimum(seed)
        assert set(pins) <= set(result.heats), seed
        assert result.lower_bound <= least <= result.score.objective, seed


def survives_anything(seed, solver, dated):
    random = Random(seed)
    problem = larger_book(random, dated=dated)
    for _ in range(3):
        problem = in_force(problem, sound(problem, solver=solver, budget=QUICK))
        if random.random() < 0.3:
            problem = all_held(problem)
        for change in random.sample([reordered if dated else disturbed, recounted, scrambled_draws, scrambled], 2):
            problem = change(random, problem)
        pins = tuple(replace(heat, pinned=random.random() < 0.15) for heat in problem.published)
        problem = replace(problem, published=pins)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("solver", ["swarm", "paper"])
def test_whatever_is_published_or_counted_heats_and_draws_are_valid(solver, dated):
    for seed in range(15 if solver == "swarm" else 5):
        survives_anything(seed, solver, dated)


def stays_if_held(seed, dated):
    problem = larger_book(Random(seed), dated=dated)
    problem = all_held(in_force(problem, sound(problem, budget=QUICK)))
    result = sound(problem, budget=QUICK, seed=1)
    assert result.draws == problem.draws, seed
    assert {h.number: h.lines for h in result.heats} == {h.number: h.lines for h in problem.published}, seed


@pytest.mark.parametrize("dated", [False, True])
def test_held_heats_and_draws_stay(dated):
    for seed in range(12):
        stays_if_held(seed, dated)
