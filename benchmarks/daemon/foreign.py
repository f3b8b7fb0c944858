"""An order as other systems send it: for each form, a source's settings and a function from an order to a record."""

import base64
import json
from datetime import UTC, date, datetime, timedelta

from tests.books import ROOT

_BEGIN = datetime(2009, 1, 1, tzinfo=UTC)
_RULE = {
    "when": "phase == 'O'",
    "type": "order.placed",
    "fields": {
        "order": "doc_no",
        "prescription": "spec_id",
        "quantity_t": "tonnes(net_kg, 'kg')",
        "delivery_date": "ship_date",
    },
}


def _row(data):
    kg = round(data["quantity_t"] * 1000)
    return {"doc_no": data["order"], "spec_id": data["prescription"], "net_kg": kg, "ship_date": data["delivery_date"]}


def _as_json(place, data):
    changed = _BEGIN + timedelta(seconds=place)
    return None, json.dumps(_row(data) | {"phase": "O", "changed": changed.isoformat()}).encode()


# A record of the real connector, with its schema of some 2 kB, lends its shape.
_KEY, _VALUE = map(json.loads, (ROOT / "examples/debezium/orders.txt").read_text().splitlines()[0].split("\t"))


def _as_debezium(place, data):
    row, event = _row(data), _VALUE["payload"]
    row["net_kg"] = {"scale": 0, "value": base64.b64encode(row["net_kg"].to_bytes(4)).decode()}
    row["ship_date"] = (date.fromisoformat(row["ship_date"]) - date(1970, 1, 1)).days
    source = event["source"] | {"snapshot": "false", "lsn": place}
    value = event | {"op": "u", "after": event["after"] | row, "source": source}
    key = _KEY["payload"] | {"doc_no": row["doc_no"]}
    return tuple(
        json.dumps(wrapper | {"payload": payload}, separators=(",", ":")).encode()
        for wrapper, payload in [(_KEY, key), (_VALUE, value)]
    )


FORMS = {
    "JSON": ({"time": "changed", "rules": [_RULE]}, _as_json),
    "Debezium": ({"format": "debezium", "rules": [_RULE]}, _as_debezium),
}
