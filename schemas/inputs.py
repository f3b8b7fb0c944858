"""The data of every event that heatplan consumes, as it is logged and stored.

These models read old logs too, so they may never refuse or change what they once took. What a sender may write, and
what it may not, is decided before them, in `reading`.
"""

from decimal import Decimal
from functools import cache, cached_property
from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from heatplan.scheduling.chemistry import Prescription, limits_from_figures
from heatplan.scheduling.model import Order
from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import (
    Code,
    Day,
    Element,
    HeatMinutes,
    Moment,
    Percentage,
    Priority,
    Quantity,
    Revision,
    Stock,
    Text,
    billet_name,
    kilograms,
)


class Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")


AnyInput = TypeVar("AnyInput", bound=Input)

TIMING = frozenset({"cast_by", "priority", "heat_minutes", "at"})
"""The fields that are read only where there is a caster."""
CASTING = TIMING | {"billet"}
"""The fields that a logged event may have had without their being read: release 1.0.0 knew none of them."""


@cache
def field_names(model: type[Input]) -> frozenset[str]:
    return frozenset(model.model_fields)


def casting_fields(data: Input) -> dict[str, object]:
    """Those that it has."""
    return {name: value for name in sorted(CASTING) if (value := vars(data).get(name)) is not None}


def without_casting(data: AnyInput) -> AnyInput:
    """For comparing: a prescription's cached windows come along unchanged."""
    return data.model_copy(update=dict.fromkeys(casting_fields(data)))


def _each_element_once(figures: object) -> object:
    if isinstance(figures, dict) and len({str(symbol).strip().lower() for symbol in figures}) < len(figures):
        raise ValueError("names an element twice")
    return figures


def _one_spelling(billet: str | None) -> str | None:
    return billet_name(billet) if billet else None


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
    heat_minutes: HeatMinutes | None = Field(None, description="How long a heat takes, if not caster.heat_minutes.")

    _once = field_validator("elements", mode="before")(_each_element_once)

    @model_validator(mode="after")
    def _has_open_windows(self) -> Self:
        _ = self.prescription  # Making it refuses a window with no room.
        return self

    @cached_property
    def prescription(self) -> Prescription:
        windows = {element: limits_from_figures(**vars(figures)) for element, figures in self.elements.items()}
        family, grade = self.family or "", self.grade or ""
        return Prescription(self.code, windows, family, bool(self.extra_machinability), grade, self.heat_minutes)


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
    billet: Text | None = Field(None, description="Only orders of one billet may share a heat.")
    cast_by: Moment | None = Field(None, description="By default the end of the delivery day, less caster.lead_days.")
    priority: Priority | None = Field(None, description="Multiplies the order's lateness. By default 1.")

    _billet = field_validator("billet")(_one_spelling)

    def to_order(self, prescription: Prescription, settled_kg: int = 0, must_complete: bool = False) -> Order:
        return Order(
            self.order,
            prescription,
            kilograms(self.quantity_t),
            self.delivery_date,
            settled_kg,
            must_complete,
            self.billet or "",
            self.cast_by,
            Decimal(1) if self.priority is None else self.priority,
        )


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
    at: Moment | None = Field(None, description="When it began. By default the event's time, or its arrival.")


class HeatCast(Input):
    """The heat is cast, with its real weight and analysis where they are known."""

    number: Code
    revision: Revision
    weight_t: Quantity | None = None
    analysis: dict[Element, Percentage] | None = Field(None, description="wt% by element symbol.")
    analysis_below: dict[Element, Percentage] | None = Field(
        None, description='The detection limit, in wt%, of each element that lay under it. Or "<0.001" in analysis.'
    )
    at: Moment | None = Field(None, description="When it ended. By default the event's time, or its arrival.")

    @property
    def measured(self) -> dict[str, Decimal]:
        return self.analysis or {}

    @property
    def undetected(self) -> dict[str, Decimal]:
        return self.analysis_below or {}


class HeatAborted(Input):
    """The heat will not be cast. Its tonnes return to the pool."""

    number: Code


class CasterStopped(Input):
    """The caster stands still, or will. A higher revision of the same stop replaces it."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    stop: Code
    revision: Revision
    start: Moment = Field(alias="from")
    end: Moment | None = Field(
        None, alias="to", description="Without it, the stop lasts until a later revision ends it."
    )

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        # A stop that takes no time is how a sender calls one off.
        if self.end and self.end < self.start:
            raise ValueError("to: must not be before from")
        return self


class LotFields(Input):
    """A lot as a file gives it: without a revision."""

    lot: Code = Field(description="What a heat leaves has its work order's number.")
    quantity_t: Stock = Field(description="All that lies in the yard, reserved or not. 0 removes the lot.")
    billet: Text | None = None
    family: Text | None = None
    extra_machinability: bool | None = None
    analysis: dict[Element, Percentage] | None = Field(None, description="wt% by element symbol.")
    analysis_below: dict[Element, Percentage] | None = Field(
        None, description='The detection limit, in wt%, of each element that lay under it. Or "<0.001" in analysis.'
    )

    _billet = field_validator("billet")(_one_spelling)

    def to_lot(self) -> Lot:
        steel = self.billet or "", self.family or "", bool(self.extra_machinability)
        return Lot(self.lot, kilograms(self.quantity_t), self.analysis or {}, *steel)


class StockCounted(LotFields):
    """What the yard holds of a lot. Whatever the count leaves out stays as it is known."""

    revision: Revision


class StockDrawn(Input):
    """The yard has given this much of a lot to an order, whether it was reserved or not."""

    lot: Code
    order: Code
    quantity_t: Quantity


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
    "caster.stopped": ("caster", CasterStopped),
    "stock.counted": ("caster", StockCounted),
    "stock.drawn": ("caster", StockDrawn),
}
"""For each event type: its usual topic, without the prefix, and the model of its data."""

INPUT_TOPICS = tuple(dict.fromkeys(topic for topic, _ in INPUTS.values()))
