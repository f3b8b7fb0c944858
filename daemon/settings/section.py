"""What all sections of the settings share."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from heatplan.schemas.fields import MAX_COST

Cost = Annotated[Decimal, Field(ge=0, le=MAX_COST, decimal_places=3)]
Seconds = Annotated[float, Field(gt=0, le=3600)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid", hide_input_in_errors=True)


def whole_as_text(value: object) -> object:
    """A name may look like a number, and then needs no quotes."""
    return str(value) if type(value) is int else value
