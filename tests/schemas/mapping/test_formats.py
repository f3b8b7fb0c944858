"""What Debezium, Confluent's serializers and SAP write in ways of their own."""

import io
import json
import uuid
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import fastavro
import pytest

from heatplan.schemas.mapping.avro import WriterSchema
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.source import Source
from heatplan.schemas.mapping.translation import Record
from heatplan.schemas.reading.connect import unwrap
from heatplan.schemas.reading.dialect import Dialect
from tests.schemas.mapping.test_mapper import FIELDS, ROW, mapped

TIMESTAMP = "org.apache.kafka.connect.data.Timestamp"
HALF_PAST_ELEVEN = 1256945400000
"""On 30 October 2009, if the clock is taken for UTC's. In Ljubljana that instant is on the next day."""
GUID = uuid.UUID("12345678-1234-5678-9abc-123456789abc")


def mapper(fields=(), **settings):
    source = Source(topic="erp", rules=[{"type": "order.placed", "fields": FIELDS | dict(fields)}], **settings)
    return Mapper("erp", source, {}, Dialect(ZoneInfo("Europe/Ljubljana")))


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": name, "type": type} for name, type in fields.items()]}


def written(schema, value):
    fastavro.schemaless_writer(body := io.BytesIO(), schema, value)
    return body.getvalue()


def avro_change(key_type, key, day_type="string", day=ROW["day"]):
    """The key and the value without a frame, and their schemas."""
    row = record("Value", no=key_type, spec="string", kg="long", day=["null", day_type])
    schemas = record("Key", no=key_type), record("Envelope", after=row, source=record("S", scn="string"), op="string")
    values = {"no": key}, {"after": ROW | {"no": key, "day": day}, "source": {"scn": "7"}, "op": "c"}
    return *map(written, schemas, values), *(WriterSchema([json.dumps(schema)]) for schema in schemas)


def framed(key, value, key_schema, schema):
    return Record(b"\0\0\0\0\1" + key, b"\0\0\0\0\2" + value, {}), {"1": key_schema, "2": schema}


def day_of(translation):
    assert not translation.error, translation.error
    return str(translation.parts[0].data.delivery_date)


@pytest.mark.parametrize(
    ("name", "value", "day"),
    [
        ("io.debezium.time.MicroTimestamp", HALF_PAST_ELEVEN * 1000, "2009-10-30"),
        (TIMESTAMP, HALF_PAST_ELEVEN, "2009-10-30"),
        ("io.debezium.time.IsoTimestamp", "2009-10-30T23:30:00Z", "2009-10-30"),
        ("io.debezium.time.IsoDate", "2009-10-30Z", "2009-10-30"),
        ("io.debezium.time.ZonedTimestamp", "2009-10-30T23:30:00.000000Z", "2009-10-31"),
    ],
)
def test_a_column_without_a_zone_is_on_the_plant_s_clock_in_every_precision_mode(name, value, day):
    columns, row = [{"field": "day", "name": name}], ROW | {"day": value}
    envelope = {"fields": [{"field": "after", "fields": columns}, {"field": "source"}, {"field": "op"}]}
    change = {"schema": envelope, "payload": {"after": row, "source": {"lsn": 1}, "op": "c"}}
    flattened = {"schema": {"name": "cdc.erp.line.Value", "fields": columns}, "payload": row}
    assert day_of(mapper(format="debezium").translate(Record(b"1", json.dumps(change).encode(), {}), {})) == day
    assert day_of(mapper().translate(Record(None, json.dumps(flattened).encode(), {}), {})) == day
    assert unwrap(change)["after"]["day"].endswith(("Z", "+00:00")) == (day == "2009-10-31")

    column = {"type": "string" if isinstance(value, str) else "long", "connect.name": name}
    column |= {"logicalType": "timestamp-millis"} if name == TIMESTAMP else {}
    in_avro = framed(*avro_change("long", 1, column, value))
    assert day_of(mapper(format="debezium", avro=True).translate(*in_avro)) == day


def test_another_connector_s_timestamp_is_an_instant():
    schema = {"name": "line", "fields": [{"field": "day", "name": TIMESTAMP}]}
    value = json.dumps({"schema": schema, "payload": ROW | {"day": HALF_PAST_ELEVEN}}).encode()
    assert mapper(time="day").translate(Record(None, value, {}), {}).time == datetime(2009, 10, 30, 23, 30, tzinfo=UTC)


@pytest.mark.parametrize("number", [4711, 10**37 + 1])
def test_oracle_s_number_is_a_key_and_a_code_in_avro_and_in_json_without_schemas(number):
    decimal = record("io.debezium.data.VariableScaleDecimal", scale="int", value="bytes")
    change = avro_change(decimal, {"scale": 0, "value": number.to_bytes(17)})
    result = mapper(format="debezium", avro=True).translate(*framed(*change))
    assert (result.error, result.row, result.parts[0].data.order) == (None, str(number), str(number))
    tombstone = Record(b'{"no": {"scale": 0, "value": "Emc="}}', None, {})
    assert mapper(format="debezium").translate(tombstone, {}).row == "4711"


@pytest.mark.parametrize("number", [4711, 0, -1])  # The last two begin with the bytes 0 and 1, as a frame does.
def test_a_schema_s_id_may_stand_in_a_header(number):
    key, value, key_schema, schema = avro_change("long", number)
    reader = mapper(format="debezium", avro=True)
    headers = reader.headers([("__key_schema_id", b"\0\0\0\0\7"), ("__value_schema_id", b"\1" + GUID.bytes)])
    assert reader.schema_ids(key, value, headers) == {"7", str(GUID)}
    result = reader.translate(Record(key, value, headers), {"7": key_schema, str(GUID): schema})
    assert (day_of(result), result.row) == (ROW["day"], str(number))
    assert "set avro = true" in str(mapper().translate(Record(None, value, headers), {}).error)
    assert day_of(mapper().translate(Record(None, json.dumps(ROW).encode(), headers), {})) == ROW["day"]


def test_a_header_without_a_schema_s_id_is_named():
    reader = mapper(avro=True)
    headers = reader.headers([("__value_schema_id", b"\1short")])
    assert reader.schema_ids(None, b"x", headers) == set()
    assert "the header __value_schema_id holds no id" in str(reader.translate(Record(None, b"x", headers), {}).error)


@pytest.mark.parametrize(
    ("figure", "flag", "limit"),
    [("0.000", "", None), (0, " ", None), ("0.0000000000000000E+00", "", None), ("0.5", "", 0.5)],
)
def test_sap_s_limit_of_zero_counts_only_with_its_flag(figure, flag, limit):
    row = {"spec": "P", "el": "C", "TOLERANZOB": figure, "TOLOBNI": flag, "TOLERANZUN": "0.000", "TOLUNNI": ""}
    fields = {"code": "spec", "element": "el", "customer_max": "TOLERANZOB"}
    result = mapped(row, fields, type="prescription.element", key="el")
    assert (result.error, result.parts[0].fields["elements"]["C"].get("customer_max")) == (None, limit)
    flagged = mapped(row | {"TOLERANZUN": "0", "TOLUNNI": "X"}, fields, type="prescription.element", key="el")
    assert "TOLERANZUN" in flagged.unused


def test_sap_s_initial_date_is_no_date():
    assert not mapped(ROW | {"cancelled_on": "00000000"}).unused
    assert mapped(ROW | {"cancelled_on": "20091020"}).unused == {"cancelled_on"}
    assert "delivery_date" in str(mapped(ROW | {"day": "00000000"}).error)
