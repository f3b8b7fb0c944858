"""Billets, times and priorities in events."""

import json
from dataclasses import replace
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from heatplan.schemas.cloudevents import UnreadableError, decode
from heatplan.schemas.reading.dialect import Dialect

UNDATED = Dialect(ZoneInfo("Europe/Ljubljana"))
DATED = replace(UNDATED, dated=True)
ORDER, STEEL, STARTED, CAST, STOP = (
    "order.placed",
    "prescription.published",
    "heat.started",
    "heat.cast",
    "caster.stopped",
)
DATA = {
    ORDER: {"order": "A", "revision": 1, "prescription": "P", "quantity_t": 5, "delivery_date": "2009-10-30"},
    STEEL: {"code": "P", "revision": 1, "elements": {}},
    STARTED: {"number": "0000001", "revision": 1},
    CAST: {"number": "0000001", "revision": 1},
    STOP: {"stop": 7, "revision": 1, "from": "2009-10-20T06:00:00"},
}


def read(type, changes, dialect=DATED, **attributes):
    envelope = {"specversion": "1.0", "id": "1", "source": "erp", "type": type, "data": DATA[type] | changes}
    return decode(json.dumps(envelope | attributes).encode(), {}, dialect).data


def utc(moment):
    return f"{moment:%m-%d %H:%M}"


@pytest.mark.parametrize("dialect", [DATED, UNDATED])
@pytest.mark.parametrize("name", ["billet", "Billet", "billetSize"])
def test_a_billet_counts_with_or_without_a_caster(name, dialect):
    for given in [140, 140.0, "140", "140.0", " 140 "]:
        assert read(ORDER, {name: given}, dialect).billet == "140"
    assert [read(ORDER, {name: given}, dialect).billet for given in ["", None, 140.5]] == [None, None, "140.5"]


@pytest.mark.parametrize(
    "given",
    [
        *["2009-10-20T14:00:00+02:00", "2009-10-20T12:00Z", "2009-10-20 14:00", "20091020T140000", "20091020140000"],
        *["20.10.2009 14:00", "2009/10/20 14:00:00", "2009-10-20T14:00:00+02:00[Europe/Ljubljana]", 1256040000000],
        *["/Date(1256040000000)/", {"$date": "2009-10-20T12:00:00Z"}, [2009, 10, 20, 14, 0]],
        {"year": 2009, "monthValue": 10, "month": "OCTOBER", "dayOfMonth": 20, "hour": 14, "minute": 0, "nano": 0},
    ],
)
def test_a_moment_is_read_in_the_forms_of_a_date(given):
    moments = read(ORDER, {"castBy": given}).cast_by, read(CAST, {"at": given}).at, read(STOP, {"to": given}).end
    assert set(map(utc, moments)) == {"10-20 12:00"}


def test_a_bare_day_is_its_end_and_midnight_its_beginning():
    days = ["2009-10-25", "25.10.2009", [2009, 10, 25], 20091025]
    assert {utc(read(ORDER, {"cast_by": day}).cast_by) for day in days} == {"10-25 23:00"}
    assert utc(read(ORDER, {"cast_by": "2009-10-25T00:00:00"}).cast_by) == "10-24 22:00"


@pytest.mark.parametrize("unset", [None, "", "00000000", "0001-01-01T00:00:00", "9999-12-31T23:59:59Z"])
def test_a_stand_in_is_no_time(unset):
    assert read(ORDER, {"cast_by": unset}).cast_by is read(STOP, {"to": unset}).end is None


def test_the_hours_in_which_the_clocks_change():
    twice = "2009-10-25T02:30:00"
    stop = read(STOP, {"from": twice, "to": twice})
    assert (utc(stop.start), utc(stop.end)) == ("10-25 00:30", "10-25 01:30")
    assert utc(read(ORDER, {"cast_by": twice}).cast_by) == "10-25 00:30"
    assert utc(read(STARTED, {"at": twice}, time="2009-10-25T01:31:00Z").at) == "10-25 01:30"
    assert utc(read(STARTED, {"at": twice}, time="2009-10-25T00:31:00Z").at) == "10-25 00:30"
    assert utc(read(STARTED, {"at": "2009-03-29T02:30:00"}).at) == "03-29 01:30"


def test_other_spellings():
    assert [read(ORDER, {"PRIORITY": given}).priority for given in [0, "2.5", ""]] == [0, Decimal("2.5"), None]
    assert read(STEEL, {"heatMinutes": "70.0"}).prescription.heat_minutes == 70
    assert utc(read(STARTED, {"startedAt": "2009-10-20T12:00:00Z"}).at) == "10-20 12:00"
    assert utc(read(STOP, {"until": "2009-10-20T12:00:00Z", "reason": "mould"}).end) == "10-20 12:00"
    assert read(ORDER, {"billed": True, "billets": 12, "billet_length": 6}) == read(ORDER, {})


@pytest.mark.parametrize(
    ("type", "changes", "reason"),
    [
        (ORDER, {"billet": {"size": 140}}, "billet"),
        (ORDER, {"billet": True}, "billet"),
        (ORDER, {"billet": 140, "Billet": 180}, "disagrees"),
        (ORDER, {"priority": "high"}, "priority: must be a number"),
        (ORDER, {"priority": -1}, "priority: must be between"),
        (ORDER, {"cast_by": "10/11/2009 06:00"}, "one way only"),
        (ORDER, {"cast_by": 1256040000}, "one way only"),
        (ORDER, {"cast_by": "2009-10-20T14:00:00[Asia/Tokyo]"}, "one way only"),
        (STEEL, {"heat_minutes": 0}, "heat_minutes"),
        (STEEL, {"heat_minutes": 66.5}, "heat_minutes"),
        (STARTED, {"at": "2009-10-20"}, "time of day"),
        (STOP, {"from": None}, "from: must be a time"),
        (STOP, {"to": "2009-10-20T05:00:00"}, "must not be before from"),
    ],
)
def test_what_is_in_doubt_is_refused_by_name(type, changes, reason):
    with pytest.raises(UnreadableError, match=reason):
        read(type, changes)


@pytest.mark.parametrize("type", [ORDER, STEEL, STARTED, CAST])
def test_without_a_caster_times_are_ignored_in_any_spelling(type):
    names = ["castBy", "cast_before", "Priority", "priorty", "heatMinutes", "at", "started_at", "end_time"]
    assert read(type, dict.fromkeys(names, "soon"), UNDATED) == read(type, {})


def test_a_plant_can_have_these_fields_ignored():
    dialect = replace(DATED, ignored=frozenset({"priority", "billet"}))
    assert read(ORDER, {"priority": "high", "billet": 140}, dialect) == read(ORDER, {})
