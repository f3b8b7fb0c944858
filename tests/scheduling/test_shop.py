"""The melt shop: the kernel against the plain timing, the search against an exhaustive one, and each rule."""

import json
from dataclasses import replace
from datetime import timedelta
from functools import cache
from random import Random

import pytest

from heatplan.daemon.cli.main import main
from heatplan.scheduling.arrays.prices import Prices
from heatplan.scheduling.caster import Caster, Step, Stop
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.model import Order, Outlook, Problem, UnplannableError
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.castable import able_casters
from heatplan.scheduling.rules.dispatch import dispatch, earliest_timetable
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.timetable import Steel, timetable_score
from heatplan.scheduling.rules.timetable_faults import timetable_faults
from heatplan.scheduling.search.casting import CastingSwarm
from heatplan.scheduling.shop import Shop, Stage
from heatplan.scheduling.solve import solve
from tests.books import ROOT
from tests.scheduling.random_casters import daily, delayed, reordered
from tests.scheduling.random_shops import START, least_shop_cost, random_shop_problem, tiny_shop
from tests.scheduling.random_terms import all_terms, under
from tests.scheduling.random_yards import in_force

SHOPS, PLAIN_SHOPS, QUICK = 40, 24, Budget(1)


@cache
def planned(seed):
    random = Random(seed)
    problem = random_shop_problem(random, (4, 8, 12)[seed % 3])
    if seed >= PLAIN_SHOPS:
        problem = under(all_terms, random, problem)
    return problem, solve(problem, budget=QUICK)


def shuffled(random, problem, heats):
    for heat in random.sample(heats, len(heats)):
        caster = random.choice(able_casters(problem, Steel.of(problem, heat))).name
        visits = tuple(visit for visit in heat.visits if random.random() < 0.3)
        yield replace(heat, caster=caster, opens_sequence=random.random() < 0.2, not_before=None, visits=visits)


def swarm_from(problem, heats):
    return CastingSwarm(problem, Prices.of(problem, problem.caster), heats, dict.fromkeys(map(id, heats), 0), [], 0)


@pytest.mark.slow
def test_the_kernel_times_any_order_of_heats_as_the_plain_rules_do():
    for seed in range(SHOPS):
        problem, result = planned(seed)
        for heats in (list(shuffled(Random(turn), problem, result.heats)) for turn in range(3) if result.heats):
            slots, start = dispatch(problem, heats), swarm_from(problem, heats).start
            assert list(timetable_faults(problem, heats, slots)) == [], seed
            origin = seconds(problem.caster.start)
            assert start.starts[: len(heats)].tolist() == [seconds(slot.start) - origin for slot in slots], seed


@pytest.mark.slow
def test_what_the_search_believes_to_gain_is_what_the_plain_rules_find():
    for seed in range(0, SHOPS, 2):
        problem, result = planned(seed)
        if heats := list(shuffled(Random(seed), problem, result.heats)):
            swarm = swarm_from(problem, heats)
            with Clock(0, None) as clock:
                swarm.search(1e9, 2, clock, lambda *_: None)
            before, after = (timetable_score(problem, h, dispatch(problem, h)).cost for h in (heats, swarm.found()[0]))
            assert swarm.start.cost - swarm.best.cost == pytest.approx(float(before - after), abs=1e-3), seed


@pytest.mark.slow
def test_a_plans_own_marks_give_its_timetable_again():
    for seed in range(SHOPS):
        problem, result = planned(seed)
        assert tuple(earliest_timetable(problem, result.heats)) == result.timetable, seed
        assert [slot.start for slot in result.timetable] == sorted(slot.start for slot in result.timetable), seed


@pytest.mark.slow
def test_a_shop_is_replanned_whatever_happens_and_whether_or_not_it_looks_ahead():
    for seed in range(0, SHOPS, 2):
        random, (problem, result) = Random(seed), planned(seed)
        problem = replace(problem, outlook=random.choice([None, Outlook(3)]))
        for _ in range(2 * bool(problem.orders)):
            problem = delayed(random, reordered(random, in_force(problem, result)))
            try:
                result = solve(problem, budget=QUICK)
            except UnplannableError as error:
                assert str(error).startswith("order "), seed
                break
            assert list(timetable_faults(problem, result.heats, result.timetable)) == [], seed


@pytest.mark.slow
def test_tiny_shops_are_planned_between_the_bound_and_the_optimum_and_nearly_all_at_it():
    missed = []
    for seed in range(15):
        result, optimum = solve(problem := tiny_shop(seed)), least_shop_cost(problem)
        assert float(result.lower_bound) - 1e-3 <= optimum <= float(result.score.objective) + 1e-3, seed
        missed += [seed] * (float(result.score.objective) > optimum + 1e-3)
    assert len(missed) <= 1, missed


def one_steel(heats, *stages, minutes=None, **shop):
    order = Order("A", Prescription("P", {}, "F", minutes=minutes or {}), 53_000 * heats, START.date() + timedelta(5))
    return Problem({"A": order}, order.delivery_date, caster=Caster(START), shop=Shop(stages, **shop))


def sizes(result):
    sequences = [slot.sequence for slot in result.timetable]
    return sorted(sequences.count(each) for each in set(sequences))


def test_a_sequence_is_cut_where_no_hood_is_free():
    hoods = Stage("hoods", ("H1", "H2", "H3", "H4"), 720, after_casting=True)
    result = solve(one_steel(6, hoods))
    assert len(sizes(result)) == 2
    assert all(slot.steps[0].start == slot.end for slot in result.timetable)


@pytest.mark.parametrize(("units", "wait", "sequences"), [(1, 30, 2), (1, 70, 1), (2, 0, 1)])
def test_a_sequence_is_cut_where_a_ladle_would_wait_too_long_for_a_slow_furnace(units, wait, sequences):
    furnace = Stage("EAF", ("EAF-1", "EAF-2")[:units], 80, max_wait_minutes=wait)
    assert len(sizes(solve(one_steel(6, furnace)))) == sequences


def test_a_ladle_waits_no_longer_than_it_must():
    result = solve(one_steel(3, Stage("EAF", ("EAF",), 70), Stage("LF", ("LF",), 40)))
    waits = [(slot.start - slot.steps[0].end) // timedelta(minutes=1) - 60 for slot in result.timetable]
    assert (waits, result.timetable[0].steps[0].start) == ([8, 4, 0], START)


def test_a_ladle_that_is_under_way_is_cast_although_the_furnace_then_stops():
    problem = one_steel(3, Stage("EAF", ("EAF",), 60))
    problem = in_force(problem, solve(problem))
    first, *others = problem.published
    stop = Stop(START + timedelta(hours=1), START + timedelta(hours=9))
    under_way = replace(first, entered=(Step("EAF", "EAF", START, stop.start),), placed=True, pinned=True)
    problem = replace(problem, published=(under_way, *others), shop=replace(problem.shop, stops={"EAF": (stop,)}))
    result = solve(problem)
    assert [slot.start - START for slot in result.timetable[:2]] == [timedelta(minutes=m) for m in (70, 610)]


def test_a_later_order_adds_no_stage_to_a_heats_route():
    problem = one_steel(1, Stage("VD", ("VD",)))
    due = replace(problem.orders["A"], kg=20_000)
    later = replace(
        due,
        code="B",
        prescription=Prescription("Q", {}, "F", minutes={"VD": 25}),
        delivery_date=due.delivery_date + timedelta(9),
    )
    (heat,) = solve(replace(problem, orders={"A": due, "B": later})).heats
    assert heat.lines == (("A", 20_000),)
    swapped = {"A": replace(due, prescription=later.prescription), "B": replace(later, prescription=due.prescription)}
    (heat,) = solve(replace(problem, orders=swapped)).heats
    assert len(heat.lines) == 2


@pytest.mark.parametrize(
    ("shop", "cause"),
    [
        (Shop(casters=(Caster(START, name="CC1", billets=("180",)),)), "it names no billet"),
        (Shop((Stage("EAF", ("EAF",), 300, hours=daily((6, 10))),)), r"longest stretch of stages\.EAF\.hours has 240"),
        (Shop((Stage("EAF", ("EAF",), 60, hours=daily((0, 3))),), (Caster(START, hours=daily((6, 14))),)), "never let"),
    ],
)
def test_an_order_that_the_shop_can_never_make_is_named_with_the_cause(shop, cause):
    with pytest.raises(UnplannableError, match=f"order A cannot be cast: .*{cause}"):
        solve(replace(one_steel(1), shop=shop))


def test_a_heat_is_added_where_that_saves_more_lateness_than_it_costs():
    steel, day = Prescription("P", {}, "F"), START.date()
    urgent = Order("urgent", steel, 20_000, day, cast_by=START + timedelta(hours=3), priority=1000)
    slow = Order("slow", Prescription("Q", {}, "F", heat_minutes=600), 20_000, day + timedelta(3))
    result = solve(Problem({"urgent": urgent, "slow": slow}, slow.delivery_date, caster=Caster(START)))
    assert (len(result.heats), result.score.timetable.late_kg) == (2, 0)


def outcome(capsys, command, book):
    folder = ROOT / "tests/data/cases" / book
    files = [f"--{path.stem}={path}" for path in folder.glob("*.csv")]
    assert main([command, "--format=json", *files, f"--config={folder}/plant.toml"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_later_order_makes_no_heat_extra_machinability(capsys):
    (sheet,) = outcome(capsys, "plan", "later-order-changes-the-practice")["work_orders"]
    assert (sheet["weight_t"], [line["order"] for line in sheet["lines"]]) == (53, ["A"])


def test_the_order_that_would_be_late_gets_the_lot(capsys):
    found = outcome(capsys, "plan", "late-beside-a-lot")
    assert (found["draws"], found["score"]["late_t"]) == ([{"lot": "L1", "order": "A1", "quantity_t": 10}], 0)


def test_steel_that_is_needed_during_the_summer_stop_is_cast_before_it(capsys):
    found = outcome(capsys, "plan", "idle-before-the-summer-stop")
    assert found["timetable"][0]["end"] < "2027-07-31T22"
    assert found["score"]["late_t"] == 0


def test_the_reserve_is_working_time(capsys):
    (row,) = outcome(capsys, "simulate", "reserve-in-closed-hours")["timetable"]
    assert row["end"] == "2027-04-09T14:00:00+02:00"
