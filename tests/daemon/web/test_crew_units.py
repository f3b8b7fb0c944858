"""What the melt shop's screens show and how their forms are read, on a plant in memory."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.crew.form import Filled, Form
from heatplan.daemon.web.crew.units import MeltShop, cuts_of
from tests.dry import DryPlant, cast, charged, entered, started
from tests.running import event, order, prescription

CASTER = {"start": "2009-10-19T06:00:00", "heat_minutes": 60}


def units(plant):
    ended = [record for record in plant.state.work_orders.values() if record.status in ("cast", "aborted")]
    shop = MeltShop(PlantView.of_state(plant.state), ended, time_of(plant.state, plant.now))
    return {unit.name: unit for unit in shop.units()}


def form(plant, **fields):
    return Form(Filled(kind="cast", id="0" * 32, fields=fields), plant.state)


async def test_a_plain_caster_shows_its_heats_with_their_cuts_and_where_a_tundish_is_new():
    plant = DryPlant(caster=CASTER | {"tundish_heats": 2}, billets={"180": {"kg_per_m": 250, "length_m": 6}})
    await plant.plan(prescription(), order("A", 147, billet="180"), order("B", 4, billet="180", billet_length_m=4))
    turns = units(plant)["caster"].turns
    fresh = [not place or turn.start > turns[place - 1].end for place, turn in enumerate(turns)]
    assert sorted(fresh) == [False, True, True] and ["new tundish" in turn.notes for turn in turns] == fresh
    assert cuts_of(plant.state.work_orders[plant.number_of("B")].sheet)[4] == 4
    assert turns[0].reports == ["charged", "started", "cast"]

    first, second, _ = (turn.record.key for turn in turns)
    await plant.plan(started(first, at=turns[0].start.isoformat()), cast(first, at=turns[0].end.isoformat()))
    unit = units(plant)["caster"]
    assert [(turn.status, turn.start) for turn in unit.past] == [("cast", turns[0].start)]
    assert ["new tundish" in turn.notes for turn in unit.turns] == fresh[1:]
    await plant.send(started(second, at=turns[1].start.isoformat()))
    assert [turn.status for turn in units(plant)["caster"].turns] == ["casting", "planned"]


async def test_without_a_timetable_the_heats_stand_in_casting_order():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 159))
    first, second, third = plant.heats()
    await plant.plan(started(second), charged(first))
    turns = units(plant)["caster"].turns
    assert [(turn.record.key, turn.status) for turn in turns] == [
        (second, "casting"),
        (first, "planned"),
        (third, "planned"),
    ]
    assert [turn.start for turn in turns[1:]] == [None, None] and "charged" not in turns[1].reports


async def test_a_heat_is_on_the_unit_that_reported_it_even_before_the_replan():
    stages = {"EAF": {"units": ["E1", "E2"], "minutes": 50}, "LF": {"minutes": 30}}
    plant = DryPlant(caster=CASTER, stages=stages | {"hood": {"minutes": 90, "after_casting": True}})
    await plant.plan(prescription(), order("A", 53, delivery_date="2009-10-19"))
    (number,) = plant.heats()

    def places():
        return {n: (t.status, *t.reports) for n, unit in units(plant).items() for t in (*unit.past, *unit.turns)}

    assert list(units(plant)) == ["E1", "E2", "LF", "caster", "hood"]
    assert places()["E1"] == ("planned", "charged")
    await plant.send(charged(number, unit="E2", at="2009-10-19T06:10:00Z"))
    assert (places()["E2"], "E1" in places()) == (("here", "aborted"), False)
    await plant.plan(entered(number, "LF", at="2009-10-19T07:10:00Z"))
    assert (places()["E2"], places()["LF"], places()["hood"]) == (("left",), ("here", "aborted"), ("planned",))
    await plant.plan(started(number, at="2009-10-19T07:50:00Z"), cast(number, at="2009-10-19T08:50:00Z"))
    assert (places()["LF"], places()["caster"], places()["hood"][1]) == (("left",), ("cast", "cast"), "entered")


@pytest.mark.parametrize(("stages", "unit"), [({}, "caster"), ({"EAF": {"minutes": 50}}, "EAF")])
async def test_a_wash_is_shown_where_the_heat_is_melted(stages, unit):
    plant = DryPlant(caster=CASTER, stages=stages, carry_over={"Ni": 0.2}, wash_cost=0.001)
    limits = {"N": {"customer_min": 3, "customer_max": 4}, "P": {"customer_max": 0.2}}
    steels = [event("prescription.published", code=c, revision=1, elements={"Ni": ni}) for c, ni in limits.items()]
    await plant.plan(*steels, order("A", 53, "N", cast_by="2009-10-19T06:00:00Z", priority=100), order("B", 53))
    washes = [(name, t.record.key) for name, each in units(plant).items() for t in each.turns if "wash" in t.notes]
    assert washes == [(unit, plant.number_of("B"))]


@pytest.mark.parametrize(
    ("typed", "read"),
    [("0,42", "0.42"), (" .42 %", "0.42"), ("<0,005", "<0.005"), ("≤ 0.005", "<0.005"), ("0", "0")]
    + [(typed, None) for typed in ("0,4,2", "-0.1", "1e3", "NaN", "<", ">0.1", "250", "٣")],
)
def test_a_figure_of_an_analysis_is_read_as_it_is_typed_or_else_is_a_fault_of_its_field(typed, read):
    filled = form(DryPlant(), **{"analysis.S": typed, "analysis.C": " "})
    analysis = filled.analysis()
    assert (analysis == {"S": read} and not filled.faults) if read else list(filled.faults) == ["analysis.S"]


def test_a_weight_is_in_tonnes():
    filled = form(DryPlant(), comma="52,4 t", kg="52400", both="1,234.5", nothing="0")
    assert filled.tonnes("comma") == Decimal("52.4")
    for name in ("kg", "both", "nothing"):
        filled.tonnes(name)
    assert list(filled.faults) == ["kg", "both", "nothing"]


async def test_a_time_is_on_the_plants_clock_and_cannot_be_still_to_come():
    plant = DryPlant(caster={}, time_zone="Asia/Tokyo")
    await plant.plan(prescription())
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    hours = {"now": 0, "soon": 1, "yesterday": -24}
    typed = {n: f"{(now + timedelta(hours=h)).astimezone(plant.state.zone):%Y-%m-%dT%H:%M}" for n, h in hours.items()}
    filled = form(plant, **typed, never="2009-02-30T10:00")
    read = {name: filled.time(name) for name in (*hours, "never")}
    assert (read["now"], read["never"]) == (now, None)
    assert list(filled.faults) == ["soon", "never"] and len(filled.doubts) == 1


@pytest.mark.parametrize(
    ("sent", "kept"), [(" Mould\nleaks ", "Mould leaks"), (17, "17"), ({"code": 4}, None), ("x" * 900, "x" * 500)]
)
async def test_whatever_a_sender_has_put_into_reason_never_costs_its_stop(sent, kept):
    plant = DryPlant(caster=CASTER)
    stop = {"stop": "S", "revision": 1, "from": "2009-10-19T08:00:00Z"}
    assert (await plant.send(event("caster.stopped", **stop, reason=sent))).outcome == "applied"
    assert plant.state.stops["S"].data.reason == kept
    assert (await plant.send(event("caster.stopped", **stop))).outcome == "repeated"
    plant.check_replay()
