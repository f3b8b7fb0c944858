"""The timetable as others see it: when and where each heat is cast, and its steps before and after."""

from datetime import UTC, datetime, tzinfo
from typing import Any, Self

from pydantic import ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from heatplan.scheduling.caster import ONLY_CASTER, Slot, Step
from heatplan.schemas.document import Document, if_any


def _on_the_clock(zone: tzinfo, span: Slot | Step) -> dict[str, Any]:
    """With the offset alone, so that a row equals itself once it has been stored and read again."""
    times = {"start": span.start, "end": span.end}
    return {name: datetime.fromisoformat(at.astimezone(zone).isoformat()) for name, at in times.items()}


class StepRow(Document):
    """A heat's time on one unit of the melt shop."""

    stage: str
    unit: str
    start: datetime
    end: datetime

    @classmethod
    def of(cls, step: Step, zone: tzinfo) -> Self:
        return cls(stage=step.stage, unit=step.unit, **_on_the_clock(zone, step))

    def to_step(self) -> Step:
        return Step(self.stage, self.unit, self.start.astimezone(UTC), self.end.astimezone(UTC))


class TimetableRow(Document):
    """When and where a heat is cast. This is no part of its work order, so moving it is no revision."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    number: str
    sequence: int = Field(description="The same for the heats that go through one tundish.")
    start: datetime
    end: datetime
    caster: str = Field(ONLY_CASTER, description="Left out, as `steps` is, if no caster is named and there is no step.")
    steps: tuple[StepRow, ...] = Field((), description="In the order of the heat's route.")
    wash: bool = if_any("Its furnace must be washed first. Left out if not.", default=False)

    @classmethod
    def of(cls, number: str, slot: Slot, zone: tzinfo) -> Self:
        steps = tuple(StepRow.of(step, zone) for step in slot.steps)
        place = {"sequence": slot.sequence, "caster": slot.caster, "steps": steps, "wash": slot.wash}
        return cls(number=number, **place | _on_the_clock(zone, slot))

    def to_slot(self) -> Slot:
        steps = tuple(step.to_step() for step in self.steps)
        return Slot(self.sequence, self.start.astimezone(UTC), self.end.astimezone(UTC), self.caster, steps, self.wash)

    @property
    def is_in_a_shop(self) -> bool:
        return bool(self.steps) or self.caster != ONLY_CASTER

    # With a return type, pydantic would put that into the JSON schema instead of the fields.
    @model_serializer(mode="wrap")
    def _plain_without_a_shop(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        row = write(self)
        return row if self.is_in_a_shop else {name: row[name] for name in row if name not in ("caster", "steps")}
