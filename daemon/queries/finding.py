"""Finds orders, heats and lots by what a person types, and by their kind."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Literal

from heatplan.daemon.plant.lots import lot_of
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.queries import orders
from heatplan.daemon.queries.view import PlantView
from heatplan.scheduling.reasons.lots import suited_prescriptions
from heatplan.schemas.api import OrderStatus

Selection = Literal["all", "changed", "non-planned", "split", "locked", "late"]
LotSelection = Literal["all", "reserved", "free"]

_STROKES = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
"""Unicode does not take these apart into a letter and a mark."""
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe", "đ": "dj"})


def searchable(terms: Iterable[str]) -> str:
    """The terms in every way in which they may be typed: Müller is found as muller and as mueller."""
    return "\n".join(dict.fromkeys(spelling for term in terms for spelling in _spellings(term)))


def mentions(terms: Iterable[str], text: str) -> bool:
    if not (words := _unaccented(text).translate(_STROKES).split()):
        return True
    found = searchable(terms)
    return all(word in found for word in words)


def in_any_case(text: str) -> str:
    """A regular expression for PostgreSQL, whose own idea of letter case depends on the server's locale."""
    cases = ({sign, sign.lower(), sign.upper()} for sign in text)
    return "".join(f"(?:{'|'.join(map(re.escape, sorted(own)))})" for own in cases)


def find_orders(
    view: PlantView,
    text: str = "",
    status: OrderStatus | None = None,
    late: bool = False,
    among: Sequence[OrderRecord] | None = None,
) -> list[OrderRecord]:
    """By default among the open ones."""
    found = (
        record for record in (view.orders if among is None else among) if mentions(order_terms(view, record), text)
    )
    found = (record for record in found if not late or orders.readiness(view, record).late_kg)
    return [record for record in found if status is None or orders.status(view, record) == status]


def find_heats(view: PlantView, text: str = "", selection: Selection = "all") -> list[WorkOrderRecord]:
    found = (record for record in view.heats if mentions(heat_terms(view, record), text))
    return [record for record in found if selection == "all" or selection in selections(view, record)]


def find_lots(view: PlantView, text: str = "", selection: LotSelection = "all") -> list[LotRecord]:
    found = (lot for lot in view.lots if {"all": True, "reserved": lot.reserved, "free": lot.free_kg}[selection])
    return [record for record in found if mentions(_lot_terms(view, record), text)]


def selections(view: PlantView, record: WorkOrderRecord) -> list[Selection]:
    holds: dict[Selection, bool] = {
        "all": True,
        "changed": view.just_changed(record),
        "non-planned": record.sheet.non_planned_t > 0,
        "split": any(len(view.heats_of(line.order)) > 1 for line in record.sheet.lines),
        "locked": record.locked_by is not None or record.key in view.frozen,
        "late": bool(view.times.late_lines(record)),
    }
    return [selection for selection, applies in holds.items() if applies]


@lru_cache(maxsize=1)
def counts(view: PlantView) -> Counter[Selection]:
    return Counter(selection for record in view.heats for selection in selections(view, record))


def heat_terms(view: PlantView, record: WorkOrderRecord) -> Iterator[str]:
    yield record.key
    for line in record.sheet.lines:
        order = view.state.orders.get(line.order)
        yield from order_terms(view, order) if order else (line.order, line.prescription)


def order_terms(view: PlantView, record: OrderRecord) -> Iterator[str]:
    yield record.key
    if data := record.data:
        yield from (data.prescription, view.grade(data.prescription), data.customer or "")


def _lot_terms(view: PlantView, record: LotRecord) -> Iterator[str]:
    yield record.key
    for prescription in suited_prescriptions(view.layout, lot_of(view.state, record)):
        yield from (prescription.code, prescription.grade)
    for code in record.reserved:
        yield from order_terms(view, view.state.orders[code]) if code in view.state.orders else (code,)


def _spellings(term: str) -> tuple[str, ...]:
    if term.isascii():
        return (term.lower(),)
    bare, spelt_out = _unaccented(term), unicodedata.normalize("NFC", term).casefold().translate(_SPELT_OUT)
    return bare, bare.translate(_STROKES), _unaccented(spelt_out).translate(_STROKES)


def _unaccented(text: str) -> str:
    return "".join(sign for sign in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(sign))
