"""Each spelling is read as the plain event, ignored, or refused by its name."""

import copy
import json
import random
from zoneinfo import ZoneInfo

import pytest

from heatplan.schemas.cloudevents import UnreadableError, decode
from heatplan.schemas.reading.dialect import PLAIN, Dialect
from heatplan.schemas.reading.headers import http_event_headers

CARBON = {"customer_min": 0.42, "customer_max": 0.47}
ELEMENTS = {"C": CARBON, "N": {"customer_max": 0.009}}
ORDER, STEEL, HEAT = "order.placed", "prescription.published", "heat.cast"
DATA = {
    ORDER: {"order": "4711", "revision": 1, "prescription": "P", "quantity_t": 16.639, "delivery_date": "2009-10-30"},
    STEEL: {"code": "P", "revision": 1, "family": "7", "extra_machinability": True, "elements": ELEMENTS},
    HEAT: {"number": "0000001", "revision": 1, "weight_t": 40, "analysis": {"C": 0.42, "Al": 0.02, "N": 0.008}},
}
GONE = object()


def raw(type, data):
    return json.dumps({"specversion": "1.0", "id": "1", "source": "erp", "type": type, "data": data}).encode()


def read(type, changes=None, dialect=PLAIN):
    data = {name: value for name, value in (DATA[type] | (changes or {})).items() if value is not GONE}
    return decode(raw(type, data), {}, dialect).data


def carbon(figures, name="C"):
    return {"elements": {name: figures, "N": ELEMENTS["N"]}}


def analysis(without="", **more):
    return {"analysis": {e: figure for e, figure in DATA[HEAT]["analysis"].items() if e != without} | more}


DATES = [
    *["2009-10-30 14:00:00", "2009-10-30T00:00:00.0000000-08:00", "2009-10-30T00:00+01:00[Europe/Ljubljana]"],
    *["2009-10-30+01:00", "30.10.2009", "2009/10/30", 20091030, "20091030000000", "1256860800000"],
    *["/Date(1256857200000+0100)/", [2009, 10, 30, 14, 0], {"$date": {"$numberLong": "1256860800000"}}],
    {"year": 2009, "month": "OCTOBER", "monthValue": 10, "dayOfMonth": 30},
]
SAME = [
    *((ORDER, {"delivery_date": form}) for form in DATES),
    (ORDER, {"order": 4711.0, "revision": "0001", "quantity_t": "16.639 "}),
    (ORDER, {"quantity_t": GONE, "quantity_kg": 16639}),
    (ORDER, {"quantity_t": GONE, "quantity": {"value": 16639, "unit": "KG"}}),
    (ORDER, {"QUANTITY-T": "16.6390", "quantity_kg": 16639, "open_quantity": 16.639, "unit": "TO"}),
    (ORDER, {"quantity": 12, "unit": "pcs", "piece_weight_kg": 1386, "delivered_quantity": 0}),
    (ORDER, {"status": "Released", "cancelled": False, "__deleted": "false", "LOEKZ": "", "cancelled_at": None}),
    (ORDER, {"salesperson": "x", "created_at": 1, "order_date": "2009-01-01", "due_date": "20091030", "po": 4.5}),
    (ORDER, {"Customer": {"id": 1}, "ship_to": {"state": "Ohio"}, "previous": {"quantity_t": 3}, "__v": 0}),
    (ORDER, {"cancellation_policy": "none", "payment_status": "closed", "unit": "Long products", "delivery": "DAP"}),
    (ORDER, {"requested_delivery_date": "2009-10-01", "size": {"b": 12.5, "h": 7.5}, "lead_time": 1.5}),
    (STEEL, {"family": 7, "extra_machinability": "X", "standard": "EN 10083", "density": 7.85, "C_max": 0.47}),
    (STEEL, carbon({"min": 0.42, "Maximum": "0,47", "id": 17, "unit": "wt%", "mandatory": True})),
    (STEEL, carbon({"customer": {"min": 0.41999998688697815, "max": 0.47}}, name="\u0421")),
    (STEEL, carbon({"minCustomer": 4200, "CUSTOMER_MAX": 4700}, name="C (ppm)")),
    (STEEL, {"elements": [{"element": "C", **CARBON}, {"symbol": "N", "max": 90, "unit": "ppm"}]}),
    (HEAT, {"number": 1, "weight_t": None, "weight_kg": 40000, "ladle_weight_t": 31, "temp_c": 1540.5}),
    (HEAT, {"weight_source": "scale", "billet_weight_t": 1.5}),
    (ORDER, {"sales_unit": "North", "block": "B7"}),
    (HEAT, {"status": "completed", "unit": "EAF 2", "planned_weight_t": 53, "target": {"Mn": 1.2}}),
    (HEAT, {"analysis": {"%C": 0.41999998, "Al tot": "0.02 %", "Al_sol": 0.018, "N_ppm": 80}}),
    (HEAT, {"analysis": {"Carbon": {"value": 0.42}, "Als": 0.02, "N": 0.008, "N2 [ppm]": 82, "V": "n.d."}}),
    (HEAT, {"analysis": [{"element": e, "value": figure} for e, figure in DATA[HEAT]["analysis"].items()]}),
    (HEAT, analysis(**{"CE": 0.61, "Ceq": 0.6, "Cr_eq": 2, "Mn/S": 40, "S/N": 7, "No": 4, "ts": 12e11, "T": 1540})),
]
REFUSED = [
    *((ORDER, {"delivery_date": d}, "delivery_date") for d in ["10/11/2009", 14547, "00000000", "0001-01-01T00:00:00"]),
    (ORDER, {"deliveryDate": "2009-11-30"}, "deliveryDate: disagrees with delivery_date"),
    (ORDER, {"delivery_date": GONE, "delivry_date": "2009-10-30"}, "delivry_date: .*did you mean delivery_date"),
    (ORDER, {"quantity_t": GONE, "quantity": 16.639}, "quantity: .*did you mean quantity_t"),
    (ORDER, {"quantity_kg": 5000}, "quantity_kg: disagrees"),
    (ORDER, {"unit": "kg"}, "unit: is not tonnes"),
    (ORDER, {"quantity_t": 2001}, "planning.largest_order_t"),
    (ORDER, {"delivery_date": "1989-12-31"}, "before 1990"),
    (ORDER, {"delivery_date": "2009-10-29T23:00:00Z"}, "plant.time_zone is not set"),
    (STEEL, carbon({"min": 17, "max": 24}), "no steel has 17 % C"),
    (HEAT, analysis(C=42), "no steel has 42 % C"),
    (STEEL, {"family": 732.10}, "family: is a number"),
    (STEEL, carbon({"aim": 0.45, "customer_mx": 0.47}), "elements.C.customer_mx"),
    (STEEL, carbon({"aim": 0.45, "tolerance": 0.02}), "elements.C.tolerance"),
    (STEEL, carbon({"aim": 0.45, "range": "0.42-0.47"}), "elements.C.range"),
    (STEEL, carbon(CARBON | {"max": 0.45}), "elements.C.max: disagrees"),
    (STEEL, carbon(CARBON, name="Al_sol"), "Al_sol"),
    (STEEL, {"elements": {"N": {"customer_max": 90}}}, "elements.N: .*ppm"),
    (HEAT, {"analysis": {"Ogljik": 0.6}}, "names no element"),
    (HEAT, analysis(**{"C%": 0.6}), "names an element twice"),
    (HEAT, analysis(S=">0.3"), "analysis.S: must be a number"),
]


@pytest.mark.parametrize(("type", "changes"), SAME)
def test_another_form_means_the_same(type, changes):
    assert read(type, changes) == read(type)


@pytest.mark.parametrize(("type", "changes", "reason"), REFUSED)
def test_what_might_change_the_plan_is_refused_by_name(type, changes, reason):
    with pytest.raises(UnreadableError, match=reason):
        read(type, changes)


@pytest.mark.parametrize(
    ("type", "changes", "names"),
    [
        (ORDER, {"status": "draft", "note": "", "extra": {"a": None}}, {"status"}),
        (ORDER, {"Order": "4711", "item": "", "unit": "t", "docstatus": 2}, {"docstatus"}),
        (HEAT, analysis(C_final=0.6) | {"wieght_t": 3}, {"analysis.C_final", "wieght_t"}),
    ],
)
def test_an_unknown_field_with_a_value_is_named_and_is_no_refusal(type, changes, names):
    event = decode(raw(type, DATA[type] | changes), {})
    assert (event.data, event.unknown) == (read(type), names)


@pytest.mark.parametrize("type", DATA)
@pytest.mark.parametrize("value", ["2009-10-30T06:00:00", 140, "180", 0, {"size": 140}])
def test_fields_of_timing_are_ignored_without_a_caster(type, value):
    assert read(type, dict.fromkeys(["cast_by", "priority", "heat_minutes", "at"], value)) == read(type)


def test_the_plant_can_declare_a_field_harmless():
    sent = raw(ORDER, DATA[ORDER] | {"Status": 40, "yield": 355})
    event = decode(sent, {}, Dialect(ignored=frozenset({"status", "yield"})))
    assert (event.data, event.unknown) == (read(ORDER), set())


def test_a_moment_counts_on_the_plants_clock_and_a_midnight_on_its_own():
    def day(text, zone):
        return read(ORDER, {"delivery_date": text}, Dialect(ZoneInfo(zone))).delivery_date.day

    assert [day("2009-10-29T23:00:00Z", zone) for zone in ("UTC", "Europe/Ljubljana")] == [29, 30]
    assert [day(form, "America/Chicago") for form in ("2009-10-30T00:00:00Z", 1256860800000)] == [30, 30]


def test_a_repeated_key_is_refused_only_where_it_matters():
    def twice(type, old, new):
        return decode(raw(type, DATA[type]).replace(old.encode(), f"{new}, {old}".encode()), {}).data

    assert twice(ORDER, '"order":', '"note": 1, "note": 2, "quantity_t": 16.639') == read(ORDER)
    for type, old, new in [
        (ORDER, '"order":', '"quantity_t": 5, "note": "\\u003a"'),
        (ORDER, '"source"', '"id": "2"'),
        (STEEL, '"N"', '"C": {}'),
        (STEEL, '"customer_min"', '"customer_max": 0.5'),
        (HEAT, '"Al"', '"C": 0.6'),
    ]:
        with pytest.raises(UnreadableError, match=r"twice|second time"):
            twice(type, old, new)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("org.apache.kafka.connect.data.Date", 14547),
        ("org.apache.kafka.connect.data.Timestamp", 1256857200000),
        ("io.debezium.time.Timestamp", 1256945400000),
        ("io.debezium.time.MicroTimestamp", 1256945400000000),
        ("io.debezium.time.NanoTimestamp", 1256945400000000000),
    ],
)
def test_connects_times_are_read_by_their_schema(name, value):
    fields = [{"field": "delivery_date", "name": name}, {"field": "photo", "type": "bytes"}]
    wrapped = {"schema": {"fields": fields}, "payload": DATA[ORDER] | {"delivery_date": value, "photo": "AA=="}}
    assert decode(raw(ORDER, wrapped), {}, Dialect(ZoneInfo("Europe/Ljubljana"))).data == read(ORDER)
    fields.append({"field": "order", "type": "bytes"})
    with pytest.raises(UnreadableError, match="order: is bytes"):
        decode(raw(ORDER, wrapped), {})


def test_http_headers_are_unquoted_and_then_percent_decoded_once():
    assert http_event_headers([("ce-id", '"a \\"b\\" %2525%C3%A9"')]) == {"ce_id": 'a "b" %25é'}
    with pytest.raises(ValueError, match="ce-id is not percent-encoded UTF-8"):
        http_event_headers([("ce-id", "%C0%A0")])


def respelled(name, chance):
    words = name.split("_")
    return chance.choice(["", "_", "-", " ", "."]).join(map(chance.choice([str.upper, str.lower, str.title]), words))


def mistyped(name, chance):
    at, letter = chance.randrange(len(name)), chance.choice("aeiost")
    slips = [name[at + 1 :], letter + name[at:], letter + name[at + 1 :], name[at : at + 2][::-1] + name[at + 2 :]]
    return name[:at] + chance.choice(slips)


def renamed(name, chance):
    return chance.choice([f"{name}_value", f"new_{name}", f"the_{name}", f"{name}2", f"erp_{name}", f"{name}_final"])


def objects_in(data):
    yield data
    for value in data.values():
        if isinstance(value, dict):
            yield from objects_in(value)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_respelling_renaming_or_adding_a_field_changes_nothing_or_is_named(seed):
    chance = random.Random(seed)
    for _ in range(1500):
        type = chance.choice(list(DATA))
        data = copy.deepcopy(DATA[type])
        members = chance.choice(list(objects_in(data)))
        name = chance.choice(list(members))
        # A slip in a symbol makes another element of it, which no reader can know.
        change = chance.choice([respelled, renamed] + [mistyped] * (len(name) > 2))
        other, is_added = change(name, chance), chance.random() < 0.4
        if not is_added:
            members[other] = members.pop(name)
        elif other != name:
            members[other] = chance.choice([members[name], 0.3, 7, "x", True, None, "2009-12-01"])
        try:
            event = decode(raw(type, data), {})
            assert event.data == read(type) or event.unknown, data
        except UnreadableError:
            assert is_added or change is not respelled, data
