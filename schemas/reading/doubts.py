"""Decides whether the fields that were not understood can be ignored.

They can unless that could change a limit, a weight, a date, a flag or whether an order counts.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from heatplan.schemas import inputs
from heatplan.schemas.fields import MAX_CODE_LENGTH
from heatplan.schemas.reading import casting, days, elements, stock
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.standing import check_standing, may_bear_on_standing
from heatplan.schemas.reading.strays import FILLER, Stray, plain_of, vocabulary, words_of
from heatplan.schemas.reading.values import as_number, code, flag
from heatplan.schemas.reading.weights import WEIGHTS, may_bear_on_weight
from heatplan.schemas.spelling import is_near_miss

_CALLED_OFF_BY: dict[type[inputs.Input], str] = {
    inputs.OrderPlaced: "order.cancelled",
    inputs.OrderAmended: "order.withdrawn",
    inputs.PrescriptionPublished: "prescription.withdrawn",
    inputs.HeatCharged: "heat.aborted",
    inputs.HeatStarted: "heat.aborted",
    inputs.HeatCast: "heat.aborted",
    inputs.CasterStopped: "a higher revision whose to equals its from",
    inputs.StockCounted: "a quantity_t of 0",
    inputs.StockDrawn: "stock.counted",
}
_BOOKED = inputs.OrderFields, inputs.PrescriptionFields
_OTHER_NAMES = {
    "delivery_date": vocabulary("deliverydate duedate due delivery deliveryday delivdate deldate liefertermin edatu"),
    "deadline": vocabulary("deadline deadlinedate"),
    "family": vocabulary("family familyid familyname steelfamily gradefamily steelgroup gradegroup familie"),
    "extra_machinability": vocabulary("machinability machinable mach freecutting freemachining em xm"),
    "elements": frozenset[str](),
    "analysis": frozenset[str](),
}
"""The fields that a stray may be a second word for, each with the words that mean it, less their filler."""
_FILLER = FILLER | {"new", "changed", "revised"}
_WISHED = vocabulary("target aim planned nominal min max limit limits spec")


def is_inert(model: type[inputs.Input], path: tuple[str, ...]) -> bool:
    """Whether a field is plainly something else by its name alone, whatever plain value it has."""
    return sum(map(len, path)) <= MAX_CODE_LENGTH and _is_inert(model, path)


@lru_cache(maxsize=4096)
def _is_inert(model: type[inputs.Input], path: tuple[str, ...]) -> bool:
    stray, fields = Stray(path, words_of(" ".join(path)), True), inputs.field_names(model)
    return not (
        any(plain_of(path[0]) == plain_of(field) or is_near_miss(path[0], field) for field in fields)
        or any(_may_mean(stray, field) for field in fields & _OTHER_NAMES.keys())
        or any(may_bear_on_weight(stray, field) for field in fields & WEIGHTS)
        or casting.may_bear_on_casting(model, path[0])
        or stock.may_bear_on_stock(model, stray)
        or may_bear_on_standing(stray)
        or elements.may_bear_on_chemistry(stray)
    )


def check_strays(model: type[inputs.Input], read: Mapping[str, Any], strays: list[Stray], dialect: Dialect) -> None:
    fields = [field for field in inputs.field_names(model) if field in _OTHER_NAMES]
    for stray in strays:
        for field in fields:
            if _may_mean(stray, field) and not _agrees(stray, field, read.get(field), dialect):
                given = "disagrees with" if read.get(field) is not None else "may be meant as"
                raise stray.refusal(f"{given} {field}")
        if (instead := _CALLED_OFF_BY.get(model)) and read.get("quantity_t") != 0:
            check_standing(stray, instead, is_heat=not issubclass(model, _BOOKED))
        casting.check_casting(model, read, stray, dialect)
        stock.check_stock(model, read, stray)
        if "analysis" in fields:
            _check_analysis(stray, read)
        elif "elements" in fields or "delivery_date" in fields:
            _check_limits(stray, read.get("elements") or {})


def _may_mean(stray: Stray, field: str) -> bool:
    core = stray.core(_FILLER)
    if core in _OTHER_NAMES[field] or is_near_miss(stray.path[0], field):
        return True
    if field == "extra_machinability":
        is_a_flag = isinstance(flag(stray.value), bool) or "extra" in stray.words
        return is_a_flag and ("machinab" in core or is_near_miss(core, "machinability"))
    return field == "family" and field in plain_of(stray.path[0])


def _agrees(stray: Stray, field: str, known: object, dialect: Dialect) -> bool:
    try:
        if field == "extra_machinability":
            said = flag(stray.value)
            # A figure or a grade of machinability describes the steel, and is not this flag.
            return said == bool(known) if isinstance(said, bool) else known is not None or stray.words == ("em",)
        if field == "family":
            return known is not None and (stray.core(_FILLER) != "family" or code(stray.value) == known)
        if field in ("delivery_date", "deadline"):
            is_no_date = isinstance(stray.value, bool) or (stray.words == ("delivery",) and known is not None)
            return is_no_date or days.day(stray.value, dialect.zone) == known
    except ValueError:
        pass
    return False


def _check_unit(stray: Stray) -> None:
    if not elements.UNIT_FIELDS.isdisjoint(stray.words) and plain_of(str(stray.value)) in ("ppm", "mgkg"):
        raise stray.refusal("does not say which figures are in ppm; give the unit with each element")


def _check_analysis(stray: Stray, read: Mapping[str, Any]) -> None:
    _check_unit(stray)
    symbol = elements.element_in(stray) if _WISHED.isdisjoint(stray.words) else None
    if not symbol or {"alloy", "alloys", "additions", "slag"} & set(stray.words):
        return
    known = (read.get("analysis") or {}) | (read.get("analysis_below") or {})
    # Another sample's figure may differ. One that stands beside the analysis under the bare symbol may not.
    if symbol not in known or (len(stray.path) == 1 and as_number(stray.value) != known[symbol]):
        raise stray.refusal(f"may be the analysis of {symbol}; send that inside analysis")


def _check_limits(stray: Stray, known: Mapping[str, Mapping[str, object]]) -> None:
    if known:
        _check_unit(stray)
    symbol = elements.element_in(stray)
    if symbol and "typical" not in stray.words and as_number(stray.value) not in known.get(symbol, {}).values():
        raise stray.refusal(f"may be a limit on {symbol}; limits count only inside a prescription's elements")
