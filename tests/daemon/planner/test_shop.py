"""A running melt shop. Every day here is Monday, 19 October 2009."""

import json
from datetime import datetime, timedelta

import pytest

from heatplan.daemon.plant.entries import alerts_of
from heatplan.daemon.store.succession import _differences, _digests
from tests.dry import DryPlant, aborted, cancelled, cast, entered, moved, started
from tests.running import event, order, prescription
from tests.world import World

CASTER = {"heat_minutes": 60, "tundish_heats": 3}
STAGES = {
    "EAF": {"units": ["EAF-1", "EAF-2"], "minutes": 50},
    "LF": {"units": ["LF-1", "LF-2"], "minutes": 30},
    "hoods": {"units": ["H1", "H2", "H3", "H4", "H5", "H6"], "minutes": 120, "after_casting": True},
}
CASTERS = {"CC1": {"billets": ["140", "180"]}, "CC2": {"billets": ["180"]}}
STEELS = prescription("P", family="p"), prescription("Q", family="q")


def at(clock):
    return f"2009-10-19T{clock}:00+00:00"


def until(clock):
    return datetime.fromisoformat(at(clock))


def stopped(unit, start, end=None, revision=1):
    return event("caster.stopped", stop="S", revision=revision, unit=unit, **{"from": at(start), "to": end and at(end)})


async def shop(caster=CASTER, **options):
    """Three heats of A on CC1 and three of B on CC2, all from 07:40. Returns the numbers on each caster too."""
    plant = DryPlant(caster=caster, stages=STAGES, casters=CASTERS, now=at("06:00"), **options)
    await plant.plan(
        *STEELS, order("A", 159, "P", "2009-10-18", billet="140"), order("B", 159, "Q", "2009-10-18", billet="180")
    )
    assert starts(plant, "CC1") == starts(plant, "CC2") == ["07:40", "08:40", "09:40"]
    return plant, on(plant, "CC1"), on(plant, "CC2")


def rows(plant):
    return {row.number: row for row in plant.state.plan.timetable}


def on(plant, caster):
    return [row.number for row in rows(plant).values() if row.caster == caster]


def starts(plant, caster):
    return [f"{row.start:%H:%M}" for row in rows(plant).values() if row.caster == caster]


def route(plant, number):
    return [f"{step.stage} {step.start:%H:%M}-{step.end:%H:%M}" for step in rows(plant)[number].steps]


def unit(plant, number, stage="EAF"):
    return next(step.unit for step in rows(plant)[number].steps if step.stage == stage)


def alerts(plant, kind):
    return [a.message for entry in plant.batch.entries.values() for a in alerts_of(entry) if a.kind == kind]


def check(plant):
    assert not alerts(plant, "solver-failed")
    plant.check()
    plant.check_replay()


async def report(plant, clock, *events):
    plant.wait(until=until(clock))
    return await plant.plan(*events)


def reports(timetable, with_steps):
    """All that a shop says if it keeps to the timetable, in order of time."""
    found = []
    for row in timetable:
        found += [(row.start, 1, started(row.number, at=row.start.isoformat()))]
        found += [(row.end, 0, cast(row.number, at=row.end.isoformat()))]
        for step in row.steps if with_steps else ():
            found += [(step.start, 2, entered(row.number, step.stage, unit=step.unit, at=step.start.isoformat()))]
    return [(time, report) for time, _, report in sorted(found, key=lambda each: each[:2])]


@pytest.mark.parametrize("caster", [CASTER, CASTER | {"start": at("06:00")}], ids=["clock", "start"])
@pytest.mark.parametrize("with_steps", [True, False], ids=["steps reported", "steps presumed"])
async def test_a_shop_that_keeps_to_its_plan_causes_no_change(caster, with_steps):
    plant, *_ = await shop(caster)
    await plant.plan(prescription("R", family="r"), order("C", 106, "R", "2009-10-19", billet="180"))
    first = rows(plant)
    for time, said in reports(first.values(), with_steps):
        plant.wait(until=time)
        assert await plant.plan() is None
        assert (await plant.plan(said)).changes == ()
        assert rows(plant).items() <= first.items()
        plant.put_history_away()
    assert {number: plant.batch.stored["route", number].steps for number in first} == {
        number: row.to_slot().steps for number, row in first.items()
    }
    check(plant)


async def test_a_late_step_moves_the_times_behind_it_and_revises_nothing():
    plant, (first, *_), _ = await shop()
    decision = await report(plant, "06:20", entered(first, "EAF"))
    assert route(plant, first) == ["EAF 06:20-07:10", "LF 07:20-07:50", "hoods 09:00-11:00"]
    assert (decision.changes, starts(plant, "CC1")) == ((), ["08:00", "09:00", "10:00"])
    check(plant)


async def test_a_heat_that_is_quicker_than_planned_leaves_its_unit_when_it_enters_the_next():
    plant, (first, *_), _ = await shop()
    await report(plant, "06:40", entered(first, "LF"))
    assert route(plant, first)[:2] == ["EAF 06:00-06:40", "LF 06:40-07:10"]
    check(plant)


async def test_reports_of_two_stages_may_come_in_either_order():
    plant, (first, *_), _ = await shop()
    await report(plant, "07:05", entered(first, "LF", at=at("07:05")), entered(first, "EAF", at=at("06:10")))
    assert route(plant, first)[:2] == ["EAF 06:10-07:00", "LF 07:05-07:35"]
    assert (await plant.send(entered(first, "LF", at=at("07:05")))).outcome == "repeated"
    check(plant)


async def test_a_heat_that_is_presumed_in_the_furnace_keeps_its_lines_and_its_turn():
    plant = DryPlant(caster=CASTER, stages=STAGES, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 30, "P", "2009-10-19"))
    rush = order("RUSH", 53, "Q", "2009-10-19", cast_by=at("08:00"), priority=100)
    await report(plant, "06:10", rush, order("B", 20, "P", "2009-10-19"))
    assert next(iter(plant.heats().items())) == ("0000001", {"A": 30})
    assert route(plant, "0000001")[0] == "EAF 06:00-06:50"
    assert all(row.steps[0].start >= until("06:10") for row in plant.state.plan.timetable[1:])
    check(plant)


async def test_a_heat_in_the_furnace_that_loses_all_its_orders_is_cancelled_with_an_alert():
    plant, (first, *_), _ = await shop()
    await report(plant, "06:10", cancelled("A"))
    assert [first in message for message in alerts(plant, "cancelled-under-way")] == [True]
    check(plant)


async def test_a_presumed_step_yields_to_another_heat_that_is_reported_on_its_unit():
    plant, (first, second, _), _ = await shop()
    await report(plant, "06:05", entered(second, "EAF", unit=unit(plant, first)))
    assert on(plant, "CC1")[:2] == [second, first]
    assert starts(plant, "CC1")[0] == "07:45"
    check(plant)


async def test_a_crew_casts_more_slowly_for_a_ladle_that_is_some_minutes_late():
    plant, (first, second, _), _ = await shop()
    sequence = rows(plant)[first].sequence
    await report(plant, "07:40", started(first))
    await report(plant, "08:10", entered(second, "LF"))
    assert (starts(plant, "CC1"), rows(plant)[second].sequence) == (["08:50", "09:50"], sequence)
    await report(plant, "08:40", cast(first))
    await report(plant, "08:50", started(second))
    assert plant.state.casters["CC1"].heats == 2
    check(plant)


async def test_a_ladle_that_is_an_hour_late_costs_the_tundish():
    plant, (first, second, third), _ = await shop()
    sequence = rows(plant)[first].sequence
    await report(plant, "07:40", started(first))
    await report(plant, "08:40", cast(first), entered(second, "EAF"))
    assert on(plant, "CC1") == [third, second]
    assert sequence not in {row.sequence for row in rows(plant).values()}
    check(plant)


async def test_heats_that_lose_their_tundish_keep_the_time_that_the_next_plan_gave_them():
    plant = DryPlant(caster=CASTER, stages=STAGES, now=at("06:00"), deadline=None)
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-22"))
    await report(plant, "06:10", started("0000001"))
    before = plant.state.plan.timetable
    await plant.plan(event("work-order.locked", number=before[-1].number))
    assert plant.state.plan.timetable == before
    check(plant)


async def test_a_heat_that_is_stuck_in_a_stopped_furnace_lets_the_others_pass():
    plant, (first, *_), _ = await shop()
    furnace = unit(plant, first)
    assert (await report(plant, "06:20", stopped(furnace, "06:20", "14:20"))).changes == ()
    assert route(plant, first)[0] == "EAF 06:00-14:50"
    assert on(plant, "CC1")[-1] == first
    assert all(unit(plant, n) != furnace for n, row in rows(plant).items() if row.end < until("14:20"))
    await report(plant, "06:50", stopped(furnace, "06:20", "06:50", revision=2))
    assert route(plant, first)[0] == "EAF 06:00-07:20"
    check(plant)


async def test_a_furnace_that_stops_for_some_minutes_costs_no_tundish():
    plant, (first, second, third), _ = await shop()
    before = {number: row.sequence for number, row in rows(plant).items()}
    await report(plant, "07:40", started(first), stopped(unit(plant, second), "07:40", "07:50"))
    assert (on(plant, "CC1"), starts(plant, "CC1")[0]) == ([second, third], "08:50")
    assert rows(plant)[third].sequence == before[third]
    check(plant)


async def test_a_step_is_not_presumed_in_a_unit_that_stood_still():
    plant, (first, *_), _ = await shop()
    furnace = unit(plant, first)
    await report(plant, "06:30", stopped(furnace, "05:50", "20:00"))
    assert furnace not in {unit(plant, number) for number in rows(plant)}
    check(plant)


@pytest.mark.parametrize(("stops", "firsts"), [("CC1", ["12:00", "07:40"]), (None, ["12:00", "12:00"])])
async def test_a_stop_is_of_one_caster_or_else_of_all(stops, firsts):
    plant, *_ = await shop()
    await plant.plan(stopped(stops, "06:00", "12:00"))
    assert [starts(plant, caster)[0] for caster in CASTERS] == firsts
    check(plant)


async def test_a_ladle_that_has_to_wait_too_long_raises_one_alert():
    plant, (first, *_), _ = await shop()
    await report(plant, "06:30", stopped("CC1", "06:30", "10:00"))
    await report(plant, "06:40", stopped("CC1", "06:30", "10:30", revision=2))
    assert [message[:25] for message in alerts(plant, "ladle-waits")] == [f"heat {first} has to wait "]
    check(plant)


async def test_names_that_the_shop_lacks_are_rejected_with_those_that_it_has():
    plant, (first, *_), (other, *_) = await shop()
    for said, words in [
        (stopped("EAF", "07:00"), "unknown unit or caster EAF; the settings have EAF-1, EAF-2"),
        (entered(first, "VD"), "unknown stage VD; the settings have EAF, LF and hoods"),
        (entered(first, "CC1"), "heat.started reports"),
        (entered(first, "LF", unit="EAF-1"), "unknown unit EAF-1; the settings have LF-1 and LF-2"),
        (entered("0000099", "LF"), "never issued"),
        (started(first, caster="CC3"), "unknown caster CC3; the settings have CC1 and CC2"),
        (moved(first, None, caster="CC3"), "unknown caster CC3"),
        (moved(first, other), "has billet 140, and CC2 takes only 180"),
        (moved(other, first, caster="CC2"), "is on CC1, and not on CC2"),
    ]:
        entry = await plant.send(said)
        assert entry.outcome == "rejected"
        assert words in entry.words


async def test_a_sequence_follows_its_first_heat_to_the_caster_that_starts_it():
    plant = DryPlant(caster=CASTER, casters={"CC1": {}, "CC2": {"heat_minutes": 80}}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-19"))
    first, *rest = plant.state.plan.timetable
    other, then = ("CC2", ["08:20", "09:40"]) if first.caster == "CC1" else ("CC1", ["08:00", "09:00"])
    await report(plant, "07:00", started(first.number, caster=other))
    assert (on(plant, other), starts(plant, other)) == ([row.number for row in rest], then)
    assert {row.sequence for row in rows(plant).values()} == {first.sequence}
    check(plant)


async def test_sequences_keep_their_numbers_when_one_caster_overtakes_the_other():
    plant, *_ = await shop()
    before = {number: row.sequence for number, row in rows(plant).items()}
    ahead, behind = sorted(CASTERS, key=lambda caster: before[on(plant, caster)[0]])
    await plant.plan(stopped(ahead, "06:00", "09:00"))
    await report(plant, "07:40", started(on(plant, behind)[0]))
    assert {number: row.sequence for number, row in rows(plant).items()}.items() < before.items()
    check(plant)


async def test_a_planner_moves_a_heat_to_another_caster_where_it_stays():
    plant, ones, (*twos, last) = await shop()
    assert (await plant.plan(moved(last, ones[-1]))).changes == ()
    assert (on(plant, "CC1"), on(plant, "CC2")) == ([*ones, last], twos)
    await plant.plan(moved(last, None, caster="CC1"))
    await plant.plan(order("C", 53, "Q", "2009-10-18", billet="180"))
    assert on(plant, "CC1")[0] == last
    check(plant)


async def test_a_heat_that_is_moved_to_the_first_place_does_not_pass_liquid_steel():
    plant, ones, (*_, last) = await shop()
    await report(plant, "06:30", moved(last, None, caster="CC1"))
    assert on(plant, "CC1") == [ones[0], last, *ones[1:]]
    check(plant)


async def test_a_cast_heat_keeps_its_hood_although_it_has_left_the_plan():
    stages = {"hoods": {"minutes": 300, "after_casting": True}}
    plant = DryPlant(caster=CASTER, stages=stages, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 106, "P", "2009-10-18"))
    assert starts(plant, "caster") == ["07:00", "12:00"]
    await report(plant, "07:00", started("0000001"))
    await report(plant, "08:25", cast("0000001"))
    plant.put_history_away()
    await plant.plan(order("B", 53, "P", "2009-10-18"))
    assert starts(plant, "caster")[0] == "12:25"
    check(plant)


async def test_an_aborted_heat_takes_no_hood():
    plant = DryPlant(caster=CASTER, stages={"hoods": {"minutes": 300, "after_casting": True}}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-18"))
    await report(plant, "07:00", started("0000001"))
    await report(plant, "07:30", aborted("0000001"))
    assert starts(plant, "caster") == ["08:30"]
    check(plant)


async def test_steel_is_drawn_only_once_it_has_cooled():
    stages = {"hoods": {"units": ["H1", "H2"], "minutes": 300, "after_casting": True}}
    plant = DryPlant(caster=CASTER, stages=stages, now=at("06:00"), yard=True)
    await plant.plan(*STEELS, order("A", 20, "P", "2009-10-19"))
    await report(plant, "07:00", started("0000001"))
    await report(plant, "08:00", cast("0000001"), order("B", 10, "P", "2009-10-30"))
    assert (plant.draws(), await report(plant, "12:59")) == ({}, None)
    plant.put_history_away()
    decision = await report(plant, "13:00")
    assert [cause.type for cause in decision.causes] == ["time.passed"]
    assert (plant.draws(), plant.heats()) == ({("0000001", "B"): 10}, {})
    check(plant)


async def test_a_heat_that_is_overdue_waits_in_its_ladle_and_is_not_melted_anew():
    plant, (first, *_), _ = await shop()
    assert await report(plant, "07:50") is None
    await report(plant, "07:55")
    assert (starts(plant, "CC1")[0], route(plant, first)[0]) == ("07:55", "EAF 06:00-06:50")
    check(plant)


async def test_an_order_that_no_caster_takes_waits_and_the_plant_goes_on():
    plant, *_ = await shop()
    await plant.plan(order("C", 53, "P", billet="200"))
    assert alerts(plant, "order-uncastable") == [
        "order C waits, as no timetable can hold it: no caster takes billet 200"
    ]
    plant.configure(caster=CASTER, stages=STAGES, casters={"CC2": CASTERS["CC2"]})
    await plant.plan()
    assert ({waiting.key for waiting in plant.state.waiting()}, len(on(plant, "CC2"))) == ({"A", "C"}, 3)
    check(plant)


async def test_a_frozen_heat_whose_billet_changes_passes_no_frozen_heat_on_its_new_caster():
    plant, ones, twos = await shop(frozen_heats=2)
    await plant.plan(order("B", 159, "Q", "2009-10-18", 2, billet="140"))
    assert (on(plant, "CC1")[:2], on(plant, "CC2")) == (ones[:2], [])
    assert set(twos[:2]) < set(on(plant, "CC1"))
    check(plant)


async def test_a_running_caster_keeps_its_sequence_when_the_plant_gains_a_shop():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-19"))
    await report(plant, "07:00", started("0000001"))
    before = rows(plant)
    plant.configure(caster=CASTER, casters={"CC1": {}, "CC2": {}})
    assert (await plant.plan()).changes == ()
    assert rows(plant) == {number: row.model_copy(update={"caster": "CC1"}) for number, row in before.items()}
    plant.configure(caster=CASTER)
    await plant.plan()
    assert rows(plant) == before
    check(plant)


async def test_the_order_of_the_stages_is_a_setting_that_the_log_and_a_standby_mind():
    plant, *_ = await shop()
    leaders = json.dumps(_digests(plant.settings))
    plant.configure(caster=CASTER, stages={name: STAGES[name] for name in ("LF", "EAF", "hoods")}, casters=CASTERS)
    assert plant.batch.entries[plant.batch.head].changed == ("stages",)
    assert _differences(_digests(plant.settings), leaders) == ["stages"]
    await plant.plan()
    assert {tuple(step.stage for step in row.steps) for row in rows(plant).values()} == {("LF", "EAF", "hoods")}
    check(plant)


@pytest.mark.parametrize("seed", range(3))
async def test_every_plan_of_a_shop_is_valid_whatever_happens_and_whenever(seed):
    caster = {"hours": ["Mon 06:00 - Tue 22:00", "Thu 06:00 - Sat 22:00"], "ahead_days": 10}
    caster |= {"start": at("06:00")} if seed % 3 == 2 else {}
    planning = {"frozen_heats": seed % 3, "deadline": None if seed % 2 else "2009-10-31", "yard": seed % 4 == 0}
    plant = DryPlant(caster=caster, stages=STAGES, casters={"CC1": {}, "CC2": {}}, now=at("06:00"), **planning)
    world = World(seed, families=2, pool=15)
    chance, units = world.random, [*(unit for stage in STAGES.values() for unit in stage["units"]), *CASTERS, None]
    await plant.plan(*world.opening(), *world.events(10))
    for turn in range(20):
        plant.wait(chance.choice([1, 10, 10, 33, 66, 300]))
        events, numbers = world.events(chance.randint(0, 3)), list(plant.heats())[:4] or ["0000001"]
        stage, now = chance.choice(list(STAGES)), {"at": plant.now.isoformat()}
        stop = {"from": now["at"], "to": chance.choice([None, (plant.now + timedelta(hours=1)).isoformat()])}
        events += chance.sample(
            [
                entered(chance.choice(numbers), stage, unit=chance.choice(STAGES[stage]["units"]), **now),
                started(chance.choice(numbers), caster=chance.choice([*CASTERS, None]), **now),
                moved(chance.choice(numbers), None, caster=chance.choice(list(CASTERS))),
                event("caster.stopped", stop="S", revision=turn, unit=chance.choice(units), **stop),
            ],
            chance.randint(0, 2),
        )
        await plant.plan(*events, meanwhile=world.events(chance.randint(0, 1)))
        world.hear(plant.output())
        plant.wait()
        assert await plant.plan() is None, "a plan must answer its own state and time"
    check(plant)
