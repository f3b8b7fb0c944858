from itertools import permutations

import pytest

from tests.dry import DryPlant, cancelled
from tests.running import event, order, prescription


@pytest.mark.parametrize("arrival", list(permutations(range(3))))
async def test_the_highest_revision_wins_in_any_order(arrival):
    plant = DryPlant()
    changes = [order("A", 10), order("A", 20, revision=2), order("A", 30, revision=3)]
    ending = [order("B", 10), order("B", 20, revision=2), cancelled("B", 3)]
    await plant.plan(prescription(), *(events[index] for index in arrival for events in (changes, ending)))
    assert list(plant.heats().values()) == [{"A": 30}]


async def test_stale_and_repeated_events_are_logged_and_change_nothing():
    plant, second = DryPlant(), order("A", 20, revision=2)
    await plant.plan(prescription(), second)
    for again, outcome in [(order("A", 10), "stale"), (order("A", 20.0, revision=2), "repeated")]:
        assert (await plant.send(again)).outcome == outcome
    assert await plant.plan() is None


@pytest.mark.parametrize(
    "other",
    [
        order("A", 11),
        cancelled("A", 1),
        prescription(carbon=(0.1, 0.2)),
        event("prescription.withdrawn", code="P", revision=1),
    ],
)
async def test_the_same_revision_with_other_content_is_rejected(other):
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 10))
    assert (await plant.send(other)).outcome == "rejected"
    assert "known with other content" in plant.output("dead-letters")[0]["data"]["reason"]
    assert await plant.plan() is None


async def test_an_order_waits_for_its_prescription_and_again_when_that_is_withdrawn():
    plant = DryPlant()
    assert await plant.plan(order("A", 10)) is None
    assert [waiting.key for waiting in plant.state.waiting()] == ["A"]
    await plant.plan(prescription())
    assert list(plant.heats().values()) == [{"A": 10}]
    decision = await plant.plan(event("prescription.withdrawn", code="P", revision=2))
    assert [(change.type, change.reason) for change in decision.changes] == [
        ("work-order.cancelled", "prescription P was withdrawn")
    ]
    assert plant.output()[-1]["data"]["waiting_orders"] == 1
    await plant.plan(prescription(revision=3))
    assert plant.heats() == {"0000002": {"A": 10}}


async def test_a_deadline_event_overrides_the_setting_until_it_is_taken_back():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 53), order("B", 53, delivery_date="2009-11-05"))
    decision = await plant.plan(event("deadline.set", deadline="2009-11-05"))
    assert (len(plant.heats()), decision.changes[0].reason) == (2, "its group was replanned after the deadline moved")
    await plant.plan(event("deadline.set", deadline=None))
    assert plant.heats() == {"0000001": {"A": 53}}
    assert plant.check() == 3


async def test_a_dead_letter_is_bounded_and_never_holds_nul():
    plant = DryPlant()
    await plant.send("ž".encode() * 400_000, b"\0\1\2")
    text, binary = (letter["data"] for letter in plant.output("dead-letters"))
    assert (text["payload"], text["payload_truncated"]) == ("ž" * 8192, True)
    assert (binary["payload"], binary["payload_encoding"]) == ("AAEC", "base64")


async def test_a_change_is_named_as_the_reason_although_more_came_before_it_than_a_plan_lists():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 53), order("B", 53, delivery_date="2009-11-05"))
    others = (prescription(f"Q{at}", family="q") for at in range(30))
    decision = await plant.plan(*others, event("deadline.set", deadline="2009-11-05"))
    assert decision.changes[0].reason == "its group was replanned after the deadline moved"
    assert (len(decision.causes), decision.cause_count) == (20, 32)
    plant.check_replay()
