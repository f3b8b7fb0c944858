"""Cast reports that are wrong, and which reports deserve an alert."""

import pytest

from tests.dry import DryPlant, cast, corrected, counted, drawn, kinds, started
from tests.running import event, order, prescription

FIRST = "0000001"


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    await plant.plan(prescription(), order("A", 30), order("B", 20))
    yield plant
    await plant.plan()
    plant.check()
    plant.check_replay()


def books(plant):
    return {code: record.poured_kg / 1000 for code, record in plant.state.orders.items()}, plant.lots()


AS_PLANNED = {"A": 30, "B": 20}, {FIRST: 3}


@pytest.mark.parametrize(
    ("slip", "truth", "alerts"),
    [
        ({"weight_t": 5.3}, {"weight_t": 53}, ["weight-implausible"]),
        ({"weight_t": 35}, {"weight_t": 53}, ["light-heat"]),
        ({"weight_t": 63}, {"weight_t": 53}, []),
        ({"weight_t": 530}, {"weight_t": 53}, ["weight-implausible"]),
        ({"analysis": {"C": 4.5}}, {"analysis": {"C": 0.45}}, ["off-spec", "off-spec"]),
        ({"analysis": {"C": 4.5}}, {"analysis": {}}, ["off-spec", "off-spec"]),
    ],
)
async def test_a_slip_is_taken_back_whole(plant, slip, truth, alerts):
    assert kinds(await plant.send(cast(FIRST, **slip))) == alerts
    await plant.plan()
    plant.put_history_away()
    assert kinds(await plant.send(corrected(FIRST, **truth))) == []
    await plant.plan()
    assert (books(plant), plant.heats()) == (AS_PLANNED, {})
    assert all(record.finished for record in plant.state.orders.values())


async def test_steel_that_no_ladle_holds_is_not_promised(plant):
    await plant.plan(cast(FIRST, weight_t=530))
    assert books(plant) == AS_PLANNED
    assert "cannot weigh 530 t" in (await plant.send(corrected(FIRST, weight_t=530))).words


async def test_a_doubted_weight_counts_once_it_is_confirmed(plant):
    await plant.plan(cast(FIRST, weight_t=70), cast(FIRST, analysis={"C": 0.45}))
    assert books(plant) == AS_PLANNED
    await plant.send(corrected(FIRST, "two ladles", weight_t=70))
    assert plant.lots() == {FIRST: 20}


async def test_a_correction_that_shrinks_a_lot_returns_its_orders_to_the_pool(plant):
    await plant.plan(cast(FIRST, weight_t=63, analysis={"C": 0.45}))
    await plant.plan(order("C", 12))
    assert plant.draws() == {(FIRST, "C"): 12}
    await plant.plan(corrected(FIRST, weight_t=50))
    assert (plant.draws(), list(plant.heats().values())) == ({}, [{"C": 12}])


async def test_a_correction_leaves_the_yard_what_it_has_drawn_and_counted(plant):
    await plant.plan(cast(FIRST, weight_t=63, analysis={"C": 0.45}), order("C", 2))
    await plant.send(drawn(FIRST, "C", 2), counted(FIRST, 1), corrected(FIRST, weight_t=53))
    assert books(plant) == ({"A": 30, "B": 20, "C": 0}, {FIRST: 1})


async def test_a_correction_that_comes_after_the_extra_heat_has_started_says_so(plant):
    await plant.plan(cast(FIRST, weight_t=5.3))
    assert set(kinds(await plant.send(started("0000002"), corrected(FIRST, weight_t=53)))) == {"made-twice"}


async def test_the_wrong_report_does_not_come_back_with_the_laboratory_s(plant):
    entry = await plant.send(cast(FIRST, weight_t=5.3), corrected(FIRST, weight_t=53))
    assert "corrected by planner: a slip; its weight is 53 t and was 5.3 t" in entry.words
    assert (await plant.send(cast(FIRST, weight_t=5.3))).outcome == "repeated"
    assert (await plant.send(cast(FIRST, weight_t=5.3, analysis={"C": 0.45}))).outcome == "applied"
    assert (books(plant), list(plant.state.lots[FIRST].analysis)) == (AS_PLANNED, ["C"])


async def test_only_a_cast_heat_is_corrected_and_only_with_a_figure_and_a_reason(plant):
    for wrong, words in [
        (corrected(FIRST, weight_t=50), "no cast report"),
        (corrected(FIRST), "corrects nothing"),
        (corrected(FIRST, " ", weight_t=50), "reason"),
    ]:
        assert words in (await plant.send(wrong)).words


@pytest.mark.parametrize(
    ("ordered_t", "weight_t", "alerts"), [(53, 52.6, []), (53, 51, ["light-heat"]), (55.7, 52.6, ["light-heat"])]
)
async def test_a_light_heat_is_routine_unless_it_is_very_light_or_costs_another(ordered_t, weight_t, alerts):
    plant = DryPlant()
    await plant.plan(prescription(), order("A", ordered_t))
    entry = await plant.send(cast(FIRST, weight_t=weight_t))
    assert (kinds(entry), "order A loses" in entry.words) == (alerts, True)


async def test_an_alert_is_acknowledged_once_and_causes_no_plan(plant):
    await plant.send(cast(FIRST, weight_t=530))
    alert = plant.batch.head
    await plant.plan()

    async def acknowledge(entry, **more):
        return (await plant.send(event("alert.acknowledged", entry=entry, **more))).outcome

    assert [await acknowledge(entry) for entry in (alert - 1, alert + 99, alert)] == ["rejected", "rejected", "applied"]
    assert await plant.plan() is None
    assert [await acknowledge(alert), await acknowledge(alert, acknowledged=False)] == ["repeated", "applied"]
