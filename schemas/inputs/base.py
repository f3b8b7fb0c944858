"""What all inputs have in common."""

from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from heatplan.schemas.fields import (
    billet_name,
)


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="ignore")


AnyInput = TypeVar("AnyInput", bound=Input)

TIMING = frozenset({"cast_by", "priority", "heat_minutes", "at"})
"""The fields that are read only where there is a caster."""
SHOP = frozenset({"caster", "unit", "minutes"})
"""The fields that are read only where the settings have stages or name their casters."""
CASTING = TIMING | SHOP | {"billet"}
"""The fields that a logged event may have had without their being read: release 1.0.0 knew none of them."""


def if_given(description: str, **more: Any) -> Any:
    """It is not written while it is null, so that the stored digests of older events still match."""
    return Field(None, description=description, exclude_if=lambda value: value is None, **more)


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
