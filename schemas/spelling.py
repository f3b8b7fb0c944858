"""Names as people and programs spell them: when two are the same, and when one is a slip of the other."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# Cyrillic and Greek letters that print like Latin ones. Russian grade tables mix them freely into element symbols.
_LOOK_ALIKES = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0423\u0425\u0405\u0406\u0408"
    "\u0430\u0432\u0435\u043a\u043c\u043d\u043e\u0440\u0441\u0442\u0443\u0445\u0455\u0456\u0458"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03bf",
    "ABEKMHOPCTYXSIJabekmhopctyxsijABEZHIKMNOPTYXo",
)
_STROKES = str.maketrans("łŁđĐøØı", "lLdDoOi")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def latin(text: str) -> str:
    """The text with full-width and look-alike letters as the Latin ones that they show, in the same case."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def words(name: str) -> list[str]:
    """`deliveryDate`, `DELIVERY_DATE` and `Delivery date` all give `delivery` and `date`."""
    return [word.casefold() for word in _WORD.findall(_HUMP.sub(" ", latin(name)))]


def plain(name: str) -> str:
    """The name without case, separators and look-alike letters. Two spellings of one name have the same plain form."""
    return "".join(_WORD.findall(latin(name))).casefold()


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """The plain form without accents, which people leave out."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return plain("".join(letters).translate(_STROKES))


def keys(listed: str) -> frozenset[str]:
    """Of names with commas between them."""
    return frozenset(map(key, listed.split(",")))


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one may be a slip of the pen for."""
    by_plain = {plain(each): each for each in sorted(known)}
    return next((by_plain[near] for near in difflib.get_close_matches(plain(name[:200]), by_plain, 1, 0.8)), None)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message. It is empty unless a known name is close."""
    return f"; did you mean {near}?" if (near := nearest(name, known)) else ""
