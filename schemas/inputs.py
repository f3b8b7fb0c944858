"""The data of every event that heatplan consumes, as it is logged and stored.

These models read old logs too, so they may never refuse or change what they once took. What a sender may write, and
what it may not, is decided before them, in `reading`.
"""

from decimal import Decimal
from functools import cache, cached_property
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from heatplan.scheduling.chemistry import Prescription, limits_from_figures
from heatplan.schemas.fields import Code, Day, Element, Percentage, Quantity, Revision, Text


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")


@cache
def field_names(model: type[Input]) -> frozenset[str]:
    return frozenset(model.model_fields)


def _each_element_once(figures: object) -> object:
    if isinstance(figures, dict) and len({str(symbol).strip().lower() for symbol in figures}) < len(figures):
        raise ValueError("names an element twice")
    return figures


class ElementFigures(Input):
    """What a prescription says of one element, in wt%."""

    customer_min: Percentage | None = None
    internal_min: Percentage | None = None
    aim: Percentage | None = None
    internal_max: Percentage | None = None
    customer_max: Percentage | None = None


class PrescriptionFields(Input):
    """A prescription as a file gives it: without a revision."""

    code: Code
    grade: Text | None = None
    family: Text | None = Field(None, description="Only prescriptions of one family may share a heat.")
    extra_machinability: bool | None = None
    elements: dict[Element, ElementFigures] = Field(description="By element symbol.")

    _once = field_validator("elements", mode="before")(_each_element_once)

    @model_validator(mode="after")
    def _has_open_windows(self) -> Self:
        _ = self.prescription  # Making it refuses a window with no room.
        return self

    @cached_property
    def prescription(self) -> Prescription:
        windows = {element: limits_from_figures(**vars(figures)) for element, figures in self.elements.items()}
        return Prescription(self.code, windows, self.family or "", bool(self.extra_machinability), self.grade or "")


class PrescriptionPublished(PrescriptionFields):
    """A new prescription, or a new revision of one."""

    revision: Revision


class PrescriptionWithdrawn(Input):
    """The prescription may no longer be cast. Its orders wait."""

    code: Code
    revision: Revision


class OrderFields(Input):
    """An order as a file gives it: without a revision."""

    order: Code
    prescription: Code
    quantity_t: Quantity = Field(description="Rounded to the kilogram.")
    delivery_date: Day
    customer: Text | None = None


class OrderPlaced(OrderFields):
    """The whole order, whether it is new or changed."""

    revision: Revision


class OrderCancelled(Input):
    """The order is no longer wanted."""

    order: Code
    revision: Revision


class DeadlineSet(Input):
    """Overrides the deadline in the settings; null returns to it."""

    deadline: Day | None


class WorkOrderLocked(Input):
    """The search leaves this work order alone."""

    number: Code


class WorkOrderUnlocked(Input):
    """The search may change this work order again."""

    number: Code


class HeatStarted(Input):
    """The caster has begun this revision of the work order."""

    number: Code
    revision: Revision


class HeatCast(Input):
    """The heat is cast, with its real weight and analysis where they are known."""

    number: Code
    revision: Revision
    weight_t: Quantity | None = None
    analysis: dict[Element, Percentage] | None = Field(None, description="wt% by element symbol.")
    analysis_below: dict[Element, Percentage] | None = Field(
        None, description='The detection limit, in wt%, of each element that lay under it. Or "<0.001" in analysis.'
    )

    @property
    def measured(self) -> dict[str, Decimal]:
        return self.analysis or {}

    @property
    def undetected(self) -> dict[str, Decimal]:
        return self.analysis_below or {}


class HeatAborted(Input):
    """The heat will not be cast. Its tonnes return to the pool."""

    number: Code


INPUTS: dict[str, tuple[str, type[Input]]] = {
    "prescription.published": ("prescriptions", PrescriptionPublished),
    "prescription.withdrawn": ("prescriptions", PrescriptionWithdrawn),
    "order.placed": ("orders", OrderPlaced),
    "order.changed": ("orders", OrderPlaced),
    "order.cancelled": ("orders", OrderCancelled),
    "deadline.set": ("planning", DeadlineSet),
    "work-order.locked": ("planning", WorkOrderLocked),
    "work-order.unlocked": ("planning", WorkOrderUnlocked),
    "heat.started": ("caster", HeatStarted),
    "heat.cast": ("caster", HeatCast),
    "heat.aborted": ("caster", HeatAborted),
}
"""For each event type: its usual topic, without the prefix, and the model of its data."""

INPUT_TOPICS = tuple(dict.fromkeys(topic for topic, _ in INPUTS.values()))
