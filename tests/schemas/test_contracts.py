import json
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from heatplan.schemas import contracts
from heatplan.schemas.cloudevents import decode
from heatplan.schemas.inputs import INPUTS
from heatplan.schemas.outputs import OUTPUTS

GENERATED = Path(__file__).parents[2] / "schemas" / "generated"
EVENTS = INPUTS | OUTPUTS


def published(path):
    return json.loads((GENERATED / path).read_text(encoding="utf-8"))


def validator(event_type):
    schema = published(f"events/{event_type}.schema.json")
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)


def test_the_published_contracts_are_those_of_the_models():
    on_disk = {str(path.relative_to(GENERATED)): path.read_text(encoding="utf-8") for path in GENERATED.rglob("*.json")}
    wanted = contracts.files()
    drifted = [path for path in sorted(on_disk | wanted) if on_disk.get(path) != wanted.get(path)]
    assert not drifted, "run `make contracts` and commit the result"


@pytest.mark.parametrize("event_type", EVENTS)
def test_an_example_satisfies_its_schema_and_its_model_and_no_other_schema(event_type):
    event = published(f"examples/{event_type}.json")
    validator(event_type).validate(event)
    _, model = EVENTS[event_type]
    # A misspelt optional field would pass both checks, since unknown fields are ignored.
    assert model.model_validate(event["data"]).model_dump(mode="json", exclude_unset=True) == event["data"]
    others = (Draft7Validator(published(f"events/{other}.schema.json")) for other in EVENTS if other != event_type)
    assert not any(other.is_valid(event) for other in others)


@pytest.mark.parametrize("event_type", INPUTS)
def test_an_input_example_can_be_sent_as_it_is(event_type):
    assert decode((GENERATED / "examples" / f"{event_type}.json").read_bytes(), {}).type == event_type


@pytest.mark.parametrize("event_type", EVENTS)
def test_a_schema_allows_unknown_fields(event_type):
    event = published(f"examples/{event_type}.json")
    assert validator(event_type).is_valid(event | {"traceparent": "00", "data": event["data"] | {"mill": 2}})


@pytest.mark.parametrize(
    ("event_type", "attributes", "data"),
    [
        ("order.placed", {"id": ""}, {}),
        ("order.placed", {"source": "x" * 501}, {}),
        ("order.placed", {"specversion": "0.3"}, {}),
        ("order.placed", {}, {"order": 855022}),
        ("order.placed", {}, {"quantity_t": 10**9}),
        ("order.placed", {}, {"delivery_date": "30.10.2009"}),
        ("prescription.published", {}, {"elements": {"C": {"aim": 101}}}),
        ("work-order.issued", {"sequence": "1"}, {}),
        ("work-order.issued", {"source": "heatplan/plant/dead-letters"}, {}),
        ("work-order.issued", {}, {"lines": [{"order": "1"}]}),
        ("event.rejected", {"source": "heatplan/plant"}, {}),
    ],
)
def test_a_schema_refuses_a_broken_envelope_or_broken_data(event_type, attributes, data):
    event = published(f"examples/{event_type}.json")
    assert not validator(event_type).is_valid(event | attributes | {"data": event["data"] | data})


def test_asyncapi_puts_every_event_on_its_topic_in_its_direction():
    document = published("asyncapi.json")
    found = set()
    for operation in document["operations"].values():
        channel = document["channels"][operation["channel"]["$ref"].rpartition("/")[2]]
        found |= {(operation["action"], channel["address"], event_type) for event_type in channel["messages"]}
    assert found == {
        ("receive" if event_type in INPUTS else "send", f"{{prefix}}.{topic}", event_type)
        for event_type, (topic, _) in EVENTS.items()
    }
