"""How steel gets into the yard and out of it. What the planner makes of that is tested with the planner."""

import pytest

from heatplan.daemon.plant.entries import alerts_of
from tests.dry import DryPlant, aborted, cancelled, cast, corrected, counted, drawn, started
from tests.running import order, prescription

FIRST = "0000001"
GOOD = {"analysis": {"C": 0.45}}


@pytest.fixture
async def plant():
    """One heat of 30 t of A and 15 t of B, whose window is narrower."""
    plant = DryPlant(yard=True)
    await plant.plan(prescription(), prescription("N", (0.44, 0.46)), order("A", 30), order("B", 15, "N"))
    yield plant
    plant.check()
    plant.check_replay()


def kinds(entry):
    return [alert.kind for alert in alerts_of(entry)]


@pytest.mark.parametrize(
    ("events", "lot_t"),
    [
        ([cast(FIRST)], 8),
        ([cast(FIRST, weight_t=54.2)], 9.2),
        ([cast(FIRST, weight_t=47)], 2),
        ([cast(FIRST, weight_t=44)], 0),
        ([cast(FIRST, analysis={"C": 0.48})], 23),
        ([cast(FIRST, weight_t=52), cast(FIRST, analysis={"C": 0.48})], 22),
        ([cast(FIRST, **GOOD), cast(FIRST, weight_t=50)], 5),
        ([started(FIRST), cancelled("B"), cast(FIRST)], 23),
        ([cast(FIRST), cancelled("B")], 23),
        ([cast(FIRST), order("A", 26, revision=2)], 12),
        ([cast(FIRST), cancelled("B"), order("B", 15, "N", revision=3), cast(FIRST, **GOOD)], 8),
        ([started(FIRST), cancelled("B")], 0),
        ([started(FIRST), aborted(FIRST)], 0),
    ],
)
async def test_what_no_order_holds_of_a_cast_heat_is_a_lot(plant, events, lot_t):
    await plant.send(*events)
    assert plant.lots() == ({FIRST: lot_t} if lot_t else {})


async def test_an_order_that_is_cancelled_long_after_its_heat_still_gives_up_its_steel(plant):
    await plant.plan(cast(FIRST, **GOOD), counted(FIRST, 0))
    plant.put_history_away()
    assert (plant.state.orders, plant.state.lots) == ({}, {})
    assert kinds(await plant.send(cancelled("A"))) == ["made-for-nobody"]
    assert (plant.lots(), plant.state.lots[FIRST].revision) == ({FIRST: 30}, 1)


async def test_the_highest_count_holds_and_keeps_what_it_does_not_say(plant):
    await plant.send(cast(FIRST, **GOOD))
    counts = counted(FIRST, 7, 2), counted(FIRST, 9, 1), counted(FIRST, 7, 2), counted(FIRST, 6, 2)
    assert [(await plant.send(count)).outcome for count in counts] == ["applied", "stale", "repeated", "rejected"]
    assert (plant.lots(), list(plant.state.lots[FIRST].analysis)) == ({FIRST: 7}, ["C"])


@pytest.mark.parametrize(("early", "lot_t"), [(counted(FIRST, 7.5), 7.5), (drawn(FIRST, "C", 3), 5)])
async def test_steel_is_not_doubled_if_the_yard_reports_before_the_caster(plant, early, lot_t):
    await plant.send(order("C", 3), started(FIRST), early, cast(FIRST))
    assert plant.lots() == {FIRST: lot_t}


async def test_a_count_stands_against_a_weight_that_comes_late(plant):
    await plant.send(cast(FIRST, **GOOD), counted(FIRST, 7), cast(FIRST, weight_t=52))
    assert (plant.lots(), plant.state.orders["A"].poured_kg) == ({FIRST: 7}, 30_000)


@pytest.mark.parametrize(("count", "lot_t"), [([], 15), ([counted(FIRST, 8)], 23)])
async def test_what_a_heat_left_before_the_yard_was_kept_is_there_only_as_counted(plant, count, lot_t):
    plant.configure()
    await plant.send(cast(FIRST))
    plant.configure(yard=True)
    await plant.send(*count, cast(FIRST, analysis={"C": 0.48}))
    assert plant.lots() == {FIRST: lot_t}


async def test_a_rest_that_the_yard_never_had_bears_a_loss_and_is_not_announced(plant):
    plant.configure()
    await plant.send(cast(FIRST, weight_t=53))
    plant.configure(yard=True)
    assert "for the yard" not in (await plant.send(corrected(FIRST, weight_t=52))).words
    await plant.send(cancelled("B"))
    assert plant.lots() == {FIRST: 15}


async def test_a_late_weight_cannot_give_an_order_what_the_yard_has_given_to_another(plant):
    await plant.send(cast(FIRST, **GOOD), order("C", 8), drawn(FIRST, "C", 8), cast(FIRST, weight_t=52))
    assert sum(record.settled_kg for record in plant.state.orders.values()) == 52_000


async def test_no_heat_gets_the_number_of_a_lot_from_elsewhere(plant):
    await plant.plan(counted("0000002", 5, analysis={"C": 0.9}), order("C", 53))
    assert list(plant.heats()) in ([FIRST, "0000003"], ["0000003", FIRST])
    assert kinds(await plant.send(counted("0000003", 5, **GOOD))) == ["lot-unknown"]


@pytest.mark.parametrize(
    ("events", "alerts"),
    [
        ([drawn("L", "A", 4)], []),
        ([drawn("L", "B", 4)], ["draw-unfit"]),
        ([drawn("L", "A", 21)], ["lot-short"]),
        ([drawn("M", "A", 4)], ["lot-unknown"]),
        ([drawn("L", "Z", 4)], ["made-for-nobody"]),
        ([started(FIRST), drawn("L", "A", 4)], ["made-twice"]),
        ([drawn("L", "A", 4), started(FIRST)], ["made-twice"]),
        ([drawn("L", "A", 4), cancelled("A")], ["made-for-nobody"]),
    ],
)
async def test_a_draw_is_the_truth_and_alerts_only_where_it_does_harm(plant, events, alerts):
    assert kinds(await plant.send(counted("L", 20, analysis={"C": 0.41}), *events)) == alerts
    (draw,) = (event["data"] for event in events if event["type"] == "stock.drawn")
    assert plant.state.orders[draw["order"]].drawn == {draw["lot"]: 1000 * draw["quantity_t"]}


async def test_a_draw_counts_once_for_each_id(plant):
    once = drawn("L", "A", 4)
    await plant.send(counted("L", 20, **GOOD), once, once, drawn("L", "A", 4))
    assert plant.lots() == {"L": 12}


async def test_a_plant_without_a_yard_keeps_no_lots_and_says_so():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 30))
    for report in (counted("L", 20, **GOOD), drawn("L", "A", 4)):
        assert "stock.enabled" in (await plant.send(report)).words
    decision = await plant.plan(cast(FIRST))
    assert (plant.state.lots, decision.draws, len(plant.output("dead-letters"))) == ({}, (), 2)
