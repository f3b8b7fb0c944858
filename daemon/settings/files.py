"""What order, prescription and stock files leave open. Each is also a flag of the same name."""

from dataclasses import fields
from datetime import tzinfo
from typing import Any

from pydantic import create_model, field_validator

from heatplan.daemon.settings.section import Section
from heatplan.scheduling.model import Rules
from heatplan.scheduling.shop import Shop
from heatplan.schemas.files.options import ReadOptions

_FIELDS: dict[str, Any] = {
    field.name: (field.type, getattr(ReadOptions(), field.name))
    for field in fields(ReadOptions)
    if field.name not in ("caster_zone", "shop", "rules")
}


class FileSettings(create_model("ReadOptions", __base__=Section, **_FIELDS)):  # type: ignore[misc]
    def options(self, caster_zone: tzinfo | None, shop: Shop, rules: Rules) -> ReadOptions:
        return ReadOptions(**dict(self), caster_zone=caster_zone, shop=shop, rules=rules)

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        return name and known_encoding(name)


def known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; try cp1250 or cp1252") from None
    return name
