"""Billets, times, priorities and transitions in files."""

from datetime import UTC, date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from heatplan.scheduling.caster import Caster, Transition
from heatplan.scheduling.model import Rules
from heatplan.schemas.files import FileErrors, read_book
from heatplan.schemas.files.transitions import read_transitions

ZONE = ZoneInfo("Europe/Ljubljana")
DATED = {"caster_zone": ZONE}


def file(title, *cells, due="2009-10-30"):
    rows = [f"A{count};P;5;{due};{cell}\n" for count, cell in enumerate(cells)]
    return f"order;prescription;quantity_t;delivery_date;{title}\n{''.join(rows)}"


def times(found):
    return [order.cast_by and f"{order.cast_by.astimezone(ZONE):%m-%d %H:%M}" for order in found]


@pytest.mark.parametrize("title", ["billet", "Billet size", "Billet (mm)", "Knüppel"])
def test_a_billet_is_read_without_a_caster(orders, title):
    assert [order.billet for order in orders(file(title, "140", "140.0", "140x140", ""))] == [
        "140",
        "140",
        "140x140",
        None,
    ]
    assert '"140x140" counts as another billet than "140"' in orders.notes


@pytest.mark.parametrize(
    "cell",
    [
        *["2009-10-20T14:00:00", "2009-10-20 14:00", "2009-10-20T12:00:00Z", "2009-10-20T08:00-04:00"],
        *["20.10.2009 14:00", "10/20/2009 2:00 PM", "20-Oct-09 14:00", "40106,5833333333"],
    ],
)
def test_a_cast_by_time_is_on_the_plants_clock_unless_it_says_otherwise(orders, cell):
    assert times(orders(file("Cast by", cell, "-"), **DATED)) == ["10-20 14:00", None]


def test_a_bare_day_is_its_end(orders):
    found = orders(file("cast_by", "2009-10-20", "2009-10-20 24:00", "2009-10-20 00:00"), **DATED)
    assert times(found) == ["10-21 00:00", "10-21 00:00", "10-20 00:00"]
    assert times(orders(file("cast_by", "40106"), **DATED)) == ["10-21 00:00"]
    assert times(orders(file("cast_by", "40106", "40106,25"), **DATED)) == ["10-20 00:00", "10-20 06:00"]


def test_a_workbook_is_read_as_it_shows_its_times(orders):
    workbook = Workbook()
    workbook.active.append(["order", "prescription", "quantity_t", "delivery_date", "cast_by", "billet"])
    for code, by in [
        ("A", datetime.fromisoformat("2009-10-20T14:00")),
        ("B", datetime.fromisoformat("2009-10-20")),
        ("C", date(2009, 10, 20)),
    ]:
        workbook.active.append([code, "P", 5, date(2009, 10, 30), by, 140.0])
    found = orders(workbook, **DATED)
    assert times(found) == ["10-20 14:00", "10-20 00:00", "10-21 00:00"]
    assert {order.billet for order in found} == {"140"}


def test_the_delivery_dates_the_title_or_a_flag_settle_day_and_month(orders):
    cell = "03/11/2009 06:00"
    assert "may be 2009-03-11 or 2009-11-03" in orders.refusal(file("cast_by", cell), **DATED)
    assert times(orders(file("cast_by", cell, due="30/11/2009"), **DATED)) == ["11-03 06:00"]
    assert times(orders(file("Cast by (DD/MM/YYYY hh:mm)", cell), **DATED)) == ["11-03 06:00"]
    assert times(orders(file("cast_by", cell), date_order="mdy", **DATED)) == ["03-11 06:00"]


def test_an_hour_that_comes_twice_is_the_first_and_is_noted(orders):
    assert orders(file("cast_by", "2009-10-25 02:30"), **DATED)[0].cast_by == datetime(2009, 10, 25, 0, 30, tzinfo=UTC)
    assert "the clocks change" in orders.notes


def test_priorities_and_heat_minutes(orders, prescriptions):
    assert [o.priority for o in orders(file("Priority", "0", "2,5", "3.000e0", ""), **DATED)] == [
        0,
        Decimal("2.5"),
        3,
        None,
    ]
    found = prescriptions(
        "code,Casting time (min),C\nA,70,0.1-0.2\nB,1:10,0.1-0.2\nC,70 min,0.1-0.2\nD,,0.1-0.2\n", **DATED
    )
    assert [steel.heat_minutes for steel in found] == [70, 70, 70, None]
    assert "whole number of minutes" in prescriptions.refusal("code,heat_minutes,C\nA,0,0.1-0.2\n", **DATED)
    assert "is not understood" in prescriptions.refusal("code,Casting time,C\nA,70,0.1-0.2\n", **DATED)


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("priority", "high", "row 2, column E (priority)"),
        ("priority", "-1", "not a number from 0"),
        ("cast_by", "2009-10-20 25:00", "is not a date"),
        ("cast_by", "2009-10-20 14:00 CET", "is not a date"),
        ("cast_by", "9999-12-31", "is not between"),
    ],
)
def test_what_is_refused_with_a_caster_is_ignored_without_one(orders, title, cell, cause):
    assert cause in orders.refusal(file(title, cell), **DATED)
    assert orders(file(title, cell)) == orders(file("placed_date", "2009-09-01"), **DATED)


def test_a_book_that_was_read_without_a_caster_loses_nothing_when_it_is_given_one(tmp_path):
    (tmp_path / "p.csv").write_text("code,heat_minutes,C\nP,70,0.1-0.2\n")
    (tmp_path / "o.csv").write_text(file("priority", "3"))
    book = read_book(tmp_path / "p.csv", tmp_path / "o.csv")
    (tmp_path / "o.csv").unlink()
    order = book.problem(date(2009, 10, 31), Rules(), Caster(datetime(2009, 10, 19, tzinfo=UTC))).orders["A0"]
    assert (order.priority, order.prescription.heat_minutes, book.orders[0].priority) == (3, 70, None)


@pytest.fixture
def transitions(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text)
        return read_transitions(tmp_path / "t.csv")[0]

    return read


def test_transitions_keep_their_families_as_text(transitions):
    assert transitions("From;To;Same tundish;Minutes;Cost\n*;007;ja;;2,5\n7;*;no;30;\n7;*;no;30;0\n") == {
        ("*", "007"): Transition(True, 0, Decimal("2.5")),
        ("7", "*"): Transition(False, 30),
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,minutes\nA,B,soon\n", r"t.csv, row 2, column C \(minutes\): .* not a number"),
        ("from,to,minutes\nA,B,1\nA,B,2\n", "row 3: .* is in row 2 too"),
        ("from,to,minutes\nA,,1\n", "row 2, column B .* is empty"),
        ("from,to,minutes\n*,*,1\n", r"row 2: goes from \* to \*"),
        ("from,to,minuts\nA,B,1\n", "is not a column of transitions; .* put # before its title"),
        ("from,to,same_tundish\nA,B,perhaps\n", "neither yes nor no"),
        ('from,to,cost\nA,B,"1,500"\n', "may be 1.5 or 1500"),
        ("from,A,B\nA,0,5\n", "has no column for to"),
    ],
)
def test_a_bad_transition_is_named(transitions, text, cause):
    with pytest.raises(FileErrors, match=cause):
        transitions(text)
