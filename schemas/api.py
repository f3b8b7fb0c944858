"""The documents of the HTTP API, beside those that events and files share with it."""

from datetime import date, datetime
from typing import Generic, Literal, TypeVar

from pydantic import ConfigDict, Field

from heatplan.schemas.document import Document, if_any
from heatplan.schemas.outputs import Cause
from heatplan.schemas.plan import Limit, PlanScore, WorkOrder
from heatplan.schemas.timetable import StepRow

Item = TypeVar("Item")

WorkOrderStatus = Literal["planned", "started", "cast", "cancelled", "aborted"]
OrderStatus = Literal[
    "planned", "short", "later", "waiting", "unplanned", "started", "cast", "drawn", "closed", "cancelled"
]


def is_none(value: object) -> bool:
    """For the fields that a plant without a melt shop is not sent."""
    return value is None


class Refusal(Document):
    detail: str = Field(description="The cause, in words.")


class Page(Document, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None = Field(description="The `offset` of the next page; null on the last.")
    entry: int = Field(
        description="The audit log's newest entry. If it differs between pages, the list may have moved."
    )


class LogPage(Document, Generic[Item]):
    items: list[Item] = Field(description="Newest first.")
    next_before: int | None = Field(description="The `before` of the next page; null on the last.")


class PlanSummary(Document):
    """The plan in force, without its work orders."""

    plan: int = Field(description="0 until the first plan is published.")
    published_at: datetime | None
    deadline: date | None
    score: PlanScore | None
    lower_bound: float
    gap: float
    optimal: bool
    causes: list[Cause]
    cause_count: int
    pending_changes: int = Field(description="Changes that are logged, and that no plan answers yet.")
    waiting_orders: int
    stale_groups: list[str]
    entry: int = Field(description="The audit log's newest entry.")
    drawn_t: float = Field(0, description="What it reserves in the yard.")
    looks_ahead: bool = Field(False, description="It minds the days to come, and so does not aim at its own bound.")


class Reading(Document):
    """An element of a cast heat, in wt%."""

    element: str
    value: float | None = Field(description="Null if it was not reported, or lay under the detection limit.")
    below: float | None = Field(description="That detection limit.")
    limit: Limit | None = Field(description="The work order's.")
    outside: bool = Field(description="Of that limit. The customers' limits may allow it all the same.")


class CastLine(Document):
    order: str
    quantity_t: float = Field(description="What the order has of the heat. 0 if the analysis misses its prescription.")
    billets: int | None = if_any("Only where the line is in billets.")


class CastReport(Document):
    """What the caster really made."""

    weight_t: float
    weighed: bool = Field(description="If not, the planned weight counts: the caster reported none, or `doubted_t`.")
    doubted_t: float | None = Field(description="A reported weight that no ladle holds.")
    analysis: list[Reading] = Field(description="Empty if the caster reported none.")
    off_spec: list[str] = Field(description="The elements outside the limits of an order's customer.")
    lines: list[CastLine]
    rest_t: float = Field(description="What no line has of it.")
    billets: int | None = if_any("All of the heat's, if the caster counted them.")
    scrap_t: float = if_any("Of `rest_t`, what is under one billet. Left out if 0.", default=0)
    corrected_by: str | None
    correction: str | None = Field(description="The reason that they gave.")


class WorkOrderState(WorkOrder):
    """A work order, and how it stands."""

    status: WorkOrderStatus
    position: int | None = Field(description="In the casting order, from 1. Null unless it is planned.")
    locked_by: str | None
    frozen: bool
    charged: bool = Field(False, description="It is planned, and reported or presumed to be in the furnace.")
    firm: bool = Field(False, description="It is charged, or is to start within `planning.firm_hours`.")
    gave_way: str | None = Field(None, description="Why it last had to change, although it was firm.")
    after: str | None = Field(None, description="The work order after which a planner put it; empty for first.")
    plan: int = Field(description="The plan that last issued, revised or cancelled it.")
    reason: str = Field(description="Why that plan did.")
    sequence: int | None = Field(None, description="As in the timetable. Null unless it is planned, with a caster.")
    start: datetime | None = Field(None, description="Planned, or as the caster reported it. Null without a caster.")
    end: datetime | None = Field(None, description="Expected, until the heat is cast.")
    caster: str | None = Field(None, exclude_if=is_none, description="Left out without `[stages]` and `[casters]`.")
    steps: list[StepRow] | None = Field(
        None, exclude_if=is_none, description="In the order of its route. Left out where `caster` is."
    )
    wash: bool = if_any("It is planned, and its furnace must be washed first. Left out if not.", default=False)
    cast: CastReport | None = Field(None, description="Null unless it is cast.")


class OrderPart(Document):
    number: str
    quantity_t: float
    status: WorkOrderStatus
    end: datetime | None = Field(None, description="Of that heat.")
    billets: int | None = if_any("Only where the order's billet has a weight.")


class OrderDraw(Document):
    lot: str
    quantity_t: float
    status: Literal["reserved", "drawn"] = Field(description="It is reserved until the yard confirms it.")
    billets: int | None = if_any("Only where the order's billet has a weight.")


class OrderState(Document):
    """An order, and how it stands. Its own fields are null if only its cancellation was ever heard of."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    order: str
    revision: int | None
    prescription: str | None
    quantity_t: float | None = Field(description="As ordered. All of its other tonnes are those of billets.")
    delivery_date: date | None
    customer: str | None
    due: bool
    status: OrderStatus
    short_t: float
    parts: list[OrderPart]
    draws: list[OrderDraw] = Field([], description="What it gets from the yard.")
    billet: str | None = None
    priority: float | None = Field(None, description="Null without a caster, as are the times.")
    cast_by: datetime | None = Field(None, description="Its own, or the end of its delivery day less the lead time.")
    ready_at: datetime | None = Field(
        None,
        description="When its last heat ends or ended, or since when the yard has had it. Null while some of it"
        " is still to be planned.",
    )
    late_hours: float = Field(0, description="From `cast_by` to the end of its last heat, if that is later.")
    late_t: float = Field(0, description="What it has in heats that end after `cast_by`.")
    needed_t: float | None = if_any("In billet tonnes. Only where it has a yield or is made in whole billets.")
    billets: int | None = if_any("That it needs. Only where its billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("Its own, or the usual one.")
    yield_: float | None = Field(
        None, alias="yield", exclude_if=is_none, description="Its own or the plant's, if not 1."
    )
    tolerance: float | None = if_any("Only its own.")
    single_heat: bool = if_any("Left out if it may be split.", default=False)


class Happening(Document):
    entry: int
    at: datetime
    words: str


class Notice(Happening):
    kind: str = Field(description="An alert's kind, or the way by which a rejected event came.")
    acknowledged_by: str | None = Field(None, description="Of an alert. It is `heatplan` if that closed by itself.")
    settled_by: int | None = Field(None, description="The entry of the audit log that closed it.")
    about: dict[str, str] = Field({}, description="As in the alert.")


class Receipt(Document):
    """What became of an event."""

    outcome: Literal["applied", "stale", "repeated", "rejected", "queued"]
    words: str
    entry: int | None = Field(description="In the audit log. Null while it is queued.")
