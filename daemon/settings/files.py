"""What order, prescription and stock files leave open. Each is also a flag of the same name."""

from dataclasses import fields
from typing import Any

from pydantic import ValidationError, create_model, field_validator

from heatplan.daemon.settings.section import Section
from heatplan.schemas.fields import describe
from heatplan.schemas.files.options import OF_THE_PLANT, Answers, ReadOptions

_FIELDS: dict[str, Any] = {
    field.name: (field.type, getattr(ReadOptions(), field.name))
    for field in fields(ReadOptions)
    if field.name not in OF_THE_PLANT
}


class FileSettings(create_model("ReadOptions", __base__=Section, **_FIELDS)):  # type: ignore[misc]
    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        return name and known_encoding(name)


def checked_answers(answers: object) -> Answers:
    """For those that come from outside. Raises a ValueError unless they are settings of this section."""
    try:
        return dict(FileSettings.model_validate(answers).model_dump(mode="json", exclude_unset=True))
    except ValidationError as error:
        raise ValueError(describe(error)) from None


def known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; try cp1250 or cp1252") from None
    return name
