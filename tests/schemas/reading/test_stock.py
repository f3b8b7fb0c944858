"""The yard's counts and draws in events."""

import json
from decimal import Decimal

import pytest

from heatplan.schemas.cloudevents import UnreadableError, decode

COUNT, DRAW = "stock.counted", "stock.drawn"
DATA = {COUNT: {"lot": "L", "revision": 1, "quantity_t": 8}, DRAW: {"lot": "L", "order": "A", "quantity_t": 8}}


def read(type, changes):
    data = {name: value for name, value in (DATA[type] | changes).items() if value is not None}
    envelope = {"specversion": "1.0", "id": "1", "source": "yard", "type": type, "data": data}
    return decode(json.dumps(envelope).encode(), {}).data


def test_a_count_is_read_in_the_forms_of_other_events():
    steel = {
        "billetSize": 140.0,
        "family": 732,
        "extraMachinability": "X",
        "analysis": {"carbon": "0.5", "B": "<0.001"},
    }
    count = read(COUNT, {"lot": 14, "quantity_t": None, "quantity_kg": 8400, **steel})
    assert (count.lot, count.quantity_t, count.billet, count.family) == ("0000014", Decimal("8.4"), "140", "732")
    assert (count.extra_machinability, count.analysis) == (True, {"C": Decimal("0.5")})
    assert count.analysis_below == {"B": Decimal("0.001")}


@pytest.mark.parametrize("more", [{}, {"status": "scrapped"}, {"deleted": True}])
def test_a_count_of_nothing_removes_the_lot(more):
    assert read(COUNT, {"quantity_t": 0, **more}).quantity_t == 0


@pytest.mark.parametrize(
    ("type", "more"),
    [
        *[(COUNT, more) for more in ({"bay": "B7"}, {"pieces": 6}, {"status": "available"}, {"blocked": False})],
        *[(COUNT, more) for more in ({"available_t": 8}, {"blocked_t": 0}, {"counted_by": "crane 2"})],
        *[(DRAW, more) for more in ({"status": "completed"}, {"revision": 3}, {"reversal": False})],
    ],
)
def test_a_harmless_field_is_ignored(type, more):
    assert read(type, more) == read(type, {})


@pytest.mark.parametrize(
    ("type", "name", "value"),
    [
        *[(COUNT, "unit", "kg"), (COUNT, "quantity_kg", 7000), (COUNT, "quantity_t", -1), (DRAW, "quantity_t", 0)],
        (COUNT, "analysis", {"C": 0.0042, "Mn": 0.0075}),
    ],
)
def test_a_value_that_cannot_be_meant_is_refused_by_name(type, name, value):
    with pytest.raises(UnreadableError, match=name):
        read(type, {name: value})
