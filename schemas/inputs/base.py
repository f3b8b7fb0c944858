"""What all inputs have in common."""

from functools import cache
from typing import TypeVar

from pydantic import BaseModel, ConfigDict

from heatplan.schemas.fields import (
    billet_name,
)


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="ignore")


AnyInput = TypeVar("AnyInput", bound=Input)

TIMING = frozenset({"cast_by", "priority", "heat_minutes", "at"})
"""The fields that are read only where there is a caster."""
CASTING = TIMING | {"billet"}
"""The fields that a logged event may have had without their being read: release 1.0.0 knew none of them."""


@cache
def field_names(model: type[Input]) -> frozenset[str]:
    return frozenset(model.model_fields)


def casting_fields(data: Input) -> dict[str, object]:
    """Those that it has."""
    return {name: value for name in sorted(CASTING) if (value := vars(data).get(name)) is not None}


def without_casting(data: AnyInput) -> AnyInput:
    """For comparing: a prescription's cached windows come along unchanged."""
    return data.model_copy(update=dict.fromkeys(casting_fields(data)))


def one_spelling(billet: str | None) -> str | None:
    return billet_name(billet) if billet else None
