"""An order's items are orders of their own, under the codes that a file gives them."""

import pytest

from tests.dry import DryPlant, counted
from tests.running import event, order, prescription


@pytest.fixture
async def plant():
    plant = DryPlant(yard=True)
    await plant.send(prescription())
    yield plant
    plant.check_replay()


def tonnes(plant):
    return {code: record.wanted_kg / 1000 for code, record in plant.state.orders.items() if record.open}


@pytest.mark.parametrize("name", ["item", "POSNR", "lineNo"])
async def test_two_items_of_one_order_are_both_planned_and_each_has_its_own_revisions(plant, name):
    await plant.send(order("4100", 10, **{name: 10}), order("4100", 20, revision=2, **{name: "20"}))
    assert tonnes(plant) == {"4100/10": 10, "4100/20": 20}
    assert (await plant.send(order("4100", 10, **{name: 10}))).outcome == "repeated"
    await plant.send(event("order.cancelled", order="4100", revision=2, **{name: 10}))
    assert tonnes(plant) == {"4100/20": 20}


@pytest.mark.parametrize(
    ("code", "fields", "expected"),
    [
        ("4100", {"item": "000010", "schedule_line": 2}, "4100/000010/2"),
        ("4100-10", {"item": "000010"}, "4100-10"),
        ("4110", {"item": 10}, "4110/10"),
        ("4100", {"item": "round bar"}, "4100"),
        ("4100", {"item": None}, "4100"),
        ("4100", {"item": {"name": "round bar"}}, "4100"),
    ],
)
async def test_only_a_number_that_the_code_lacks_joins_it(plant, code, fields, expected):
    await plant.send(order(code, 10, **fields))
    assert list(tonnes(plant)) == [expected]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({"item": "A"}, order("4100", 20, revision=2, item="B"), "known with item A"),
        ({}, order("4100", 20, revision=2, item=10), "already known as 4100"),
        ({"item": 10}, event("order.cancelled", order="4100", revision=2), "cancel each with its item"),
        ({"item": 10}, order("4100", 20, item=20, line=2), "may number the order's item"),
    ],
)
async def test_an_event_that_would_replace_double_or_miss_an_item_is_refused(plant, first, second, words):
    await plant.send(order("4100", 10, **first))
    entry = await plant.send(second)
    assert (entry.outcome, words in entry.words, list(tonnes(plant).values())) == ("rejected", True, [10])


async def test_a_draw_names_its_item_but_not_by_a_position(plant):
    await plant.send(order("4100", 10, item=10), counted("L", 9, analysis={"C": 0.45}))
    await plant.send(event("stock.drawn", lot="L", order="4100", item=10, position=7, quantity_t=4))
    assert plant.state.orders["4100/10"].drawn == {"L": 4000}
