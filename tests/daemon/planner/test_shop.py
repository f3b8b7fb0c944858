"""A running melt shop as a whole."""

import json
from datetime import timedelta

import pytest

from heatplan.daemon.store.succession import _differences, _digests
from tests.daemon.planner.shops import (
    CASTER,
    CASTERS,
    STAGES,
    at,
    check,
    reports,
    rows,
    shop,
    stopped,
)
from tests.dry import DryPlant, entered, moved, started
from tests.running import event, order, prescription
from tests.world import World


@pytest.mark.parametrize("caster", [CASTER, CASTER | {"start": at("06:00")}], ids=["clock", "start"])
@pytest.mark.parametrize("with_steps", [True, False], ids=["steps reported", "steps presumed"])
@pytest.mark.slow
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
@pytest.mark.slow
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
