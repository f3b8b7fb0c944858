"""One slip must not wreck the plan."""

import pytest

from heatplan.daemon.plant.entries import HoldEntry
from tests.dry import DryPlant, cancelled, kinds, started
from tests.running import event, order, prescription

SLIP, MENDED = "2008-10-31", None


def deadline(day, **more):
    return event("deadline.set", deadline=day, **more)


def approved(hold):
    return event("plan.approved", hold=hold)


def holds(plant):
    return [entry for entry in plant.batch.entries.values() if isinstance(entry, HoldEntry)]


@pytest.fixture(params=[None, {"start": "2009-10-19T06:00:00"}], ids=["undated", "dated"])
async def plant(request):
    plant = DryPlant(hold_above=0.25, caster=request.param)
    await plant.plan(prescription(), *(order(code, 53) for code in "ABCDEFGH"))
    yield plant
    plant.check()
    plant.check_replay()


async def test_a_slip_is_held_and_mending_it_keeps_every_number(plant):
    before = plant.heats()
    assert await plant.plan(deadline(SLIP)) is None
    assert (plant.heats(), plant.state.is_held, kinds(holds(plant)[0])) == (before, True, ["plan-held"])
    assert "cancel 8 and revise 0 of 8 work orders" in holds(plant)[0].alerts[0].message
    decision = await plant.plan(deadline(MENDED))
    assert (decision.changes, plant.heats(), plant.state.plant.hold) == ((), before, None)


async def test_an_approval_publishes_the_replan_although_the_plant_has_moved_on(plant):
    await plant.plan(deadline(SLIP))
    hold = plant.state.plant.hold.entry
    assert await plant.plan(started("0000001", at="2009-10-19T07:00:00Z"), order("I", 9)) is None
    assert await plant.plan() is None
    assert [len(entry.alerts) for entry in holds(plant)] == [1, 0]
    assert plant.state.plant.hold.answers == plant.state.plant.cause_count
    assert len((await plant.plan(approved(hold))).changes) == 7
    assert (await plant.send(approved(hold))).words == "no replan is held any more"


async def test_an_approval_does_not_cover_a_further_slip(plant):
    await plant.plan(*map(cancelled, "ABC"))
    first = plant.state.plant.hold.entry
    assert await plant.plan(approved(first), deadline(SLIP)) is None
    assert plant.state.is_held
    assert (await plant.send(approved(first))).outcome == "rejected"


async def test_small_changes_and_new_work_orders_are_not_held(plant):
    assert len((await plant.plan(cancelled("A"), cancelled("B"))).changes) == 2
    assert len((await plant.plan(order("BIG", 530))).changes) == 10


async def test_turning_the_setting_off_ends_a_hold(plant):
    await plant.plan(deadline(SLIP))
    plant.configure()
    await plant.plan()
    assert (plant.heats(), plant.state.plant.hold) == ({}, None)


async def test_of_two_deadlines_at_once_the_second_is_told_why_not(plant):
    seen = plant.state.plant.entry
    entry = await plant.send(deadline("2009-11-01", seen_entry=seen), deadline("2009-11-02", seen_entry=seen))
    assert "the deadline has changed since you saw it: it is 2009-11-01" in entry.words
