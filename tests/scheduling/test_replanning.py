from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Line, Order, Problem, Rules
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.solve import solve
from heatplan.scheduling.yard import Lot
from tests.scheduling.exhaustive import least_cost
from tests.scheduling.random_books import DEADLINE, LATER, changes, disturbed, published, random_problem, scrambled

ANY = Prescription("any", {})


def replan(tonnes, *heats, later="", change_cost=1):
    """Orders are letters, and each published heat gives its tonnes by letter."""
    orders = {c: Order(c, ANY, int(t * 1000), LATER if c in later else DEADLINE) for c, t in tonnes.items()}
    in_force = [Heat(tuple(Line(code, int(t * 1000)) for code, t in heat.items())) for heat in heats]
    return published(Problem(orders, DEADLINE, Rules(change_cost=Decimal(change_cost))), in_force)


def flagged(problem, at, **flags):
    heats = list(problem.published)
    heats[at] = replace(heats[at], **flags)
    return replace(problem, published=tuple(heats))


def kept(result):
    return sorted(int(heat.number) for heat in result.heats if heat.number)


@pytest.mark.parametrize("batch", range(2))
@pytest.mark.slow
def test_a_replan_is_as_cheap_as_exhaustive_search_with_its_changes_counted(batch):
    for seed in range(25 * batch, 25 * batch + 25):
        random = Random(seed)
        problem = random_problem(random, random.choice([2, 3, 4]), heat_kg=7, largest=1.3)
        problem = disturbed(random, published(problem, solve(problem).heats))
        result = solve(problem)
        cost = result.score.objective + problem.rules.change_cost * changes(problem, result.heats)
        assert cost == least_cost(problem), seed


@pytest.mark.parametrize("solver", ["swarm", "paper"])
@pytest.mark.slow
def test_whatever_is_published_the_plan_is_valid_and_only_unchanged_heats_keep_their_numbers(solver):
    for seed in range(40):
        random = Random(seed)
        problem = random_problem(random, random.choice([2, 5, 15, 40]), random.choice([53_000, 7]))
        for _ in range(3):
            result = solve(problem, solver=solver, budget=Budget(2))
            assert faults(replace(problem, rules=problem.rules.for_solver(solver)), result.heats) == [], seed
            assert sum(group.objective for group in result.groups) == result.score.objective
            before = {heat.number: heat for heat in problem.published}
            numbered = [heat for heat in result.heats if heat.number]
            assert len({heat.number for heat in numbered}) == len(numbered)
            assert all(heat.pinned or heat.lines == before[heat.number].lines for heat in numbered)
            problem = disturbed(random, published(problem, result.heats))
            if random.random() < 0.3:
                problem = scrambled(random, problem)
            pins = tuple(replace(heat, pinned=random.random() < 0.1) for heat in problem.published)
            problem = replace(problem, published=pins)


@pytest.mark.parametrize("solver", ["swarm", "paper"])
@pytest.mark.parametrize(("later_t", "change_cost"), [(3, 1), (13, 3)])
def test_a_later_order_that_spares_too_little_revises_nothing(solver, later_t, change_cost):
    problem = replan({"a": 40, "b": later_t}, {"a": 40}, later="b", change_cost=change_cost)
    assert solve(problem, solver=solver).heats == problem.published


@pytest.mark.parametrize(("change_cost", "expected"), [("1.999", []), ("2", [1, 2])])
def test_heats_are_revised_only_for_more_than_the_changes_cost(change_cost, expected):
    problem = replan({"a": 30, "b": 30}, {"a": 30, "b": 10}, {"b": 20}, change_cost=change_cost)
    assert kept(solve(problem)) == expected


def test_an_outdated_heat_costs_nothing_to_change_but_stays_if_nothing_is_gained():
    problem = replan({"a": 30, "b": 30}, {"a": 30, "b": 10}, {"b": 20}, change_cost=3)
    assert kept(solve(flagged(problem, 0, outdated=True))) == []
    problem = flagged(replan({"a": 30, "b": 30}, {"a": 30}, {"b": 30}), 0, outdated=True)
    assert solve(problem).heats == problem.published


def test_a_new_order_goes_to_the_heat_that_changes_anyway():
    problem = replan({"a": 45, "b": 45, "c": 45, "new": 6}, {"a": 45}, {"b": 45, "gone": 5}, {"c": 45})
    assert kept(solve(problem)) == [1, 3]


def test_one_heat_changes_in_a_shape_that_no_sequence_of_orders_gives():
    ring = {"a": 20, "b": 20, "x": 5}, {"b": 20, "c": 20}, {"c": 20, "a": 20}
    problem = replan({"a": 40, "b": 40, "c": 40, "x": 4}, *ring, change_cost=100)
    result = solve(problem)
    assert (kept(result), len(result.heats)) == ([2, 3], 3)


def test_an_order_that_grows_gets_a_new_heat_where_changes_are_dear():
    problem = replan({"a": 63, "b": 20}, {"a": 20, "b": 20}, change_cost=100)
    assert kept(solve(problem)) == [1]


def test_the_full_heats_of_a_large_order_stay_when_it_changes():
    problem = replan({"a": 560}, *[{"a": 53}] * 10, {"a": 10})
    assert kept(solve(problem)) == list(range(1, 11))


def test_a_pinned_heat_stays_although_a_better_plan_would_change_it():
    problem = flagged(replan({"a": 30, "b": 23}, {"a": 30}, {"b": 23}), 0, pinned=True)
    result = solve(problem)
    assert (result.heats, result.optimal) == (problem.published, True)


def test_a_heat_whose_orders_now_lie_in_two_groups_is_taken_apart():
    problem = replan({"a": 30, "b": 23}, {"a": 30, "b": 23})
    other = replace(problem.orders["b"], prescription=Prescription("other", {}, family="9"))
    result = solve(replace(problem, orders={**problem.orders, "b": other}))
    assert (kept(result), len(result.heats), len(result.groups)) == ([], 2, 2)


def test_a_replan_with_no_time_left_still_takes_a_lot_that_spares_a_heat():
    problem = replace(replan({"a": 2, "b": 53}, {"a": 2}, {"b": 53}), lots={"Y": Lot("Y", 6000)})
    result = solve(problem, budget=Budget(seconds=1e-6))
    assert (len(result.heats), [(draw.lot, draw.order, draw.kg) for draw in result.draws]) == (1, [("Y", "a", 2000)])


@pytest.mark.slow
def test_a_replan_spares_a_heat_although_every_other_heat_must_change_for_it():
    heats = [
        dict(zip("cefjklmwx", [2.561, 4.765, 2.259, 11.25, 20.119, 5.38, 4.156, 1.689, 0.821], strict=True)),
        dict(zip("aghopsuyA", [4.781, 7.989, 7.721, 1.131, 7.725, 8.61, 2.643, 3.016, 7.596], strict=True)),
        dict(zip("dinqrtvz", [3.364, 4.975, 2.216, 13.879, 1.496, 3.494, 17.35, 3.641], strict=True)),
        {"t": 53},
        {"b": 8.412},
    ]
    tonnes = {code: t for heat in heats for code, t in heat.items()} | {"k": 20.746, "t": 56.494}
    assert [len(solve(replan(tonnes, *heats), seed=seed).heats) for seed in range(3)] == [4, 4, 4]
