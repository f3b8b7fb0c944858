"""A shop with several casters."""

import pytest

from tests.daemon.planner.shops import (
    CASTER,
    CASTERS,
    STAGES,
    STEELS,
    alerts,
    at,
    check,
    on,
    report,
    rows,
    shop,
    starts,
    stopped,
)
from tests.dry import DryPlant, charged, moved, started
from tests.running import order


@pytest.mark.parametrize(("stops", "firsts"), [("CC1", ["12:00", "07:40"]), (None, ["12:00", "12:00"])])
async def test_a_stop_is_of_one_caster_or_else_of_all(stops, firsts):
    plant, *_ = await shop()
    await plant.plan(stopped(stops, "06:00", "12:00"))
    assert [starts(plant, caster)[0] for caster in CASTERS] == firsts
    check(plant)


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


async def test_an_order_that_no_caster_takes_waits_and_the_plant_goes_on():
    plant, *_ = await shop()
    await plant.plan(order("C", 53, "P", billet="200"))
    assert alerts(plant, "order-uncastable") == ["order C waits, as no plan can hold it: no caster takes billet 200"]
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


async def test_a_frozen_heat_keeps_its_place_when_only_its_largest_line_turns_to_another_billet():
    plant = DryPlant(caster=CASTER, stages=STAGES, casters=CASTERS, now=at("06:00"), frozen_heats=2)
    small = (order(code, 10, "Q", "2009-10-18", billet="180") for code in "CD")
    large, others = order("LARGE", 33, "Q", "2009-10-18", billet="180"), order("E", 106, "P", billet="180")
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-18", billet="140"), *small, large, others)
    before = on(plant, "CC2")
    await plant.plan(order("LARGE", 33, "Q", "2009-10-18", 2, billet="140"))
    assert on(plant, "CC2")[:2] == before[:2]
    assert plant.heats()[before[0]] == {"C": 10, "D": 10}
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


async def test_a_heat_that_was_charged_for_another_billet_changes_its_caster_and_names_itself_as_the_cause():
    casters = {"CC1": {"billets": ["140"]}, "CC2": {"billets": ["180"]}}
    plant = DryPlant(caster=CASTER, stages=STAGES, casters=casters, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-19", billet="140"))
    await plant.plan(order("B", 53, "Q", "2009-10-28", billet="140"))
    first, *passed, number = on(plant, "CC1")
    await plant.plan(order("B", 53, "Q", "2009-10-28", 2, billet="180"))
    await plant.plan(charged(number, 1))
    assert on(plant, "CC1") == [first, number, *passed]
    reasons = {each["number"]: each["reason"] for each in plant.output()[-1]["data"]["gave_way"]}
    assert [reasons.get(each) for each in passed] == [f"heat {number} was reported as charged"] * 2
    check(plant)
