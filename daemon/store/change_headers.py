"""The headers by which the inbox and the log know the events of one change or one import."""

from collections.abc import Mapping

from pydantic import BaseModel

from heatplan.daemon.plant.inverse import Step

PART = "heatplan-change"
"""The header that every event of a change has."""
ROW, INVERSE = "heatplan-import", "heatplan-inverse"
"""Each row of an import has these instead, as it is taken by itself. The second holds the steps that take it back."""


class Part(BaseModel):
    change: str
    events: int
    seen: str | None = None
    """The `version_of` the plant that it was priced on. None if it does not depend on the plan."""


class Account(BaseModel):
    """What the log keeps of a change or an import as a whole. These fields are a stored format."""

    words: str
    undo: list[Step] = []
    undoes: int | None = None
    request: str = ""
    """The same for a request that is sent again, because its answer was lost."""


def part_of(headers: Mapping[str, str]) -> Part | None:
    text = headers.get(PART) or headers.get(ROW)
    return Part.model_validate_json(text) if text else None
