"""What a mapped sender says of an order, a prescription, a lot, a stop, a lock or the deadline.

The newest word counts, by the sender's own order, and is given the plant's next revision.
"""

from collections.abc import Iterator
from decimal import Decimal

from heatplan.daemon.intake.mapped.writer import Writer
from heatplan.daemon.plant.book import with_next_revision
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.judge import needs
from heatplan.daemon.plant.lots import heats_and_lots_of
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.plant.sources import Snapshot, SourceRecord, Word, is_of_one_topic, truncation_key, word_key
from heatplan.daemon.plant.state import Key, State
from heatplan.schemas import inputs
from heatplan.schemas.fields import printable
from heatplan.schemas.inputs import Input
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.rules import SUBJECTS, read
from heatplan.schemas.mapping.source import CLOSED, is_revised
from heatplan.schemas.mapping.translation import ROWS_OF, Part, digest
from heatplan.schemas.outputs import Alert
from heatplan.schemas.reading.dialect import Dialect

CALLING_OFF = ("order.cancelled", "prescription.withdrawn", "work-order.unlocked")

_CHANGED_AT_THE_PLANT = (inputs.StockCounted, inputs.WorkOrderLocked, inputs.WorkOrderUnlocked, inputs.DeadlineSet)
_FIELDS = {kind: name for name, kind in SUBJECTS.items()} | {"lock": "number", ROWS_OF[:-1]: "code"}


def in_words(subject: str) -> str:
    kind, _, code = subject.partition(":")
    others = {"lock": f"the lock on {code}", "deadline": "the deadline", ROWS_OF[:-1]: f"prescription {code}"}
    return others.get(kind, f"{kind} {code}")


def about(subject: str) -> dict[str, str]:
    kind, _, code = subject.partition(":")
    return {_FIELDS[kind]: code} if kind in _FIELDS else {}


def needs_of(state: State, subject: str) -> Iterator[Key]:
    yield SourceRecord.kind, subject if subject.startswith(ROWS_OF) else word_key(subject)
    kind, _, code = subject.partition(":")
    if kind == OrderRecord.kind:
        yield kind, code
        yield from heats_and_lots_of(state, code)
    elif kind in ("lot", "lock") and (event := _calling_off(state, subject)):
        yield from needs(state, event[1])


def say(writer: Writer, subject: str, type: str, data: Input, mark: Mark, row: str) -> tuple[Effect, Input]:
    """What the event does, and its data with the revision that it is given."""
    word = writer.note(key := word_key(subject), Word)
    if word and mark.precedes(word.mark):
        return Effect("stale", f"a later record about {in_words(subject)} is known"), data
    content = "" if type in CALLING_OFF else digest(data.__pydantic_serializer__.to_json(data, exclude={"revision"}))
    if word and word.digest == content and not _is_news_again(writer.batch.state, data, mark.is_later(word.mark)):
        effect = Effect("repeated", f"this is already known of {in_words(subject)}")
    else:
        data = _with_revision(writer.batch.state, data, mark, is_first=word is None)
        effect = writer.judge(data)
    if effect.outcome not in ("rejected", "stale"):
        writer.notes[key] = Word(mark, row, content)
        is_second = word and word.digest and content and word.row != row and is_of_one_topic(word.row, row)
        if word and is_second and not is_emptied_out(writer, word.mark):
            message = (
                f"{in_words(subject)} comes from both {word.row} and {row}, and only the later counts;"
                " if they are two things, map each to a code of its own"
            )
            effect = with_conflict(effect, message)
    return effect, data


def is_emptied_out(writer: Writer, mark: Mark) -> bool:
    """Whether the table was truncated after that record."""
    truncation = writer.note(truncation_key(writer.origin.topic or ""), Snapshot)
    return bool(truncation and mark.precedes(truncation.mark))


def with_conflict(effect: Effect, message: str) -> Effect:
    return effect._replace(alerts=(*effect.alerts, Alert(kind="source-conflict", message=message)))


def call_off(writer: Writer, subject: str, mark: Mark, row: str) -> tuple[Effect, str | None, Input | None]:
    """For what a row no longer stands for."""
    state, name = writer.batch.state, in_words(subject)
    word = writer.note(word_key(subject), Word)
    if word and word.row != row and is_of_one_topic(word.row, row):
        return Effect("noted", f"{name} stays, as it now comes from {word.row}"), None, None
    kind, _, code = subject.partition(":")
    if kind == "order" and code in state.orders and (state.orders[code].finished or state.orders[code].closed_by):
        # An ERP clears out old orders. Cancelled, their steel would be offered to others long after it was shipped.
        return Effect("noted", f"{name} is gone from its source, and was already made or closed"), None, None
    if not (word or _stored(state, subject)) or not (event := _calling_off(state, subject)):
        return Effect("noted", f"{name} is gone from its source, and was not known"), None, None
    effect, data = say(writer, subject, *event, mark, row)
    if effect.outcome in ("applied", "repeated"):
        writer.notes[word_key(subject)] = Word(mark, row, "")
    return effect, event[0], data


def close(writer: Writer, subject: str, mark: Mark, row: str) -> tuple[Effect, str | None, Input | None]:
    """A snapshot has years of orders that are closed, and one that was never planned is no fault."""
    order = writer.batch.state.orders.get(subject.partition(":")[2])
    word = writer.note(word_key(subject), Word)
    if word and mark.precedes(word.mark):
        return Effect("stale", f"a later record about {in_words(subject)} is known"), None, None
    writer.notes[word_key(subject)] = Word(mark, row, CLOSED)
    if not (order and order.open) or (word and word.digest == CLOSED):
        return Effect("noted", f"{in_words(subject)} is closed at its source, which changes nothing here"), None, None
    data = inputs.OrderClosed(order=order.key)
    return writer.judge(data), CLOSED, data


def reopen(writer: Writer, subject: str, mark: Mark) -> None:
    """Before a record that places an order which its sender had closed."""
    word = writer.note(word_key(subject), Word)
    if word and word.digest == CLOSED and not mark.precedes(word.mark):
        order = writer.batch.state.orders.get(subject.partition(":")[2])
        if order and order.closed_by and not order.cancelled:
            data = inputs.OrderReopened(order=order.key)
            writer.write(writer.judge(data), "order.reopened", data)


def with_unchanged(state: State, part: Part, dialect: Dialect, *, is_current: bool) -> Input | Effect:
    """The event of a record that leaves out large columns which have not changed."""
    if (stored := _stored(state, part.subject) if is_current else None) is None:
        advice = "set REPLICA IDENTITY FULL on its table, and take a snapshot"
        return Effect("rejected", f"{', '.join(part.kept)} is left out as unchanged, but is not known; {advice}")
    known = stored.model_dump(mode="json")
    try:
        return read(part.type, part.fields | {name: known.get(name) for name in part.kept}, dialect)
    except ValueError as error:
        return Effect("rejected", printable(f"{part.type}: {error}"))


def _is_news_again(state: State, data: Input, is_later: bool) -> bool:
    """Whether a sender's last record, sent once more, is to undo what has happened at the plant since."""
    if isinstance(data, inputs.OrderCancelled):
        order = state.orders.get(data.order)
        return bool(order and order.wanted_kg and not order.amended)
    if isinstance(data, inputs.PrescriptionWithdrawn):
        prescription = state.prescriptions.get(data.code)
        return bool(prescription and not (prescription.withdrawn or prescription.amended))
    return is_later and isinstance(data, _CHANGED_AT_THE_PLANT)


def _with_revision(state: State, data: Input, mark: Mark, *, is_first: bool) -> Input:
    if not is_revised(type(data)):
        return data
    following = with_next_revision(state, data)
    # The sender's own is kept where it can be, and at first is held against what has come by other ways.
    if (
        mark.by == "revision"
        and len(mark.position) == 1
        and (is_first or mark.position[0] > vars(following)["revision"])
    ):
        return data.model_copy(update={"revision": mark.position[0]})
    return following


def _stored(state: State, subject: str) -> Input | None:
    kind, _, code = subject.partition(":")
    if kind == "lot":
        return state.lots[code].count if code in state.lots else None
    if kind == "stop":
        return state.stops[code].data if code in state.stops else None
    record = state.orders.get(code) if kind == "order" else state.prescriptions.get(code)
    return (record.sent or record.data) if record and kind in ("order", "prescription") else None


def _calling_off(state: State, subject: str) -> tuple[str, Input] | None:
    kind, _, code = subject.partition(":")
    match kind:
        case "order":
            return "order.cancelled", inputs.OrderCancelled(order=code, revision=0)
        case "prescription":
            return "prescription.withdrawn", inputs.PrescriptionWithdrawn(code=code, revision=0)
        case "lot":
            return "stock.counted", inputs.StockCounted(lot=code, quantity_t=Decimal(0), revision=0)
        case "lock":
            return "work-order.unlocked", inputs.WorkOrderUnlocked(number=code)
        case "deadline":
            return "deadline.set", inputs.DeadlineSet(deadline=None)
        case "stop" if code in state.stops:
            stop = state.stops[code].data
            return "caster.stopped", stop.model_copy(update={"end": stop.start})
    return None
