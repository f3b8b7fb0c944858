"""The rules that plans obey, and how they are searched for."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from heatplan.daemon.settings.section import Cost, Seconds, Section
from heatplan.scheduling.billets import BilletSize
from heatplan.scheduling.chemistry import SharingRules
from heatplan.scheduling.model import Outlook, Rules
from heatplan.schemas.fields import MAX_QUANTITY_T, Day, Element, Length, Percentage, Quantity, Share, Yield, kilograms
from heatplan.schemas.plausible import LARGEST_ORDER_T

ByElement = dict[Element, Percentage]
_SMALLEST_PART_T = Decimal("0.5")


class BilletSettings(Section):
    kg_per_m: Decimal = Field(ge=1, le=100_000, decimal_places=3)
    length_m: Length

    @property
    def size(self) -> BilletSize:
        return BilletSize(self.kg_per_m, self.length_m)


class PlanningSettings(Section):
    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    deadline: Day | None = None
    horizon_days: int = Field(14, ge=0, le=3650)
    heat_weight_t: Quantity = Decimal(53)
    extra_machinability_heat_weight_t: Quantity = Decimal(50)
    unsplittable_up_to_t: Decimal = Field(Decimal(5), ge=0, le=MAX_QUANTITY_T)
    tolerance: Decimal = Field(Decimal("0.05"), ge=0, le=Decimal("0.5"))
    extra_part_cost: Cost = Decimal(4)
    non_planned_cost: Cost = Decimal(1)
    early_cost: Cost = Decimal(1)
    change_cost: Cost = Decimal(1)
    shortfall_cost: Cost = Decimal("0.5")
    smallest_part_t: Decimal = Field(_SMALLEST_PART_T, ge=0, le=MAX_QUANTITY_T)
    late_cost: Cost = Decimal("0.5")
    sequence_cost: Cost = Decimal(15)
    billet_change_cost: Cost = Decimal(15)
    yard_cost: Cost = Decimal("0.5")
    fill_ahead_days: int = Field(90, ge=0, le=36500)
    look_ahead: bool = True
    reserve_hours: Decimal = Field(Decimal(4), ge=0, le=168)
    firm_hours: Decimal = Field(Decimal(8), ge=0, le=168)
    frozen_heats: int = Field(0, ge=0)
    hold_above: Decimal | None = Field(None, ge=0, lt=1)
    hold_cancelling_above: Decimal = Field(Decimal("0.5"), ge=0, le=1)
    residual_max: ByElement = Field(default_factory=dict)
    narrowest_window: ByElement = Field(default_factory=dict)
    yield_: Yield = Field(Decimal(1), alias="yield")
    carry_over: dict[Element, Share] = Field(default_factory=dict)
    wash_cost: Cost = Decimal(50)
    largest_order_t: Quantity = LARGEST_ORDER_T

    @model_validator(mode="after")
    def _small_orders_fit_a_heat(self) -> Self:
        lightest = min(self.heat_weight_t, self.extra_machinability_heat_weight_t)
        if 2 * self.smallest_part_t > lightest and self.smallest_part_t != _SMALLEST_PART_T:
            raise ValueError("smallest_part_t is above half a heat's weight, so some orders could not be split")
        if self.unsplittable_up_to_t > lightest:
            raise ValueError("unsplittable_up_to_t is above a heat's weight, so such an order could never be cast")
        return self

    def rules(self, billets: Mapping[str, BilletSettings]) -> Rules:
        return Rules(
            heat_kg=kilograms(self.heat_weight_t),
            extra_machinability_heat_kg=kilograms(self.extra_machinability_heat_weight_t),
            unsplittable_kg=kilograms(self.unsplittable_up_to_t),
            tolerance=self.tolerance,
            extra_part_cost=self.extra_part_cost,
            non_planned_cost=self.non_planned_cost,
            early_cost=self.early_cost,
            change_cost=self.change_cost,
            shortfall_cost=self.shortfall_cost,
            smallest_part_kg=kilograms(self.smallest_part_t),
            late_cost=self.late_cost,
            sequence_cost=self.sequence_cost,
            billet_change_cost=self.billet_change_cost,
            yard_cost=self.yard_cost,
            fill_ahead_days=self.fill_ahead_days,
            sharing=SharingRules(dict(sorted(self.residual_max.items())), dict(sorted(self.narrowest_window.items()))),
            billets={name: own.size for name, own in sorted(billets.items())},
            yield_=self.yield_,
            carry_over=dict(sorted(self.carry_over.items())),
            wash_cost=self.wash_cost,
        )

    def outlook(self, *, keeps_yard: bool) -> Outlook | None:
        """Under a fixed deadline no order falls due by waiting, so there is nothing to look ahead to."""
        if self.deadline or not self.look_ahead:
            return None
        return Outlook(self.horizon_days, int(60 * self.reserve_hours), keeps_yard)


class StockSettings(Section):
    enabled: bool = False


class SolverSettings(Section):
    name: Literal["swarm", "paper"] = "swarm"
    seed: int = Field(0, ge=0, lt=2**63)
    replan_seconds: Seconds = 0.3
    max_seconds: Seconds = 30
    settle_seconds: Seconds = 0.05
    max_settle_seconds: Seconds = 5
