import pytest

from tests.dry import DryPlant, aborted, cancelled, cast, started
from tests.running import LATER, order, prescription

FIRST = "0000001"


async def planned(*orders, **planning):
    plant = DryPlant(**planning)
    await plant.plan(prescription(), prescription("N", carbon=(0.44, 0.46)), *orders)
    return plant


def kinds(entry):
    return [alert.kind for alert in entry.alerts]


def poured(plant):
    return {code: record.poured_kg / 1000 for code, record in plant.state.orders.items()}


async def test_a_started_heat_never_changes_and_counts_towards_its_orders():
    plant = await planned(order("A", 30))
    decision = await plant.plan(started(FIRST), order("A", 45, revision=2), order("B", 20))
    assert [change.number for change in decision.changes] == ["0000002"]
    assert plant.heats() == {"0000002": {"A": 15, "B": 20}}
    assert (decision.score.extra_parts, [heat.number for heat in decision.started]) == (1, [FIRST])


async def test_a_revision_that_was_just_replaced_stands_once_it_is_started():
    plant = await planned(order("A", 30))
    await plant.plan(order("B", 20))
    assert plant.heats() == {FIRST: {"A": 30, "B": 20}}
    entry = await plant.send(started(FIRST, 1))
    assert (entry.alerts, "which stands" in entry.words) == ((), True)
    decision = await plant.plan()
    assert (plant.heats(), decision.started[0].revision) == ({"0000002": {"B": 20}}, 1)


async def test_starting_a_cancelled_work_order_makes_steel_for_nobody():
    plant = await planned(order("A", 30))
    await plant.plan(cancelled("A"))
    assert kinds(await plant.send(started(FIRST))) == ["made-for-nobody"]


async def test_starting_both_a_work_order_and_its_replacement_makes_steel_twice():
    plant = await planned(order("A", 30))
    await plant.plan(cancelled("A"))
    await plant.plan(order("A", 30, revision=3))
    assert kinds(await plant.send(started("0000002"))) == []
    assert kinds(await plant.send(started(FIRST))) == ["made-twice"]


@pytest.mark.parametrize("change", [cancelled("A"), order("A", 20, revision=2), order("A", 30, "N", revision=2)])
async def test_changing_an_order_under_a_started_heat_raises_an_alert(change):
    plant = await planned(order("A", 30))
    assert kinds(await plant.send(started(FIRST), change)) == ["made-for-nobody"]


@pytest.mark.parametrize("events", [[started, aborted], [aborted, started], [aborted, aborted]])
async def test_an_aborted_heat_returns_its_tonnes_whatever_the_order_of_events(events):
    plant = await planned(order("A", 30))
    decision = await plant.plan(*(make(FIRST) for make in events))
    assert [change.type for change in decision.changes] == ["work-order.cancelled", "work-order.issued"]
    assert plant.heats() == {"0000002": {"A": 30}}


@pytest.mark.parametrize("events", [[started, cast], [cast, started], [cast, cast], [cast, aborted], [aborted, cast]])
async def test_a_cast_heat_counts_once_whatever_the_order_of_events(events):
    plant = await planned(order("A", 30))
    decision = await plant.plan(*(make(FIRST) for make in events))
    assert (poured(plant), plant.heats(), decision.finished) == ({"A": 30}, {}, {"A": 0})


async def test_only_the_lines_that_an_analysis_misses_return_to_the_pool():
    plant = await planned(order("A", 30), order("B", 20, "N"))
    entry = await plant.send(cast(FIRST, analysis={"C": 0.47, "Ceq": 0.9, "Si": None}))
    assert kinds(entry) == ["off-spec", "unknown-field"]
    assert "C 0.47 is outside 0.44-0.46" in entry.alerts[0].message
    decision = await plant.plan()
    assert (plant.heats(), decision.score.extra_parts) == ({"0000002": {"B": 20}}, 0)


async def test_an_analysis_on_the_limit_is_good():
    plant = await planned(order("B", 20, "N"))
    assert kinds(await plant.send(cast(FIRST, analysis={"C": 0.46}))) == []


async def test_an_analysis_may_follow_the_weight_but_no_report_may_be_contradicted():
    plant = await planned(order("B", 20, "N"))
    await plant.plan(cast(FIRST, weight_t=52))
    assert (await plant.send(cast(FIRST, weight_t=40))).outcome == "rejected"
    await plant.plan(cast(FIRST, analysis={"C": 0.5}))
    assert plant.heats() == {"0000002": {"B": 20}}


@pytest.mark.parametrize(
    ("weight_t", "left"),
    [
        (54, (25, 15, 10)),
        (50, (25, 15, 10)),
        (49, (24, 15, 10)),
        (47.5, (23.75, 14.25, 9.5)),
        (44, (23.75, 14.25, 6)),
        (36, (23.75, 2.75, 9.5)),
        (12, (0, 2.5, 9.5)),
    ],
)
async def test_a_light_heat_loses_non_planned_and_then_where_least_is_cast_again(weight_t, left):
    plant = await planned(order("A", 25), order("B", 15), order("C", 10, delivery_date=LATER))
    assert plant.heats() == {FIRST: {"A": 25, "B": 15, "C": 10}}
    await plant.send(cast(FIRST, weight_t=weight_t))
    assert tuple(poured(plant).values()) == left


async def test_a_loss_within_the_tolerance_of_the_ordered_quantity_gets_no_new_heat():
    plant = await planned(order("A", 106))
    await plant.plan(cast(FIRST))
    decision = await plant.plan(cast("0000002", weight_t=48))
    assert (plant.heats(), decision.finished) == ({}, {"A": 5000})


async def test_an_order_that_was_in_a_heat_with_room_is_not_left_short_later():
    plant = await planned(order("A", 80))
    roomy = next(number for number, lines in plant.heats().items() if lines["A"] < 53)
    await plant.plan(started(roomy), order("B", 2))
    assert sum(lines.get("A", 0) for lines in plant.heats().values()) + poured(plant)["A"] == 80


@pytest.mark.parametrize("unknown", [started("0000009"), started(FIRST, 2), cast(FIRST, 0), aborted("x")])
async def test_a_report_on_what_was_never_sent_is_rejected(unknown):
    plant = await planned(order("A", 30))
    entry = await plant.send(unknown)
    assert (entry.outcome, "never" in entry.words) == ("rejected", True)


async def test_finished_orders_and_heats_leave_the_working_set():
    plant = await planned(order("A", 30), order("B", 10))
    await plant.plan(cancelled("B"), cast(FIRST))
    plant.state.forget_history()
    assert (plant.state.orders, plant.state.work_orders, plant.state.revisions) == ({}, {}, {})
