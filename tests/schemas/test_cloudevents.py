import base64
import json
from decimal import Decimal

import pytest

from heatplan.schemas.cloudevents import UnreadableError, decode, event_headers
from tests.running import order, prescription

EVENT = order("0000855022", 16.639, id="1")
BINARY = {f"ce_{name}": EVENT[name] for name in ("specversion", "id", "source", "type")}


def dumps(value):
    return json.dumps(value).encode()


def changed(**data):
    return dumps(EVENT | {"data": EVENT["data"] | data})


WRAPPINGS = {
    "plain": dumps,
    "with a byte-order mark": lambda value: b"\xef\xbb\xbf" + dumps(value),
    "Confluent, schema id": lambda value: b"\0\0\0\0{" + dumps(value),
    "Confluent, schema GUID": lambda value: b"\1" + bytes(range(16)) + dumps(value),
    "Kafka Connect": lambda value: dumps({"schema": {"type": "struct"}, "payload": value}),
    "Debezium": lambda value: dumps(json.dumps(value)),
    "Debezium in Kafka Connect": lambda value: dumps({"schema": None, "payload": json.dumps(value)}),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_every_wrapping_gives_the_same_event_in_both_modes(wrapping):
    structured = decode(WRAPPINGS[wrapping](EVENT), {"content-type": "application/cloudevents+json; charset=UTF-8"})
    assert structured == decode(WRAPPINGS[wrapping](EVENT["data"]), BINARY) == decode(dumps(EVENT), {})
    assert (structured.data.order, structured.data.quantity_t) == ("0000855022", Decimal("16.639"))


def test_data_may_come_as_base64():
    wrapped = EVENT | {"data": None, "data_base64": base64.b64encode(dumps(EVENT["data"])).decode()}
    assert decode(dumps(wrapped), {}) == decode(dumps(EVENT), {})


def test_numbers_may_come_as_other_serializers_write_them():
    assert decode(changed(revision=1.0, quantity_t="16.6390"), {}) == decode(dumps(EVENT), {})


def test_of_repeated_headers_the_last_counts_and_foreign_ones_are_not_kept():
    headers = [("ce_id", b"old"), ("CE_ID", b"new"), ("ce_time", None), ("authorization", b"secret")]
    assert event_headers(headers) == {"ce_id": "new"}


def test_floating_point_noise_does_not_make_touching_windows_overlap():
    event = decode(dumps(prescription(carbon=(0.1, 0.1 + 0.2))), {})
    assert event.data.prescription.windows["C"].high == Decimal("0.3")


def with_elements(elements):
    return dumps(prescription() | {"data": {"code": "P", "revision": 1, "elements": elements}})


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "no value"),
        (b"\xff\xfe", "not JSON"),
        (b"[]", "not one JSON object"),
        (dumps(EVENT["data"]), "not a CloudEvent"),
        (dumps(EVENT | {"id": ""}), "id must be text"),
        (dumps(EVENT | {"source": "a\0"}), "source must be text"),
        (dumps(EVENT | {"type": "order.canceled"}), "nearest known one is order.cancelled"),
        (dumps(EVENT | {"data": []}), "data must be a JSON object"),
        (changed(quantity_t=10**9), "quantity_t: must be between 0 and 10,000 t"),
        (changed(quantity_t=0.0001), "quantity_t: must be at least 0.001 t"),
        (changed(quantity_t=True), "quantity_t: must be a number"),
        (changed(quantity_t=float("nan")), "not JSON"),
        (changed(quantity_t="X").replace(b'"X"', b"1e999"), "quantity_t"),
        (changed(delivery_date=1256860800), "delivery_date: must be a date"),
        (changed(delivery_date="2009-02-30"), "delivery_date"),
        (changed(order=8550.22), "order: is a number that may have lost digits"),
        (changed(order="a\0b"), "order: holds a control character"),
        (changed(order="\ud800"), "not JSON"),
        (changed(order="x" * 101), "order: must have at most 100"),
        (changed(revision=2**63), "revision"),
        (changed(revision=True), "revision: must be a whole number"),
        (changed(revision=1.5), "revision"),
        (changed(note="x" * 300_000), "above the limit"),
        (changed(note="X").replace(b'"X"', b"[" * 40 + b"]" * 40), "nested more than 32 deep"),
        (b"[" * 100_000, "not JSON"),
        (dumps(prescription(carbon=(0.5, 0.5))), "C: the minimum 0.5 is not below the maximum 0.5"),
        (with_elements({"Carbon": {"customer_max": 1}}), "Carbon: is not the symbol of an element"),
        (with_elements({"C": {"note": "as usual"}}), "gives none of customer_min"),
        (with_elements({"Cr": {}, "CR": {}}), "names an element twice"),
    ],
    ids=lambda parameter: parameter if isinstance(parameter, str) else "",
)
def test_a_bad_record_is_refused_with_its_cause(value, reason):
    with pytest.raises(UnreadableError) as refusal:
        decode(value, {})
    assert reason in str(refusal.value)
