"""Bytes to text. Unicode shows what it is; a Windows code page has to be told from the words in it."""

import codecs
import re
from typing import NamedTuple

from heatplan.schemas.files.report import Report, Unreadable

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BY_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}

_LATIN = "abcdefghijklmnopqrstuvwxyz"
# For each code page, the alphabets of its main languages. Read in the wrong page, a word tends to fit none.
_ALPHABETS = {
    "cp1252": [_LATIN + x for x in ("äöüß", "àâçéèêëîïôœùûü", "áéíñóúü", "àèéìòù", "áâãàçéêíóôõú", "åæøäöé", "äöõüšž")],
    "cp1250": [_LATIN + x for x in ("äöüß", "čćđšž", "ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ")],
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєії"],
}
# č and ć come out as è and æ, which are good letters, though not in these places.
_SLAVIC_IN_CP1252 = re.compile("[aeo]è|è[aeiou]|i[èæ]$")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_PUNCTUATION = re.compile("[\u00a0–—…‘’“”„«»°±€§®™·]")
_NAME_IT = "name its encoding with --encoding (cp1250, cp1252, ...), or save it as CSV UTF-8"


class Decoded(NamedTuple):
    text: str
    doubtful: frozenset[str] = frozenset()
    """The characters that would be others in a code page that is just as likely."""


def decode(data: bytes, encoding: str | None, report: Report) -> Decoded:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    zeros = tuple(column.count(0) > len(column) / 2 for column in (data[start:400:4] for start in range(4)))
    if unicode := marked or _BY_ZERO_BYTES.get(zeros):
        return Decoded(_decode_as(data, unicode, "save it again as CSV UTF-8"))
    try:
        # This goes before --encoding, which serves two files: code-page text is next to never valid UTF-8.
        return Decoded(data.decode())
    except UnicodeDecodeError:
        if encoding:
            return Decoded(_decode_as(data, encoding, _NAME_IT))
    return _guess(data, report)


def _decode_as(data: bytes, encoding: str, remedy: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        raise Unreadable(f"row {row} is not valid {encoding.removesuffix('-sig')}", remedy) from None
    except UnicodeError:
        raise Unreadable(f"is not valid {encoding}", remedy) from None


def _guess(data: bytes, report: Report) -> Decoded:
    as_utf8 = [character for character in data.decode(errors="replace") if not character.isascii()]
    if as_utf8.count("\ufffd") * 2 <= len(as_utf8):
        return Decoded(_decode_as(data, "utf-8", f"the rest seems to be, so type that row again, or {_NAME_IT}"))
    words = {word for word in _WORD.findall(data) if not word.isascii()}
    high_bytes = bytes({byte for word in words for byte in word if byte > 127})
    pages = [page for page in _ALPHABETS if "\ufffd" not in high_bytes.decode(page, "replace")]
    if not pages:
        return Decoded(_decode_as(data, "utf-8", _NAME_IT))
    misfits = {page: [word for word in words if not _fits(word, page)] for page in pages}
    page = min(pages, key=lambda page: len(misfits[page]))
    rivals = [rival for rival in pages if len(misfits[rival]) == len(misfits[page])]
    doubtful = {bytes([b]).decode(page) for b in high_bytes if len({bytes([b]).decode(r) for r in rivals}) > 1}
    doubtful |= {letter for word in misfits[page] for letter in word.decode(page) if not letter.isascii()}
    sample = max(words, key=lambda word: (len(word), word)).decode(page)[:40]
    report.note(f'is not UTF-8 and was read as {page} ("{sample}"); if that is wrong, give --encoding')
    return Decoded(data.decode(page), frozenset(doubtful))


def _fits(word: bytes, page: str) -> bool:
    text = word.decode(page).lower()
    if _SLAVIC_IN_CP1252.search(text):
        return False
    parts = _PUNCTUATION.split(text)
    return all(part.isascii() or any(not part.strip(letters) for letters in _ALPHABETS[page]) for part in parts)
