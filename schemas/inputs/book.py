"""Prescriptions and orders."""

from decimal import Decimal
from functools import cached_property
from typing import Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from heatplan.scheduling.billets import Need
from heatplan.scheduling.chemistry import Prescription, accepted_from_figures, limits_from_figures
from heatplan.scheduling.model import Order, Rules
from heatplan.schemas.fields import (
    Code,
    Day,
    Element,
    HeatMinutes,
    Length,
    Moment,
    Percentage,
    PlaceMinutes,
    Price,
    Priority,
    Quantity,
    Revision,
    Stock,
    Text,
    Tolerance,
    TundishHeats,
    Yield,
    kilograms,
)
from heatplan.schemas.inputs.base import Input, if_given, one_spelling


def _each_element_once(figures: object) -> object:
    if isinstance(figures, dict) and len({str(symbol).strip().lower() for symbol in figures}) < len(figures):
        raise ValueError("names an element twice")
    return figures


_ITEM = "The order's item. A number joins the order's code, as in 4100/10."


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
    minutes: PlaceMinutes | None = if_given("By the name of a stage, a unit or a caster. With 0, a heat skips a stage.")
    tundish_heats: TundishHeats | None = if_given("How many heats a tundish lasts, if not caster.tundish_heats.")
    cost_per_t: Price | None = if_given("What a tonne costs to melt, in the objective's units. By default 0.")

    _once = field_validator("elements", mode="before")(_each_element_once)

    @model_validator(mode="after")
    def _has_open_windows(self) -> Self:
        _ = self.prescription  # Making it refuses a window with no room.
        return self

    @cached_property
    def prescription(self) -> Prescription:
        windows = {element: limits_from_figures(**vars(figures)) for element, figures in self.elements.items()}
        accepted = {element: accepted_from_figures(**vars(figures)) for element, figures in self.elements.items()}
        steel = self.family or "", bool(self.extra_machinability), self.grade or ""
        aims = {element: figures.aim for element, figures in self.elements.items() if figures.aim is not None}
        terms = self.tundish_heats, self.cost_per_t or Decimal(0), dict(sorted(aims.items()))
        return Prescription(self.code, windows, *steel, self.heat_minutes, accepted, self.minutes or {}, *terms)


class PrescriptionPublished(PrescriptionFields):
    """A new prescription, or a new revision of one."""

    revision: Revision


class PrescriptionWithdrawn(Input):
    """The prescription may no longer be cast. Its orders wait."""

    code: Code
    revision: Revision


class OrderFields(Input):
    """An order as a file gives it: without a revision."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    order: Code
    prescription: Code
    quantity_t: Quantity = Field(description="As ordered, before the yield. Rounded to the kilogram.")
    delivery_date: Day
    customer: Text | None = None
    billet: Text | None = Field(None, description="Only orders of one billet may share a heat.")
    cast_by: Moment | None = Field(None, description="By default the end of the delivery day, less caster.lead_days.")
    priority: Priority | None = Field(None, description="Multiplies the order's lateness. By default 1.")
    delivered_t: Stock | None = if_given("How much of quantity_t is no longer open, whoever made that steel.")
    billet_length_m: Length | None = if_given("By default the usual length of its billet.")
    yield_: Yield | None = if_given(
        "Ordered tonnes for each tonne of billet. By default planning.yield.", alias="yield"
    )
    tolerance: Tolerance | None = if_given("The share that it may end short by. By default planning.tolerance.")
    single_heat: bool | None = if_given("If true, it is never split.")

    _billet = field_validator("billet")(one_spelling)

    def need(self, rules: Rules) -> Need:
        return Need(self.yield_ or rules.yield_, rules.cut(self.billet, self.billet_length_m))

    def to_order(self, prescription: Prescription, need: Need, settled_kg: int | None = None) -> Order:
        """By default it has what its sender shows as delivered."""
        ordered_kg = kilograms(self.quantity_t)
        kg = need.kg(ordered_kg)
        return Order(
            self.order,
            prescription,
            kg,
            self.delivery_date,
            need.spared_kg(ordered_kg, kilograms(self.delivered_t or 0)) if settled_kg is None else settled_kg,
            billet=self.billet or "",
            cast_by=self.cast_by,
            priority=Decimal(1) if self.priority is None else self.priority,
            cut=need.cut,
            ordered_kg=None if kg == ordered_kg else ordered_kg,
            tolerance=self.tolerance,
            single_heat=bool(self.single_heat),
        )


class OrderPlaced(OrderFields):
    """The whole order, whether it is new or changed."""

    revision: Revision
    item: Text | None = if_given(_ITEM)


class OrderCancelled(Input):
    """The order is no longer wanted."""

    order: Code
    revision: Revision
    item: Text | None = if_given(_ITEM)
