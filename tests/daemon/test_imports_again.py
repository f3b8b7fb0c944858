"""A later export takes nothing off twice, and leaves alone what it does not give."""

from pathlib import Path

import pytest

from heatplan.daemon.imports.compare import compare
from heatplan.daemon.imports.holdings import Holdings
from heatplan.daemon.imports.rows import event_data
from heatplan.schemas.files import read_book
from tests.dry import DryPlant, cancelled, cast, corrected
from tests.running import DUE, event, order, prescription

BOTH = "order,prescription,delivery_date,quantity_t,open_quantity_t\n"


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    await plant.send(prescription())
    yield plant
    await plant.plan()
    plant.check()
    plant.check_replay()


async def export(plant, **texts):
    """Applies what applies by itself, and returns the statuses."""
    paths = {name: Path(name) if name in texts else None for name in ("prescriptions", "orders", "stock")}
    load = lambda path: texts[path.name].encode()  # noqa: E731
    book = read_book(paths["prescriptions"], paths["orders"], stock=paths["stock"], load=load)
    holdings = Holdings(0, True, {(record.kind, record.key): record for record in plant.state.records()})
    differences = compare(book, {}, holdings, plant.state.zone).differences
    for each in differences:
        if each.row.applies:
            data = event_data(each.type, {**each.values, "file": "export.csv"})
            assert (await plant.send(event(each.type, **data.model_dump(mode="json")))).outcome == "applied"
    await plant.plan()
    return [each.row.status for each in differences]


async def ordered_and_open(plant, ordered_t, open_t):
    return await export(plant, orders=f"{BOTH}A,P,{DUE},{ordered_t},{open_t}\n")


async def cast_one(plant, **report):
    heat = plant.state.planned()[0]
    await plant.plan(cast(heat.key, heat.sheet.revision, **report))
    return heat.key


def planned_t(plant):
    return sum(lines.get("A", 0) for lines in plant.heats().values())


@pytest.mark.parametrize(
    ("first", "second", "expected_t"),
    [
        ((159, 159), (265, 212), 212),
        ((159, 159), (265, 265), 212),
        ((159, 159), (159, 106), 106),
        ((212, 159), (212, 159), 106),
        ((212, 159), (212, 106), 106),
        ((212, 212), (212, 106), 106),
    ],
)
async def test_a_cast_heat_is_taken_off_once_whether_or_not_the_export_shows_it(plant, first, second, expected_t):
    await ordered_and_open(plant, *first)
    await cast_one(plant)
    await ordered_and_open(plant, *second)
    assert planned_t(plant) == expected_t
    await cast_one(plant)
    assert planned_t(plant) == expected_t - 53


async def test_a_weight_that_is_corrected_after_its_delivery_is_taken_off_once(plant):
    await ordered_and_open(plant, 159, 159)
    number = await cast_one(plant, weight_t=35)
    await ordered_and_open(plant, 159, 106)
    await plant.plan(corrected(number, weight_t=53))
    assert planned_t(plant) == 106


async def test_an_order_that_was_imported_by_its_open_quantity_has_not_grown(plant):
    await export(plant, orders=f"order,prescription,delivery_date,open_quantity_t\nA,P,{DUE},159\n")
    await cast_one(plant)
    await ordered_and_open(plant, 212, 159)
    assert planned_t(plant) == 106


@pytest.mark.parametrize("open_t", [106, 212])
async def test_an_open_quantity_alone_cannot_change_an_order_that_has_steel(plant, open_t):
    await ordered_and_open(plant, 159, 159)
    await cast_one(plant)
    text = f"order,prescription,delivery_date,open_quantity_t\nA,P,{DUE},{open_t}\n"
    assert (await export(plant, orders=text), planned_t(plant)) == (["refused"], 106)


async def test_the_delivery_of_the_plants_own_steel_is_no_conflict_with_the_bus(plant):
    await plant.plan(order("A", 159))
    await cast_one(plant)
    assert [await ordered_and_open(plant, 159, open_t) for open_t in (106, 50)] == [[], ["conflict"]]


async def test_steel_that_is_delivered_does_not_return_to_the_yard(plant):
    await ordered_and_open(plant, 106, 106)
    number = await cast_one(plant)
    await ordered_and_open(plant, 106, 66)
    await plant.send(cancelled("A"))
    assert plant.lots() == {number: 13}


async def test_a_crumb_that_is_left_open_gets_no_heat(plant):
    await ordered_and_open(plant, 25, 0.012)
    assert (plant.heats(), plant.state.orders["A"].finished) == ({}, True)


@pytest.mark.parametrize(
    ("title", "cell", "billets"),
    [("", "", ["140", "180"]), (",Remarks", ",x", ["140", "180"]), (",billet", ",", [None] * 2)],
)
async def test_an_order_keeps_what_a_file_has_no_column_for(plant, title, cell, billets):
    head = "order,prescription,delivery_date,quantity_t"
    await export(plant, orders=f"{head},billet,customer\nA,P,{DUE},20,140,Acme\nB,P,{DUE},20,180,Acme\n")
    await export(plant, orders=f"{head}{title}\nA,P,{DUE},21{cell}\nB,P,{DUE},21{cell}\n")
    held = [record.data for record in plant.state.orders.values()]
    assert [(each.quantity_t, each.customer, each.billet) for each in held] == [(21, "Acme", b) for b in billets]
    assert len(plant.heats()) == len(set(billets))


async def test_a_prescription_and_a_lot_keep_what_a_file_has_no_column_for(plant):
    await export(
        plant,
        prescriptions="code,family,extra_machinability,C,S,Cr\nQ,7,yes,0.1-0.2,MAX 0.03,MAX 0.2\n",
        stock="lot,quantity_t,C,Cu\nL,5,0.15,0.6\n",
    )
    await export(plant, prescriptions="code,C,Cr\nQ,0.1-0.25,\n", stock="lot,quantity_t,C\nL,5,0.16\n")
    held = plant.state.prescriptions["Q"].in_force()
    assert (held.family, held.extra_machinability) == ("7", True)
    assert {element: float(window.high) for element, window in held.windows.items()} == {"C": 0.25, "S": 0.03}
    assert {e: float(share) for e, share in plant.state.lots["L"].analysis.items()} == {"C": 0.16, "Cu": 0.6}


async def test_a_new_limit_of_the_customer_is_imported_although_the_melting_window_stays(plant):
    text = "code,element,internal_min,aim,internal_max,customer_max\nQ,C,0.5,0.51,0.52,{}\n"
    statuses = [await export(plant, prescriptions=text.format(most)) for most in (0.55, 0.55, 0.53)]
    assert statuses == [["new"], [], ["changed"]]


async def test_an_orders_own_terms_are_compared_and_kept(plant):
    head = "order,prescription,delivery_date,quantity_t"
    await export(plant, orders=f"{head},yield,single_heat\nA,P,{DUE},20,0.8,yes\n")
    await export(plant, orders=f"{head},yield\nA,P,{DUE},20,50 %\n")
    await export(plant, orders=f"{head}\nA,P,{DUE},21\n")
    data = plant.state.orders["A"].data
    assert (data.quantity_t, float(data.yield_), data.single_heat) == (21, 0.5, True)


async def test_a_lot_is_compared_in_whole_billets():
    plant = DryPlant(yard=True, billets={"180": {"kg_per_m": 250, "length_m": 6}})
    assert await export(plant, stock="lot,billets,billet,billet_length_m,C\nL,4,180,4,0.9\n") == ["new"]
    assert await export(plant, stock="lot,billets\nL,4\n") == []
    assert await export(plant, stock="lot,quantity_t\nL,4.03\n") == []
    assert await export(plant, stock="lot,billets\nL,3\n") == ["changed"]
    assert plant.lots() == {"L": 3}
