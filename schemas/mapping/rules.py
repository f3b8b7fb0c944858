"""Applies a source's rules to a row. What they give goes through the same reader as any event's data."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter

from heatplan.schemas.fields import Code
from heatplan.schemas.inputs import INPUTS, Input, PrescriptionPublished, field_names
from heatplan.schemas.mapping.expressions import UNAVAILABLE, Evaluator, UnavailableError, is_true
from heatplan.schemas.mapping.functions import number, shown
from heatplan.schemas.mapping.sap import FLAGS, is_initial_date
from heatplan.schemas.mapping.source import (
    CLOSED,
    COUNTERS,
    ELEMENT,
    EVENTS,
    LIMIT_FIELDS,
    NOTHING,
    PIECES,
    Rule,
    Source,
    compiled,
    is_revised,
    leaves,
)
from heatplan.schemas.mapping.translation import ROWS_OF, Part
from heatplan.schemas.reading import values
from heatplan.schemas.reading.data import NoRevisionError, read_data
from heatplan.schemas.reading.dialect import Dialect
from heatplan.schemas.reading.names import with_values
from heatplan.schemas.reading.weights import WEIGHTS

SUBJECTS = {"lot": "lot", "stop": "stop", "order": "order", "code": "prescription"}
"""The field that names a thing with revisions, and the thing's kind."""

MAX_FIELDS = 2000
"""PostgreSQL allows a table 1,600."""

_CODE: TypeAdapter[str] = TypeAdapter(Code)
_NAMED_BY = {
    type: next(name for name in SUBJECTS if name in model.model_fields)
    for type, (_, model) in INPUTS.items()
    if is_revised(model) and type in EVENTS
} | {CLOSED: "order", **dict.fromkeys(PIECES, "code")}
_CODES = frozenset({*SUBJECTS, "prescription", "family", "customer", "grade"})
_OF_THE_ROW = frozenset({*SUBJECTS, *WEIGHTS, *LIMIT_FIELDS, "number", "delivery_date", "elements", "analysis"})
"""An object that gives one of these speaks of the thing itself. The status of a customer or a material does not."""


class Rules:
    def __init__(self, source: Source, evaluator: Evaluator, dialect: Dialect) -> None:
        self._rules = source.rules
        self._evaluator = evaluator
        self._dialect = dialect
        named = {name for expression in source.expressions() for name in expression.names}
        self._named = frozenset(named | {FLAGS[name] for name in named & FLAGS.keys()})

    def value(self, setting: str, source: str, row: object) -> Any:
        try:
            return self._evaluator.evaluate(compiled(source), row)
        except ValueError as error:
            raise (UnavailableError if isinstance(error, UnavailableError) else ValueError)(
                f"{setting}: {error}"
            ) from None

    def holds(self, setting: str, source: str, row: object) -> bool:
        found = self.value(setting, source, row)
        try:
            return is_true(found)
        except ValueError as error:
            raise ValueError(f"{setting}: {error}") from None

    def part(self, row: object, record: object, sent: datetime | None, unused: set[str]) -> Part | None:
        """`row` is the record, or one of its items. `unused` gains its fields that hold something and are not read."""
        for count, rule in enumerate(self._rules, 1):
            if rule.when is None or self.holds(f"when of rule {count}", rule.when, row):
                try:
                    return None if rule.type == NOTHING else self._part(rule, row, record, sent, unused)
                except ValueError as error:
                    raise ValueError(f"{rule.type}: {error}") from None
        raise ValueError(f'no rule fits; for records that stand for nothing, add a rule of type "{NOTHING}"')

    def subject(self, row: object) -> str:
        """What a row is about, if that much can be read and all rules agree on it."""
        found = set()
        for rule in self._rules:
            if (name := _NAMED_BY.get(rule.type)) and isinstance(source := (rule.fields or {}).get(name), str):
                with suppress(ValueError):
                    found.add(_subject(rule.type, self.value(name, source, row)))
        return found.pop() if len(found) == 1 else ""

    def _part(self, rule: Rule, row: object, record: object, sent: datetime | None, unused: set[str]) -> Part:
        if not isinstance(row, dict):
            raise ValueError(f"{shown(row)} is no object")
        if rule.fields is None:
            data = read(rule.type, self._evaluator.paid(row), self._dialect, sent, unused)
            unused -= self._named
            return Part(rule.type, _subject_of(rule.type, data), data)
        opened: dict[int, dict[str, Any]] = {}
        fields, kept = self._fields(rule, row, opened)
        if kept or rule.type == CLOSED:
            return Part(rule.type, _subject(rule.type, fields[_NAMED_BY[rule.type]]), None, fields, kept)
        outer = {id(each): each for each in (row, record) if isinstance(each, dict)}
        for columns in (outer | opened).values():
            if len(columns) > MAX_FIELDS:
                raise ValueError(f"the record has more than {MAX_FIELDS:,} fields")
            others = {
                name: columns[name] for name in columns.keys() - self._named if not is_initial_date(columns[name])
            }
            unused |= with_values(self._evaluator.paid(others).items(), self._dialect)
        data = (
            self._piece(rule.type, fields)
            if rule.type in PIECES
            else read(rule.type, fields, self._dialect, sent, unused)
        )
        if rule.type in PIECES:
            piece = data.model_dump(mode="json", exclude_none=True, exclude={"code", "revision"})
            counters = {name: _counter(name, fields[name]) for name in COUNTERS if name in fields}
            return Part(rule.type, _subject_of(rule.type, data), None, piece | counters)
        return Part(rule.type, _subject_of(rule.type, data), data)

    def _fields(
        self, rule: Rule, row: dict[str, Any], opened: dict[int, dict[str, Any]]
    ) -> tuple[dict[str, Any], tuple[str, ...]]:
        """`opened` gains the inner objects that are a part of the row."""
        fields, kept = {}, []
        for name, source in (rule.fields or {}).items():
            self._evaluator.opened = opened if name in _OF_THE_ROW else None
            try:
                found = self.value(name, source, row) if type(source) is str else self._nested(name, source, row)
            except UnavailableError:
                columns = {column for _, leaf in leaves({name: source}) for column in compiled(leaf).names}
                is_unchanged = all(row[column] is UNAVAILABLE for column in columns & row.keys())
                if not is_unchanged or name in SUBJECTS or rule.type not in _NAMED_BY.keys() - {CLOSED, *PIECES}:
                    raise
                kept.append(name)
            else:
                # The reader would do the same, but only after a first attempt has failed.
                fields[name] = str(found) if type(found) is int and name in _CODES else found
        self._evaluator.opened = None
        return fields, tuple(kept)

    def _nested(self, name: str, source: str | dict[str, Any], row: object) -> object:
        if isinstance(source, str):
            return self.value(name, source, row)
        return {inner: self._nested(f"{name}.{inner}", each, row) for inner, each in source.items()}

    def _piece(self, type: str, fields: Mapping[str, object]) -> Input:
        """A row is read as a prescription of its own, so that a fault in it is found with its record at hand."""
        limits = {name: value for name, value in fields.items() if name in LIMIT_FIELDS}
        if type == ELEMENT and not isinstance(limits["element"], str):
            raise ValueError(f"element: {shown(limits['element'])} is not the symbol of an element")
        header = {name: value for name, value in fields.items() if name not in (*LIMIT_FIELDS, *COUNTERS)}
        elements = [{"aim": None} | limits] if type == ELEMENT else {}
        return read_data(PrescriptionPublished, header | {"elements": elements}, self._dialect, 0)


def read(
    type: str,
    fields: Mapping[str, object],
    dialect: Dialect,
    sent: datetime | None = None,
    unknown: set[str] | None = None,
) -> Input:
    """With revision 0 where there is none, for the intake to draw the next."""
    model = INPUTS[type][1]
    if is_revised(model) and "revision" not in fields and fields.keys() <= field_names(model):
        fields = {**fields, "revision": 0}
    try:
        return read_data(model, fields, dialect, None, sent, unknown)
    except NoRevisionError:
        return read_data(model, fields, dialect, 0, sent, unknown)


def _subject(type: str, code: object) -> str:
    name = _NAMED_BY[type]
    try:
        text = _CODE.validate_python(values.code(code))
    except ValueError:
        raise ValueError(f"{name}: {shown(code)} is no code") from None
    return ROWS_OF + text if type in PIECES else f"{SUBJECTS[name]}:{text}"


def _subject_of(type: str, data: Input) -> str:
    fields = vars(data)
    if name := _NAMED_BY.get(type):
        return ROWS_OF + fields[name] if type in PIECES else f"{SUBJECTS[name]}:{fields[name]}"
    if type in ("work-order.locked", "work-order.unlocked"):
        return f"lock:{fields['number']}"
    return "deadline:" if type == "deadline.set" else ""


def _counter(name: str, value: object) -> int:
    with values.naming(name):
        if (found := number(value)) != int(found) or found < 0:
            raise ValueError("must be a whole number")
    return int(found)
