"""What-if questions and their answers, as the HTTP API and `heatplan explain` take and give them."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from heatplan.scheduling.model import Problem
from heatplan.scheduling.words import counted, listed, plain
from heatplan.schemas.document import Document, if_any, in_billets
from heatplan.schemas.fields import Code, Day, Length, Priority, Quantity, Text, Tolerance, Yield, read_time
from heatplan.schemas.forecast import Comparison, DelayedOrder, Forecast, TrialTimes, forecast_in_words
from heatplan.schemas.plan import DrawRow, PlanScore

MAX_WHAT_IF_ORDERS = 100
MAX_WHAT_IF_T = 20_000


class Question(BaseModel):
    # A mistyped field that was ignored would be answered with "it costs nothing".
    model_config = ConfigDict(frozen=True, extra="forbid")


LocalMoment = Annotated[datetime, BeforeValidator(read_time)]
"""Without an offset, it is on the plant's clock."""


class TrialOrder(Question):
    """A new order, or a change to a known one, whose other fields then stay as they are."""

    model_config = ConfigDict(validate_by_name=True)

    order: Code | None = None
    prescription: Code | None = Field(None, description="In a what-if, a grade stands for its most ordered one.")
    quantity_t: Quantity | None = Field(None, description="As ordered, before the yield.")
    delivery_date: Day | None = Field(
        None, description="A new order without one is due. In a dated plan it gets the earliest that can be promised."
    )
    billet: Text | None = None
    cast_by: LocalMoment | None = Field(None, description="Without an offset, it is on the plant's clock.")
    priority: Priority | None = None
    billet_length_m: Length | None = None
    yield_: Yield | None = Field(None, alias="yield")
    tolerance: Tolerance | None = None
    single_heat: bool | None = None
    promised: bool | None = Field(
        None,
        description="If true, it is due under any deadline while it has this delivery date. In a what-if of a dated"
        " plant, a new order is so by default unless its date lies over `caster.ahead_days` beyond the whole plan.",
    )


class WhatIf(Question):
    """Changes to try together."""

    orders: list[TrialOrder] = Field([], max_length=MAX_WHAT_IF_ORDERS)
    cancel: list[Code] = Field([], max_length=MAX_WHAT_IF_ORDERS, description="Order codes.")
    deadline: Day | None = None

    @model_validator(mode="after")
    def _asks_something_bounded(self) -> Self:
        if not (self.orders or self.cancel or self.deadline):
            raise ValueError("name an order, a cancellation or a deadline to try")
        if sum(order.quantity_t or 0 for order in self.orders) > MAX_WHAT_IF_T:
            raise ValueError(f"the orders add up to more than {MAX_WHAT_IF_T:,} t")
        if len(set(self.named_orders())) < len(self.named_orders()):
            raise ValueError("names an order twice")
        return self

    def named_orders(self) -> list[str]:
        return [*self.cancel, *(order.order for order in self.orders if order.order)]


class Difference(Document):
    """With the change, less without it."""

    heats: int
    non_planned_t: float
    early_t: float
    extra_parts: int
    short_t: float
    objective: float
    sequences: int = 0
    billet_changes: int = 0
    late_t: float = 0
    late_tonne_days: float = 0
    yard_t: float = 0
    upgrade_cost: float = 0
    washes: int = 0
    scrap_t: float = 0


DATED_FIGURES = ("sequences", "billet_changes", "late_t", "late_tonne_days")
RARE_FIGURES = ("yard_t", "upgrade_cost", "washes", "scrap_t")
"""Words and tables leave these out while they are 0."""


class TrialPart(Document):
    order: str
    quantity_t: float
    beside: list[str] = Field(description="The other orders in that heat.")
    billets: int | None = if_any("Only where the order's billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")


class WhatIfAnswer(Document):
    """What a change would cost. The scores cover the groups that it concerns, or the whole of a dated plan."""

    words: str
    extra: Difference
    without: PlanScore
    with_change: PlanScore
    optimal: bool = Field(description="Both plans are proven optimal. If not, a longer search may find other figures.")
    disturbed: list[str] = Field(description="The work orders that it would revise or cancel.")
    parts: list[TrialPart] = Field(description="Where the new and changed orders would be cast, one part a heat.")
    deadline: date
    dated: bool = Field(False, description="The plant has a caster. If not, `times` and `delayed` are empty.")
    times: list[TrialTimes] = Field([], description="Of the new and changed orders.")
    delayed: list[DelayedOrder] = Field([], description="Those first that are on time now, then the longest delays.")
    notes: list[str] = Field([], description="The times in words, and anything in the question that may be a slip.")
    draws: list[DrawRow] = Field([], description="What the new and changed orders would draw from the yard.")
    disturbed_draws: list[DrawRow] = Field([], description="The reservations that it would alter or drop.")

    @classmethod
    def of_forecast(cls, forecast: Forecast, orders: list[str], new: list[str], notes: Sequence[str]) -> Self:
        problem = forecast.timing.problem
        planned = [code for code in orders if code in problem.orders]
        words = [*notes, *forecast_in_words(forecast, planned, new)]
        times = [TrialTimes.of(forecast, code) for code in planned]
        answer = cls.of(forecast.comparison, orders, problem, words)
        return answer.model_copy(update={"dated": True, "times": times, "delayed": DelayedOrder.all_of(forecast)})

    @classmethod
    def of(cls, comparison: Comparison, orders: list[str], problem: Problem, notes: Sequence[str] = ()) -> Self:
        """The problem is that with the change."""
        without, with_change = PlanScore.of(comparison.without.score), PlanScore.of(comparison.with_change.score)
        extra = Difference.model_validate(
            {name: round(getattr(with_change, name) - getattr(without, name), 6) for name in Difference.model_fields}
        )
        parts = [
            TrialPart(
                order=code,
                beside=[other for other, _ in heat.lines if other != code],
                **in_billets(kg, problem.orders[code].cut),
            )
            for heat in comparison.with_change.heats
            for code, kg in heat.lines
            if code in orders
        ]
        return cls(
            words=_verdict(extra, len(comparison.disturbed)),
            extra=extra,
            without=without,
            with_change=with_change,
            optimal=comparison.without.optimal and comparison.with_change.optimal,
            disturbed=list(comparison.disturbed),
            parts=parts,
            deadline=problem.deadline,
            notes=list(notes),
            draws=DrawRow.all_of(problem, (draw for draw in comparison.with_change.draws if draw.order in orders)),
            disturbed_draws=DrawRow.all_of(problem, comparison.disturbed_draws),
        )


def _verdict(extra: Difference, disturbed: int) -> str:
    def count(change: int, noun: str) -> str:
        return counted(abs(change), f"{'more' if change > 0 else 'fewer'} {noun}")

    def tonnage(change: float, kind: str) -> str:
        return f"{plain(abs(change))} t {'more' if change > 0 else 'less'} {kind}"

    effects = [count(extra.heats, "heat") if extra.heats else "no extra heat"]
    tonnages = {
        "non-planned": extra.non_planned_t,
        "early": extra.early_t,
        "in shortfalls": extra.short_t,
        "left in the yard": extra.yard_t,
        "scrap": extra.scrap_t,
    }
    effects += [tonnage(change, kind) for kind, change in tonnages.items() if change]
    effects += [count(extra.extra_parts, "extra part")] if extra.extra_parts else []
    effects += [count(extra.sequences, "sequence")] if extra.sequences else []
    effects += [count(extra.billet_changes, "billet change")] if extra.billet_changes else []
    effects += [tonnage(extra.late_t, "late")] if extra.late_t else []
    effects += [count(extra.washes, "washed heat")] if extra.washes else []
    if cost := extra.upgrade_cost:
        effects.append(f"{plain(abs(cost))} {'more' if cost > 0 else 'less'} for steel that is melted dearer")
    churn = counted(disturbed, "published work order") if disturbed else "No published work order"
    return f"It would mean {listed(effects, len(effects))}. {churn} would change."
