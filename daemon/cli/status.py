"""`heatplan status`: who leads, the plan in force, and what is waiting or needs attention."""

import argparse
from datetime import date, datetime

from heatplan.daemon.cli.connected import local_time, run_connected
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.cli.plan_table import score_summary
from heatplan.daemon.cli.timetable_status import TimetableStatus
from heatplan.daemon.cli.yard_status import YardStatus
from heatplan.daemon.intake.mapped.retry import rejections_in_words
from heatplan.daemon.plant.entries import alerts_of
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.alerts import count_open_alerts, open_alerts
from heatplan.daemon.store.database import SQL, Connection, Database, transaction
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.log import REJECTED, count_about, entries_about
from heatplan.daemon.store.state import load_state
from heatplan.schemas.document import Document, if_any
from heatplan.schemas.fields import printable
from heatplan.schemas.plan import PlanScore

_SHOWN = 10


class Notice(Document):
    entry: int
    at: datetime
    message: str


class Status(Document):
    plant: str
    leader: str | None
    log_entries: int
    deadline: date | None
    plan: int
    planned_at: datetime | None
    score: PlanScore | None
    lower_bound: float
    open_orders: int
    started_heats: list[str]
    locked_work_orders: list[str]
    stale_groups: list[str]
    unplanned_changes: int
    inbox_pending: int
    outbox_pending: int
    waiting_orders: dict[str, str]
    """Each with the prescription that it waits for."""
    uncastable_orders: dict[str, str] = if_any("Each with the cause for which no plan can hold it.", default={})
    timetable: TimetableStatus | None
    yard: YardStatus | None
    rejected_events: int
    latest_rejections: list[Notice]
    latest_alerts: list[Notice]
    """Of those that nobody has acknowledged."""
    open_alerts: int
    held_replan: Notice | None
    """Its entry is what `plan.approved` names."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--format", choices=["table", "json"], default="table")


def run(arguments: argparse.Namespace) -> int:
    async def show(settings: Settings, database: Database, connection: Connection) -> int:
        async with transaction(connection, snapshot=True):
            status = await _read(database, connection)
        print(status.model_dump_json(indent=1) if arguments.format == "json" else _in_words(status, settings))
        return 0

    return run_connected(arguments, show)


async def _read(database: Database, connection: Connection) -> Status:
    state = await load_state(connection)
    hold = state.plant.hold
    rejected = await entries_about(connection, [REJECTED], limit=_SHOWN)
    reasons = await rejections_in_words(connection, rejected)
    return Status(
        plant=database.plant,
        leader=await current_leader(database, connection),
        log_entries=state.plant.entry,
        deadline=state.plant.deadline,
        plan=state.plan.number,
        planned_at=state.plan.at,
        score=state.plan.score,
        lower_bound=state.plan.lower_bound,
        open_orders=sum(order.open for order in state.orders.values()),
        started_heats=sorted(number for number, record in state.work_orders.items() if record.status == "started"),
        locked_work_orders=[record.key for record in state.planned() if record.locked_by],
        stale_groups=list(state.plan.stale_groups),
        unplanned_changes=state.plant.cause_count,
        inbox_pending=await connection.fetchval(SQL["inbox_backlog"]),
        outbox_pending=await connection.fetchval(SQL["outbox_backlog"]),
        waiting_orders={order.key: order.data.prescription for order in state.without_prescription() if order.data},
        uncastable_orders=state.plan.uncastable,
        timetable=TimetableStatus.of(state) if state.plant.caster else None,
        yard=YardStatus.of(state) if state.plant.keeps_yard else None,
        rejected_events=await count_about(connection, [REJECTED]),
        latest_rejections=[Notice(entry=row.entry, at=row.at, message=reasons[row.entry]) for row in rejected],
        latest_alerts=[
            Notice(entry=row.entry, at=row.at, message=alert.message)
            for row in await open_alerts(connection, limit=_SHOWN)
            for alert in alerts_of(row.read())
        ][:_SHOWN],
        open_alerts=await count_open_alerts(connection),
        held_replan=Notice(entry=hold.entry, at=hold.since, message=hold.words) if hold and state.is_held else None,
    )


def _in_words(status: Status, settings: Settings) -> str:
    def listed(title: str, items: list[str], total: int | None = None) -> list[str]:
        rest = (total or len(items)) - len(items[:_SHOWN])
        more = [f"  and {rest} more"] if rest else []
        return ["", title, *(f"  {printable(item)}" for item in items[:_SHOWN]), *more] if items else []

    def notices(found: list[Notice]) -> list[str]:
        return [f"{local_time(notice.at, settings)}  entry {notice.entry}  {notice.message}" for notice in found]

    lines = [
        f"Plant {status.plant}: " + (f"led by {status.leader}" if status.leader else "no daemon is leading"),
        f"  {status.log_entries} log entries, {status.open_orders} open orders, deadline {status.deadline}",
        f"  {status.inbox_pending} events in the inbox, {status.unplanned_changes} changes not yet planned,"
        f" {status.outbox_pending} events in the outbox",
        "",
    ]
    if status.score and status.planned_at:
        lines += [f"Plan {status.plan} of {local_time(status.planned_at, settings)}"]
        lines += [score_summary(status.score, status.lower_bound)]
    else:
        lines += ["No plan yet."]
    lines += listed("Held for a planner's approval", notices([status.held_replan] if status.held_replan else []))
    waiting = [f"{order} waits for prescription {code}" for order, code in sorted(status.waiting_orders.items())]
    waiting += [f"{order} waits because {cause}" for order, cause in sorted(status.uncastable_orders.items())]
    if timetable := status.timetable:
        lines += listed("Timetable", timetable.in_words())
        lines += listed("In the melt shop", timetable.shop_in_words())
        lines += listed("Stops", timetable.stops_in_words())
        lines += listed("Late orders, worst first", timetable.late_orders_in_words())
    lines += listed("Yard", status.yard.in_words() if status.yard else [])
    lines += listed("Started heats", status.started_heats)
    lines += listed("Locked work orders", status.locked_work_orders)
    lines += listed("Groups whose replan failed", status.stale_groups)
    lines += listed("Waiting orders", waiting)
    lines += listed("Rejected events, latest first", notices(status.latest_rejections), status.rejected_events)
    lines += listed("Alerts, latest first", notices(status.latest_alerts))
    return "\n".join(lines)
