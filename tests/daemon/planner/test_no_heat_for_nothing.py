"""Small remainders and near orders that would each cost a whole heat."""

import json

import pytest

from heatplan.daemon.audit.replay import replay_entry
from heatplan.daemon.plant.state import State
from tests.dry import DryPlant, cancelled, cast, started
from tests.running import LATER, event, order, prescription

FIRST = "0000001"
CASTER = {"start": "2009-10-26T06:00:00"}
ALL_DUE = {"deadline": "2009-11-30"}


@pytest.fixture(
    params=[(False, None), (True, None), (False, CASTER), (True, CASTER)], ids=["plain", "yard", "caster", "both"]
)
async def plant(request):
    yard, caster = request.param
    plant = DryPlant(yard=yard, caster=caster, firm_hours=0)
    await plant.send(prescription())
    yield plant
    plant.check()
    plant.check_replay()


def open_orders(plant):
    return [code for code, record in plant.state.orders.items() if record.open]


async def assert_nothing_is_left(plant):
    assert open_orders(plant) == []
    await plant.plan(event("deadline.set", **ALL_DUE))
    assert (plant.heats(), plant.draws()) == ({}, {})


async def test_a_heat_with_room_takes_the_order_for_the_day_after_the_deadline(plant):
    await plant.plan(order("A", 23.1))
    await plant.plan(order("B", 29, delivery_date="2009-11-01"))
    assert plant.heats() == {FIRST: {"A": 23.1, "B": 29}}
    await plant.plan(cast(FIRST, revision=2))
    await assert_nothing_is_left(plant)


async def test_a_light_heat_spares_its_small_later_order(plant):
    await plant.plan(order("A", 51), order("B", 2, delivery_date=LATER))
    assert plant.heats() == {FIRST: {"A": 51, "B": 2}}
    assert (await plant.plan(cast(FIRST, weight_t=52.8))).finished == {"A": 200, "B": 0}
    await assert_nothing_is_left(plant)


async def test_a_heavy_heat_finishes_the_later_order_that_it_left_open(plant):
    await plant.plan(order("A", 45), order("B", 8, delivery_date=LATER))
    await plant.plan(started(FIRST), order("B", 8.6, delivery_date=LATER, revision=2))
    assert (await plant.plan(cast(FIRST, weight_t=53.9))).finished == {"A": 0, "B": 0}
    assert plant.lots() == ({FIRST: 0.3} if plant.settings.stock.enabled else {})
    await assert_nothing_is_left(plant)


async def test_a_later_order_does_not_stay_open_for_51_kg(plant):
    await plant.plan(order("A", 33), order("B", 20, delivery_date=LATER))
    await plant.plan(started(FIRST), order("B", 20.051, delivery_date=LATER, revision=2))
    assert (await plant.plan(cast(FIRST))).finished == {"A": 0, "B": 51}
    await assert_nothing_is_left(plant)


async def test_no_line_of_1_kg_is_planned(plant):
    await plant.plan(order("A", 32.999), order("B", 20), order("C", 30, delivery_date=LATER))
    assert min(tonnes for lines in plant.heats().values() for tonnes in lines.values()) >= 0.5


@pytest.mark.parametrize("locked", [False, True])
async def test_a_gain_leaves_no_line_of_1_kg_in_another_heat(plant, locked):
    await plant.plan(order("A", 57), order("B", 49))
    full, other = sorted(plant.heats(), key=lambda number: "B" in plant.heats()[number])
    assert (plant.heats()[full], plant.heats()[other]) == ({"A": 53}, {"A": 4, "B": 49})
    await plant.plan(*[event("work-order.locked", number=other)] * locked, cast(full, weight_t=56.999))
    assert (plant.heats(), open_orders(plant)) == ({other: {"B": 49}}, ["B"])


async def test_an_order_that_grows_within_the_tolerance_under_its_heat_gets_no_other(plant):
    await plant.plan(order("A", 30))
    await plant.plan(started(FIRST), order("A", 31, revision=2))
    assert plant.heats() == {}
    await plant.plan(cast(FIRST))
    await assert_nothing_is_left(plant)


async def test_the_rest_of_an_order_that_had_to_be_complete_loses_its_heat_with_its_companion():
    plant = DryPlant(tolerance=0.2)
    locked = event("work-order.locked", number=FIRST)
    await plant.plan(prescription(), order("A", 40), order("B", 10))
    await plant.plan(locked, order("A", 45, revision=2), order("C", 30))
    assert plant.heats() == {FIRST: {"A": 40, "B": 10}, "0000002": {"A": 5, "C": 30}}
    assert (await plant.plan(cast(FIRST))).changes == ()
    assert (await plant.plan(cancelled("C"))).finished == {"A": 5000}
    await assert_nothing_is_left(plant)
    plant.check()


@pytest.mark.parametrize(("weight_t", "poured"), [(52.8, [45_000, 7_800]), (53.9, [45_000, 8_000])])
async def test_a_report_that_the_first_release_logged_replays_by_its_rules(weight_t, poured):
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 45), order("B", 8, delivery_date=LATER))
    await plant.send(started(FIRST), order("B", 8.6, delivery_date=LATER, revision=2), cast(FIRST, weight_t=weight_t))
    state = State()
    for row in plant.batch.rows:
        body = {name: value for name, value in json.loads(row.body).items() if name not in ("edition", "timing")}
        replay_entry(state, row._replace(body=json.dumps(body)))
    assert [record.poured_kg for record in state.orders.values()] == poured
    assert [record.poured_kg for record in plant.state.orders.values()] != poured


async def test_such_a_rest_gets_no_heat_of_its_own_when_its_companion_turns_to_other_steel():
    plant = DryPlant(tolerance=0.2)
    await plant.plan(prescription(), prescription("Q", (0.1, 0.2)), order("A", 40), order("B", 10))
    await plant.plan(event("work-order.locked", number=FIRST), order("A", 45, revision=2), order("C", 30))
    await plant.plan(cast(FIRST))
    assert (await plant.plan(order("C", 30, "Q", revision=2))).finished == {"A": 5000}
    assert list(plant.heats().values()) == [{"C": 30}]
    plant.check()
