"""What a column's title means, whatever its case, punctuation and unit. Any other title is the user's to settle."""

import re
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.items import ITEMS, SCHEDULE_LINES
from heatplan.schemas.reading.elements import BOUNDS, IN_STEEL, NAMES, OWNERS, PERCENT_WORDS
from heatplan.schemas.spelling import key, keys, latin


class Heading(NamedTuple):
    field: str = ""
    """A field of an order, a prescription or a lot, an element's symbol, or in the long form a figure."""
    figure: str = ""
    """Which of the element's five figures the column holds. Empty where it holds whole limits."""
    rank: int = 0
    """Of the columns that could hold a field, the lowest rank does: 0 is a sure name, and -1 the user's choice."""


def names(**listed: str) -> dict[str, Heading]:
    """For each field: its sure names, and after each semicolon names that give way to those before."""
    ranks = ((field, rank, some) for field, every in listed.items() for rank, some in enumerate(every.split(";")))
    return {name: Heading(field, rank=rank) for field, rank, some in ranks for name in keys(some) if name}


def _amounts(adjectives: str) -> str:
    nouns = ["quantity", "qty", "order quantity", "order qty", "weight", "tonnage", "menge", "gewicht"]
    return ",".join(f"{a} {b},{b} {a}" for a, b in product(adjectives.split(), nouns))


SYMBOLS = frozenset(ELEMENTS.values())
FIGURES = ("customer_min", "internal_min", "aim", "internal_max", "customer_max")
AMOUNTS = ("quantity_t", "weight", "open_quantity", "delivered_quantity")
DATES = ("delivery_date", "placed_date", "cast_by")
MASS_UNITS = (
    dict.fromkeys(["t", "to", "ton", "tons", "tonne", "tonnes", "mt", "tonnen", "tne"], "t")
    | dict.fromkeys(["kg", "kgs", "kilogram", "kilograms", "kilos", "kgm", latin("кг")], "kg")
    | dict.fromkeys(["lb", "lbs", "pounds"], "lb")
)
HARMLESS = keys(
    """remark, remarks, comment, comments, note, notes, description, address, street, city, postcode, zip, country,
    ship to, delivery address, contact, phone, email, salesperson, sales rep, entered by, created by, changed by,
    price, currency, payment terms, incoterms, customer po, customer reference, location, bay, counted by"""
)

_STEEL = "werkstoff, stahlsorte, güte, qualität, kvaliteta, марка стали, марка, steel name, alloy, material, matnr"
_COMMON = names(
    quantity_t="""quantity, qty, ordered quantity, order quantity, quantity ordered, ordered qty, order qty;
        ordered, qty ordered, auftragsmenge, bestellmenge, kwmeng, menge, količina""",
    weight="; weight, tonnage, mass, order weight, ordered weight, net weight, total weight, gewicht, nettogewicht",
    unit="""unit, units, uom, unit of measure, unit of measurement, quantity unit, base unit;
        sales unit, base unit of measure, order unit, mengeneinheit, einheit, me, vme, vrkme, meins""",
    weight_unit="weight unit; unit of weight, gewichtseinheit, gewei",
    billet="billet; billet size, billet section, billet format, billet dimension, knüppel, gredica",
    billet_length_m="billet length",
    status="status, order status, line status, item status, overall status, delivery status, auftragsstatus",
    cancelled="cancelled, canceled, deleted, is cancelled, is canceled, is deleted, deletion flag, storniert, loekz",
    active="active, is active, aktiv",
)
_ORDERS = _COMMON | names(
    order="order, orders, customer order, sales order; sales document, vbeln, auftrag, verkaufsbeleg, naročilo;code,id",
    item=f"; {ITEMS}",
    schedule_line=f"; {SCHEDULE_LINES}",
    prescription=f"prescription, prescriptions, quality prescription; quality; grade, steel grade; {_STEEL}",
    open_quantity=_amounts("open remaining outstanding balance backlog undelivered unshipped offene rest"),
    delivered_quantity=_amounts("delivered shipped dispatched gelieferte"),
    delivery_date="""delivery date, date of delivery, deliv date; delivery, due, due date, deliver by, liefertermin,
        lieferdatum, dobavni rok, requested delivery date, req deliv date, required delivery date, delivery week,
        confirmed delivery date, promised delivery date; required date, requested date, promised date; date, datum""",
    placed_date="""placed date, date placed, placed on, placed; order date, date of order, ordered on, date ordered,
        order entry date, booking date, auftragsdatum, bestelldatum; document date, belegdatum, audat; created on,
        creation date, created at, created, angelegt am, erdat""",
    customer="customer, customer name; client, buyer, kunde",
    cast_by="cast by, cast by date, cast by time; cast before, cast until, cast deadline, casting deadline",
    priority="priority; order priority, prio",
    tolerance="tolerance",
    single_heat="single heat",
    rejection="reason for rejection, rejection reason, cancellation reason, absagegrund, abgru",
    **{"yield": "yield"},
)
_STEELS = names(
    family="family, steel family, grade family, prescription family",
    extra_machinability="extra machinability, extra machinable, machinability, is extra machinability",
)
_STOCK = names(
    lot="lot, lots, stock lot; code, id; batch, charge, charg, šarža; heat, melt, cast, schmelze; work order",
    quantity_t="; stock, in stock, on hand, stock quantity, stock qty, stock weight, lot weight, unrestricted, bestand",
    billets="billets, number of billets, billet count",
    status="stock type, stock status",
)
_PRESCRIPTIONS = _STEELS | names(
    code="code, prescription, prescriptions, quality prescription; id",
    grade="grade, steel grade, steel quality; quality, steel",
    # A name serves as the code of a table that has neither code nor grade.
    name=f";; grade code, grade name; {_STEEL}; designation, steel designation; aisi; sae; uns; name",
    heat_minutes="heat minutes, minutes per heat; casting minutes, heat time min, casting time min",
    tundish_heats="tundish heats",
    cost_per_t="cost per t, cost per tonne",
    element="element, chemical element, element symbol; symbol",
    limits="limits, limit, range",
    unit="unit, units, uom, unit of measure",
    others="others, other, other elements, further elements, additions, sonstige, прочие",
    remarks="remark, remarks, note, notes, comment, comments, bemerkung",
)
_CODED = ("order", "lot", "prescription", "code", "family", "name")
_DATE_PATTERN = re.compile(r"\b(dd? mm?m? yy(yy)?|mm? dd? yy(yy)?|yy(yy)? mm? dd?)\b")
_TIMES = re.compile(r"(?:x|×|\*) ?(10{2,4})\b")
_RUN_TOGETHER = re.compile(r"\b([a-z]{1,2}|customer|internal)(min|max|aim|minimum|maximum)\b")
_QUALIFIERS = {
    *PERCENT_WORDS,
    *BOUNDS,
    *OWNERS,
    *MASS_UNITS,
    "ppm",
    "m",
    "mm",
    "content",
    "by",
    "in",
    "limit",
    "limits",
}


def words(title: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", latin(title)).lower().replace("≤", " max ").replace("≥", " min ")
    return re.findall(r"[^\W_]+|\+", re.sub(r"\((?:m/m|w/w|yes/no|y/n|optional|required)\)", "", text))


def mass_unit(title: str) -> str:
    units = {MASS_UNITS[word] for word in words(title) if word in MASS_UNITS and word != "to"}
    return units.pop() if len(units) == 1 else ""


def share_unit(title: str) -> str:
    """`ppm`, `%`, or the power of ten in `C x100`."""
    times = _TIMES.search(latin(title).lower())
    return times[1] if times else "ppm" if "ppm" in words(title) else "%" * ("%" in title)


def date_order(title: str) -> str:
    pattern = _DATE_PATTERN.search(" ".join(words(title)))
    return "".join(part[0] for part in pattern[0].split()) if pattern else ""


def is_qualifier(title: str) -> bool:
    """Whether it only says more about the name above it: `min`, `(wt%)`, `t`."""
    return _QUALIFIERS.issuperset(words(title)) or bool(_DATE_PATTERN.fullmatch(" ".join(words(title))))


def named(title: str, known: dict[str, Heading]) -> Heading | None:
    """A field takes only its own kind of unit, so `% delivered` and `Price (t)` are not quantities."""
    text = " ".join(words(title))
    bare = re.sub(rf"\b({'|'.join(MASS_UNITS)}|in|metric)\b", "", text)
    for name, fields in (
        (text, None),
        (re.sub("(code|number|no|s?nr|num|id|s?nummer)$", "", text), _CODED),
        (bare, AMOUNTS),
        (f"{bare} tonnage" if mass_unit(title) else "", AMOUNTS),
        (re.sub(r"\b(hh? mm( ss)?|utc|gmt)\b", "", _DATE_PATTERN.sub("", text)), DATES),
        (re.sub(r"( in| mm?)+$", "", text), ("billet", "billet_length_m")),
    ):
        if (heading := known.get(key(name))) and (fields is None or heading.field in fields) and "+" not in text:
            return None if "%" in title and heading.field in AMOUNTS else heading
    return None


@lru_cache(maxsize=4096)
def order_heading(title: str) -> Heading | None:
    return named(title, _ORDERS)


@lru_cache(maxsize=4096)
def stock_heading(title: str) -> Heading | None:
    element = _chemistry(title)
    is_content = element and element.field in SYMBOLS and not element.figure
    return named(title, _STOCK | _COMMON | _STEELS) or (element if is_content else None)


@lru_cache(maxsize=4096)
def prescription_heading(title: str) -> Heading | None:
    return named(title, _PRESCRIPTIONS) or _chemistry(title)


def symbol_of(word: str) -> str | None:
    return ELEMENTS.get(word.lower()) or NAMES.get(key(word))


def _chemistry(title: str) -> Heading | None:
    found = _RUN_TOGETHER.sub(r"\1 \2", " ".join(words(_TIMES.sub("", latin(title).lower())))).split()
    bounds = list({BOUNDS[word] for word in found if word in BOUNDS})
    owners = [OWNERS[word] for word in found if word in OWNERS]
    if len(bounds) > 1 or len(owners) > len(bounds) or "‰" in title or "nominal" in found:
        return None
    figure = "" if not bounds else "aim" if bounds == ["aim"] else f"{(owners or ['customer'])[0]}_{bounds[0]}"
    # "in" is indium where it stands alone, and a preposition in "C in %".
    rest = [word for word in found if word in MASS_UNITS or word not in _QUALIFIERS]
    rest = [word for word in rest if word != "to"] or (["in"] if found[:1] == ["in"] else [])
    if not rest:
        if figure:
            return Heading(figure, rank=int(not owners and figure != "aim"))
        return Heading("limits") if {"limit", "limits"} & set(found) else None
    symbol, *others = set(map(symbol_of, rest))
    # A Cyrillic К or a Greek Κ is some coefficient, and not potassium.
    is_element = symbol and not others and (symbol in IN_STEEL or symbol.lower() in title.lower())
    return Heading(symbol, figure) if symbol and is_element else None
