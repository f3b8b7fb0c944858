"""Lists of words in several languages, matched whatever their case, accents, separators and look-alike letters."""

import re
import unicodedata
from functools import cached_property, lru_cache

from heatplan.schemas import spelling

_NOT_DECOMPOSED = str.maketrans({"ł": "l", "Ł": "L", "đ": "d", "Đ": "D", "ø": "o", "Ø": "O", "ı": "i"})


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).translate(
        _NOT_DECOMPOSED
    )


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What all spellings of a name have in common."""
    return spelling.plain(_unaccented(text))


def keys(listed: str) -> frozenset[str]:
    """Of names with commas between them."""
    return frozenset(map(key, listed.split(",")))


class Hints:
    """Words that betray what a text is about. `cancel*` is the start of a word, and `*menge` its end."""

    def __init__(self, listed: str) -> None:
        self._listed = listed

    @cached_property
    def _word(self) -> re.Pattern[str]:
        return re.compile("|".join(r"\w*".join(map(key, stem.split("*"))) for stem in self._listed.split()))

    def __call__(self, text: str) -> bool:
        return any(map(self._word.fullmatch, _words(text[:500])))


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    return tuple(spelling.words(_unaccented(text)))


_YES = keys("yes, y, true, t, x, ja, j, da, wahr, oui, vrai, sí, sim, tak, ano, igen, evet, да, истина, 是")
_NO = keys("no, n, false, f, nein, ne, falsch, non, faux, não, nie, nem, nej, hayır, нет, ложь, 否")
_SIGNS = {"1": True, "1.0": True, "✓": True, "✔": True, "0": False, "0.0": False, "-": False, "–": False, "—": False}


def yes_or_no(text: str) -> bool | None:
    """None where the text is neither."""
    text = spelling.latin(text).removeprefix("'")
    if text.isalpha() and key(text) in _YES | _NO:
        return key(text) in _YES
    return _SIGNS.get(text.replace("−", "-").replace("‐", "-"))
