"""The records of tests/data/cases/events."""

import json
from pathlib import Path

from heatplan.schemas.cloudevents import event_headers

CASES = Path(__file__).parent / "data/cases/events"


def records(case):
    """Each record's value and headers, as the intake gets them."""
    lines = map(json.loads, (CASES / f"{case}.jsonl").read_text().splitlines())
    return [
        (json.dumps(line["value"]).encode(), event_headers((k, v.encode()) for k, v in line.get("headers", {}).items()))
        for line in lines
    ]
