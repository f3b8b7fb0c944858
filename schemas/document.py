"""What all documents that heatplan gives out have in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from heatplan.scheduling.billets import Cut
from heatplan.schemas.fields import tonnes


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, json_schema_serialization_defaults_required=True)


def if_any(description: str, default: Any = None) -> Any:
    """Left out where it has no meaning, so that a plant that has no use for it sees no difference."""
    return Field(default, description=description, exclude_if=lambda value: value == default)


def in_billets(kg: int, cut: Cut | None) -> dict[str, Any]:
    """The fields of a line or a draw that say how much it is."""
    counted = {"billets": kg // cut.kg, "billet_length_m": float(cut.length_m)} if cut else {}
    return {"quantity_t": tonnes(kg)} | counted


def count_of(kg: int, cut: Cut | None) -> int | None:
    return kg // cut.kg if cut else None
