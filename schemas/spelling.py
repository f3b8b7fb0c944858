"""Names as people and programs spell them: when two are the same, and when one is a slip of the other."""

import re
import unicodedata

# Cyrillic and Greek letters that print like Latin ones. Russian grade tables mix them freely into element symbols.
_LOOK_ALIKES = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0423\u0425\u0405\u0406\u0408"
    "\u0430\u0432\u0435\u043a\u043c\u043d\u043e\u0440\u0441\u0442\u0443\u0445\u0455\u0456\u0458"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7\u03bf",
    "ABEKMHOPCTYXSIJabekmhopctyxsijABEZHIKMNOPTYXo",
)
_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")

NOT_A_BILLET = frozenset({"billets", "billed", "biller", "fillet", "bullet"})
"""Words of their own that are one letter from it."""


def latin(text: str) -> str:
    """The text with full-width and look-alike letters as the Latin ones that they show, in the same case."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def words(name: str) -> list[str]:
    """`deliveryDate`, `DELIVERY_DATE` and `Delivery date` all give `delivery` and `date`."""
    return [word.casefold() for word in _WORD.findall(_HUMP.sub(" ", latin(name)))]


def plain(name: str) -> str:
    """The name without case, separators and look-alike letters. Two spellings of one name have the same plain form."""
    return "".join(_WORD.findall(latin(name))).casefold()


def is_near_miss(name: str, known: str) -> bool:
    """Whether `name` is a slip of the pen for `known`, and not just another spelling of it.

    One letter may be wrong, missing, added or swapped with the next, and two in a long name. Names of under four
    letters have no near misses, since any slip makes another word of them.
    """
    name, known = plain(name), plain(known)
    allowed = 0 if len(known) < 4 else 1 if len(known) < 10 else 2
    return name != known and _within(name, known, allowed)


def _within(a: str, b: str, slips: int) -> bool:
    if a == b or not slips or abs(len(a) - len(b)) > slips:
        return a == b
    same = next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    rests = [(a[1:], b[1:]), (a[1:], b), (a, b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(x, y, slips - 1) for x, y in rests)
