"""The data of every event that heatplan publishes."""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from typing import Literal

from pydantic import Field

from heatplan.schemas.document import Document, if_any
from heatplan.schemas.plan import DrawRow, PlanScore, Shortfall, WorkOrder
from heatplan.schemas.timetable import TimetableRow

WORK_ORDERS = "work-orders"
DEAD_LETTERS = "dead-letters"
OUTPUT_TOPICS = (WORK_ORDERS, DEAD_LETTERS)

MAX_LISTED = 20
"""The most causes, alerts, shortfalls or stale groups that one `plan.published` lists."""
MAX_TIMETABLE_ROWS = 5000
"""More would not fit one Kafka message. A step is as long as a row, and counts as one."""
MAX_LOCKS = 1000


def rows_that_fit(timetable: Sequence[TimetableRow]) -> list[TimetableRow]:
    sizes = accumulate(1 + len(row.steps) for row in timetable)
    return [row for row, size in zip(timetable, sizes, strict=True) if size <= MAX_TIMETABLE_ROWS]


class WorkOrderCancelled(Document):
    """The work order is not to be cast."""

    number: str
    revision: int = Field(description="One above the last revision that was sent.")
    reason: str


class Cause(Document):
    """An entry of the audit log that led to a plan."""

    entry: int
    type: str = Field(
        description="The event's type, or deadline.moved, settings.changed, time.passed or output.adopted."
    )
    subject: str = Field("", description="The order, prescription, work order or lot concerned.")
    source: str = ""
    id: str = ""


class Alert(Document):
    """Something that a person should look at."""

    kind: str = Field(description="Such as made-twice, made-for-nobody, off-spec, light-heat or solver-failed.")
    message: str
    about: dict[str, str] = if_any(
        "Of an alert that a later event can settle: its order, work_order, prescription, lot, stop or plan.", {}
    )


class Started(Document):
    """A work order that the caster has begun, and the revision of it that stands."""

    number: str
    revision: int


class Lock(Document):
    """A work order that a planner has locked, edited or moved."""

    number: str
    by: str
    placed: bool = Field(description="It keeps its place in the casting order too.")


class GaveWay(Document):
    """A firm work order that was revised, cancelled or passed by another."""

    number: str
    reason: str


class AuditHead(Document):
    """The audit log's newest entry: the decision to publish this plan."""

    entry: int
    hash: str


class PlanPublished(Document):
    """Closes a run of work-order events. Whoever has applied them now holds this plan."""

    plan: int
    casting_order: list[str] = Field(description="The numbers of all work orders not yet started, next one first.")
    started: list[Started] = Field(description="Work orders that the caster has reported on since the last plan.")
    score: PlanScore = Field(description="Of the work orders not yet started, stale groups left out.")
    lower_bound: float
    deadline: date
    causes: list[Cause] = Field(description=f"The first {MAX_LISTED} changes since the last plan.")
    cause_count: int
    alerts: list[Alert] = Field(description=f"The first {MAX_LISTED} since the last plan.")
    shortfalls: list[Shortfall] = Field(description=f"The {MAX_LISTED} largest; `score.short_t` is the sum of all.")
    waiting_orders: int = Field(
        description="Orders left out because their prescription is unknown or withdrawn, or no timetable can hold them."
    )
    stale_groups: list[str] = Field(
        description="Groups, by lowest prescription code, whose replan failed and whose earlier work orders stand."
    )
    audit_head: AuditHead
    timetable: list[TimetableRow] = Field(
        [],
        description=f"When the first of `casting_order` are cast: {MAX_TIMETABLE_ROWS:,} rows and steps at most."
        " Empty without a caster.",
    )
    draws: list[DrawRow] = Field(
        [], description="All reservations in force, by lot and order. They replace those of the plan before."
    )
    locks: list[Lock] = Field([], description=f"The first {MAX_LOCKS:,}, in casting order.")
    charged: list[str] = Field([], description="The work orders that are reported or presumed to be in the furnace.")
    firm: list[str] = Field([], description=f"Those of the next shift, charged ones too. The first {MAX_LOCKS:,}.")
    gave_way: list[GaveWay] = Field(
        [], description=f"The first {MAX_LISTED} that were firm, and that this plan changes."
    )


class EventRejected(Document):
    """A record that heatplan could not use. It is in the audit log as well."""

    reason: str
    topic: str | None = Field(description="Null for an event that came by HTTP or from a file.")
    partition: int | None
    offset: int | None
    payload: str = Field(description="The record's value, cut to a limit.")
    payload_encoding: Literal["utf-8", "base64"]
    payload_truncated: bool
    entry: int = Field(description="Its entry in the audit log.")


OUTPUTS: dict[str, tuple[str, type[Document]]] = {
    "work-order.issued": (WORK_ORDERS, WorkOrder),
    "work-order.revised": (WORK_ORDERS, WorkOrder),
    "work-order.cancelled": (WORK_ORDERS, WorkOrderCancelled),
    "plan.published": (WORK_ORDERS, PlanPublished),
    "event.rejected": (DEAD_LETTERS, EventRejected),
}
"""For each event type: its topic, without the prefix, and the model of its data."""
