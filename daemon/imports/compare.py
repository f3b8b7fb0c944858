"""The difference between the files and the plant. A file may well be older than the last event."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.imports.holdings import Holdings
from heatplan.daemon.imports.rows import AMENDMENTS, Row, changes, content, key_of, laid_over
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import Key
from heatplan.scheduling.words import weight
from heatplan.schemas.fields import kilograms, printable
from heatplan.schemas.files import Book, FileErrors
from heatplan.schemas.imports import ImportPreview, ImportRow, Status, fingerprint
from heatplan.schemas.inputs import LotFields, OrderFields, casting_fields, without_casting

_LABELS = ("customer", "grade")
"""No plan depends on these."""
_FILES = {PrescriptionRecord.kind: "prescriptions", OrderRecord.kind: "orders", LotRecord.kind: "stock"}


class Difference(NamedTuple):
    row: ImportRow
    type: str
    values: Mapping[str, object]
    """These two make the event that settles it the file's way."""
    is_news: bool = True
    """The file did not say the same at an earlier import."""

    @property
    def key(self) -> Key:
        return self.row.kind, self.row.code


@dataclass
class Comparison:
    notes: list[str]
    differences: list[Difference] = field(default_factory=list)
    unchanged: list[Key] = field(default_factory=list)
    contents: dict[Key, str] = field(default_factory=dict)
    """Of all the files' rows."""

    def preview(self) -> ImportPreview:
        rows = [difference.row for difference in self.differences]
        seen = fingerprint(row.id for row in rows if row.applies)
        return ImportPreview(seen=seen, rows=rows, unchanged=len(self.unchanged), notes=self.notes)


def compare(book: Book, files: Mapping[str, str], holdings: Holdings, zone: tzinfo) -> Comparison:
    """`files` has the name of each file that was given, by the kind of its records."""
    _check_codes(book, holdings)
    comparer, result = _Comparer(book, holdings, zone), Comparison([*book.notes, *book.summary])
    # Lots go before orders, since the replan that the first orders cause may reserve them.
    rows: list[Row] = [*book.prescriptions, *book.counts, *comparer.emptied_lots(), *book.whole_orders()]
    for row in rows:
        result.contents[key := key_of(row)] = content(row)
        if difference := comparer.listed(row, result.contents[key]):
            result.differences.append(difference)
        else:
            result.unchanged.append(key)
    for key, record in sorted(holdings.records.items()):
        if key[0] in files and key not in result.contents and not isinstance(record, PrescriptionRecord):
            result.differences += comparer.missing(record)
    return result


def _check_codes(book: Book, holdings: Holdings) -> None:
    errors = [
        f"order {code} is already known as {other}, and would be planned twice; keep the codes of the earlier import "
        "by naming the column of items or by ignoring it, or cancel that order"
        for other, code in book.listing.other_codes.items()
        if holdings.stored((OrderRecord.kind, other)) or (OrderRecord.kind, other) in holdings.waiting
    ]
    if errors:
        raise FileErrors(map(printable, errors))


class _Comparer:
    def __init__(self, book: Book, holdings: Holdings, zone: tzinfo) -> None:
        self._book, self._holdings, self._zone = book, holdings, zone
        self._closed = set(book.listing.closed)
        self._prescribed = {row.code for row in book.prescriptions}
        listed = {key_of(row) for rows in (book.prescriptions, book.counts, book.orders) for row in rows}
        self._unlisted = {_as_number(key): key[1] for key in sorted(holdings.records.keys() - listed)}

    def emptied_lots(self) -> list[LotFields]:
        known = self._holdings.records.keys() | self._holdings.waiting.keys()
        return [LotFields(lot=c, quantity_t=Decimal(0)) for c in self._book.empty_lots if (LotRecord.kind, c) in known]

    def listed(self, row: Row, digest: str) -> Difference | None:
        holdings, key = self._holdings, key_of(row)
        stored, claim = holdings.stored(key), holdings.claim(key)
        if key not in holdings.records and (other := self._unlisted.get(_as_number(key))):
            claim = f"it may be {key[0]} {other}, whose code a spreadsheet has changed, and would then count twice"
        last = holdings.imported.get(key)
        wanted = self._as_it_would_hold(row, is_claimed=bool(claim))
        if claim and stored and last != digest and last == content(without_casting(row)):
            # More of the same file's columns are read by now. They only add to what holds.
            wanted, claim = stored.model_copy(update=casting_fields(row) | casting_fields(stored)), ""
        if waiting := holdings.waiting.get(key):
            if isinstance(waiting.data, Row) and not changes(waiting.data, wanted):
                return None
            if not claim:
                before = waiting.data if isinstance(waiting.data, Row) else None
                return self._amendment("changed", before, wanted, "it replaces an earlier import that is still waiting")
        stored = self._counted_like(wanted, stored)
        if not changes(stored, wanted):
            return None
        if refusal := self._refusal(wanted):
            return self._amendment("refused", stored, wanted, refusal)
        words = "; ".join(filter(None, [claim, *self._remarks(wanted)]))
        status: Status = "conflict" if claim else "changed" if stored else "new"
        return self._amendment(status, stored, wanted, words)._replace(is_news=last != digest)

    def _counted_like(self, row: Row, stored: Row | None) -> Row | None:
        """A lot is compared in whole billets, and in the figures that the file gives."""
        record = self._holdings.records.get(key_of(row))
        if not (isinstance(row, LotFields) and isinstance(record, LotRecord) and stored and (cut := record.cut)):
            return stored
        is_same = row.kg(cut) == record.kg and not row.fault(cut)
        own = {
            "quantity_t": row.quantity_t if is_same or row.quantity_t is None else Decimal(record.kg) / 1000,
            "billets": None if row.billets is None else record.kg // cut.kg,
            "billet_length_m": row.billet_length_m and cut.length_m,
        }
        return stored.model_copy(update=own)

    def _as_it_would_hold(self, row: Row, *, is_claimed: bool) -> Row:
        holdings, key = self._holdings, key_of(row)
        stored, record = holdings.stored(key), holdings.records.get(key)
        known = record.data if isinstance(record, OrderRecord | PrescriptionRecord) else stored
        if not is_claimed and key in holdings.waiting and isinstance(waiting := holdings.waiting[key].data, Row):
            known = waiting
        if known is None:
            return row
        keeps_blanks = is_claimed or isinstance(row, LotFields)
        merged = laid_over(known, row, self._book.given[_FILES[key[0]]], keeps_blanks=keeps_blanks)
        if isinstance(merged, OrderFields) and merged.delivered_t and self._book.listing.lacks_ordered:
            merged = merged.model_copy(update={"quantity_t": merged.quantity_t + merged.delivered_t})
        if stored and known is stored and is_claimed:
            # A new label alone is no news, and nor is the delivery of steel that the plant has made.
            is_own = (
                isinstance(record, OrderRecord)
                and isinstance(merged, OrderFields)
                and kilograms(merged.delivered_t or 0) <= record.settled_kg
            )
            slight = (*_LABELS, "delivered_t") if is_own else _LABELS
            return (
                stored if all(each.field in slight and not each.before for each in changes(stored, merged)) else merged
            )
        return merged

    def missing(self, record: OrderRecord | LotRecord) -> list[Difference]:
        key = record.kind, record.key
        stored, claim = self._holdings.stored(key), self._holdings.claim(key)
        if not record.open or (isinstance(record, LotRecord) and not record.kg):
            return []
        values: dict[str, object]
        if isinstance(record, LotRecord):
            type, values, fate = "stock.amended", {"lot": record.key, "quantity_t": 0}, "counts it at 0 t"
        elif record.settled_kg:
            # It may be missing because it is delivered, and a cancellation would put its steel back in the yard.
            type, values, fate = "order.closed", {"order": record.key}, f"closes it at {weight(record.settled_kg)} made"
        else:
            type, values, fate = "order.withdrawn", {"order": record.key}, ""
        is_closed = isinstance(record, OrderRecord) and record.key in self._closed
        words = [is_closed and "it is closed in the file, but still planned", claim, fate and f"cancelling {fate}"]
        row = self._row("missing", key, stored, None, "; ".join(word for word in words if word), overrides=bool(claim))
        return [Difference(row, type, values, is_news=is_closed)]

    def _amendment(self, status: Status, before: Row | None, after: Row, words: str) -> Difference:
        key = key_of(after)
        row = self._row(status, key, before, after, words, overrides=status == "conflict")
        return Difference(row, AMENDMENTS[key[0]], vars(after))

    def _row(
        self, status: Status, key: Key, before: Row | None, after: Row | None, words: str, *, overrides: bool
    ) -> ImportRow:
        facts = key, status, before and content(before), after and content(after), words
        fields = {"kind": key[0], "code": key[1], "status": status, "changes": changes(before, after, self._zone)}
        return ImportRow.model_validate(fields | {"words": words, "overrides": overrides, "id": fingerprint(facts)})

    def _refusal(self, row: Row) -> str:
        """An open quantity alone does not show whether the plant's own steel is already taken off it."""
        record = self._holdings.records.get(key_of(row))
        if not (isinstance(row, OrderFields) and isinstance(record, OrderRecord) and self._book.listing.lacks_ordered):
            return ""
        if not (record.poured_kg or record.drawn) or kilograms(row.quantity_t) == record.wanted_kg:
            return ""
        return "it has steel cast, which its open quantity may leave out a second time; export the ordered quantity too"

    def _remarks(self, row: Row) -> Iterator[str]:
        holdings = self._holdings
        record = holdings.records.get(key_of(row))
        if isinstance(row, OrderFields):
            steel = PrescriptionRecord.kind, row.prescription
            if not (row.prescription in self._prescribed or holdings.stored(steel) or steel in holdings.waiting):
                yield f"it will wait for prescription {row.prescription}"
        if isinstance(record, OrderRecord) and (made_kg := record.poured_kg + record.drawn_kg):
            yield f"{weight(made_kg)} of it are made or under way"


def _as_number(key: Key) -> Key:
    """The code with each of its parts as a number, where it can be one: 004100/10 and 4 100/10.0 are alike."""
    parts = (re.sub(r"[ ,.'](?=\d{3}\b)|[.,]0$", "", part) for part in key[1].split("/"))
    return key[0], "/".join(part.lstrip("0") if part.isdecimal() else part for part in parts)
