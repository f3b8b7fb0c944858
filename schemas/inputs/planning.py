"""A planner's decisions: what a person changes, and what they had seen when they did."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from heatplan.schemas.fields import (
    Billets,
    Code,
    Day,
    Element,
    Percentage,
    Quantity,
    Revision,
    Text,
    kilograms,
)
from heatplan.schemas.inputs.base import Input, if_given
from heatplan.schemas.inputs.book import OrderFields, PrescriptionFields
from heatplan.schemas.inputs.caster import LotFields


class Decision(Input):
    """It is refused if it was made on something that has changed since."""

    seen_entry: Revision | None = Field(
        None, description="The audit log's newest entry at the time. Refused if what it touches has changed since."
    )
    seen_plan: Revision | None = Field(None, description="The plan's number at the time. Refused if there is a newer.")


class DeadlineSet(Decision):
    """Overrides the deadline in the settings; null returns to it."""

    deadline: Day | None


class WorkOrderLocked(Decision):
    """The search leaves this work order alone."""

    number: Code


class WorkOrderUnlocked(Decision):
    """The search may change and move this work order again."""

    number: Code


class EditedLine(Input):
    order: Code
    quantity_t: Quantity


class HeatEdit(Input):
    """All that one work order is to hold."""

    number: Code
    revision: Revision = Field(description="The one that the planner saw.")
    lines: tuple[EditedLine, ...] = Field(description="None at all cancels the work order.")
    locked: bool = Field(True, description="If false, the search may change it again once it is published.")

    @model_validator(mode="after")
    def _each_order_once(self) -> Self:
        _once("lines", "order", [line.order for line in self.lines])
        return self

    @property
    def kg(self) -> dict[str, int]:
        return {line.order: kilograms(line.quantity_t) for line in self.lines}


class WorkOrderEdited(Decision, HeatEdit):
    """The work order gets these lines and is locked. The rest is planned around it."""

    also: tuple[HeatEdit, ...] = Field((), description="Other work orders that change with it: all of them, or none.")

    @model_validator(mode="after")
    def _each_work_order_once(self) -> Self:
        _once("also", "work order", [edit.number for edit in self.edits])
        return self

    @property
    def edits(self) -> tuple[HeatEdit, ...]:
        return self, *self.also


class WorkOrderMoved(Decision):
    """The work order is locked, and keeps this place in the casting order until it is unlocked."""

    number: Code
    after: Code | None = Field(description="The work order that it is to follow, or null to cast it next.")
    caster: Code | None = if_given("The caster that it moves to. With a null `after`, it is cast next there.")
    followed_by: tuple[Code, ...] = Field((), description="Work orders that go along, such as the rest of a sequence.")
    locked: bool = Field(True, description="If false, the search may change and move them again after the next plan.")

    @model_validator(mode="after")
    def _each_work_order_once(self) -> Self:
        _once("followed_by", "work order", self.numbers)
        if self.after in self.numbers:
            raise ValueError(f"after: work order {self.after} cannot follow itself")
        return self

    @property
    def numbers(self) -> tuple[str, ...]:
        return self.number, *self.followed_by


class OrderClosed(Decision):
    """What is made of the order is all that will be."""

    order: Code


class OrderReopened(Decision):
    """What a closed or cancelled order lacks is planned again."""

    order: Code


class Amending(Decision):
    """It takes no revision, so the next one of the system that owns the record still applies."""

    file: Text | None = Field(None, description="The file that it was imported from, if any.")


class OrderAmended(Amending, OrderFields):
    """The whole order as a planner enters or changes it. It holds until the order's next revision."""

    promised: bool | None = if_given("If true, it is due under any deadline, for as long as it has this delivery date.")


class OrderWithdrawn(Amending):
    """A planner cancels the order. That holds until the order's next revision."""

    order: Code


class OrderRetracted(OrderWithdrawn):
    """An order that a planner or a file has entered is taken back. Unless it has steel, its code is free again."""


class PrescriptionRetracted(Decision):
    """A prescription that a planner or a file has entered is taken back."""

    code: Code


class PrescriptionAmended(Amending, PrescriptionFields):
    """The whole prescription as a planner gives it. It holds until the prescription's next revision."""


class StockAmended(Amending, LotFields):
    """A planner's count of a lot. It holds until the lot's next revision."""


class HeatCorrected(Decision):
    """Replaces the weight or the analysis of a cast report, or both. What it leaves out stays."""

    number: Code
    reason: Text
    weight_t: Quantity | None = None
    billets: Billets | None = if_given("All that were cut. A new weight without it takes the place of the old count.")
    analysis: dict[Element, Percentage] | None = Field(None, description="The whole analysis. An empty one removes it.")
    analysis_below: dict[Element, Percentage] | None = Field(
        None, description='The detection limit, in wt%, of each element that lay under it. Or "<0.001" in analysis.'
    )

    @model_validator(mode="after")
    def _says_what_and_why(self) -> Self:
        if not self.reason:
            raise ValueError("reason: is blank")
        if (self.weight_t, self.billets, self.analysis, self.analysis_below) == (None,) * 4:
            raise ValueError("has neither weight_t nor analysis, so it corrects nothing")
        return self


class AlertAcknowledged(Decision):
    """A person has dealt with the alerts of this entry of the audit log."""

    entry: Revision
    acknowledged: bool = Field(True, description="False takes that back.")


class PlanApproved(Decision):
    """The replan that is held may be published."""

    hold: Revision = Field(description="The entry of the audit log that announced the hold.")


class ChangeUndone(Decision):
    """The last event of an undo. It puts heats back as they were before a change on the board, or an import."""

    change: Code = Field(description="The change's id.")
    whole_plan: bool = Field(False, description="All heats, with their times and the draws. Otherwise those below.")
    refills: tuple[Code, ...] = Field((), description="The work orders that get their lines and their lock back.")
    places: tuple[Code, ...] = Field((), description="Those that get their place and their lock back.")
    locks: tuple[Code, ...] = Field((), description="Those that get only their lock back.")

    @property
    def numbers(self) -> tuple[str, ...]:
        return *self.refills, *self.places, *self.locks


class ColumnsMatched(Input):
    """What a planner has answered about an export's columns. Later uploads with the same header are read so."""

    header: Code = Field(description="The name that heatplan has given to the header.")
    kind: Text = Field(description="Of the file: orders, prescriptions or stock.")
    file: Text
    answers: dict[str, Any] = Field(description="Settings as in `[files]`. With none, the header is forgotten.")


def _once(field: str, kind: str, codes: Sequence[str]) -> None:
    for code, count in Counter(codes).items():
        if count > 1:
            raise ValueError(f"{field}: names {kind} {code} twice")
