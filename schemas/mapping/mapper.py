"""One source's way from a record's bytes to its events."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic_core import to_json

from heatplan.schemas.cloudevents import UnreadableError, unpack
from heatplan.schemas.fields import MAX_REVISION, MAX_TEXT_LENGTH, MOMENT_YEARS, printable
from heatplan.schemas.mapping.avro import WriterSchema
from heatplan.schemas.mapping.connect_json import read_json
from heatplan.schemas.mapping.debezium import RUN_HEADER, read_change
from heatplan.schemas.mapping.expressions import Evaluator, Lookups
from heatplan.schemas.mapping.framing import id_headers, unframe
from heatplan.schemas.mapping.functions import shown, text
from heatplan.schemas.mapping.marks import Mark
from heatplan.schemas.mapping.rules import Rules
from heatplan.schemas.mapping.sap import is_initial_date
from heatplan.schemas.mapping.source import Source, compiled, is_revised
from heatplan.schemas.mapping.translation import Record, Translation, digest
from heatplan.schemas.reading import values
from heatplan.schemas.reading.connect import EPOCH, variable_scale
from heatplan.schemas.reading.days import instant, moment
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.document import parse
from heatplan.schemas.reading.headers import attributes_in, event_headers
from heatplan.schemas.reading.moments import readings

MAX_RECORD_BYTES = 4 * 2**20
"""Above an event's limit, as a row may have large columns that no mapping reads."""
MAX_ITEMS = 1000
Schemas = Mapping[str, WriterSchema | str]
"""By id: the schema, or why there is none."""

_BLANKS = (None, "", 0, "AA==", "1970-01-01", "1970-01-01T00:00:00")
_LONGEST_KEY = 200
_FURTHEST_AHEAD = timedelta(days=2)
_MICROSECOND = timedelta(microseconds=1)
_MILLISECONDS = range(10**11, 10**13)


class Mapper:
    def __init__(
        self, name: str, source: Source, lookups: Lookups, dialect: Dialect, topics: Collection[str] = ()
    ) -> None:
        """`topics` are those of all the plant's sources."""
        self.name, self.source, self.dialect, self.topics = name, source, dialect, {source.topic, *topics}
        expressions = source.expressions()
        tables = {table: lookups[table] for table in sorted({t for e in expressions for t in e.named_in("lookup")})}
        self.label = f"{name}@{digest(to_json([source.model_dump(exclude_defaults=True), tables]))[:8]}"
        self._headers = {header.lower() for expression in expressions for header in expression.named_in("header")}
        self._headers |= {RUN_HEADER} if source.format == "debezium" else set()
        self._reads_key = source.is_keyed or "key(" in source.model_dump_json().replace(" ", "")
        self._evaluator = Evaluator(tables)
        self._rules = Rules(source, self._evaluator, dialect)

    def headers(self, pairs: Any) -> dict[str, str]:
        """Those that the log keeps: an event's, and those that the mapping reads. Others may hold secrets."""
        if not pairs:
            return {}
        named = [(name.lower(), value) for name, value in pairs if value is not None and name.lower() in self._headers]
        own = {name: printable(value.decode(errors="backslashreplace")) for name, value in named}
        return event_headers(pairs) | own | id_headers(pairs)

    def schema_ids(self, key: bytes | None, value: bytes | None, headers: Mapping[str, str]) -> set[str]:
        """The schemas that `translate` needs for this record."""
        ids = set()
        with suppress(ValueError):  # `translate` names the fault.
            if self.source.avro and key and self._reads_key:
                ids.add(unframe(key, "key", headers)[0])
            if self.source.avro and value:
                ids.add(unframe(value, "value", headers)[0])
        return {id for id in ids if id}

    def translate(self, record: Record, schemas: Schemas) -> Translation:
        """A fault is in the result, with as much as could be read before it."""
        content = digest(b"%d\n%b\n%b" % (record.timestamp, record.key or b"", record.value or b""))
        result = Translation(self.source.topic, f"{record.partition}-{record.offset}-{content[:12]}")
        seen: list[object] = []
        try:
            self._translate(record, schemas, result, seen)
        except (ValueError, UnreadableError) as error:
            result.error, result.parts = UnreadableError(f"sources.{self.name}: {error}"), []
        except Exception as error:
            # A fault of ours must cost one record, not stop the plant at that record for ever.
            result.error, result.parts = UnreadableError(f"heatplan failed to map this record: {error!r}"), []
        if (result.error or result.action in ("delete", "tombstone")) and not self.source.each:
            result.subject = next(filter(None, map(self._rules.subject, seen[::-1])), "")
        return result

    def _translate(self, record: Record, schemas: Schemas, result: Translation, seen: list[object]) -> None:
        """`seen` gains what may tell the record's subject."""
        source, rules = self.source, self._rules
        key = self._key(record.key, record.headers, schemas) if self._reads_key and record.key else None
        self._evaluator.begin(key, key, None, record.headers)
        seen.append(key)
        if source.format == "debezium" and not source.key and key is not None:
            result.row = _in_words(key)
        if not record.value:
            result.action, result.row = "tombstone", result.row or self._deleted_key(key)
            return
        row, envelope = self._open(record, schemas, result)
        if result.action == "truncate":
            result.row = ""
            return
        self._evaluator.begin(row, key, envelope, record.headers)
        # Of a deleted row, Debezium may have made up all but the key.
        seen += [] if result.action == "delete" else [row]
        if result.action == "put" and source.skip_when and rules.holds("skip_when", source.skip_when, row):
            result.action = "skip"
            with suppress(ValueError):
                result.row = self._row_key(row, result)
            return
        if result.action == "delete" and source.key:
            _check_deleted_row(row, key, compiled(source.key).names)
        result.row = self._row_key(row, result)
        if result.action == "put" and source.delete_when and rules.holds("delete_when", source.delete_when, row):
            result.action = "delete"
        try:
            self._place(record, row, result)
        except ValueError:
            if result.action != "delete":
                raise
            result.action = "tombstone"  # A deleted row often comes without its time.
        if result.action == "put":
            self._find_parts(row, result)

    def _row_key(self, row: object, result: Translation) -> str:
        if self.source.key:
            return _in_words(self._rules.value("key", self.source.key, row))
        if self.source.is_keyed and not result.row:
            raise ValueError("the record has no key; give its table a primary key, or set key")
        return result.row

    def _deleted_key(self, key: object) -> str:
        if key is None or not self.source.key:
            raise ValueError("the record has no value; it deletes something only if it has a key, and key is set")
        try:
            return _in_words(self._rules.value("key", self.source.key, key))
        except ValueError as error:
            raise ValueError(f'{error}. A tombstone has only its Kafka key; to go by that, set key = "key()"') from None

    def _open(self, record: Record, schemas: Schemas, result: Translation) -> tuple[object, object]:
        """The record's own fields, and what came around them."""
        source, value = self.source, record.value or b""
        if len(value) > MAX_RECORD_BYTES:
            raise ValueError(f"the record has {len(value):,} bytes, above the limit of {MAX_RECORD_BYTES:,}")
        id, payload = unframe(value, "value", record.headers)
        if source.format == "cloudevents":
            if source.avro:
                attributes: Mapping[str, Any] = attributes_in(record.headers)
                data = _avro(id, payload, schemas)
            else:
                attributes, data = unpack(value, record.headers)
            if not attributes.keys() & {"source", "id"}:
                raise ValueError('not a CloudEvent, which has source and id; a bare record has format "plain"')
            result.source, result.id = (_identity(name, attributes.get(name)) for name in ("source", "id"))
            result.digest = digest(repr([attributes.get("type"), data]).encode())
            result.time = instant(attributes.get("time"), self.dialect.zone)
            return data, attributes
        document = _avro(id, payload, schemas) if source.avro else _json(value, id)
        if source.format == "plain":
            return parse(document.encode(errors="surrogatepass")) if isinstance(document, str) else document, None
        row, result.mark, result.change = read_change(document, record.headers)
        result.action = "delete" if result.change.op == "d" else "truncate" if result.change.op == "t" else "put"
        if result.mark.committed in _MILLISECONDS and not result.mark.snapshot:
            result.time = EPOCH + timedelta(milliseconds=result.mark.committed)
        return row, document

    def _place(self, record: Record, row: object, result: Translation) -> None:
        source, rules = self.source, self._rules
        if source.id:
            result.id = _identity("id", rules.value("id", source.id, row))
            result.digest = digest(repr(row).encode())
        if source.time:
            found = rules.value("time", source.time, row)
            if result.action == "put" and is_initial_date(found):
                result.mark = Mark("time", (0,))  # It has never been changed, so every change is later.
            else:
                try:
                    result.time = self._time(found, record.timestamp)
                except ValueError as error:
                    raise ValueError(f"time: {error}") from None
                result.mark = Mark("time", ((result.time - EPOCH) // _MICROSECOND,))
        if source.revision:
            revision = values.whole(rules.value("revision", source.revision, row))
            if type(revision) is not int or not 0 <= revision <= MAX_REVISION:
                raise ValueError(f"revision: {shown(revision)} is no whole number from 0 to {MAX_REVISION}")
            result.mark = Mark("revision", (revision,))

    def _time(self, value: object, timestamp: int) -> datetime:
        now = datetime.now(UTC)
        if (usual := moment(value)) and usual.tzinfo and MOMENT_YEARS[0] <= usual.year and usual <= now:
            return usual.astimezone(UTC)
        if not (found := readings(value, self.dialect.zone, day_ends=True)):
            raise ValueError(f"{shown(value)} is no time")
        sent = datetime.fromtimestamp(timestamp / 1000, UTC) if timestamp in _MILLISECONDS else now
        time = min(found, key=lambda reading: abs(reading - sent))
        if time > max(sent, now) + _FURTHEST_AHEAD:
            raise ValueError(f"{shown(value)} lies in the future, and would make every later record look old")
        return time

    def _find_parts(self, row: object, result: Translation) -> None:
        source, rules = self.source, self._rules
        items = rules.value("each", source.each, row) if source.each else [row]
        if not isinstance(items, list) or not 0 < len(items) <= MAX_ITEMS:
            # Taken at its word, a list that the sender forgot to fill would cancel every item.
            raise ValueError(f"each: must give a list of 1 to {MAX_ITEMS:,} items")
        subjects, unused = set(), set[str]()
        for count, item in enumerate(items, 1):
            try:
                part = rules.part(item, row, result.time, unused)
                if part and part.subject and part.subject in subjects:
                    raise ValueError(f"an earlier item is {part.subject.replace(':', ' ', 1)} too")
            except ValueError as error:
                raise ValueError(f"item {count}: {error}" if source.each else str(error)) from None
            finally:
                result.unused = frozenset(unused)
            if part:
                subjects.add(part.subject)
                result.parts.append(part)
        data = result.parts[0].data if len(result.parts) == 1 else None
        if result.mark.by == "offset" and data and is_revised(type(data)) and (own := vars(data)["revision"]):
            result.mark = Mark("revision", (own,))

    def _key(self, key: bytes, headers: Mapping[str, str], schemas: Schemas) -> object:
        id, payload = unframe(key, "key", headers)
        if self.source.avro and id:
            with values.naming("the record's key"):
                return _avro(id, payload, schemas)
        if payload[:1] in (b"{", b'"'):
            with suppress(ValueError):
                return read_json(key)
        return key.decode(errors="backslashreplace")


def _check_deleted_row(row: object, key: object, needed: frozenset[str]) -> None:
    """PostgreSQL logs only its primary key by default, and Debezium fills the other columns with blanks."""
    if isinstance(row, dict) and isinstance(key, dict) and needed - key.keys():
        blank = {name for name, value in row.items() if name not in key and value in _BLANKS}
        if needed & blank and 2 * len(blank) > len(row.keys() - key.keys()):
            advice = "leave out key, or set REPLICA IDENTITY FULL on its table"
            raise ValueError(f"key: the delete does not say what {min(needed & blank)} was; {advice}")


def _json(value: bytes, id: str | None) -> object:
    try:
        return read_json(value)
    except ValueError as error:
        raise ValueError(f"{error}; if it is Avro, set avro = true" if id else str(error)) from None


def _avro(id: str | None, payload: bytes, schemas: Schemas) -> object:
    if id is None:
        raise ValueError("not Avro in Confluent's framing, with the id of its schema first or in __value_schema_id")
    if isinstance(schema := schemas[id], str):
        raise ValueError(f"schema {id} {schema}")
    try:
        return schema.read(payload)
    except ValueError as error:
        raise ValueError(f"not Avro of schema {id}: {error}") from None


def _identity(name: str, value: object) -> str:
    with values.naming(name):
        found = text(value)
        if not 0 < len(found) <= MAX_TEXT_LENGTH or printable(found) != found:
            raise ValueError(f"must be text of 1 to {MAX_TEXT_LENGTH} characters, none a control one")
    return found


def _in_words(key: object) -> str:
    """The same for 4711 and "4711", and for columns in any order. Short enough for an index."""
    parts = [key[name] for name in sorted(key)] if isinstance(key, dict) else key if isinstance(key, list) else [key]
    parts = [variable_scale(part) for part in parts]
    try:
        texts = ["" if part is None else str(part) if isinstance(part, bool) else text(part).strip() for part in parts]
    except ValueError as error:
        raise ValueError(f"key: {error}") from None
    if not any(texts):
        raise ValueError("key: is empty")
    words = printable("/".join([part.replace("%", "%25").replace("/", "%2F") for part in texts]))
    return words if len(words) <= _LONGEST_KEY else f"{words[:_LONGEST_KEY]}~{digest(words.encode())}"
