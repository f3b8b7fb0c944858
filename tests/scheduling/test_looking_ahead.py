"""A plan that looks ahead need not be the cheapest of the day, but must be valid, repeatable and steady."""

from dataclasses import replace
from decimal import Decimal
from functools import cache
from random import Random

import pytest

from heatplan.scheduling.kernels import clock
from heatplan.scheduling.model import Outlook
from tests.scheduling.caster_rules import ROUNDING
from tests.scheduling.random_books import scrambled
from tests.scheduling.random_casters import delayed, random_dated_problem, reordered
from tests.scheduling.random_yards import (
    all_held,
    in_force,
    recounted,
    scrambled_draws,
    tiny_dated_yard_book,
    with_yard,
)
from tests.scheduling.test_draws import QUICK, beside_the_optimum, sound

pytestmark = pytest.mark.slow

BOOKS = 18


def looking_ahead(random, problem):
    outlook = Outlook(random.choice([0, 3, 14]), random.choice([0, 240, 3000]), keeps_yard=bool(problem.lots))
    return replace(problem, outlook=outlook)


@cache
def first_plan(seed):
    random = Random(seed)
    problem = random_dated_problem(random, (5, 12, 30)[seed % 3])
    problem = looking_ahead(random, with_yard(random, problem, random.choice([0, 2, 6])))
    result = sound(problem, budget=QUICK)
    return in_force(problem, result), result


def contents(heats, draws):
    return {heat.number: heat.lines for heat in heats}, draws


def test_the_bound_still_holds_for_the_plan_of_the_day():
    for seed in range(BOOKS):
        problem = tiny_dated_yard_book(seed)
        result = sound(looking_ahead(Random(seed), problem), budget=QUICK)
        assert float(result.lower_bound) - ROUNDING <= beside_the_optimum(seed, True)[1], seed


def survives_anything(seed):
    random, (problem, _) = Random(seed), first_plan(seed)
    for _ in range(3):
        for change in random.sample([reordered, reordered, delayed, recounted, scrambled, scrambled_draws], 2):
            problem = change(random, problem)
        head, luck = random.choice([0, 1, 3]), random.random
        heats = (
            replace(heat, placed=at < head, pinned=luck() < (0.6 if at < head else 0.1), unsearched=luck() < 0.5)
            for at, heat in enumerate(problem.published)
        )
        problem = replace(problem, published=tuple(heats))
        result = sound(problem, budget=QUICK)
        numbers = [heat.number for heat in result.heats]
        assert all(numbers.count(number) == 1 for number in numbers if number), seed
        placed = [heat.number for heat in problem.published if heat.placed and heat.number in numbers]
        assert numbers[: len(placed)] == placed, seed
        problem = in_force(problem, result)


def test_whatever_happens_the_plan_is_valid_and_placed_heats_stay_at_its_head():
    for seed in range(BOOKS):
        survives_anything(seed)


def stays_after_a_delay(seed):
    problem = delayed(Random(seed), all_held(first_plan(seed)[0]))
    result = sound(problem, budget=QUICK)
    assert contents(result.heats, result.draws) == contents(problem.published, problem.draws), seed


def test_a_delay_changes_no_held_heat_or_draw():
    for seed in range(BOOKS):
        stays_after_a_delay(seed)


def stays_if_changes_are_dear(seed):
    problem, before = first_plan(seed)
    result = sound(replace(problem, rules=replace(problem.rules, change_cost=Decimal(10**6))), budget=QUICK, seed=1)
    assert contents(result.heats, result.draws) == contents(problem.published, problem.draws), seed
    assert [heat.lines for heat in result.heats] == [heat.lines for heat in before.heats], seed


def test_another_search_revises_and_moves_nothing_where_changes_are_dear():
    for seed in range(BOOKS):
        stays_if_changes_are_dear(seed)


def test_the_plan_depends_on_neither_the_order_of_rows_nor_the_number_of_cores(monkeypatch):
    for seed in (2, 5, 8):
        random, (problem, _) = Random(seed), first_plan(seed)
        for book in (replace(problem, published=(), draws=()), recounted(random, reordered(random, problem))):
            results = []
            for cores in (1, 5):
                monkeypatch.setattr(clock, "cores", lambda cores=cores: cores)
                orders, lots = (dict(random.sample(list(own.items()), len(own))) for own in (book.orders, book.lots))
                results.append(replace(sound(replace(book, orders=orders, lots=lots), budget=QUICK), seconds=0))
            assert results[0] == results[1], seed
