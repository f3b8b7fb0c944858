"""What the user says about the files where they cannot speak for themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

WeekDay = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    encoding: str | None = None
    """Of a text file that is not Unicode."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    """Of quantities. A limit is never above 100, so its mark needs no telling."""
    prescriptions_sheet: str | None = None
    orders_sheet: str | None = None
    week_day: WeekDay | None = None
    """The day on which an order is due if it gives only a calendar week."""
    bare_maxima: bool = False
    """A lone number under an element's name is its maximum."""
    ignore_footnotes: bool = False
    """A limit holds as written, whatever the footnote that it is marked with says."""
    prescriptions_ignore: Sequence[str] = ()
    orders_ignore: Sequence[str] = ()
    """Columns, each by its title or as `column F`."""
    prescriptions_column: Mapping[str, str] = field(default_factory=dict, hash=False)
    orders_column: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For a column, the name to read it by."""
    orders_open: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    orders_closed: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    """For a column, the values with which a row counts or is left out. `*` is any other that is not empty."""
    caster_zone: tzinfo | None = None
    """The clock of a plant that has a caster. Without it, cast-by times, priorities and heat minutes are not read."""
