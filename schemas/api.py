"""The documents of the HTTP API, beside those that events and files share with it."""

from datetime import date, datetime
from typing import Generic, Literal, TypeVar

from pydantic import Field

from heatplan.schemas.outputs import Cause
from heatplan.schemas.plan import Document, PlanScore, WorkOrder

Item = TypeVar("Item")

WorkOrderStatus = Literal["planned", "started", "cast", "cancelled", "aborted"]
OrderStatus = Literal["planned", "short", "later", "waiting", "unplanned", "started", "cast", "cancelled"]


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


class WorkOrderState(WorkOrder):
    """A work order, and how it stands."""

    status: WorkOrderStatus
    position: int | None = Field(description="In the casting order, from 1. Null unless it is planned.")
    locked_by: str | None
    frozen: bool
    plan: int = Field(description="The plan that last issued, revised or cancelled it.")
    reason: str = Field(description="Why that plan did.")


class OrderPart(Document):
    number: str
    quantity_t: float
    status: WorkOrderStatus


class OrderState(Document):
    """An order, and how it stands. Its own fields are null if only its cancellation was ever heard of."""

    order: str
    revision: int | None
    prescription: str | None
    quantity_t: float | None
    delivery_date: date | None
    customer: str | None
    due: bool
    status: OrderStatus
    short_t: float
    parts: list[OrderPart]


class Happening(Document):
    entry: int
    at: datetime
    words: str


class Notice(Happening):
    kind: str = Field(description="An alert's kind, or the way by which a rejected event came.")


class Receipt(Document):
    """What became of an event."""

    outcome: Literal["applied", "stale", "repeated", "rejected", "queued"]
    words: str
    entry: int | None = Field(description="In the audit log. Null while it is queued.")
