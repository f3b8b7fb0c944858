"""What order and prescription files leave open. Each is also a flag of the same name."""

from typing import Literal

from pydantic import Field, field_validator

from heatplan.daemon.settings.section import Section
from heatplan.schemas.files.options import WeekDay


class FileSettings(Section):
    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    prescriptions_sheet: str | None = None
    orders_sheet: str | None = None
    week_day: WeekDay | None = None
    bare_maxima: bool = False
    ignore_footnotes: bool = False
    prescriptions_ignore: tuple[str, ...] = ()
    orders_ignore: tuple[str, ...] = ()
    prescriptions_column: dict[str, str] = Field(default_factory=dict)
    orders_column: dict[str, str] = Field(default_factory=dict)
    orders_open: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    orders_closed: dict[str, tuple[str, ...]] = Field(default_factory=dict)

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
