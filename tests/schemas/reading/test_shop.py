"""Stages, units and casters in events."""

import json
from dataclasses import replace

import pytest

from heatplan.schemas.cloudevents import UnreadableError, decode
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.source import Source
from heatplan.schemas.mapping.translation import Record
from heatplan.schemas.reading.dialect import Dialect

DATED = Dialect(dated=True)
SHOP = replace(DATED, places=("1", "CC-2", "EAF", "EAF-1", "VD"))
STEEL, STOP = "prescription.published", "caster.stopped"
DATA = {
    STEEL: {"code": "P", "revision": 1, "elements": {}},
    STOP: {"stop": "S", "revision": 1, "from": "2009-10-20T06:00:00Z"},
    "heat.started": {"number": "0000001", "revision": 1},
    "heat.entered": {"number": "0000001", "stage": "eaf"},
}


def read(type, changes, dialect=SHOP):
    envelope = {"specversion": "1.0", "id": "1", "source": "erp", "type": type, "data": DATA[type] | changes}
    return decode(json.dumps(envelope).encode(), {}, dialect).data


def test_places_get_the_spelling_of_the_settings():
    assert read(STEEL, {"minutes": {"vd": "25", "EAF_1": 0, "EAF": None}}).prescription.minutes == {
        "VD": 25,
        "EAF-1": 0,
    }
    entered = read("heat.entered", {"unitId": "eaf1"})
    assert (entered.stage, entered.unit) == ("EAF", "EAF-1")
    assert read("heat.started", {"caster": 1}).caster == "1"


def test_the_stop_of_one_caster_does_not_stop_them_all():
    assert read(STOP, {"caster": "cc2"}).unit == "CC-2"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"minutes": {"RH": 25}}, "minutes: RH is none of 1, CC-2"),
        ({"minutes": 25}, "must be an object"),
        ({"minutes": {"VD": 25, "vd": 30}}, "VD is given twice"),
        ({"minutes": {"VD": -1}}, "minutes.VD"),
    ],
)
def test_minutes_are_never_dropped_in_silence(changes, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(STEEL, changes)


def test_a_place_of_another_plant_can_be_ignored():
    dialect = replace(SHOP, ignored=frozenset({"minutesrh"}))
    assert read(STEEL, {"minutes": {"RH": 25, "VD": 5}}, dialect).minutes == {"VD": 5}


@pytest.mark.parametrize(
    ("type", "changes"),
    [(STEEL, {"minutes": 5, "minutes_VD": 5}), (STOP, {"unit": "h", "caster": 1}), ("heat.started", {"caster": {}})],
)
def test_a_plant_without_a_shop_reads_and_logs_events_as_before(type, changes):
    assert read(type, changes, DATED) == read(type, {}, DATED)
    assert not {"minutes", "unit", "caster"} & read(type, changes, DATED).model_dump().keys()


def test_a_mapping_gives_minutes_as_a_table():
    fields = {"code": "id", "elements": {"C": {"max": "c"}}, "minutes": {"VD": "vacuum", "EAF": "melt"}}
    mapper = Mapper("erp", Source(topic="erp", rules=[{"type": STEEL, "fields": fields}]), {}, SHOP)

    def mapped(**more):
        row = {"id": "P", "c": 0.5, "vacuum": 25, "melt": None} | more
        return mapper.translate(Record(b"1", json.dumps(row).encode(), {}), {})

    assert mapped().parts[0].data.minutes == {"VD": 25}
    assert mapped(minutes_EAF_1=50).unused == {"minutes_EAF_1"}
