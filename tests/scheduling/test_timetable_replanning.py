from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache
from random import Random

import pytest

from heatplan.scheduling.caster import Caster, Tundish
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.kernels import clock
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.groups import order_groups
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.solve import solve
from tests.books import dated_problem
from tests.scheduling.caster_rules import ROUNDING, CasterRules, checked
from tests.scheduling.exhaustive_timetable import least_objective, least_timetable_cost
from tests.scheduling.random_books import published, scrambled
from tests.scheduling.random_casters import delayed, random_dated_problem, reordered, tiny_book
from tests.scheduling.random_shops import START
from tests.scheduling.random_yards import in_force

pytestmark = pytest.mark.slow

QUICK = Budget(1)


@cache
def first_plan(seed):
    problem = random_dated_problem(Random(seed), (5, 10, 20)[seed % 3])
    result = solve(problem, budget=QUICK)
    return published(problem, result.heats), result


def planned(seed):
    return Random(seed), *first_plan(seed)


def flagged(problem, flags):
    return replace(
        problem, published=tuple(replace(heat, **flags(at, heat)) for at, heat in enumerate(problem.published))
    )


def lines_by_number(heats):
    return {heat.number: heat.lines for heat in heats}


def test_whatever_is_published_the_timetable_is_valid_and_placed_heats_stay_at_its_head():
    for seed in range(30):
        random, problem, _ = planned(seed)
        for _ in range(3):
            problem = random.choice([reordered, delayed, scrambled])(random, reordered(random, problem))
            head = random.choice([0, 1, 3])
            problem = flagged(
                problem,
                lambda at, _, head=head, draw=random.random: {
                    "placed": at < head,
                    "pinned": draw() < (0.6 if at < head else 0.1),
                    "unsearched": draw() < 0.7,
                    "opens_sequence": draw() < 0.4,
                },
            )
            result = checked(problem, budget=QUICK)
            numbers = [heat.number for heat in result.heats]
            assert all(numbers.count(number) == 1 for number in numbers if number), seed
            placed = [heat.number for heat in problem.published if heat.placed and heat.number in numbers]
            assert numbers[: len(placed)] == placed, seed
            problem = published(problem, result.heats)


def test_a_delay_changes_the_lines_of_no_unsearched_or_pinned_heat():
    for seed in range(20):
        random, problem, _ = planned(seed)
        flag = random.choice(["unsearched", "pinned"])
        before, problem = problem, flagged(delayed(random, problem), lambda *_, flag=flag: {flag: True})
        if any(problem.is_due(order) != before.is_due(order) for order in problem.orders.values()):
            continue
        assert lines_by_number(checked(problem, budget=QUICK).heats) == lines_by_number(problem.published), seed


def test_a_changed_order_leaves_the_lines_of_unsearched_groups_alone():
    for seed in range(20):
        random, before, _ = planned(seed)
        problem = reordered(random, before)
        changed = {c for c in {*before.orders, *problem.orders} if before.orders.get(c) != problem.orders.get(c)}
        groups = [*order_groups(before), *order_groups(problem)]
        stirred = {code for group in groups if changed.intersection(group) for code in group}
        stirred |= {code for group in groups if stirred.intersection(group) for code in group}
        problem = flagged(
            problem, lambda _, heat, stirred=stirred: {"unsearched": stirred.isdisjoint(dict(heat.lines))}
        )
        held = lines_by_number(heat for heat in problem.published if heat.unsearched)
        assert held.items() <= lines_by_number(checked(problem, budget=QUICK).heats).items(), seed


def test_a_sequence_that_has_begun_is_finished_at_the_times_that_were_planned():
    finished = 0
    for seed in range(30):
        _, problem, result = planned(seed)
        slots = [slot for slot in result.timetable if slot.sequence == result.timetable[0].sequence]
        if len(slots) < 2 or not slots[0].sequence:
            continue
        first, *others = problem.published
        members, orders = problem.members(first), dict(problem.orders)
        for code, kg in first.lines:
            orders[code] = replace(orders[code], settled_kg=orders[code].settled_kg + kg)
        caster = replace(
            problem.caster,
            start=slots[0].end,
            tundish=Tundish(1, tuple(members)),
            last_family=members[0].family,
            last_billet=problem.billet(first),
        )
        rest = tuple(replace(heat, pinned=True, placed=at < len(slots)) for at, heat in enumerate(others, 1))
        after = checked(replace(problem, orders=orders, caster=caster, published=rest), budget=QUICK)
        assert after.timetable[: len(slots) - 1] == tuple(slot._replace(sequence=0) for slot in slots[1:]), seed
        finished += 1
    assert finished >= 5


def test_the_bound_of_a_replan_holds_for_every_plan_that_honours_its_pins():
    for seed in range(1000, 1030):
        random, problem = Random(seed), tiny_book(seed)
        problem = delayed(random, published(problem, solve(problem, budget=QUICK).heats))
        held = checked(flagged(problem, lambda *_: {"unsearched": True}), budget=QUICK)
        assert float(held.lower_bound) <= least_objective(problem) + ROUNDING, seed

        pinned, rules = checked(flagged(problem, lambda *_: {"pinned": True}), budget=QUICK), CasterRules(problem)
        best_order = least_timetable_cost(rules, [rules.melt(heat.lines) for heat in pinned.heats])
        assert float(pinned.lower_bound - score(problem, pinned.heats).objective) <= best_order + ROUNDING, seed


def test_the_timetable_depends_on_neither_the_order_of_rows_nor_the_number_of_cores(monkeypatch):
    def shuffled(rows):
        return random.sample(list(rows), len(rows))

    for seed in range(2):
        random = Random(seed)
        first = random_dated_problem(random, 25)
        for problem in (first, reordered(random, published(first, solve(first, budget=QUICK).heats))):
            results, caster = [], problem.caster
            for cores in (1, 5):
                monkeypatch.setattr(clock, "cores", lambda cores=cores: cores)
                caster = replace(
                    caster,
                    hours=tuple(shuffled(caster.hours)),
                    stops=tuple(shuffled(caster.stops)),
                    transitions=dict(shuffled(caster.transitions.items())),
                )
                rows = replace(problem, orders=dict(shuffled(problem.orders.items())), caster=caster)
                results.append(replace(solve(rows, budget=Budget(2)), seconds=0))
            assert results[0] == results[1], seed


@pytest.mark.parametrize(
    ("terms", "on_time", "first"),
    [({}, "", "new"), ({}, "old", "old"), ({"priority": Decimal(2)}, "old", "new"), ({"promised": True}, "old", "new")],
)
def test_an_order_that_is_on_time_gives_way_only_to_a_priority_or_a_promise(terms, on_time, first):
    def order(code, kg, **more):
        return Order(code, Prescription(code, {}, code), kg, START.date(), cast_by=START + timedelta(hours=3), **more)

    rules = Rules(late_cost=Decimal(20))
    problem = Problem({"old": order("old", 30_000)}, START.date(), rules, caster=Caster(START))
    problem = in_force(problem, solve(problem))
    orders = {**problem.orders, "new": order("new", 53_000, **terms)}
    result = solve(replace(problem, orders=orders, on_time=frozenset(on_time.split())))
    assert result.heats[0].lines[0].order == first


@pytest.mark.slow
def test_promises_do_not_end_the_search_for_a_first_plan_early():
    plain = dated_problem("fortnight")
    promised = replace(plain, orders={c: replace(o, promised=plain.is_due(o)) for c, o in plain.orders.items()})
    without, with_promises = (solve(each, budget=Budget(iterations=1)).score.timetable for each in (plain, promised))
    assert with_promises.late_tonne_days <= without.late_tonne_days
