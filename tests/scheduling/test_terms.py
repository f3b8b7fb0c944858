"""Billets, an order's own terms, prices, tundish lives and washes, against searches that try every plan."""

from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

from heatplan.scheduling.billets import BilletSize, Need
from heatplan.scheduling.model import Outlook
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.solve import solve
from heatplan.scheduling.yard import Draw, Lot
from tests.scheduling.caster_rules import ROUNDING, checked
from tests.scheduling.exhaustive import least_cost
from tests.scheduling.exhaustive_timetable import least_objective
from tests.scheduling.random_books import random_problem
from tests.scheduling.random_casters import random_dated_problem, tiny_book
from tests.scheduling.random_terms import OF_HEATS, OF_TIMETABLES, all_terms, under
from tests.scheduling.random_yards import in_force, with_yard
from tests.scheduling.test_rules import heat, order, problem

BOOKS = 15


def tiny(seed, *, dated):
    random = Random(f"terms {seed}")
    book = tiny_book(seed) if dated else random_problem(random, random.choice([2, 3, 4]), heat_kg=7, largest=1.6)
    return with_yard(random, book, 1) if seed % 3 == 0 else book


def missed_optima(rule, seeds, *, dated):
    missed = []
    for seed in seeds:
        book = under(rule, Random(seed), tiny(seed, dated=dated))
        result = checked(book) if dated else solve(book)
        optimum, objective = float(least_objective(book) if dated else least_cost(book)), float(result.score.objective)
        assert float(result.lower_bound) - ROUNDING <= optimum <= objective + ROUNDING, seed
        missed += [seed] * (objective > optimum + ROUNDING)
    return missed


@pytest.mark.parametrize("rule", [*OF_HEATS, all_terms])
@pytest.mark.slow
def test_under_each_rule_the_heats_are_the_cheapest_and_the_bound_holds(rule):
    assert missed_optima(rule, range(BOOKS), dated=False) == []


@pytest.mark.parametrize("rule", [*OF_HEATS, *OF_TIMETABLES, all_terms])
@pytest.mark.slow
def test_under_each_rule_nearly_every_timetable_is_the_cheapest_and_the_bound_holds(rule):
    assert len(missed_optima(rule, range(BOOKS), dated=True)) <= 1


@pytest.mark.slow
def test_larger_books_stay_valid_when_lengths_terms_and_prices_change_under_the_plan():
    for seed in range(12):
        random = Random(seed)
        plain = with_yard(random, random_dated_problem(random, (8, 16, 30)[seed % 3]), 4)
        first, second = (replace(all_terms(random, plain), outlook=Outlook(3) if seed % 2 else None) for _ in range(2))
        before = in_force(first, solve(first, budget=Budget(1)))
        result = solve(replace(second, published=before.published, draws=before.draws), budget=Budget(1))
        second = replace(second, orders={c: o for c, o in second.orders.items() if c not in result.waiting})
        assert faults(second, result.heats, result.timetable, result.draws) == [], seed


SIX_METRES = BilletSize(Decimal(250), Decimal(6)).cut()


@pytest.mark.parametrize(
    ("need", "ordered_kg", "kg"),
    [
        (Need(), 600, 600),
        (Need(Decimal("0.9")), 9000, 10_000),
        (Need(Decimal("0.9")), 1000, 1112),
        (Need(cut=SIX_METRES), 600, 1500),
        (Need(Decimal("0.9"), SIX_METRES), 40_500, 45_000),
        (Need(Decimal("0.9"), SIX_METRES), 40_501, 46_500),
    ],
)
def test_an_order_needs_its_quantity_over_its_yield_in_whole_billets(need, ordered_kg, kg):
    assert need.kg(ordered_kg) == kg


@pytest.mark.parametrize(
    ("orders", "heats", "fault"),
    [
        ([order("a", 9, cut=SIX_METRES)], [heat(a=4), heat(a=5)], "not whole billets"),
        ([order("a", 40, single_heat=True)], [heat(a=20), heat(a=20)], "may not be split"),
        ([order("a", 54, tolerance=Decimal("0.01"))], [heat(a=53)], "has only 53000 kg"),
    ],
)
def test_the_validator_names_the_broken_term(orders, heats, fault):
    (found,) = faults(problem(*orders), heats)
    assert fault in found


def test_an_order_too_heavy_for_its_single_heat_waits_and_the_others_go_on():
    result = solve(problem(order("a", 60, single_heat=True), order("b", 55, single_heat=True)))
    assert [each.lines for each in result.heats] == [(("b", 53_000),)]
    assert "must come from a single heat and needs 60 t" in result.waiting["a"]


def test_a_held_group_whose_only_heat_is_pinned_draws_nothing_new():
    nearly_made = order("a", 45, settled_kg=40_000, tolerance=Decimal("0.15"))
    lot = Lot("L", 5000, {"C": Decimal("0.15")})
    for held, draws in (True, ()), (False, (Draw("L", "a", 5000),)):
        book = problem(nearly_made, order("b", 20), published=[replace(heat(True, b=20), number="1", unsearched=held)])
        book = replace(book, lots={"L": lot}, rules=replace(book.rules, extra_part_cost=Decimal(1)))
        assert solve(book).draws == draws
