"""The changes that a planner can make through the board and the HTTP API, and what each is found to cost."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from heatplan.schemas.api import Happening, Receipt, is_none
from heatplan.schemas.document import Document
from heatplan.schemas.fields import Billets, Code, Day, Element, Percentage, Quantity, Stock, Text
from heatplan.schemas.forecast import DelayedOrder
from heatplan.schemas.plan import PlanScore
from heatplan.schemas.what_if import Difference, LocalMoment, Question, TrialOrder, WhatIf

MAX_NAMED = 100
EntryNumber = Annotated[int, Field(strict=True, ge=1, lt=2**63)]


class MoveHeat(Question):
    """It is then locked in that place."""

    kind: Literal["move-heat"]
    number: Code
    after: Code | None = Field(description="The heat that it is to follow. Null casts it next.")
    sequence: bool = Field(False, description="Take along the other planned heats of its sequence.")
    caster: Code | None = Field(None, description="By default that of the heat that it is to follow, or else its own.")


class MoveOrder(Question):
    """The heat that takes it is then locked."""

    kind: Literal["move-order"]
    order: Code
    to: Code
    source: Code | None = Field(None, alias="from", description="Needed if the order is in several other heats.")
    quantity_t: Quantity | None = Field(None, description="By default all that it has there, or all that is unplanned.")
    billets: Billets | None = Field(None, ge=1, description="The same as a number of billets.")
    instead_of: list[Code] = Field(
        [], max_length=MAX_NAMED, description="Orders that give way if the heat is full. After them, later orders do."
    )


class Lock(Question):
    """Keep the search from changing a heat's lines."""

    kind: Literal["lock"]
    number: Code


class Unlock(Question):
    """Give a heat's lines and place back to the search."""

    kind: Literal["unlock"]
    number: Code
    sequence: bool = False


class EnterOrder(TrialOrder):
    kind: Literal["enter-order"]
    order: Code
    prescription: Code
    quantity_t: Quantity
    delivery_date: Day
    customer: Text | None = None


class ChangeOrder(TrialOrder):
    """A field that is left out stays as it is. Null clears one that an order can do without."""

    kind: Literal["change-order"]
    order: Code
    delivery_date: Day | None = None
    customer: Text | None = None


class CancelOrder(Question):
    kind: Literal["cancel-order"]
    order: Code


class CloseOrder(Question):
    """What is made of it is all that will be."""

    kind: Literal["close-order"]
    order: Code


class ReopenOrder(Question):
    """A closed or cancelled one."""

    kind: Literal["reopen-order"]
    order: Code


class MoveDeadline(Question):
    kind: Literal["move-deadline"]
    deadline: Day | None = Field(description="Null returns to the settings.")


class ApplyWhatIf(WhatIf):
    """A what-if's question. A new order now needs a code, and in a dated plant a delivery date."""

    kind: Literal["what-if"]


class AddStop(Question):
    """Times without an offset are on the plant's clock."""

    kind: Literal["add-stop"]
    start: LocalMoment = Field(alias="from")
    end: LocalMoment = Field(alias="to")
    unit: Code | None = Field(None, description="A caster, or a unit of a stage. By default all casters stop.")


class CallOffStop(Question):
    """Only a stop that was added as a change."""

    kind: Literal["call-off-stop"]
    stop: Code


class EndStop(Question):
    """Give another end to a stop that was added as a change."""

    kind: Literal["end-stop"]
    stop: Code
    end: LocalMoment | None = Field(None, alias="to", description="By default now.")


class CountLot(Question):
    """All that lies in the yard, reserved or not."""

    kind: Literal["count-lot"]
    lot: Code
    quantity_t: Stock | None = None
    billets: Billets | None = Field(None, description="The same as a number of billets. One of the two is enough.")


class CorrectCast(Question):
    kind: Literal["correct-cast"]
    number: Code
    reason: Text = Field(min_length=1)
    weight_t: Quantity | None = None
    billets: Billets | None = Field(None, description="All that were cut. They go before the weight.")
    analysis: dict[Element, Percentage | None] = Field(
        {}, description="wt% of the elements that were reported wrongly. Null takes one out; the others stay."
    )


class ForgetColumns(Question):
    """The next upload with that header asks about its columns again."""

    kind: Literal["forget-columns"]
    header: Code


class Acknowledge(Question):
    kind: Literal["acknowledge"]
    entries: list[EntryNumber] = Field(min_length=1, max_length=MAX_NAMED, description="Of the alerts.")


class ApproveReplan(Question):
    kind: Literal["approve-replan"]


class Undo(Question):
    kind: Literal["undo"]
    entry: EntryNumber = Field(description="As in the change's receipt.")


Change = Annotated[
    MoveHeat
    | MoveOrder
    | Lock
    | Unlock
    | EnterOrder
    | ChangeOrder
    | CancelOrder
    | CloseOrder
    | ReopenOrder
    | MoveDeadline
    | ApplyWhatIf
    | AddStop
    | CallOffStop
    | EndStop
    | CountLot
    | CorrectCast
    | ForgetColumns
    | Acknowledge
    | ApproveReplan
    | Undo,
    Field(discriminator="kind"),
]


class Application(Question):
    change: Change
    seen: str | None = Field(None, max_length=50, description="From its preview. Only `acknowledge` needs none.")
    confirmed: bool = Field(False, description="Apply it in spite of the preview's `doubts`.")


class ChangedWorkOrder(Document):
    number: str
    change: Literal["issued", "revised", "cancelled"]
    reason: str
    lines: dict[str, tuple[float, float]] = Field(
        description="The tonnes before and after, of each order that differs."
    )


class RetimedHeat(Document):
    number: str
    was: datetime
    start: datetime
    was_caster: str | None = Field(None, exclude_if=is_none)
    caster: str | None = Field(None, exclude_if=is_none, description="Left out without `[stages]` and `[casters]`.")


class Price(Document):
    """What a replan made of the change on a copy, against the plan in force."""

    extra: Difference
    score: PlanScore = Field(description="With the change.")
    work_orders: list[ChangedWorkOrder]
    retimed: list[RetimedHeat] = Field(description="In the new casting order.")
    delayed: list[DelayedOrder] = Field(description="Those first that are on time now, then the longest delays.")
    draws: list[str] = Field(description="The reservations in the yard that would change, in words.")


class Preview(Document):
    """A change that breaks no rule, and what it would do."""

    words: str
    seen: str = Field(description="The version of the plan that this holds for.")
    events: list[dict[str, Any]] = Field(description="The `type` and `data` of what would be logged.")
    price: Price | None = Field(description="Null if it calls for no replan.")
    notes: list[str] = Field(description="What else to know, such as the alerts that it would raise.")
    doubts: list[str] = Field(description="Why it may be a slip. With any, it has to be `confirmed`.")
    held: bool = Field(description="The replan that follows it would wait for an approval.")


class ChangeReceipt(Receipt):
    held: bool = Field(False, description="It is logged, but the plan shows it only once a held replan is approved.")


class MadeChange(Happening):
    by: str
    undoes: int | None = Field(description="The entry of the change that this one took back.")
    undone: bool
    has_undo: bool = Field(description="An approval has none. Another's undo may still be refused, with the cause.")
