"""The styles of an OpenDocument spreadsheet, as far as they bear on what a cell means."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from xml.etree.ElementTree import Element

_MOST_DIGITS = 30
_MOST_ANCESTORS = 20


@dataclass
class Styles:
    """Each is an element whose names have lost their namespaces."""

    by_name: dict[str, Element] = field(default_factory=dict)
    data_styles: dict[str, Element] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.number_format = cache(self._number_format)
        self.is_struck = cache(self._is_struck)

    def add(self, style: Element) -> None:
        if style.tag != "style":
            self.data_styles[style.get("name", "")] = style
        elif style.get("family") in ("table-cell", "text"):
            self.by_name[style.get("name", "")] = style

    def _is_struck(self, name: str) -> bool:
        lines = (
            text.get("text-line-through-style") for each in self._lineage(name) for text in each.iter("text-properties")
        )
        return next(filter(None, lines), "none") != "none"

    def _number_format(self, name: str) -> str:
        """As Excel would spell it, so that one reader of formats serves all workbooks."""
        own = next(filter(None, (each.get("data-style-name") for each in self._lineage(name))), "")
        if (style := self.data_styles.get(own)) is None:
            return ""
        # A format of several sections is stored as its last, which points to the others.
        if (first := style.find("map")) is not None:
            conditions = [each.get("condition", "").removeprefix("value()") for each in style.iter("map")]
            if conditions[0] not in (">=0", ">0") or any(each.lstrip("<>=") != "0" for each in conditions):
                return f"[>{own}]"
            style = self.data_styles.get(first.get("apply-style-name", ""), style)
        if style.tag in ("date-style", "time-style"):
            return "" if style.find("hours") is None else "h:mm"
        return "".join(_part(part, is_percentage=style.tag == "percentage-style") for part in style)

    def _lineage(self, name: str) -> Iterator[Element]:
        for _ in range(_MOST_ANCESTORS):
            if (style := self.by_name.get(name)) is None:
                return
            yield style
            name = style.get("parent-style-name", "")


def _part(part: Element, *, is_percentage: bool) -> str:
    if part.tag in ("text", "currency-symbol"):
        return _literal(part).replace("\\%", "%") if is_percentage else _literal(part)
    if part.tag != "number":
        return ""
    whole = ["0"] * _count(part, "min-integer-digits") or ["#"]
    for text in sorted(part.iter("embedded-text"), key=lambda text: _count(text, "position")):
        # Its position counts the digits to its right.
        whole[:0] = ["#"] * (_count(text, "position") + 1 - len(whole))
        whole[-1 - _count(text, "position")] += _literal(text)
    places = _count(part, "min-decimal-places" if "min-decimal-places" in part.attrib else "decimal-places")
    scaled = "," if float(part.get("display-factor", 1)) != 1 else ""
    return "".join(whole) + ("." + "0" * places if places else "") + scaled


def _count(element: Element, name: str) -> int:
    return min(int(element.get(name, 0)), _MOST_DIGITS)


def _literal(element: Element) -> str:
    return "".join(f"\\{character}" for character in element.text or "")
