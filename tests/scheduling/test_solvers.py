import csv
from dataclasses import replace
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from heatplan.daemon.settings.loading import load_settings
from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.scheduling.filling.chains.annealing import anneal, first_fit
from heatplan.scheduling.filling.chains.working_plan import write_out
from heatplan.scheduling.filling.paper.filling import Ladle, fill
from heatplan.scheduling.filling.paper.flight import fly
from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.kernels import clock
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.solve import solve, warm_up
from heatplan.schemas.files import read_book
from tests.books import BOOKS, REFERENCE, reference_config
from tests.scheduling.random_books import DEADLINE, LATER, disturbed, published, random_problem

ANY = Prescription("any", {})
EXTRA = Prescription("extra", {}, extra_machinability=True)


def book(name):
    rules = load_settings(reference_config(BOOKS[name])).rules()
    return read_book(BOOKS[name] / "prescriptions.csv", BOOKS[name] / "orders.csv").problem(DEADLINE, rules)


def problem_of(*orders, **rules):
    """Each order is its kilograms, and then perhaps its prescription and date."""
    full = [(*order, *(0, ANY, DEADLINE)[len(order) :]) for order in orders]
    made = [Order(f"O{at:03d}", member, kg, day) for at, (kg, member, day) in enumerate(full)]
    return Problem({order.code: order for order in made}, DEADLINE, Rules(**rules))


def as_for(solver, problem):
    return replace(problem, rules=problem.rules.for_solver(solver))


def carbon(low, high):
    return Prescription(f"C{low}-{high}", {"C": Window(Decimal(low), Decimal(high))})


@pytest.mark.parametrize("solver", ["swarm", "paper"])
@pytest.mark.slow
def test_random_books_get_valid_plans_whose_groups_add_up(solver):
    for seed in range(80):
        random = Random(seed)
        problem = random_problem(random, random.choice([0, 1, 2, 5, 15, 60]), random.choice([53_000, 53_000, 7]))
        result = solve(problem, solver=solver, budget=Budget(2))
        assert faults(as_for(solver, problem), result.heats) == [], seed
        assert result.score == score(problem, result.heats)
        assert sum(group.objective for group in result.groups) == result.score.objective
        assert sum(group.lower_bound for group in result.groups) == result.lower_bound
        codes = [code for group in result.groups for code in group.prescriptions]
        assert sorted(codes) == sorted({order.prescription.code for order in problem.orders.values()})


def test_the_papers_filling_rule_counts_what_the_plain_rules_count():
    for seed in range(200):
        problem = as_for("paper", random_problem(Random(seed), 12))
        pool = Pool.of(problem, problem.orders.values())
        ladle, sequence = Ladle.of(pool), np.random.default_rng(seed).permutation(len(pool.codes))
        heats = pool.heats(ladle.plan(sequence))
        assert faults(problem, heats) == [], seed
        assert fill(ladle, sequence) == score(problem, heats).objective * COST_UNIT, seed


def test_the_papers_filling_rule_gives_its_figure_3():
    problem = problem_of((20_000,), (15_000,), (100_000,), (50_000,))
    pool = Pool.of(problem, problem.orders.values())
    assert Ladle.of(pool).plan(np.arange(4)) == [
        [(0, 20_000), (1, 15_000), (2, 18_000)],
        [(2, 53_000)],
        [(2, 29_000), (3, 24_000)],
        [(3, 26_000)],
    ]


@pytest.mark.parametrize("name", ["october-2009-spring", "october-2009", "spring-120", "spring-400", "plant-2000"])
@pytest.mark.slow
def test_sample_books_are_planned_to_proven_optimality_and_no_worse_than_the_reference(name):
    with REFERENCE.open() as file:
        reference = next(row for row in csv.DictReader(file) if row["book"] == name)
    result = solve(book(name))
    assert result.optimal
    assert (result.score.objective, result.score.leftover) <= (
        Decimal(reference["best_known"]),
        Decimal(reference["its_leftover"]),
    )


def test_the_papers_swarm_improves_on_its_random_start():
    problem = book("october-2009-spring")
    start, end = (solve(problem, solver="paper", budget=Budget(generations)) for generations in (0, 200))
    assert end.iterations == 200
    assert end.score.objective < start.score.objective


@pytest.mark.parametrize("solver", ["swarm", "paper"])
def test_the_plan_depends_on_neither_the_order_of_rows_nor_the_number_of_cores(solver, monkeypatch):
    random = Random(1)
    first = random_problem(random, 80)
    replan = disturbed(random, published(first, solve(first, budget=Budget(1)).heats))
    for problem in (first, replan):
        results = []
        for cores in (1, 5):
            monkeypatch.setattr(clock, "cores", lambda cores=cores: cores)
            rows = dict(random.sample(list(problem.orders.items()), len(problem.orders)))
            results.append(replace(solve(replace(problem, orders=rows), solver=solver, budget=Budget(5)), seconds=0))
        assert results[0] == results[1]


@pytest.mark.parametrize("solver", ["swarm", "paper"])
def test_a_time_limit_that_is_already_over_still_gives_a_valid_plan(solver):
    problem = book("spring-400")
    result = solve(problem, solver=solver, budget=Budget(10**9, seconds=1e-6))
    assert result.iterations == 0
    assert faults(as_for(solver, problem), result.heats) == []


def test_the_search_stops_at_the_bound():
    assert solve(book("october-2009-spring"), budget=Budget(10**9)).score.objective == 12


def test_later_orders_alone_make_no_heat():
    result = solve(problem_of((20_000, ANY, LATER)))
    assert (result.heats, result.optimal, len(result.groups)) == ((), True, 1)


def test_one_order_can_top_up_several_heats_that_clash_with_each_other():
    problem = problem_of(*[(40_000, carbon(at, at + 1)) for at in range(3)], (39_000, carbon(0, 3)))
    assert solve(problem).score.objective == 8


def test_a_huge_order_falls_short_by_whole_heats_only_where_that_is_free():
    assert solve(problem_of((10_000_000,))).score.heats == 188
    result = solve(problem_of((10_000_000,), shortfall_cost=Decimal(0)))
    assert (result.score.heats, result.score.non_planned_kg, result.optimal) == (180, 0, True)


def test_hundreds_of_prescriptions_are_kept_apart():
    problem = problem_of(*[(9_000 + at, carbon(at, at + 6)) for at in range(90)] * 2)
    result = solve(problem, budget=Budget(3))
    assert faults(problem, result.heats) == []
    assert result.score.heats < 40


def test_among_equal_objectives_whole_later_orders_fill_the_room():
    later = [(kg, ANY, LATER) for kg in (30_000, 12_000, 7_000, 6_000)]
    result = solve(problem_of((40_000,), *later))
    assert (result.score.objective, result.score.leftover) == (13, 0)


def test_later_orders_stay_out_where_early_steel_costs_more():
    assert solve(problem_of((40_000,), (13_000, ANY, LATER), early_cost=Decimal(2))).score.early_kg == 0


def test_a_later_order_is_split_where_non_planned_steel_costs_more():
    clashing = [(30_000, carbon(at, at + 1)) for at in range(3)]
    result = solve(problem_of(*clashing, (100_000, carbon(0, 3), LATER), non_planned_cost=Decimal(3)))
    assert (result.score.non_planned_kg, result.score.objective) == (0, 69 + 8)


def test_only_in_the_papers_solver_does_a_later_extra_machinability_order_make_a_heat_lighter():
    problem = problem_of((45_000,), (5_000, EXTRA, LATER))
    assert [solve(problem, solver=solver).score.objective for solver in ("swarm", "paper")] == [8, 5]


def test_where_nothing_costs_anything_the_fewest_heats_are_made():
    free = dict.fromkeys(("extra_part_cost", "non_planned_cost", "early_cost"), Decimal(0))
    assert solve(problem_of(*[(35_000,)] * 6, **free)).score.heats == 4


def test_progress_ends_on_the_figures_of_the_plan():
    seen = []
    result = solve(book("october-2009-spring"), progress=seen.append)
    searching = [progress for progress in seen if progress.stage == "searching"]
    assert [progress.done for progress in searching] == sorted(progress.done for progress in searching)
    assert (searching[-1].objective, searching[-1].lower_bound) == (result.score.objective, result.lower_bound)


def test_nothing_is_compiled_or_announced_after_the_warm_up():
    warm_up()
    for seed in range(20):
        random = Random(seed)
        problem = random_problem(random, random.choice([1, 9]))
        solve(disturbed(random, published(problem, solve(problem, solver="paper").heats)), budget=Budget(2))
    assert [len(kernel.signatures) for kernel in (fill, fly, anneal, first_fit, write_out)] == [1] * 5
    seen = []
    warm_up(seen.append)
    assert seen == []


def test_what_cannot_be_planned_is_refused_by_name():
    with pytest.raises(ValueError, match="no solver 'best': choose swarm or paper"):
        solve(problem_of(), solver="best")
    with pytest.raises(ValueError, match="order O000 may not be split"):
        solve(problem_of((60_000,), unsplittable_kg=70_000))
