"""What the user says about the files where they cannot speak for themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple

from heatplan.scheduling.model import Rules
from heatplan.scheduling.shop import Shop

WeekDay = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Unit = Literal["t", "kg", "lb"]
KINDS = ("prescriptions", "orders", "stock")
JOINED = {
    "prescriptions_code": "code",
    "orders_code": "order",
    "orders_prescription": "prescription",
    "stock_code": "lot",
}
"""The field that each of these options puts together."""


class Told(NamedTuple):
    """What the options say of one file."""

    sheet: str | None = None
    has_header: bool = True
    aliases: Mapping[str, str] = {}
    """For a column, the name to read it by, or # to have it ignored."""
    joined: Mapping[str, Sequence[str]] = {}
    """For a field that holds a code, the columns that make it up."""
    unit: str = ""
    open: Mapping[str, Sequence[str]] = {}
    closed: Mapping[str, Sequence[str]] = {}


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each but `caster_zone` and `shop` is a setting and a flag. A new one goes last, for callers who go by place."""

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
    prescriptions_code: Sequence[str] = ()
    orders_code: Sequence[str] = ()
    stock_code: Sequence[str] = ()
    orders_prescription: Sequence[str] = ()
    """The columns that make up a code, with a slash between them."""
    orders_unit: Unit | None = None
    stock_unit: Unit | None = None
    prescriptions_has_header: bool = True
    orders_has_header: bool = True
    stock_has_header: bool = True
    prescriptions_open: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    prescriptions_closed: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    stock_sheet: str | None = None
    stock_ignore: Sequence[str] = ()
    stock_column: Mapping[str, str] = field(default_factory=dict, hash=False)
    stock_open: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    stock_closed: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    shop: Shop = Shop()  # noqa: RUF009
    """The stages and casters for which a prescription may give minutes."""
    rules: Rules = Rules()  # noqa: RUF009
    """They say what a billet weighs."""

    def about(self, kind: str) -> Told:
        """`kind` is one of KINDS."""
        sheet, has_header, named, ignored, counting, left_out = (
            getattr(self, f"{kind}_{name}") for name in ("sheet", "has_header", "column", "ignore", "open", "closed")
        )
        joined = {code: getattr(self, name) for name, code in JOINED.items() if name.startswith(kind)}
        return Told(
            sheet,
            has_header,
            {**named, **dict.fromkeys(ignored, "#")},
            {code: titles for code, titles in joined.items() if titles},
            getattr(self, f"{kind}_unit", None) or "",
            counting,
            left_out,
        )
