"""Elements and their figures as laboratories and grade tables label them."""

import re
import struct
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from heatplan.schemas.fields import ELEMENTS, MAX_CODE_LENGTH
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.names import plain_of, vocabulary, words_of
from heatplan.schemas.reading.values import decoded, is_empty, number
from heatplan.schemas.spelling import latin

PERCENT, PPM = Decimal(1), Decimal("0.0001")
BARE, TOTAL, SOLUBLE = range(3)
"""The forms of an element, in the order in which they count."""

IN_STEEL = vocabulary("C Si Mn P S Cr Mo Ni Al Cu V Sn As N B Ti Nb Pb W Co Zr Ca Sb Bi Te Se H O Mg Zn Ta")
NAMES = {
    "carbon": "C", "silicon": "Si", "manganese": "Mn", "phosphorus": "P", "sulfur": "S", "sulphur": "S",
    "chromium": "Cr", "chrome": "Cr", "molybdenum": "Mo", "nickel": "Ni", "aluminium": "Al", "aluminum": "Al",
    "copper": "Cu", "vanadium": "V", "tin": "Sn", "arsenic": "As", "nitrogen": "N", "boron": "B", "titanium": "Ti",
    "niobium": "Nb", "cb": "Nb", "lead": "Pb", "tungsten": "W", "cobalt": "Co", "zirconium": "Zr", "calcium": "Ca",
    "selenium": "Se", "tellurium": "Te", "bismuth": "Bi", "magnesium": "Mg", "zinc": "Zn", "iron": "Fe", "cerium": "Ce",
    "tantalum": "Ta", "kohlenstoff": "C", "silizium": "Si", "mangan": "Mn", "phosphor": "P", "schwefel": "S",
    "antimony": "Sb", "hydrogen": "H", "oxygen": "O", "n2": "N", "h2": "H", "o2": "O",
}  # fmt: skip
BOUNDS = (
    dict.fromkeys(vocabulary("min minimum lower low lsl from"), "min")
    | dict.fromkeys(vocabulary("max maximum upper high usl to"), "max")
    | dict.fromkeys(vocabulary("aim target nominal"), "aim")
)
OWNERS = {"customer": "customer", "cust": "customer", "internal": "internal", "int": "internal"}
UNIT_FIELDS = vocabulary("unit units uom unitofmeasure")
PERCENT_WORDS = vocabulary("pct percent perc wt weight mass")

_FORMS = dict.fromkeys(vocabulary("tot total ges"), TOTAL) | dict.fromkeys(vocabulary("sol soluble met"), SOLUBLE)
_GLUED = re.compile(r"([a-z]{1,2}?)(tot|total|ges|sol|met)?(pct|percent|ppm)?")
_ALUMINIUM = {"alt": TOTAL, "als": SOLUBLE}
_SYMBOL_FIELDS = vocabulary("element symbol elementsymbol")
_WITH_UNIT = re.compile(r"(.*?)(ppm|wt ?%|%)?", re.IGNORECASE | re.DOTALL)


class Label(NamedTuple):
    symbol: str
    form: int = BARE
    scale: Decimal | None = None
    """What a figure is multiplied by to give wt%, if the label says."""


def label_of(name: str) -> Label | None:
    """`C`, `C%`, `N (ppm)` and `Al_tot` are labels. Sums and ratios are not."""
    return _label_of(name) if len(name) <= MAX_CODE_LENGTH else None


@lru_cache(maxsize=1024)
def _label_of(name: str) -> Label | None:
    name = latin(name).strip()
    if symbol := ELEMENTS.get(name.lower()):
        return Label(symbol)
    name = name.replace("mg/kg", " ppm").replace("m/m", " ")
    if "+" in name or "/" in name:
        return None
    words = words_of(name)
    scale = PPM if "ppm" in words else PERCENT if "%" in name or not PERCENT_WORDS.isdisjoint(words) else None
    form = max((_FORMS.get(word, BARE) for word in words), default=BARE)
    rest = [word for word in words if word not in PERCENT_WORDS and word not in (*_FORMS, "ppm", "content", "in")]
    joined = "".join(rest)
    if joined in _ALUMINIUM:
        return Label("Al", _ALUMINIUM[joined], scale)
    if joined in NAMES:
        return Label(NAMES[joined], form, scale)
    if len(rest) == 1 and (glued := _GLUED.fullmatch(joined)) and glued[1] in ELEMENTS:
        scale = {"ppm": PPM, None: scale}.get(glued[3], PERCENT)
        return Label(ELEMENTS[glued[1]], _FORMS.get(glued[2], form), scale)
    return None


def scale_of(unit: object) -> Decimal | None:
    if is_empty(unit):
        return None
    text = str(unit)
    if plain_of(text) in ("ppm", "mgkg", "wtppm", "ppmw"):
        return PPM
    if set(words_of(text)) <= PERCENT_WORDS | {"m", "w"} and ("%" in text or "p" in text.lower()):
        return PERCENT
    raise ValueError("must be % or ppm")


def one_scale(*scales: Decimal | None) -> Decimal | None:
    if len(given := set(scales) - {None}) > 1:
        raise ValueError("is said to be both in % and in ppm")
    return given.pop() if given else None


def percentage(value: object, scale: Decimal | None) -> Decimal:
    if isinstance(value := decoded(value), str) and (match := _WITH_UNIT.fullmatch(value.strip())):
        scale = one_scale(scale, scale_of(match[2]))
        # In ppm, a comma may as well set off thousands.
        value = match[1] if scale == PPM else match[1].replace(",", ".")
    return _without_noise(number(value)) * (scale or PERCENT)


def _without_noise(figure: Decimal) -> Decimal:
    """0.41999998 is what is left of 0.42 in a 32-bit float, which holds six digits. No spectrometer gives more."""
    short = f"{float(figure):.6g}"
    return Decimal(short) if struct.pack("f", float(short)) == struct.pack("f", float(figure)) else figure


def by_element(value: object) -> list[tuple[str, object]]:
    """The members of an object, or the rows of a list in which each names its element."""
    if isinstance(value, dict):
        return list(pairs(value))
    rows: list[tuple[str, object]] = []
    for row in value if isinstance(value, list) else [None]:
        members = row if isinstance(row, dict) else {}
        keys = [key for key in members if plain_of(key) in _SYMBOL_FIELDS]
        if len(keys) != 1 or not isinstance(members[keys[0]], str):
            raise ValueError("must be an object by element symbol, or a list of objects that each have an element")
        rows.append((members[keys[0]], {key: each for key, each in members.items() if key != keys[0]}))
    return rows
