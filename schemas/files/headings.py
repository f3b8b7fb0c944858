"""What a column's name means, whatever its case, punctuation and unit."""

import re
from typing import NamedTuple

from heatplan.schemas.files.vocabulary import key
from heatplan.schemas.spelling import latin


class Heading(NamedTuple):
    field: str
    """A field of an order or prescription, an element's symbol, or in the long form a figure."""
    figure: str = ""
    """Which of the element's five figures the column holds. Empty where it holds whole limits."""
    unit: str = ""
    rank: int = 0
    """Of the columns that could hold a field, the lowest rank does: 0 is a sure name, and -1 the user's word."""
    stands_in: bool = False
    """It is something else, and holds the field only where no other column does, even if the user has named it."""


def names(sure: dict[str, str], vague: dict[str, str], foreign: dict[str, str]) -> dict[str, Heading]:
    """Two sure names for one field clash, and so do two vague ones. Of the foreign ones, the first listed is taken."""
    return {
        key(name): Heading(field, rank=rank + (place if table is foreign else 0))
        for rank, table in enumerate((sure, vague, foreign))
        for field, listed in table.items()
        for place, name in enumerate(listed.split(","))
    }


PRESCRIPTION = "prescription, prescriptions, quality prescription"
STEEL = """werkstoff, stahlsorte, stahlmarke, stahlgüte, güte, qualität, kurzname, nuance, acciaio, qualità, calidad,
kvaliteta, kakovost, jakost, gatunek, gatunek stali, марка стали, марка, 牌号, 钢种, steel name, alloy, material, matnr,
materiale, materiał, материал"""
_CODED_FIELDS = ("order", "lot", "prescription", "code", "family", "name")
_CODE_ENDINGS = ("", "code", "number", "no", "nr", "num", "id", "nummer", "snummer", "snr")

MASS_UNITS = (
    dict.fromkeys(["t", "to", "ton", "tons", "tonne", "tonnes", "mt", "tonnen", "tne"], "t")
    | dict.fromkeys(["kg", "kgs", "kilogram", "kilograms", "kilos", "kgm", latin("кг")], "kg")
    | dict.fromkeys(["lb", "lbs", "pounds"], "lb")
)
DATE_PATTERN = re.compile(r"(dd? mm?m? yy(yy)?|mm? dd? yy(yy)?|yy(yy)? mm? dd?)$")

SHARE_WORDS = {"wt", "pct", "percent", "mass", "weight", "by", "ppm", "content"}
BOUNDS = (
    dict.fromkeys(["min", "minimum", "lower", "low", "from", latin("мин")], "min")
    | dict.fromkeys(["max", "maximum", "upper", "high", "to", "maks", latin("макс")], "max")
    | dict.fromkeys(["aim", "target"], "aim")
)
PARTIES = {"customer": "customer", "cust": "customer", "internal": "internal", "int": "internal"}
_QUALIFIERS = {*SHARE_WORDS, *BOUNDS, *PARTIES, *MASS_UNITS, "in", "limit", "limits"}


def words(title: str) -> list[str]:
    text = latin(title).lower().replace("≤", " max ").replace("≥", " min ")
    return re.findall(r"[^\W_]+|\+", re.sub(r"\((?:m/m|w/w|yes/no|y/n|optional|required)\)", "", text))


def mass_unit(title: str) -> str:
    """The one that a column's name gives, if any."""
    units = {MASS_UNITS[word] for word in words(parted(title)) if word in MASS_UNITS and word != "to"}
    return units.pop() if len(units) == 1 else ""


def parted(title: str) -> str:
    """QuantityKg and quantityT"""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)


def is_qualifier(title: str) -> bool:
    """Whether it only says more about the name above it: `min`, `(wt%)`, `t`."""
    found = words(title)
    return _QUALIFIERS.issuperset(found) or bool(DATE_PATTERN.fullmatch(" ".join(found)))


def names_a_figure(title: str) -> bool:
    return not {*BOUNDS, *PARTIES}.isdisjoint(words(title))


def named(found: list[str], known: dict[str, Heading]) -> Heading | None:
    if "+" in found:
        return None
    name = key("".join(found))
    for ending in _CODE_ENDINGS:
        heading = known.get(name.removesuffix(ending))
        if heading and (not ending or heading.field in _CODED_FIELDS):
            return heading
    return None
