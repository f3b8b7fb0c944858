"""What the melt shop and the yard report."""

from decimal import Decimal
from typing import TYPE_CHECKING, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from heatplan.scheduling.billets import Cut
from heatplan.scheduling.model import Rules
from heatplan.scheduling.words import counted, plain, weight
from heatplan.scheduling.yard import Lot
from heatplan.schemas.fields import (
    MAX_TEXT_LENGTH,
    Billets,
    Code,
    Element,
    Length,
    Moment,
    Percentage,
    Quantity,
    Revision,
    Stock,
    Text,
    kilograms,
    printable,
)
from heatplan.schemas.inputs.base import Input, if_given, one_spelling

SCALE_ERROR = Decimal("0.02")
"""By so much, billets may weigh more or less than their length says. An assumption."""


class Amount(Input):
    """Steel that the yard has weighed or counted, or both."""

    # Each event declares these itself, since the order of its fields is part of its stored digest.
    if TYPE_CHECKING:
        quantity_t: Decimal | None
        billets: int | None

    @model_validator(mode="after")
    def _says_how_much(self) -> Self:
        if self.quantity_t is None and self.billets is None:
            raise ValueError("quantity_t: is required, unless billets is given")
        return self

    def kg(self, cut: Cut | None) -> int:
        """Billets count at the weight that their length gives them, whatever the scale says."""
        kg = kilograms(self.quantity_t or 0)
        if cut is None:
            return kg
        return cut.kg * (max(kg > 0, round(kg / cut.kg)) if self.billets is None else self.billets)

    def fault(self, cut: Cut | None) -> str | None:
        """Why it does not tell how much steel of this cut there is."""
        if self.quantity_t is None:
            return None if cut else "billets: its billets have no weight in the settings, so give quantity_t"
        kg, nominal_kg = kilograms(self.quantity_t), self.kg(cut)
        if (
            cut is None
            or self.billets is None
            or abs(kg - nominal_kg) <= max(cut.kg // 2, int(SCALE_ERROR * nominal_kg))
        ):
            return None
        return (
            f"billets: {counted(self.billets, 'billet')} of {plain(cut.length_m)} m would weigh {weight(nominal_kg)},"
            f" but quantity_t is {weight(kg)}"
        )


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
    billets: Billets | None = if_given("All that were cut, of every length. They go before the weight.")

    @property
    def measured(self) -> dict[str, Decimal]:
        return self.analysis or {}

    @property
    def undetected(self) -> dict[str, Decimal]:
        return self.analysis_below or {}


class HeatAborted(Input):
    """The heat will not be cast. Its tonnes are planned again."""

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
    reason: Text | None = if_given("For people to read. No rule looks at it.")

    @field_validator("reason", mode="before")
    @classmethod
    def _never_costs_the_stop(cls, reason: object) -> str | None:
        is_told = isinstance(reason, str | int) and not isinstance(reason, bool)
        return (printable(" ".join(str(reason).split()))[:MAX_TEXT_LENGTH] or None) if is_told else None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        # A stop that takes no time is how a sender calls one off.
        if self.end and self.end < self.start:
            raise ValueError("to: must not be before from")
        return self


class LotFields(Amount):
    """A lot as a file gives it: without a revision."""

    lot: Code = Field(description="What a heat leaves has its work order's number.")
    quantity_t: Stock | None = Field(None, description="All that lies in the yard, reserved or not. 0 removes the lot.")
    billets: Billets | None = if_given("The same as a number of billets. One of the two is enough.")
    billet_length_m: Length | None = if_given("By default as it is known, or else the usual length of its billet.")
    billet: Text | None = None
    family: Text | None = None
    extra_machinability: bool | None = None
    analysis: dict[Element, Percentage] | None = Field(None, description="wt% by element symbol.")
    analysis_below: dict[Element, Percentage] | None = Field(
        None, description='The detection limit, in wt%, of each element that lay under it. Or "<0.001" in analysis.'
    )

    _billet = field_validator("billet")(one_spelling)

    def to_lot(self, rules: Rules) -> Lot:
        steel = self.billet or "", self.family or "", bool(self.extra_machinability)
        cut = rules.cut(self.billet, self.billet_length_m)
        return Lot(self.lot, self.kg(cut), self.analysis or {}, *steel, below=self.analysis_below or {}, cut=cut)


class StockCounted(LotFields):
    """What the yard holds of a lot. Whatever the count leaves out stays as it is known."""

    revision: Revision


class StockDrawn(Amount):
    """The yard has given this much of a lot to an order, whether it was reserved or not."""

    lot: Code
    order: Code
    quantity_t: Quantity | None = None
    billets: Billets | None = if_given("The same as a number of billets. One of the two is enough.", ge=1)
