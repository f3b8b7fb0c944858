"""Forms that real senders use, through the intake and the planner."""

from datetime import date
from decimal import Decimal

import pytest

from heatplan.daemon.intake.admit import admit, arrive
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from tests.dry import DryPlant, cast
from tests.event_cases import CASES, records
from tests.running import event, order, prescription


async def play(case, **events):
    """The plant after the case, and the last record's entry."""
    plant = DryPlant()
    for value, headers in records(case):
        if b"heat.cast" in value:
            await plant.plan()
        await admit(plant.batch, [arrive(Origin("http"), value, headers, Settings(events=events).dialect())])
        entry = plant.batch.entries[plant.batch.head]
    return plant, entry


ORDERS = [
    *(path.stem for path in sorted(CASES.glob("date-*"))),
    *["connect-date-schema", "connect-decimal-schema", "variable-scale", "camel", "pascal", "spring-dash"],
    *["structured-plus-ce-headers", "surrogate-customer", "numeric-order", "connect-decimal-order-id"],
]


@pytest.mark.parametrize("case", ORDERS)
async def test_an_order_is_read_right(case):
    plant, entry = await play(case)
    [data] = [record.data for record in plant.state.orders.values()]
    assert (entry.outcome, data.quantity_t, data.delivery_date) == ("applied", Decimal("16.639"), date(2009, 10, 30))
    assert (data.order == "4711") == (case in ("numeric-order", "connect-decimal-order-id"))


async def test_bare_limits_beside_an_aim_keep_two_steels_apart():
    plant, _ = await play("aim-with-min-max")
    await plant.plan()
    assert sorted(map(list, plant.heats().values())) == [["O-HIGH"], ["O-LOW"]]


async def test_a_respelled_flag_makes_a_lighter_heat():
    plant, _ = await play("extraMachinability")
    await plant.plan()
    assert {record.sheet.weight_t for record in plant.state.planned()} == {50}


async def test_prescriptions_are_read_right():
    assert (await play("abap-X"))[1].data.extra_machinability is True
    assert (await play("family-number"))[1].data.family == "732"
    assert list((await play("element-null"))[1].data.prescription.windows) == ["C"]


@pytest.mark.parametrize(
    ("case", "good_t", "alerts"),
    [
        ("weightT", 40, ["light-heat"]),
        ("analysis-no-known-element", 0, ["off-spec"]),
        ("analysis-sample-number", 53, ["unknown-field"]),
        *((case, 53, []) for case in ["float32-on-limit", "below-detection", "analysis-blank"]),
    ],
)
async def test_a_cast_heat_counts_for_what_was_reported(case, good_t, alerts):
    plant, entry = await play(case)
    assert (entry.outcome, [alert.kind for alert in entry.alerts]) == ("applied", alerts)
    assert plant.state.orders["O1"].poured_kg == good_t * 1000


@pytest.mark.parametrize(
    ("case", "setting", "value"),
    [
        ("reverse-dns", "type_prefix", "com.example.erp."),
        ("reverse-dns", "type_prefix", ["org.example", "com.example.erp"]),
        ("no-revision", "order_by", "time"),
        ("no-revision", "order_by", "offset"),
    ],
)
async def test_a_refusal_names_the_setting_that_lets_the_event_apply(case, setting, value):
    _, refused = await play(case)
    assert (refused.outcome, f"events.{setting}" in refused.words) == ("rejected", True)
    assert (await play(case, **{setting: value}))[1].outcome == "applied"


async def test_a_batch_is_refused_whole_and_says_why():
    plant, entry = await play("batch")
    assert (entry.outcome, "batch" in entry.words, plant.state.orders) == ("rejected", True, {})


async def test_a_value_under_the_detection_limit_misses_a_minimum_and_nothing_else():
    plant = DryPlant()
    await plant.plan(prescription(carbon=(0.4, 0.5)), order("A", 53))
    assert (await plant.send(cast("0000001", analysis={"S": "<0.001"}))).alerts == ()
    assert (await plant.send(cast("0000001", analysis={"S": 0.02}))).outcome == "rejected"
    [alert] = (await plant.send(cast("0000001", analysis={"C": "< 0.01"}))).alerts
    assert "C <0.01 is outside 0.4-0.5" in alert.message


def unrevised(quantity_t, hour):
    placed = order("A", quantity_t) | {"time": f"2009-10-01T{hour:02}:00:00Z"}
    del placed["data"]["revision"]
    return placed


@pytest.mark.parametrize(
    ("order_by", "outcome", "wanted_kg"), [("time", "stale", 20_000), ("offset", "applied", 10_000)]
)
async def test_events_without_a_revision_go_by_the_setting(order_by, outcome, wanted_kg):
    plant = DryPlant()
    plant.settings = Settings(planning={"deadline": "2009-10-31"}, events={"order_by": order_by})
    first = unrevised(20, hour=9)
    assert (await plant.send(first, unrevised(10, hour=8), first)).outcome == "repeated"
    assert plant.batch.entries[plant.batch.head - 1].outcome == outcome
    assert plant.state.orders["A"].wanted_kg == wanted_kg
    await plant.send(event("order.cancelled", order="A") | {"time": "2009-10-01T11:30:00+02:00"})
    assert plant.state.orders["A"].cancelled
    # A heat's revision is its work order's, and nothing can stand in for it.
    assert "revision: is required" in (await plant.send(event("heat.started", number="0000001"))).words


@pytest.mark.parametrize("text", ["Status, open_quantity", '["Status", "open_quantity"]'])
def test_a_list_of_names_can_be_given_in_a_variable(monkeypatch, text):
    monkeypatch.setenv("HEATPLAN_EVENTS__IGNORED_FIELDS", text)
    assert load_settings().dialect().ignored == {"status", "openquantity"}
