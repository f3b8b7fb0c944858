"""What the user says about the files where they cannot speak for themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from decimal import Decimal
from typing import Any, Literal

from heatplan.scheduling.model import Rules
from heatplan.scheduling.shop import Shop
from heatplan.schemas.plausible import LARGEST_ORDER_T
from heatplan.schemas.spelling import key

WeekDay = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
Unit = Literal["t", "kg", "lb"]
Answers = Mapping[str, Any]
"""Settings of `[files]` by name, as JSON or TOML holds them."""

KINDS = ("prescriptions", "orders", "stock")
JOINED = {"prescriptions_code": "code", "orders_code": "order", "orders_prescription": "prescription"}
JOINED |= {"stock_code": "lot"}
"""The field that each of these options puts together."""
OF_THE_PLANT = ("caster_zone", "shop", "rules", "zone", "largest_order_t", "remembered")
"""The options that are no settings of `[files]`."""


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """A column is named by its title, or as `column F`. A new option goes last, for callers who go by place."""

    encoding: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    prescriptions_sheet: str | None = None
    orders_sheet: str | None = None
    week_day: WeekDay | None = None
    bare_maxima: bool = False
    ignore_footnotes: bool = False
    prescriptions_ignore: Sequence[str] = ()
    orders_ignore: Sequence[str] = ()
    prescriptions_column: Mapping[str, str] = field(default_factory=dict, hash=False)
    orders_column: Mapping[str, str] = field(default_factory=dict, hash=False)
    orders_open: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    orders_closed: Mapping[str, Sequence[str]] = field(default_factory=dict, hash=False)
    caster_zone: tzinfo | None = None
    """The clock of a plant that has a caster. Without it, cast-by times, priorities and heat minutes are not read."""
    prescriptions_code: Sequence[str] = ()
    orders_code: Sequence[str] = ()
    stock_code: Sequence[str] = ()
    orders_prescription: Sequence[str] = ()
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
    rules: Rules = Rules()  # noqa: RUF009
    zone: tzinfo | None = None
    """The plant's clock, if the settings give one."""
    largest_order_t: Decimal = LARGEST_ORDER_T
    ignore_other_columns: bool = False
    prescriptions_fill_down: Sequence[str] = ()
    orders_fill_down: Sequence[str] = ()
    orders_number_rows: bool = False
    remembered: Mapping[str, Answers] = field(default_factory=dict, hash=False)
    """By `Question.header`: answers that hold only for a file with that header."""

    def answered(self, answers: Answers) -> "ReadOptions":
        known = {name: getattr(self, name) for name in self.__dataclass_fields__ if name not in OF_THE_PLANT}
        return replace(self, **merged(known, answers)) if answers else self


def merged(answers: Answers, later: Answers) -> dict[str, Any]:
    """A later answer adds to a list or a table, and takes back what an earlier one said of the same column or value."""
    result = dict(answers)
    for name, given in later.items():
        kind, _, option = name.partition("_")
        if option in ("open", "closed"):
            other = f"{kind}_{'closed' if option == 'open' else 'open'}"
            said = {(key(title), value.strip().casefold()) for title in given for value in given[title]}
            if lists := result.get(other):
                result[other] = {t: [v for v in lists[t] if (key(t), v.strip().casefold()) not in said] for t in lists}
            result[name] = dict(result.get(name, {})) | {
                title: [*dict.fromkeys([*result.get(name, {}).get(title, ()), *given[title]])] for title in given
            }
        elif isinstance(given, Mapping):
            result[name] = {**result.get(name, {}), **given}
        else:
            result[name] = [*dict.fromkeys([*result.get(name, ()), *given])] if isinstance(given, list) else given
        if option in ("column", "open", "closed") and (ignored := result.get(f"{kind}_ignore")):
            result[f"{kind}_ignore"] = [title for title in ignored if title not in given]
    return result
