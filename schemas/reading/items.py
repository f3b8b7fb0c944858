"""An order's item and schedule line, which join its code as they do in a file: `4100/10/2`."""

import re
from collections.abc import Mapping

from heatplan.schemas.fields import MAX_CODE_LENGTH, printable
from heatplan.schemas.inputs import EditedLine, Input, StockDrawn
from heatplan.schemas.items import ITEMS, SCHEDULE_LINES
from heatplan.schemas.reading import values
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import pairs
from heatplan.schemas.reading.names import is_ignored, plain_of, vocabulary

_ITEMS, _SCHEDULE_LINES = (frozenset(map(plain_of, names.split(","))) for names in (ITEMS, SCHEDULE_LINES))
_PARTS = _ITEMS | _SCHEDULE_LINES
_PLACES = vocabulary("line lineno linenumber position pos pozicija posizione posición pozycja позиция")
"""In a draw or a work order's line, these may as well be a place in the yard or on the sheet."""


def may_be_a_part(name: str) -> bool:
    return plain_of(name) in _PARTS


def with_item(
    model: type[Input], read: Mapping[str, object], data: Mapping[str, object], dialect: Dialect
) -> dict[str, object]:
    """`order` and `item` as they count. Only a number joins the code, since a text may name the product."""
    given = [(name, value) for name, value in pairs(data) if may_be_a_part(name) and not is_ignored(name, dialect)]
    if model in (StockDrawn, EditedLine):
        given = [(name, value) for name, value in given if plain_of(name) not in _PLACES]
    order, ending = read.get("order"), "/".join(filter(None, [_number(given, _ITEMS), _number(given, _SCHEDULE_LINES)]))
    if not (ending and isinstance(order, str)):
        text = next((value for name, value in given if plain_of(name) == "item" and isinstance(value, str)), "")
        return {"item": printable(text.strip())[:MAX_CODE_LENGTH] or None}
    is_joined = re.search(rf"[-/._ ]0*{ending.lstrip('0')}$", order)
    return {"order": order if is_joined else f"{order}/{ending}", "item": ending}


def _number(given: list[tuple[str, object]], names: frozenset[str]) -> str:
    found, first = "", ""
    for name, value in given:
        text = str(values.whole(value) if not isinstance(value, str) else value).strip()
        if plain_of(name) in names and text.isascii() and text.isdecimal():
            if found and found.lstrip("0") != text.lstrip("0"):
                advice = "list the one that does not in events.ignored_fields"
                raise values.FieldError(f"{name}: may number the order's item, and so may {first}; {advice}")
            found, first = found or text, first or name
    return found
