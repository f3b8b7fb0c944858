"""The validator, pinned heats and the casting sequence, on plans small enough to check by eye."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from heatplan.scheduling.chemistry import Prescription, Window
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.pins import set_pins_aside
from heatplan.scheduling.rules.validate import faults

LOW = Prescription("low", {"C": Window(Decimal("0.1"), Decimal("0.2"))})
HIGH = Prescription("high", {"C": Window(Decimal("0.2"), Decimal("0.3"))})
REACTIVE = replace(LOW, code="reactive", extra_machinability=True)
LATER = 25


def order(code, tonnes, prescription=LOW, day=10, **more):
    return Order(code, prescription, round(tonnes * 1000), date(2009, 10, day), **more)


def problem(*orders, published=()):
    return Problem({o.code: o for o in orders}, date(2009, 10, 20), published=tuple(published))


def heat(pinned=False, **tonnes):
    return Heat(tuple(Line(code, round(t * 1000)) for code, t in tonnes.items()), pinned=pinned)


@pytest.mark.parametrize(
    ("orders", "heats", "fault"),
    [
        ([order("a", 9), order("b", 9, HIGH)], [heat(a=9, b=9)], "cannot share a heat"),
        ([order("a", 42), order("b", 9, REACTIVE)], [heat(a=42, b=9)], "overfilled"),
        ([order("a", 9, day=LATER)], [heat(a=9)], "no due order"),
        ([order("a", 9)], [heat(a=10)], "above its quantity"),
        ([order("a", 9)], [heat(a=9, b=1)], "unknown order"),
        ([order("a", 5)], [heat(a=2), heat(a=3)], "may not be split"),
        ([order("a", 9), order("b", 5, day=LATER)], [heat(a=9, b=4.9)], "partly cast"),
        ([order("a", 55.79)], [heat(a=53)], "has only 53000 kg"),
        ([order("a", 54, must_complete=True)], [heat(a=53)], "has only 53000 kg"),
        ([order("a", 20)], [heat(a=19.5)], "short in a heat with room"),
        ([order("a", 27), order("b", 27)], [heat(a=26.5, b=26.5)], "another short order"),
    ],
)
def test_the_validator_names_the_broken_rule(orders, heats, fault):
    (found,) = faults(problem(*orders), heats)
    assert fault in found


def test_the_five_tonne_and_five_percent_rules_refer_to_the_ordered_quantity():
    assert faults(problem(order("a", 55.789)), [heat(a=53)]) == []
    assert faults(problem(order("a", 110, settled_kg=106_000)), []) == []
    assert faults(problem(order("a", 57, settled_kg=53_000)), [heat(a=2), heat(a=2)]) == []


@pytest.mark.parametrize(
    ("orders", "after"),
    [
        pytest.param([order("a", 30), order("b", 4), order("c", 7)], heat(a=30, b=4), id="a new order stays out"),
        pytest.param([order("a", 30)], heat(a=30), id="a cancelled order leaves"),
        pytest.param([order("a", 22), order("b", 4)], heat(a=22, b=4), id="a smaller order shrinks"),
        pytest.param([order("a", 40), order("b", 4)], heat(a=30, b=4), id="a larger order goes on elsewhere"),
        pytest.param([order("a", 30), order("b", 5)], heat(a=30, b=5), id="a small order cannot, so it grows"),
        pytest.param([order("a", 30), order("b", 4, HIGH)], heat(a=30), id="the lighter of two that clash leaves"),
        pytest.param([order("b", 4, day=LATER)], None, id="without a due order it goes"),
        pytest.param(
            [order("a", 30, day=LATER), order("b", 4, day=LATER)], heat(a=30, b=4), id="a deadline is no force"
        ),
    ],
)
def test_a_pinned_heat_changes_only_as_far_as_it_is_forced(orders, after):
    pinned, _ = set_pins_aside(problem(*orders, published=[heat(True, a=30, b=4)]))
    assert [kept.lines for kept in pinned] == ([after.lines] if after else [])


def test_a_pinned_heat_that_turns_reactive_sheds_later_tonnes_first():
    orders = order("a", 40, REACTIVE), order("b", 20, day=LATER)
    pinned, _ = set_pins_aside(problem(*orders, published=[heat(True, a=40, b=13)]))
    assert pinned[0].lines == heat(a=40, b=10).lines


def test_an_order_in_a_pinned_heat_with_room_may_not_fall_short():
    _, rest = set_pins_aside(problem(order("a", 84), published=[heat(True, a=30)]))
    assert rest.rules.least_kg(rest.orders["a"]) == 54_000


def test_heats_go_by_earliest_date_and_a_split_orders_heats_stay_together():
    orders = [order(code, 50, day=day) for code, day in zip("abcxy", [1, 2, 9, 5, 6], strict=True)]
    first, middle, pure, last, alone = heat(a=1, x=1), heat(x=1, y=1), heat(x=53), heat(y=1, c=1), heat(b=1)
    sequence = casting_sequence(problem(*orders), [alone, last, middle, pure, first])
    assert sequence == [first, pure, middle, last, alone]


def test_the_rest_of_an_order_that_is_being_cast_comes_next():
    heats = [heat(a=9), heat(b=9)]
    assert casting_sequence(problem(order("a", 9, day=1), order("b", 62, day=9)), heats, after={"b"}) == heats[::-1]
