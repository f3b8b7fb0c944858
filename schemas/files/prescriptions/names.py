"""What the columns of a prescriptions file are called."""

import re
from functools import lru_cache

from heatplan.schemas.fields import ELEMENTS
from heatplan.schemas.files.headings import (
    BOUNDS,
    PARTIES,
    PRESCRIPTION,
    SHARE_WORDS,
    STEEL,
    Heading,
    named,
    names,
    words,
)
from heatplan.schemas.files.vocabulary import key

_NAMES = names(
    {
        "code": f"code, {PRESCRIPTION}",
        "grade": "grade, steel grade, steel quality",
        "family": "family, steel family, grade family, prescription family",
        "extra_machinability": "extra machinability, extra machinable, machinability, is extra machinability",
        "tundish_heats": "tundish heats",
        "cost_per_t": "cost per t, cost per tonne",
        "element": "element, chemical element, element symbol",
        "limits": "limits, limit, range",
        "unit": "unit, units, uom, unit of measure",
    },
    {"code": "id", "grade": "quality, steel", "element": "symbol"},
    # A name serves as the code of a table that has neither code nor grade.
    {"name": f"grade code, grade name, {STEEL}, designation, steel designation, aisi, sae, uns, name"},
)

_TIMING = names(
    {"heat_minutes": "heat minutes, minutes per heat"},
    {
        "heat_minutes": """casting minutes, cast minutes, heat time min, heat time minutes, casting time min,
            casting time minutes, heat duration min, gießzeit min"""
    },
    {},
)

_IN_STEEL = """H hydrogen wasserstoff водород, B boron bor бор, C carbon kohlenstoff углерод,
N nitrogen stickstoff азот, O oxygen sauerstoff кислород, Mg magnesium, Al aluminium aluminum алюминий,
Si silicon silizium silicium кремний, P phosphorus phosphorous phosphor фосфор, S sulphur sulfur schwefel сера,
Ca calcium, Ti titanium titan титан, V vanadium ванадий, Cr chromium chrome chrom хром,
Mn manganese mangan марганец, Fe iron, Co cobalt kobalt кобальт, Ni nickel никель, Cu copper kupfer медь, Zn zinc,
As arsenic arsen мышьяк, Se selenium, Zr zirconium, Nb niobium columbium cb niob ниобий,
Mo molybdenum molybdän молибден, Sn tin zinn олово, Sb antimony, Te tellurium, La lanthanum, Ce cerium, Ta tantalum,
W tungsten wolfram вольфрам, Pb lead blei свинец, Bi bismuth"""
_IN_CHINESE = "C Si Mn P S Cr Ni Mo Cu Al V Ti Nb W Co B N Pb"
ELEMENT_NAMES = {key(name): symbol for symbol, *known in map(str.split, _IN_STEEL.split(",")) for name in known}
ELEMENT_NAMES |= dict(zip("碳硅锰磷硫铬镍钼铜铝钒钛铌钨钴硼氮铅", _IN_CHINESE.split(), strict=True))
STEEL_ELEMENTS = frozenset(ELEMENT_NAMES.values())
_RUN_TOGETHER = re.compile(r"\b([a-z]{1,2}|customer|internal)(min|max|aim|minimum|maximum)\b")


def element_named(title: str) -> str | None:
    """The symbol for `C`, `carbon` and `Carbon (C)`."""
    return _element(words(title))


def dated_prescription_heading(title: str) -> Heading | None:
    return named(words(title), _TIMING) or prescription_heading(title)


@lru_cache(maxsize=4096)
def prescription_heading(title: str) -> Heading | None:
    found = words(title)
    if heading := named(found, _NAMES):
        return heading
    unit = "ppm" if "ppm" in found else "%" if "%" in title else ""
    found = _RUN_TOGETHER.sub(r"\1 \2", " ".join(found)).split()
    bounds = list({BOUNDS[word] for word in found if word in BOUNDS})
    parties = [PARTIES[word] for word in found if word in PARTIES]
    if len(bounds) > 1 or len(parties) > len(bounds) or "‰" in title:
        return None
    figure = "" if not bounds else "aim" if bounds == ["aim"] else f"{(parties or ['customer'])[0]}_{bounds[0]}"
    rest = [word for word in found if word not in (*SHARE_WORDS, *BOUNDS, *PARTIES, "limit", "limits")]
    # "in" is indium where it stands alone, and a preposition in "C in %".
    symbol = _element(rest) or _element([word for word in rest if word != "in"])
    if symbol:
        # A Cyrillic К or a Greek Κ is some coefficient, and not potassium.
        if symbol not in STEEL_ELEMENTS and symbol.lower() not in title.lower():
            return None
        return Heading(symbol, figure, unit)
    if rest:
        return None
    if figure:
        return Heading(figure, unit=unit, rank=int(not parties and figure != "aim"))
    return Heading("limits", unit=unit) if {"limit", "limits"} & set(found) else None


def _element(found: list[str]) -> str | None:
    symbols = {ELEMENTS.get(word) or ELEMENT_NAMES.get(key(word)) for word in found}
    return symbols.pop() if len(symbols) == 1 else None
