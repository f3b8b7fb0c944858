"""The published contracts, made from the event models: JSON Schemas, examples and an AsyncAPI document.

`python -m heatplan.schemas.contracts FOLDER` writes them.
"""

import argparse
import json
import uuid
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from heatplan.schemas.cloudevents import CONTENT_TYPE, encode
from heatplan.schemas.examples import INPUT_EXAMPLES, output_examples
from heatplan.schemas.fields import MAX_TEXT_LENGTH
from heatplan.schemas.inputs import INPUTS
from heatplan.schemas.outputs import DEAD_LETTERS, OUTPUTS

Json = dict[str, Any]

_EVENTS: dict[str, tuple[str, type[BaseModel]]] = {**INPUTS, **OUTPUTS}
# The newest draft that every AsyncAPI 3 tool must read.
_DIALECT = "http://json-schema.org/draft-07/schema#"
_DEFAULT_PREFIX = "mes"

_OVERVIEW = """\
heatplan reads orders, prescriptions and the caster's reports, and publishes work orders. Every event is a CloudEvent \
1.0 with JSON data, shown here in structured mode.

Input may also come in binary mode, and on any input topic: the type decides what an event means. Unknown fields are \
allowed. A schema cannot state every rule, such as that a minimum lies below its maximum; what breaks one comes back \
as event.rejected.

Output is delivered at least once, and a repeat has the same id and sequence. Later versions may add fields and event \
types, so ignore those you do not know."""


def event_schema(event_type: str) -> Json:
    """The JSON Schema of a whole structured CloudEvent of this type. It refers to nothing outside itself."""
    topic, model = _EVENTS[event_type]
    is_input = event_type in INPUTS
    data = model.model_json_schema(mode="validation" if is_input else "serialization")
    properties = {
        "specversion": {"type": "string", "const": "1.0"},
        "type": {"type": "string", "const": event_type},
        **(_input_attributes() if is_input else _output_attributes(topic)),
        "data": _inlined(data, data.pop("$defs", {})),
    }
    return {
        "$schema": _DIALECT,
        "title": event_type,
        "description": data["description"],
        "type": "object",
        "required": [name for name in properties if name != "subject"],
        "properties": properties,
    }


def _input_attributes() -> Json:
    text = {"type": "string", "minLength": 1, "maxLength": MAX_TEXT_LENGTH}
    return {
        "source": text | {"description": "Names the sender."},
        "id": text | {"description": "With source, it identifies the event. A repeat changes nothing."},
    }


def _output_attributes(topic: str) -> Json:
    suffix = _source_suffix(topic)
    return {
        "source": {"type": "string", "pattern": f"^heatplan/[^/]+{suffix}$", "description": f"heatplan/PLANT{suffix}"},
        "id": {"type": "string", "format": "uuid", "description": "A repeat has the same id."},
        "time": {"type": "string", "format": "date-time"},
        "datacontenttype": {"type": "string", "const": "application/json"},
        "sequence": {
            "type": "string",
            "pattern": "^[0-9]{20}$",
            "description": "Counts this source's events from 1, without a gap.",
        },
        "subject": {"type": "string", "minLength": 1, "description": "What the event is about."},
    }


def _source_suffix(topic: str) -> str:
    # A source of their own gives dead letters their own counter, so that neither topic shows gaps.
    return f"/{topic}" if topic == DEAD_LETTERS else ""


def _inlined(node: Any, definitions: Json) -> Any:
    """The schema with each reference replaced by its target, so that it means the same wherever it is embedded."""
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    return {key: _inlined(value, definitions) for key, value in (target | node).items() if key != "$ref"}


def examples() -> dict[str, Json]:
    """One whole event of every type."""
    events = {}
    for count, event_type in enumerate(INPUTS, 1):
        topic, _ = INPUTS[event_type]
        source = {"prescriptions": "quality", "orders": "erp"}.get(topic, topic)
        events[event_type] = {"source": source, "id": str(count), "data": INPUT_EXAMPLES[event_type]}
    documents = output_examples()
    for event_type, (topic, _) in OUTPUTS.items():
        source = f"heatplan/plant{_source_suffix(topic)}"
        encoded = encode(
            source=source,
            id=str(uuid.uuid5(uuid.NAMESPACE_URL, event_type)),
            type=event_type,
            time=datetime(2009, 10, 17, 6, tzinfo=UTC),
            data=documents[event_type],
            sequence=1 + sum(event["source"] == source for event in events.values()),
        )
        events[event_type] = json.loads(encoded)
    return {event_type: {"specversion": "1.0", "type": event_type} | event for event_type, event in events.items()}


def asyncapi() -> Json:
    """The AsyncAPI document, written from heatplan's side: it receives input and sends output."""
    channels: Json = {}
    operations: Json = {}
    for event_type, (topic, _) in _EVENTS.items():
        channel = channels.setdefault(
            topic,
            {
                "address": f"{{prefix}}.{topic}",
                "parameters": {"prefix": {"$ref": "#/components/parameters/prefix"}},
                "messages": {},
            },
        )
        channel["messages"][event_type] = {"$ref": f"#/components/messages/{event_type}"}
        action = "receive" if event_type in INPUTS else "send"
        operations[f"{action}-{topic}"] = {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
    return {
        "asyncapi": "3.1.0",
        "id": "urn:heatplan",
        "info": {
            "title": "heatplan",
            "version": version("heatplan"),
            "description": _OVERVIEW,
            "license": {"name": "Apache-2.0"},
        },
        "defaultContentType": CONTENT_TYPE,
        "servers": {
            "plant": {
                "host": "{broker}",
                "protocol": "kafka",
                "variables": {"broker": {"description": "One of the setting kafka.bootstrap_servers."}},
            }
        },
        "channels": channels,
        "operations": operations,
        "components": {
            "parameters": {"prefix": {"description": "The setting kafka.topic_prefix.", "default": _DEFAULT_PREFIX}},
            "messages": {event_type: _message(event_type, event) for event_type, event in examples().items()},
        },
    }


def _message(event_type: str, example: Json) -> Json:
    payload = event_schema(event_type)
    del payload["$schema"]
    message = {
        "name": event_type,
        "summary": payload["description"],
        "headers": {"type": "object", "properties": {"content-type": {"type": "string", "examples": [CONTENT_TYPE]}}},
        "payload": payload,
        "examples": [{"headers": {"content-type": CONTENT_TYPE}, "payload": example}],
    }
    if event_type in OUTPUTS:
        key = {"type": "string", "description": "The plant's name, so that its events have one order."}
        message["bindings"] = {"kafka": {"key": key}}
    return message


def files() -> dict[str, str]:
    """The text of every generated file, by its path within the folder."""
    documents = {
        "asyncapi.json": asyncapi(),
        **{f"events/{event_type}.schema.json": event_schema(event_type) for event_type in _EVENTS},
        **{f"examples/{event_type}.json": event for event_type, event in examples().items()},
    }
    return {path: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for path, document in documents.items()}


def write(folder: Path) -> None:
    for path, text in files().items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write heatplan's JSON Schemas, examples and AsyncAPI document.")
    parser.add_argument("folder", type=Path)
    write(parser.parse_args().folder)
