"""From a record's bytes to its events."""

import builtins
import io
import json
import random
import socket
import tracemalloc
from decimal import Decimal

import fastavro
import pytest

from heatplan.schemas.mapping.avro import WriterSchema
from heatplan.schemas.mapping.expressions import Evaluator, Expression
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.source import Source
from heatplan.schemas.mapping.translation import Record
from heatplan.schemas.reading.dialect import PLAIN

FIELDS = {"order": "no", "prescription": "spec", "quantity_t": "tonnes(kg, 'kg')", "delivery_date": "day"}
ROW = {"no": 4711, "spec": "P", "kg": 16639, "day": "2009-10-30"}


def mapped(value, fields=(), headers=(), schemas=(), when=None, type="order.placed", **settings):
    fields = FIELDS | dict(fields) if type == "order.placed" else fields
    source = Source(topic="erp", rules=[{"when": when, "type": type, "fields": fields}], **settings)
    record = Record(b"1", value if isinstance(value, bytes) else json.dumps(value).encode(), dict(headers))
    return Mapper("erp", source, {"units": {"KGM": "kg"}}, PLAIN).translate(record, dict(schemas))


def order_of(*arguments, **settings):
    result = mapped(*arguments, **settings)
    assert not result.error, result.error
    data = result.parts[0].data
    return data.order, str(data.quantity_t), str(data.delivery_date)


ORDER = "4711", "16.639", "2009-10-30"


def value_of(expression, on=None):
    return Evaluator({"factors": {"X": 0.1}}).evaluate(Expression(expression), on)


def test_a_connect_row_is_read_by_its_schema_and_without_one_by_the_mapping():
    row = ROW | {"kg": "AP3kGA==", "day": 14547}
    decimal = {"field": "kg", "type": "bytes", "name": "org.apache.kafka.connect.data.Decimal"}
    fields = [decimal | {"parameters": {"scale": "3"}}, {"field": "day", "name": "org.apache.kafka.connect.data.Date"}]
    assert order_of({"schema": {"type": "struct", "fields": fields}, "payload": row}) == ORDER
    assert "is no number" in str(mapped(row).error)
    by_hand = {"quantity_t": "tonnes(decimal(kg, `3`), 'kg')", "delivery_date": "epoch(day, 'days')"}
    assert order_of(row, by_hand) == ORDER


def test_a_foreign_cloudevent_is_chosen_by_its_type_in_either_mode():
    attributes = {"specversion": "1.0", "source": "/sap", "id": "1", "type": "sap.SalesOrder.Created.v1"}
    how = {"format": "cloudevents", "when": "ends_with(envelope().type, '.Created.v1')"}
    assert order_of(attributes | {"data": ROW}, **how) == ORDER
    assert order_of(ROW, headers={f"ce_{name}": value for name, value in attributes.items()}, **how) == ORDER
    assert "no rule fits" in str(mapped(attributes | {"type": "sap.Invoice", "data": ROW}, **how).error)


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        ("multiply(`0.07`, `100`)", "7"),
        ("add(a, b)", "0.3"),
        ("sum([a, b])", "0.3"),
        ("sum(both)", "0.3"),
        ("multiply(`3`, lookup('factors', 'X'))", "0.3"),
        ("divide('1005', `1000`)", "1.005"),
        ("tonnes(`1000`, 'LB')", "0.45359237"),
    ],
)
def test_arithmetic_is_exact(expression, exact):
    assert value_of(expression, {"a": 0.1, "b": 0.2, "both": [0.1, 0.2]}) == Decimal(exact)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ("9.5", "10.2"),
        ("30.10.2009", "02.11.2009"),
        ("20091030", "2009-11-02"),
        ("2009-10-30T10:00:00+02:00", "2009-10-30T09:00:00Z"),
        ("2009-10-30", "2009-10-30T09:00:00Z"),
        ("A", "B"),
    ],
)
def test_numbers_and_dates_in_text_are_ordered_by_their_value(low, high):
    assert value_of("[min(@), max(@), @[0] > @[1], @[0] <= @[1]]", [high, low]) == [low, high, True, False]


def test_conditions_join_and_a_missing_figure_is_neither_above_nor_below():
    row = {"yes": True, "no": False, "none": None, "blank": "", "lines": [{"on": True, "t": 2}, {"on": None, "t": 5}]}
    expression = "[!no, !none, yes && !yes, none > `1`, blank || 'A', sum(lines[?on].t)]"
    assert value_of(expression, row) == [True, True, False, None, "A", 2]


def test_every_kilogram_arrives_and_figures_compare_as_written():
    for kg in random.Random(0).sample(range(1, 2 * 10**6), 200):
        assert mapped(ROW | {"kg": kg}).parts[0].data.quantity_t * 1000 == kg
    assert value_of("[contains(@, `0.1`), @[0] <= `0.1`, @[0] == `0.10`]", [0.1]) == [True, True, True]


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        ({}, {"fields": {"customer": "Spec"}}, "customer: there is no field Spec; did you mean spec?"),
        ({"phase": "9"}, {"when": "phase != `9`"}, "'9' cannot be compared with 9"),
        ({"flag": "false"}, {"when": "flag"}, "'false' is neither true nor false"),
        ({"gone": 0}, {"when": "!gone"}, "0 is neither true nor false"),
        ({"ok": "N"}, {"when": "ok && spec == 'P'"}, "'N' is neither true nor false"),
        ({"s": [{"on": 0, "t": 5}]}, {"fields": {"quantity_t": "sum(s[?on].t)"}}, "0 is neither true nor false"),
        ({"s": ["9,5", "10,2"]}, {"when": "max(s) == '10,2'"}, "'9,5', '10,2' cannot be put in order"),
        ({"kg": "16.639,5"}, {}, "'16.639,5' is no number"),
        ({"u": "ST"}, {"fields": {"quantity_t": "tonnes(kg, u)"}}, "'ST' is not a known unit of weight"),
        ({"u": None}, {"fields": {"quantity_t": "tonnes(kg, u)"}}, "null is not a known unit of weight"),
        ({"u": "TNE"}, {"fields": {"quantity_t": "tonnes(kg, lookup('units', u))"}}, "units has no entry 'TNE'"),
        ({"no": None}, {"fields": {"order": "concat(no, '-', spec)"}}, "null is neither text nor a number"),
        ({"day": 14547}, {}, "delivery_date: must be a date"),
        ({"t": "2999-01-01T00:00:00Z"}, {"time": "t"}, "time: "),
        ({"items": []}, {"each": "items"}, "each: must give a list of 1 to"),
        ({"items": [ROW, ROW]}, {"each": "items"}, "item 2: an earlier item is order 4711 too"),
        ({}, {"format": "cloudevents"}, "not a CloudEvent"),
        ({"op": "m", "source": {}}, {"format": "debezium"}, "op: must be r, c, u, d or t"),
    ],
)
def test_what_could_be_misread_is_refused_by_name(change, settings, words):
    assert words in str(mapped(ROW | change, **settings).error)


@pytest.mark.parametrize(
    ("change", "fields", "unused"),
    [
        ({"__deleted": "true", "billet": 180, "note": "", "tags": []}, {}, {"__deleted", "billet"}),
        ({"doc": {"id": 1, "status": "cancelled"}, "no": None}, {"order": "doc.id"}, {"status"}),
        ({"s": [{"t": 5, "deleted": True}], "kg": None}, {"quantity_t": "sum(s[].t)"}, {"deleted"}),
        ({"buyer": {"name": "B", "status": "gold"}}, {"customer": "buyer.name"}, set()),
    ],
)
def test_the_fields_that_a_mapping_leaves_unused_are_named(change, fields, unused):
    result = mapped(ROW | change, fields)
    assert (result.error, result.unused) == (None, unused)


def test_settings_that_would_misread_every_record_are_refused():
    with pytest.raises(ValueError, match=r"must be in tonnes; write tonnes\(line.net_kg, 'kg'\)"):
        mapped(ROW, {"quantity_t": "line.net_kg"})
    with pytest.raises(ValueError, match="key: must tell a prescription's elements apart"):
        mapped(ROW, {"code": "spec", "element": "el", "max": "hi"}, type="prescription.element", key="spec")


def test_a_delete_whose_key_debezium_has_made_up_is_refused():
    source = Source(topic="erp", format="debezium", key="no", rules=[{"type": "order.placed", "fields": FIELDS}])

    def deleted(row):
        value = json.dumps({"op": "d", "before": {"id": 5} | row, "source": {"lsn": 1}}).encode()
        return Mapper("erp", source, {}, PLAIN).translate(Record(b'{"id": 5}', value, {}), {})

    assert "the delete does not say what no was" in str(deleted({"no": 0, "spec": "", "kg": 0, "day": 0}).error)
    assert [(each.action, each.row) for each in map(deleted, [ROW, ROW | {"no": 0}])] == [
        ("delete", "4711"),
        ("delete", "0"),
    ]


def test_a_limit_that_the_mapping_overlooks_is_named():
    row = {"spec": "P", "el": "C", "hi": 0.5, "lo": "0,4"}
    result = mapped(row, {"code": "spec", "element": "el", "max": "hi"}, type="prescription.element", key="el")
    assert result.unused == {"lo"}
    row = {"spec": "P", "limits": [{"el": "C", "hi": 0.5, "internal_max": 0.48}]}
    fields = {"code": "spec", "elements": "limits[].{element: el, max: hi}"}
    assert mapped(row, fields, type="prescription.published").unused == {"internal_max"}


@pytest.mark.parametrize("expression", ["open('/etc/hostname')", "__import__('os')", "a.b()", "eval('1')", "@" * 3000])
def test_nothing_but_the_listed_functions_can_be_called(expression):
    with pytest.raises(ValueError, match=r"there is no function|longer than"):
        Expression(expression)


def test_a_mapping_sees_data_alone_and_opens_nothing(monkeypatch):
    with monkeypatch.context() as locked:
        locked.setattr(builtins, "open", None)
        locked.setattr(socket, "socket", None)
        assert order_of(ROW) == ORDER
        assert "has no field __class__" in str(mapped(ROW, {"customer": "spec.__class__"}).error)


@pytest.mark.parametrize(
    "expression",
    [
        " | ".join(["[@, @]"] * 100),
        " | ".join(["{a: @, b: @}"] * 100),
        "spec | " + " | ".join(["concat(@, @)"] * 100),
        "spec | " + " | ".join(["replace(@, '', concat(@, 'xx'))"] * 50),
        "map(&" * 8 + "@" + ", record().many)" * 8,
        "many[?record().text == record().copy]",
        "many[*].split(record().text, 'x')",
    ],
    ids=range(7),
)
@pytest.mark.slow
def test_no_expression_runs_without_end_or_fills_the_memory(expression):
    value = json.dumps(ROW | {"many": [{"a": 1}] * 1000, "text": "x" * 100_000, "copy": "x" * 100_000}).encode()
    tracemalloc.start()
    try:
        error = mapped(value, {"customer": expression}).error
        assert tracemalloc.get_traced_memory()[1] < 200 * 2**20
    finally:
        tracemalloc.stop()
    assert "takes more than 200,000 steps" in str(error) or "would be longer than" in str(error)


def avro(fields, row):
    schema = {"type": "record", "name": "R", "fields": [{"name": name, "type": type} for name, type in fields.items()]}
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, row)
    return b"\0\0\0\0\7" + body.getvalue(), {"7": WriterSchema([json.dumps(schema)])}


def test_avro_has_debezium_s_own_dates_and_a_float_is_the_figure_that_was_written():
    day = ["null", {"type": "int", "connect.name": "io.debezium.time.Date"}]
    value, schemas = avro({"no": "long", "spec": "string", "t": "float", "day": day}, ROW | {"t": 0.42, "day": 14547})
    assert order_of(value, {"quantity_t": "t"}, schemas=schemas, avro=True, when="t == `0.42`")[1:] == (
        "0.420",
        ORDER[2],
    )
    assert "set avro = true" in str(mapped(value).error)


@pytest.mark.parametrize("type", [{"type": "array", "items": "null"}, ["null", "R"]])
def test_a_schema_that_lets_a_few_bytes_ask_for_endless_work_is_refused(type):
    with pytest.raises(ValueError, match="is no Avro schema that can be read"):
        WriterSchema([json.dumps({"type": "record", "name": "R", "fields": [{"name": "a", "type": type}]})])


def test_a_damaged_record_is_refused_in_words_and_never_fails_the_mapper():
    chance = random.Random(0)
    framed, schemas = avro({"no": "long", "spec": "string", "kg": "double", "day": "string"}, ROW)
    change = {"op": "u", "after": ROW, "source": {"lsn": 1, "ts_ms": 2}}
    for value, settings in [(framed, {"avro": True}), (json.dumps(change).encode(), {"format": "debezium"})]:
        for _ in range(300):
            damaged = bytearray(value)
            damaged[chance.randrange(5, len(value))] = chance.choice(b'\0\xff"{}[]1.e-,')
            error = mapped(bytes(damaged[: chance.randrange(6, 2 * len(value))]), schemas=schemas, **settings).error
            assert error is None or str(error).startswith("sources.erp: ")
