"""What a column's name means, whatever its case, punctuation and unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from heatplan.schemas.fields import ELEMENTS


class Heading(NamedTuple):
    field: str
    """A field of an order or prescription, an element's symbol, or in the long form a figure."""
    figure: str = ""
    """Which of the element's five figures the column holds. Empty where it holds whole limits."""
    unit: str = ""
    vague: bool = False
    """The name stands for the field only where no other column does."""


def _names(clear: dict[str, str], vague: dict[str, str]) -> dict[str, Heading]:
    return {
        name.replace(" ", ""): Heading(field, vague=table is vague)
        for table in (clear, vague)
        for field, names in table.items()
        for name in names.split(",")
    }


_PRESCRIPTION = "prescription, prescriptions, quality prescription"
_ORDER_NAMES = _names(
    {
        "order": "order, orders, customer order, sales order",
        "prescription": _PRESCRIPTION,
        "quantity_t": "quantity, qty, ordered quantity, order quantity, quantity ordered, ordered qty, order qty",
        "delivery_date": "delivery date, date of delivery, deliv date",
        "customer": "customer, customer name",
        "unit": "unit, units, uom, unit of measure, unit of measurement, quantity unit, weight unit, base unit",
    },
    {
        "order": "code, id",
        "prescription": "quality",
        "quantity_t": "weight, ordered, tonnage, mass, order weight, ordered weight, net weight",
        "delivery_date": "delivery, due, due date, date, deliver by, requested delivery date",
        "customer": "client, buyer",
    },
)
_PRESCRIPTION_NAMES = _names(
    {
        "code": f"code, {_PRESCRIPTION}",
        "grade": "grade, steel grade, steel quality",
        "family": "family, steel family, grade family, prescription family",
        "extra_machinability": "extra machinability, extra machinable, machinability, is extra machinability",
        "element": "element, chemical element, element symbol",
        "limits": "limits, limit, range",
        "unit": "unit, units, uom, unit of measure",
    },
    {"code": "id", "grade": "quality, steel", "element": "symbol"},
)
_CODED_FIELDS = ("order", "prescription", "code", "family")
_CODE_ENDINGS = ("", "code", "number", "no", "nr", "num", "id")

MASS_UNITS = (
    dict.fromkeys(["t", "to", "ton", "tons", "tonne", "tonnes", "mt"], "t")
    | dict.fromkeys(["kg", "kgs", "kilogram", "kilograms", "kilos"], "kg")
    | dict.fromkeys(["lb", "lbs", "pounds"], "lb")
)
_DATE_PATTERN = re.compile(r"(dd? mm?m? yy(yy)?|mm? dd? yy(yy)?|yy(yy)? mm? dd?)$")

_IN_STEEL = """H hydrogen, B boron, C carbon, N nitrogen, O oxygen, Mg magnesium, Al aluminium aluminum, Si silicon,
P phosphorus phosphorous, S sulphur sulfur, Ca calcium, Ti titanium, V vanadium, Cr chromium chrome, Mn manganese,
Fe iron, Co cobalt, Ni nickel, Cu copper, Zn zinc, As arsenic, Se selenium, Zr zirconium, Nb niobium columbium,
Mo molybdenum, Sn tin, Sb antimony, Te tellurium, La lanthanum, Ce cerium, Ta tantalum, W tungsten, Pb lead,
Bi bismuth"""
ELEMENT_NAMES = {name: symbol for symbol, *names in map(str.split, _IN_STEEL.split(",")) for name in names}
_SHARE_WORDS = {"wt", "pct", "percent", "mass", "weight", "by", "ppm", "content"}
_BOUNDS = (
    dict.fromkeys(["min", "minimum", "lower", "low", "from"], "min")
    | dict.fromkeys(["max", "maximum", "upper", "high", "to"], "max")
    | dict.fromkeys(["aim", "target"], "aim")
)
_PARTIES = {"customer": "customer", "cust": "customer", "internal": "internal", "int": "internal"}
_QUALIFIERS = {*_SHARE_WORDS, *_BOUNDS, *_PARTIES, *MASS_UNITS, "in", "limit", "limits"}
_RUN_TOGETHER = re.compile(r"\b([a-z]{1,2}|customer|internal)(min|max|aim|minimum|maximum)\b")


def words(title: str) -> list[str]:
    text = unicodedata.normalize("NFKC", title).lower().replace("≤", " max ").replace("≥", " min ")
    return re.findall(r"[^\W_]+|\+", re.sub(r"\((?:m/m|w/w|yes/no|y/n|optional|required)\)", "", text))


def is_qualifier(title: str) -> bool:
    """Whether it only says more about the name above it: `min`, `(wt%)`, `t`."""
    found = words(title)
    return _QUALIFIERS.issuperset(found) or bool(_DATE_PATTERN.fullmatch(" ".join(found)))


def names_a_figure(title: str) -> bool:
    return not {*_BOUNDS, *_PARTIES}.isdisjoint(words(title))


def element_named(title: str) -> str | None:
    """The symbol for `C`, `carbon` and `Carbon (C)`."""
    return _element(words(title))


@lru_cache(maxsize=4096)
def order_heading(title: str) -> Heading | None:
    found = words(title)
    if pattern := _DATE_PATTERN.search(" ".join(found)):
        parts = pattern[0].split()
        heading = _named(found[: -len(parts)], _ORDER_NAMES)
        return heading and heading._replace(unit="".join(part[0] for part in parts))
    if units := {MASS_UNITS[word] for word in found if word in MASS_UNITS}:
        rest = [word for word in found if word not in (*MASS_UNITS, "in", "metric")]
        heading = _named(rest or ["tonnage"], _ORDER_NAMES)
        is_quantity = heading and heading.field == "quantity_t" and len(units) == 1
        return heading._replace(unit=units.pop()) if heading and is_quantity and found != ["to"] else None
    # QuantityKg and quantityT
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return _named(found, _ORDER_NAMES) or (order_heading(parted) if parted != title else None)


@lru_cache(maxsize=4096)
def prescription_heading(title: str) -> Heading | None:
    found = words(title)
    if heading := _named(found, _PRESCRIPTION_NAMES):
        return heading
    unit = "ppm" if "ppm" in found else "%" if "%" in title else ""
    found = _RUN_TOGETHER.sub(r"\1 \2", " ".join(found)).split()
    bounds = list({_BOUNDS[word] for word in found if word in _BOUNDS})
    parties = [_PARTIES[word] for word in found if word in _PARTIES]
    if len(bounds) > 1 or len(parties) > len(bounds) or "‰" in title:
        return None
    figure = "" if not bounds else "aim" if bounds == ["aim"] else f"{(parties or ['customer'])[0]}_{bounds[0]}"
    rest = [word for word in found if word not in (*_SHARE_WORDS, *_BOUNDS, *_PARTIES, "limit", "limits")]
    # "in" is indium where it stands alone, and a preposition in "C in %".
    symbol = _element(rest) or _element([word for word in rest if word != "in"])
    if symbol:
        return Heading(symbol, figure, unit)
    if rest:
        return None
    if figure:
        return Heading(figure, unit=unit, vague=not parties and figure != "aim")
    return Heading("limits", unit=unit) if {"limit", "limits"} & set(found) else None


def _named(found: list[str], names: dict[str, Heading]) -> Heading | None:
    name = "".join(found)
    for ending in _CODE_ENDINGS:
        heading = names.get(name.removesuffix(ending))
        if heading and (not ending or heading.field in _CODED_FIELDS):
            return heading
    return None


def _element(found: list[str]) -> str | None:
    symbols = {ELEMENTS.get(word) or ELEMENT_NAMES.get(word) for word in found}
    return symbols.pop() if len(symbols) == 1 else None
