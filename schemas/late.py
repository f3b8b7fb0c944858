"""A dated plan with its late lines, as `heatplan plan` writes it."""

from datetime import datetime
from typing import Self

from pydantic import Field

from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Result
from heatplan.scheduling.rules.hours import cast_by
from heatplan.scheduling.rules.timetable import caster_of, late_lines
from heatplan.schemas.document import Document
from heatplan.schemas.fields import tonnes
from heatplan.schemas.plan import Plan


class LateLine(Document):
    number: str = Field(description="Of the work order.")
    order: str
    quantity_t: float
    cast_by: datetime
    late_hours: float = Field(description="From then to the heat's end.")


class DatedPlan(Plan):
    late_lines: list[LateLine] = Field(description="In casting order.")

    @classmethod
    def around(cls, plan: Plan, problem: Problem, result: Result) -> Self:
        caster = caster_of(problem)
        late = [
            LateLine(
                number=work_order.number,
                order=line.order.code,
                quantity_t=tonnes(line.kg),
                cast_by=datetime.fromtimestamp(cast_by(caster, line.order), caster.zone),
                late_hours=round(line.seconds / 3600, 4),
            )
            for work_order, heat, slot in zip(plan.work_orders, result.heats, result.timetable, strict=True)
            for line in late_lines(problem, [heat], [slot])
        ]
        return cls(**dict(plan) | {"late_lines": late})
