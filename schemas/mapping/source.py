"""The settings of a source: one topic, which of its records mean which event, and how each field is found."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from heatplan.schemas.inputs import INPUTS, UNPLANNED, Decision, ElementFigures, Input, PrescriptionFields
from heatplan.schemas.mapping.expressions import Expression
from heatplan.schemas.reading.names import words_of
from heatplan.schemas.reading.weights import TONNES_PER, WEIGHTS
from heatplan.schemas.spelling import did_you_mean

TOPIC_NAME = r"^[A-Za-z0-9_.-]{1,249}$"

NOTHING, HEADER, ELEMENT = "nothing", "prescription.header", "prescription.element"
"""What a record may be, besides an event."""
CLOSED = "order.closed"
EVENTS = (
    *(type for type, (_, model) in INPUTS.items() if not issubclass(model, Decision) and type not in UNPLANNED),
    *(CLOSED, "deadline.set", "work-order.locked", "work-order.unlocked"),
)
"""A planner's other decisions rest on the plan that was seen, of which a foreign record knows nothing."""
PIECES = (HEADER, ELEMENT)
LIMIT_FIELDS = ("element", "unit", "min", "max", *ElementFigures.model_fields)
COUNTERS = ("rows", "version")

_HEADER_FIELDS = dict.fromkeys([*PrescriptionFields.model_fields.keys() - {"elements"}, *COUNTERS], False) | {
    "code": True
}


@cache
def is_revised(model: type[Input]) -> bool:
    """Whether its revision is the sender's to count. A heat's report names the revision of a work order."""
    return "revision" in model.model_fields and "number" not in model.model_fields


def _fields_of(type: str) -> dict[str, bool]:
    """Each with whether it is required."""
    if type not in INPUTS or type == CLOSED:
        element = _HEADER_FIELDS | dict.fromkeys(LIMIT_FIELDS, False) | {"element": True}
        return {NOTHING: {}, CLOSED: {"order": True}, HEADER: _HEADER_FIELDS, ELEMENT: element}[type]
    model = INPUTS[type][1]
    fields = {field.alias or name: field.is_required() for name, field in model.model_fields.items()}
    return {name: required for name, required in fields.items() if name != "revision" or not is_revised(model)}


compiled = cache(Expression)


def _compiles(source: str) -> str:
    compiled(source)
    return source


Written = Annotated[str, AfterValidator(_compiles)]


def leaves(fields: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        yield from leaves(value, f"{above}{name}.") if isinstance(value, dict) else [(above + name, value)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid", hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _names_the_nearest(cls, given: object) -> object:
        for name in given.keys() - cls.model_fields.keys() if isinstance(given, dict) else ():
            raise ValueError(f"unknown setting {name}{did_you_mean(name, cls.model_fields)}")
        return given


def _lesser_unit(column: str) -> str | None:
    return next((word for word in words_of(column) if TONNES_PER.get(word, 1) != 1), None)


class Rule(_Table):
    when: Written | None = None
    type: str
    fields: dict[str, Any] | None = None
    """Without them, the record is the event's data as it stands."""

    @field_validator("type")
    @classmethod
    def _is_known(cls, type: str) -> str:
        if type not in (known := dict.fromkeys([*EVENTS, NOTHING, *PIECES])):
            raise ValueError(f"{type} is no type that a rule can have{did_you_mean(type, known)}")
        return type

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if self.fields is None and self.type in INPUTS:
            return self
        known, given = _fields_of(self.type), self.fields or {}
        for name in given.keys() - known.keys():
            advice = did_you_mean(name, known) or f"; it has {', '.join(known) or 'none'}"
            if name == "revision":
                advice = "; set revision beside the source's topic"
            raise ValueError(f"fields.{name}: is no field of {self.type}{advice}")
        if missing := [name for name, required in known.items() if required and name not in given]:
            raise ValueError(f"fields: {self.type} needs {', '.join(missing)}")
        for name, source in leaves(given):
            try:
                if not isinstance(source, str):
                    raise ValueError('must be an expression in quotes; write a constant as "\'A\'" or "`1`"')
                column = compiled(source).last_name()
                if name in WEIGHTS and (unit := _lesser_unit(column or "")):
                    raise ValueError(f"must be in tonnes; write tonnes({source}, '{unit}')")
            except ValueError as error:
                raise ValueError(f"fields.{name}: {error}") from None
        return self


def _is_one_for_all_elements(key: str, rule: Rule) -> bool:
    if rule.type != ELEMENT or not rule.fields:
        return False
    code, element = (
        {name for _, source in leaves({field: rule.fields[field]}) for name in compiled(source).names}
        for field in ("code", "element")
    )
    return bool(names := compiled(key).names) and names <= code and not element <= names


class Source(_Table):
    topic: str = Field(pattern=TOPIC_NAME)
    format: Literal["plain", "cloudevents", "debezium"] = "plain"
    avro: bool = False
    key: Written | None = None
    id: Written | None = None
    time: Written | None = None
    revision: Written | None = None
    skip_when: Written | None = None
    delete_when: Written | None = None
    each: Written | None = None
    quiet_seconds: float | None = Field(None, gt=0, le=3600)
    missing_rows: Literal["alert", "delete"] = "alert"
    rules: tuple[Rule, ...] = Field(min_length=1)

    @property
    def is_keyed(self) -> bool:
        """Whether a record is the whole truth about its key, and replaces the one before."""
        return self.key is not None or self.format == "debezium"

    def has(self, *types: str) -> bool:
        return any(rule.type in types for rule in self.rules)

    def expressions(self) -> list[Expression]:
        own = [self.key, self.id, self.time, self.revision, self.skip_when, self.delete_when, self.each]
        of_rules = [source for rule in self.rules for source in [rule.when, *dict(leaves(rule.fields or {})).values()]]
        return [compiled(source) for source in [*own, *of_rules] if source is not None]

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if any(rule.when is None for rule in self.rules[:-1]):
            raise ValueError("rules: the first one that fits counts, so only the last may be without when")
        if self.format == "debezium" and (self.time or self.revision):
            raise ValueError("the database's log orders Debezium's records, so leave out time and revision")
        if self.format != "debezium" and self.missing_rows != "alert":
            raise ValueError("missing_rows: only Debezium has snapshots")
        if not self.is_keyed and (self.delete_when or self.has(*PIECES)):
            raise ValueError("key: is needed, to tell which earlier record a new one replaces or deletes")
        if self.key and any(_is_one_for_all_elements(self.key, rule) for rule in self.rules):
            raise ValueError("key: must tell a prescription's elements apart, or each row would replace the last")
        if self.each and self.has(*PIECES):
            raise ValueError("each: a record that has all its elements is a prescription.published, with elements")
        if self.has("stock.drawn") and not (self.is_keyed or self.id or self.format == "cloudevents"):
            raise ValueError("id: is needed, or a repeated stock.drawn would draw twice")
        return self


def is_counted(sources: Mapping[str, Source]) -> bool:
    """Whether a prescription's records say how many rows it has."""
    rules = (rule for source in sources.values() for rule in source.rules)
    return any("rows" in (rule.fields or {}) for rule in rules if rule.type in PIECES)


def check_sources(sources: Mapping[str, Source], lookups: Mapping[str, object]) -> None:
    """What no source can tell by itself."""
    topics: dict[str, str] = {}
    rules = [rule for source in sources.values() for rule in source.rules]
    for name, source in sources.items():
        if (other := topics.setdefault(source.topic, name)) != name:
            raise ValueError(f"sources.{name}.topic: is also that of sources.{other}; give one source both rules")
        for table in {table for each in source.expressions() for table in each.named_in("lookup")} - lookups.keys():
            raise ValueError(f"sources.{name}: there is no table lookups.{table}")
        if not is_counted(sources) and any("version" in (rule.fields or {}) for rule in source.rules):
            raise ValueError(f"sources.{name}: version needs rows, or one changed row would pass for a whole version")
        if source.has(ELEMENT) and not (is_counted(sources) or source.quiet_seconds):
            raise ValueError(
                f"sources.{name}: to tell when a prescription is whole, give it the field rows or set quiet_seconds"
            )
        if source.has(HEADER) and not any(rule.type == ELEMENT for rule in rules):
            raise ValueError(f"sources.{name}: a {HEADER} needs a rule for {ELEMENT}, in this source or another")
