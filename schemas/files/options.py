"""What the user says about the files where they cannot speak for themselves."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class ReadOptions:
    encoding: str | None = None
    """Of a text file that is not Unicode."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    """Of quantities. A limit is never above 100, so its mark needs no telling."""
    prescriptions_sheet: str | None = None
    orders_sheet: str | None = None
