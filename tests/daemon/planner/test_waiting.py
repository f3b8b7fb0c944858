"""Sequences that wait, in a plant whose deadline rolls. It is Monday, 19 October 2009."""

from datetime import UTC, datetime, timedelta

import pytest

from heatplan.daemon.plant.entries import AdoptionEntry
from tests.dry import DryPlant, cast, moved, started
from tests.running import event, order, prescription

NOTICE = timedelta(hours=2)
NOW = datetime(2009, 10, 19, 6, tzinfo=UTC)


@pytest.fixture
async def plant():
    plant = DryPlant(caster={"heat_minutes": 60}, now=NOW, deadline=None)
    steels = prescription("P", family="p"), prescription("Q", family="q")
    await plant.plan(*steels, order("A", 80, "P", "2009-10-22"), order("B", 30, "Q", "2009-10-24"))
    yield plant
    plant.check()
    plant.check_replay()


async def test_a_waiting_sequence_keeps_its_times_through_the_clock_and_the_reports(plant):
    rows = plant.state.plan.timetable
    assert rows[0].start > NOW + timedelta(days=1)
    for done, row in enumerate(rows, 1):
        plant.wait(until=row.start)
        assert not any(cause.type == "time.passed" for cause in plant.state.plant.causes)
        assert (await plant.plan(started(row.number))).changes == ()
        plant.wait(until=row.end)
        assert (await plant.plan(cast(row.number))).changes == ()
        assert plant.state.plan.timetable == rows[done:]


async def test_a_waiting_heat_takes_tomorrows_order(plant):
    number = plant.number_of("B")
    plant.wait(24 * 60)
    await plant.plan(order("C", 20, "Q", "2009-10-28"))
    assert plant.heats()[number] == {"B": 30, "C": 20}


async def test_a_heat_that_a_planner_wants_next_does_not_wait(plant):
    number = plant.number_of("B")
    for change in (moved(number, None), order("C", 9, "P", "2009-10-23")):
        await plant.plan(change)
        first = plant.state.plan.timetable[0]
        assert (first.number, first.start) == (number, NOW + NOTICE)


async def test_a_restored_database_goes_on_with_the_waits_last_published(plant):
    hour = timedelta(hours=1)
    newer = tuple(
        r.model_copy(update={"start": r.start - hour, "end": r.end - hour}) for r in plant.state.plan.timetable
    )
    plan = plant.state.plan
    plant.batch.append(AdoptionEntry(plant.state.plant.sequences, (), plan.number, plan.casting_order, (), (), newer))
    assert ((await plant.plan()).changes, plant.state.plan.timetable) == ((), newer)


async def test_a_stop_that_is_called_off_gives_the_time_back(plant):
    stop = {"stop": "S", "from": NOW.isoformat()}
    await plant.plan(event("caster.stopped", revision=1, to=(NOW + timedelta(days=7)).isoformat(), **stop))
    assert plant.state.plan.score.late_t
    await plant.plan(event("caster.stopped", revision=2, to=NOW.isoformat(), **stop))
    assert not plant.state.plan.score.late_t


async def test_nothing_waits_under_a_fixed_deadline(plant):
    await plant.plan(event("deadline.set", deadline="2009-10-31"))
    assert plant.worker.problems[-1].outlook is None
    assert plant.state.plan.timetable[0].start == NOW + NOTICE


def day_shifts(closes):
    hours = [f"{day} 06:00 - {day} {closes}" for day in ("Mon", "Tue", "Wed", "Thu", "Fri")]
    return DryPlant(caster={"heat_minutes": 60, "hours": hours}, now=NOW - timedelta(hours=6), deadline=None)


async def test_late_steel_is_cast_to_the_end_of_a_shift_that_has_no_time_for_a_whole_tundish():
    plant = day_shifts("16:00")
    await plant.plan(prescription("P", family="p"), order("A", 12 * 53, "P", "2009-10-19"))
    assert [row.start.day for row in plant.state.plan.timetable] == [19] * 9 + [20] * 3
    plant.check()


async def test_a_heat_that_can_wait_leaves_its_run_to_make_room_in_the_shift_for_an_urgent_one():
    plant = day_shifts("09:00")
    steels = prescription("P", family="p"), prescription("Q", family="q")
    await plant.plan(*steels, order("A", 53, "P", "2009-10-19", priority=9), order("B", 53, "P", "2009-10-21"))
    await plant.plan(order("C", 53, "Q", "2009-10-19", priority=9))
    assert plant.state.plan.score.late_t == 0
    plant.check()
