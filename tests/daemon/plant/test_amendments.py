"""A planner's changes to orders, prescriptions and lots that other systems own."""

import pytest

from tests.dry import DryPlant, amended, cancelled, cast, counted, kinds
from tests.running import event, order, prescription

FIRST = "0000001"
WITHDRAWN = {"type": "order.withdrawn", "order": "A"}


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    await plant.plan(prescription(), order("A", 30))
    yield plant
    await plant.plan()
    plant.check()
    plant.check_replay()


def planned_t(plant, code="A"):
    return sum(lines.get(code, 0) for lines in plant.heats().values())


@pytest.mark.parametrize(("word", "tonnes"), [(amended("A", 40), 40), (event(**WITHDRAWN), 0)])
async def test_a_planner_s_change_holds_until_the_next_revision_and_never_makes_one_fail(plant, word, tonnes):
    await plant.plan(word)
    plant.put_history_away()
    assert (await plant.send(order("A", 30))).outcome == "repeated"
    assert planned_t(plant) == tonnes
    entry = await plant.send(order("A", 35, revision=2))
    await plant.plan()
    assert (entry.outcome, kinds(entry), planned_t(plant)) == ("applied", ["amendment-overridden"], 35)


@pytest.mark.parametrize("revision", [0, 1])
async def test_the_first_revision_of_an_order_that_a_planner_entered_applies(plant, revision):
    await plant.plan(amended("NEW", 10))
    assert planned_t(plant, "NEW") == 10
    entry = await plant.send(order("NEW", 10, revision=revision))
    assert (entry.outcome, entry.alerts, plant.state.orders["NEW"].amended) == ("applied", (), None)


async def test_a_file_s_row_gives_way_in_silence(plant):
    assert "by planner from book.csv" in (await plant.send(amended("A", 40, file="book.csv"))).words
    assert kinds(await plant.send(order("A", 35, revision=2))) == []


async def test_undoing_an_amendment_leaves_no_trace_in_the_order(plant):
    await plant.plan(event(**WITHDRAWN), amended("A", 30))
    assert (plant.state.orders["A"].amended, list(plant.heats())) == (None, [FIRST])


async def test_a_revived_order_outlasts_a_repeat_of_its_cancellation(plant):
    assert (await plant.send(cancelled("A"), amended("A", 30), cancelled("A"))).outcome == "repeated"
    assert plant.state.orders["A"].open


async def test_a_change_to_an_order_that_has_changed_since_is_refused(plant):
    seen = plant.state.plant.entry
    entry = await plant.send(order("A", 35, revision=2), amended("A", 40, seen_entry=seen))
    assert (entry.outcome, plant.state.orders["A"].wanted_kg) == ("rejected", 35_000)


async def test_prescriptions_and_lots_are_amended_alike(plant):
    wider = event("prescription.amended", code="P", elements={"C": {"min": 0.3, "max": 0.5}}, file="steels.csv")
    await plant.send(counted("L", 9, analysis={"C": 0.35}))
    await plant.plan(wider, event("stock.amended", lot="L", quantity_t=30))
    assert (plant.state.prescriptions["P"].amended.file, plant.lots()) == ("steels.csv", {"L": 30})
    for again in (prescription(), counted("L", 9, analysis={"C": 0.35})):
        assert (await plant.send(again)).outcome == "repeated"
    await plant.plan(prescription(revision=2), counted("L", 8, 2))
    assert (plant.draws(), plant.lots()) == ({}, {"L": 8})


async def test_a_closed_order_keeps_what_is_made_and_gets_no_more_until_it_is_reopened(plant):
    await plant.plan(cast(FIRST, weight_t=27))
    await plant.plan(event("work-order.locked", number=2), event("order.closed", order="A"))
    assert (plant.heats(), plant.lots(), plant.state.orders["A"].poured_kg) == ({}, {}, 27_000)
    assert (await plant.send(event("order.closed", order="A"))).outcome == "repeated"
    plant.put_history_away()
    await plant.plan(event("order.reopened", order="A"))
    assert planned_t(plant) == 3


async def test_only_a_revision_that_asks_for_more_reopens_an_order(plant):
    await plant.plan(event("order.closed", order="A"), order("A", 29, revision=2))
    assert planned_t(plant) == 0
    assert kinds(await plant.send(order("A", 40, revision=3))) == ["order-reopened"]
    await plant.plan()
    assert planned_t(plant) == 40
