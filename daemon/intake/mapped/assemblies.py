"""Collects the rows of a prescription, which is published only once they are all there and at rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from heatplan.daemon.intake.mapped.subjects import about, call_off, say
from heatplan.daemon.intake.mapped.writer import Writer
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.sources import Assembly, Word, word_key
from heatplan.schemas.fields import printable
from heatplan.schemas.inputs import Input
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.pieces import assemble, is_header
from heatplan.schemas.mapping.source import HEADER, Source, is_counted
from heatplan.schemas.mapping.translation import ROWS_OF
from heatplan.schemas.outputs import Alert

MAX_ROWS = 1000


def put_piece(writer: Writer, key: str, row: str, piece: dict[str, Any] | None) -> Effect:
    """None takes the row away."""
    stored, name = _stored(writer, key), f"prescription {key.removeprefix(ROWS_OF)}"
    if stored.pieces.get(row) == piece and row not in stored.unread:
        return Effect("repeated", f"this row of {name} is already {'known' if piece else 'gone'}")
    pieces = _without(stored.pieces, row) | ({row: piece} if piece else {})
    if len(pieces) > MAX_ROWS:
        put_unread(writer, key, row)
        return Effect("rejected", f"{name} has more than {MAX_ROWS:,} rows; check the source's key")
    # With the last row goes the doubt about records that had no key, and so can be replaced by none.
    _put(writer, key, pieces, _without(stored.unread, row) if pieces or row in stored.unread else {})
    return Effect("noted", f"a row of {name} {'has come' if piece else 'is gone'}; it counts once all are at rest")


def take_over(writer: Writer, key: str, row: str, topics: Collection[str]) -> None:
    """A source may have moved to another topic, and nothing else could ever replace a row that came on the old one."""
    stored, words = _stored(writer, key), row.partition("/")[2]

    def moved(name: str) -> str:
        topic, slash, own = name.partition("/")
        return row if slash and own == words and topic not in topics else name

    if row not in stored.pieces and any(moved(name) != name for name in [*stored.pieces, *stored.unread]):
        pieces = {moved(name): piece for name, piece in stored.pieces.items()}
        _put(writer, key, pieces, {moved(name): entry for name, entry in stored.unread.items()})


def element_of(writer: Writer, key: str, row: str) -> str:
    """Empty for a header, and for a row that is not there."""
    return next(iter(_stored(writer, key).pieces.get(row, {}).get("elements", ())), "")


def let_go(writer: Writer, subject: str, mark: Mark, row: str) -> tuple[Effect, str | None, Input | None]:
    """For anything that a row no longer stands for, be it a part of a prescription or not."""
    if subject.startswith(ROWS_OF):
        return put_piece(writer, subject, row, None), None, None
    return call_off(writer, subject, mark, row)


def put_unread(writer: Writer, key: str, row: str) -> None:
    """A row that cannot be read may hold a limit, so its prescription is not whole."""
    stored, entry = _stored(writer, key), writer.first_entry or writer.batch.head + 1
    _put(writer, key, stored.pieces, stored.unread | {row or f"entry {entry}": entry})


def drop_unread(writer: Writer, key: str, entry: int) -> None:
    stored = _stored(writer, key)
    _put(writer, key, stored.pieces, {row: each for row, each in stored.unread.items() if each != entry})


def settle(writer: Writer, key: str, sources: Mapping[str, Source], hindrance: str = "") -> str:
    """Publish or withdraw the prescription. Otherwise returns why it is not whole."""
    stored, code = _stored(writer, key), key.removeprefix(ROWS_OF)
    subject, mark = f"prescription:{code}", Mark(arrival=stored.arrival)
    needs_header = any(source.has(HEADER) for source in sources.values())
    if stored.unread:
        return f"entry {', '.join(map(str, sorted(stored.unread.values())[:10]))} could not be read"
    if hindrance:
        return hindrance
    if not stored.pieces or (needs_header and not any(map(is_header, stored.pieces.values()))):
        writer.notes[key] = replace(stored, pending=False)
        if (word := writer.note(word_key(subject), Word)) and word.digest:
            writer.write(*call_off(writer, subject, mark, ""), about=about(subject))
        else:
            lacking = "header" if stored.pieces else "rows"
            writer.write(Effect("noted", f"prescription {code} has no {lacking}"), about=about(subject))
        return ""
    try:
        data = assemble(code, stored.pieces.values(), needs_header=needs_header, counted=is_counted(sources))
    except ValueError as error:
        return printable(str(error))
    writer.notes[key] = replace(stored, pending=False)
    effect, revised = say(writer, subject, "prescription.published", data, mark, "")
    writer.write(effect, "prescription.published", revised)
    return ""


def report(writer: Writer, key: str, cause: str) -> None:
    code = key.removeprefix(ROWS_OF)
    known = writer.batch.state.prescriptions.get(code)
    meanwhile = "its earlier limits stay in force" if known and known.in_force() else "its orders wait"
    message = f"prescription {code} is not whole, as {cause}; {meanwhile}"
    writer.notes[key] = replace(_stored(writer, key), reported=True)
    writer.write(
        Effect("noted", message, (), (Alert(kind="prescription-incomplete", message=message),)), about=about(key)
    )


def _stored(writer: Writer, key: str) -> Assembly:
    return writer.note(key, Assembly) or Assembly("", None, 0)


def _put(writer: Writer, key: str, pieces: dict[str, dict[str, Any]], unread: dict[str, int]) -> None:
    writer.notes[key] = Assembly(writer.origin.topic or "", writer.origin.offset, writer.batch.head + 1, pieces, unread)


def _without(rows: dict[str, Any], row: str) -> dict[str, Any]:
    return {name: value for name, value in rows.items() if name != row}
