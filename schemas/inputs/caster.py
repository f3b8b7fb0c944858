"""What the melt shop and the yard report."""

from decimal import Decimal
from typing import Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import (
    Code,
    Element,
    Moment,
    Percentage,
    Quantity,
    Revision,
    Stock,
    Text,
    kilograms,
)
from heatplan.schemas.inputs.base import Input, if_given, one_spelling


class HeatCharged(Input):
    """The scrap for this revision of the work order is in the furnace. A plant need not send it."""

    number: Code
    revision: Revision
    unit: Code | None = Field(None, description="Of the heat's first stage. By default the planned one.")
    at: Moment | None = Field(None, description="When it was charged. By default the event's time, or its arrival.")


class HeatEntered(Input):
    """The heat is at this stage now, and the times behind it follow. A plant need not send it."""

    number: Code
    stage: Code
    unit: Code | None = Field(None, description="By default the planned one.")
    at: Moment | None = Field(None, description="When it got there. By default the event's time, or its arrival.")


class HeatStarted(Input):
    """The caster has begun this revision of the work order."""

    number: Code
    revision: Revision
    at: Moment | None = Field(None, description="When it began. By default the event's time, or its arrival.")
    caster: Code | None = if_given("By default the planned one.")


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
    caster: Code | None = if_given("For a heat that was never reported as started. By default the planned one.")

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
    """A caster or a unit stands still, or will. A higher revision of the same stop replaces it."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    stop: Code
    revision: Revision
    start: Moment = Field(alias="from")
    end: Moment | None = Field(
        None, alias="to", description="Without it, the stop lasts until a later revision ends it."
    )
    unit: Code | None = if_given("A caster, or a unit of a stage. Without it, all casters stop.")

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

    _billet = field_validator("billet")(one_spelling)

    def to_lot(self) -> Lot:
        steel = self.billet or "", self.family or "", bool(self.extra_machinability)
        return Lot(self.lot, kilograms(self.quantity_t), self.analysis or {}, *steel, below=self.analysis_below or {})


class StockCounted(LotFields):
    """What the yard holds of a lot. Whatever the count leaves out stays as it is known."""

    revision: Revision


class StockDrawn(Input):
    """The yard has given this much of a lot to an order, whether it was reserved or not."""

    lot: Code
    order: Code
    quantity_t: Quantity
