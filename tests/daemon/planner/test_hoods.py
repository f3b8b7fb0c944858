"""Heats that cool under hoods."""

from tests.daemon.planner.shops import CASTER, STEELS, at, check, report, starts
from tests.dry import DryPlant, aborted, cast, started
from tests.running import order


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
    assert starts(plant, "caster") == ["09:30"], "the furnace needs notice for the heat that takes its place"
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
