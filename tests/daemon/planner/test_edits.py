"""A planner edits work orders."""

import pytest

from heatplan.daemon.plant.trial import try_out
from heatplan.schemas.inputs import WorkOrderEdited
from tests.dry import DryPlant, aborted, cancelled, edited, kinds, started
from tests.running import LATER, event, order, prescription

STEELS = (
    prescription(),
    prescription("H", (0.6, 0.7)),
    prescription("F", family="other"),
    prescription("X", extra_machinability=True),
)


@pytest.fixture(params=[None, {"start": "2009-10-19T06:00:00"}], ids=["undated", "dated"])
async def two_heats(request):
    plant = DryPlant(caster=request.param)
    await plant.plan(*STEELS, order("A", 40), order("S", 4), order("B", 35))
    first, second = plant.number_of("A"), plant.number_of("B")
    await plant.plan(edited(first, {"A": 40, "S": 4}, also={second: {"B": 35}}))
    await plant.plan(*(event("work-order.unlocked", number=number) for number in (first, second)))
    assert plant.heats() == {first: {"A": 40, "S": 4}, second: {"B": 35}}
    yield plant, first, second
    await plant.plan()
    plant.check()
    plant.check_replay()


def edit(plant, number, lines, also=None, **more):
    """On the revisions in force."""
    change = edited(number, lines, also=also, **more)
    for each in (change["data"], *change["data"]["also"]):
        each["revision"] = plant.state.work_orders[each["number"]].sheet.revision
    return change


async def test_an_edit_is_published_and_locked_and_the_rest_is_planned_around_it(two_heats):
    plant, first, second = two_heats
    decision = await plant.plan(edit(plant, second, {"B": 35, "S": 4}))
    assert plant.heats() == {first: {"A": 40}, second: {"B": 35, "S": 4}}
    assert {change.reason for change in decision.changes} == {f"work order {second} was edited by planner"}
    assert plant.output()[-1]["data"]["locks"] == [{"number": second, "by": "planner", "placed": False}]
    assert await plant.plan() is None
    await plant.plan(order("C", 14))
    assert plant.heats()[second] == {"B": 35, "S": 4}


async def test_part_of_an_order_moves_between_two_heats_or_not_at_all(two_heats):
    plant, first, second = two_heats
    before = plant.heats()
    assert (await plant.send(edit(plant, first, {"A": 20, "S": 4}, {second: {"A": 20, "B": 35}}))).outcome == "rejected"
    assert (await plant.plan(), plant.heats()) == (None, before)
    await plant.plan(edit(plant, first, {"A": 30, "S": 4}, {second: {"A": 10, "B": 35}}))
    assert plant.heats() == {first: {"A": 30, "S": 4}, second: {"A": 10, "B": 35}}


async def test_a_heat_that_is_left_empty_is_cancelled(two_heats):
    plant, first, second = two_heats
    await plant.plan(order("B", 9, revision=2), event("work-order.locked", number=first))
    decision = await plant.plan(edit(plant, first, {"A": 40, "S": 4, "B": 9}, {second: {}}))
    assert plant.heats() == {first: {"A": 40, "S": 4, "B": 9}}
    assert decision.changes[0].reason == f"work order {second} was emptied by planner"


@pytest.mark.parametrize(("is_published", "words"), [(False, "just been edited by planner"), (True, "is at revision")])
async def test_of_two_edits_of_one_revision_the_second_is_told_why_not(two_heats, is_published, words):
    plant, first, _ = two_heats
    one, other = edit(plant, first, {"A": 40}), edit(plant, first, {"A": 30, "S": 4})
    await (plant.plan if is_published else plant.send)(one)
    entry = await plant.send(other)
    assert (entry.outcome, words in entry.words) == ("rejected", True)
    await plant.plan()
    assert plant.heats()[first] == {"A": 40}


async def test_an_edit_is_refused_if_its_order_or_the_plan_has_changed_since_it_was_seen(two_heats):
    plant, _, second = two_heats
    seen = plant.state.plant.entry, plant.state.plan.number
    await plant.plan(order("S", 4, customer="new", revision=2))
    entry = await plant.send(edit(plant, second, {"B": 35, "S": 4}, seen_entry=seen[0]))
    assert "order S has changed since you saw it: order S was changed" in entry.words
    assert "holds by now" in (await plant.send(edit(plant, second, {"B": 30}, seen_plan=seen[1]))).words
    assert (await plant.send(edit(plant, second, {"B": 30}, seen_entry=seen[0]))).outcome == "applied"


async def test_an_edit_without_a_lock_is_published_and_then_free(two_heats):
    plant, _, second = two_heats
    await plant.plan(edit(plant, second, {"B": 35, "S": 4}, locked=False))
    assert (plant.heats()[second], plant.state.work_orders[second].locked_by) == ({"B": 35, "S": 4}, None)
    assert await plant.plan() is None


async def test_an_edit_that_comes_during_a_search_is_in_its_plan(two_heats):
    plant, first, _ = two_heats
    await plant.plan(order("C", 9), meanwhile=[edit(plant, first, {"A": 40})])
    assert plant.heats()[first] == {"A": 40}


async def test_the_caster_overtakes_an_edit_and_the_planner_is_told(two_heats):
    plant, first, _ = two_heats
    revision = plant.state.work_orders[first].sheet.revision
    start = started(first, revision, at="2009-10-19T07:00:00Z")
    assert kinds(await plant.send(edit(plant, first, {"A": 40}), start)) == ["edit-overtaken"]
    assert plant.state.orders["S"].poured_kg == 4000


async def test_an_edit_gives_way_to_a_cancellation_that_follows_it(two_heats):
    plant, _, second = two_heats
    await plant.plan(edit(plant, second, {"B": 35, "S": 4}), cancelled("S"))
    assert [alert["kind"] for alert in plant.output()[-1]["data"]["alerts"]] == ["edit-overtaken"]
    assert (plant.heats()[second], plant.state.work_orders[second].edit) == ({"B": 35}, None)


async def test_an_edit_stands_like_any_lock_when_the_deadline_moves_back_before_its_plan(two_heats):
    plant, _, second = two_heats
    await plant.plan(edit(plant, second, {"B": 35, "S": 4}), event("deadline.set", deadline="2009-09-01"))
    assert plant.heats() == {second: {"B": 35, "S": 4}}


async def test_an_emptied_heat_is_cancelled_on_the_output_though_it_is_aborted_before_its_plan(two_heats):
    plant, _, second = two_heats
    decision = await plant.plan(edit(plant, second, {}), aborted(second))
    assert [change.type for change in decision.changes if change.number == second] == ["work-order.cancelled"]


async def test_a_planner_is_told_if_a_heat_freezes_with_what_an_edit_wanted_from_it():
    plant = DryPlant(frozen_heats=1)
    await plant.plan(*STEELS, order("F", 53, "F", "2009-10-01"), order("A", 70))
    first, second, third = plant.heats()
    await plant.plan(edit(plant, second, {"A": 35}, {third: {"A": 35}}))
    await plant.plan(event("work-order.unlocked", number=second))
    await plant.plan(edit(plant, third, {"A": 50}), started(first))
    assert plant.heats() == {second: {"A": 35}, third: {"A": 35}}
    (alert,) = plant.output()[-1]["data"]["alerts"]
    assert (alert["kind"], third in alert["message"]) == ("edit-overtaken", True)


async def test_a_trial_changes_only_its_copy(two_heats):
    plant, first, _ = two_heats
    data = WorkOrderEdited.model_validate(edit(plant, first, {"A": 40})["data"])
    after = plant.state.copy()
    effect = try_out(after, "work-order.edited", data, "ana", plant.now, plant.state.plant.deadline)
    assert (effect.outcome, after.work_orders[first].lines) == ("applied", {"A": 40_000})
    assert (plant.state.work_orders[first].edit, plant.state.plant.cause_count) == (None, 0)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ({"A": 40, "HIGH": 6}, "C: P allows at most 0.5"),
        ({"A": 40, "FAR": 6}, "one heat has one family"),
        ({"A": 40, "WIDE": 6}, "one heat has one billet"),
        ({"A": 40, "NEXT": 14}, "1 t more than the 53 t"),
        ({"A": 40, "NEXT": 5, "FREE": 6}, "the 50 t that an extra-machinability heat weighs"),
        ({"A": 41}, "has 40 t left to cast, but would get 41 t"),
        ({"A": 40, "SMALL": 2}, "never split"),
        ({"A": 40, "NEXT": 0.1}, "none may be under"),
        ({"A": 39.9}, "left for another heat"),
        ({"NEXT": 20}, "no order that is due"),
        ({"A": 40, "NONE": 1}, "order NONE is not known"),
        ({"A": 40, "GONE": 1}, "order GONE is cancelled"),
        ({"A": 40, "WAITS": 6}, "waits for prescription Z"),
    ],
)
async def test_an_edit_that_breaks_a_rule_is_rejected_with_that_rule(lines, words):
    plant = DryPlant()
    await plant.plan(*STEELS, order("A", 40))
    later = [
        ("HIGH", 6, "H"),
        ("FAR", 6, "F"),
        ("NEXT", 20, "P"),
        ("FREE", 6, "X"),
        ("SMALL", 4, "P"),
        ("WAITS", 6, "Z"),
    ]
    await plant.send(*(order(*each, LATER) for each in later), order("WIDE", 6, billet="180"))
    await plant.send(order("GONE", 1), cancelled("GONE"))
    entry = await plant.send(edited("0000001", lines))
    assert entry.outcome == "rejected"
    assert words in entry.words


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"lines": [{"Order": "A", "quantity_kg": 30_000}]}, "is to hold 30 t of A"),
        ({"lines": [{"order": "A", "quantity_t": 30, "unit": "kg"}]}, "is not tonnes"),
        ({"lines": [{"order": "A", "quantity_t": 9}] * 2}, "names order A twice"),
        ({"lines": None}, "must be a list of objects"),
        ({}, "lines"),
    ],
)
async def test_the_lines_of_an_edit_are_read_as_carefully_as_an_order(data, expected):
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 40))
    assert expected in (await plant.send(event("work-order.edited", number=1, revision=1, **data))).words
