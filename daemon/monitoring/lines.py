"""The log lines for what was committed."""

from collections import Counter

import structlog

from heatplan.daemon.plant.entries import (
    ClockEntry,
    DeadlineEntry,
    Entry,
    HoldEntry,
    InputEntry,
    PlanEntry,
    SettingsEntry,
    alerts_of,
)
from heatplan.daemon.store.ledger import Batch

log = structlog.get_logger()

_LINES_PER_BATCH = 100
"""A backlog gets one line for each batch, not one for each event. The audit log has them all."""


def log_batch(batch: Batch) -> None:
    is_backlog = len(batch.entries) > _LINES_PER_BATCH
    for number, entry in batch.entries.items():
        if not (is_backlog and isinstance(entry, InputEntry) and entry.outcome != "rejected"):
            _log_entry(number, entry)
        for alert in alerts_of(entry):
            log.warning("alert", entry=number, kind=alert.kind, message=alert.message)
    if is_backlog:
        log.info("events logged", entry=batch.head, **outcomes_of(batch))


def outcomes_of(batch: Batch) -> Counter[str]:
    return Counter(entry.outcome for entry in batch.entries.values() if isinstance(entry, InputEntry))


def _log_entry(number: int, entry: Entry) -> None:
    match entry:
        case InputEntry():
            report = log.warning if entry.outcome == "rejected" else log.info
            where = {"topic": entry.origin.topic, "offset": entry.origin.offset} if entry.origin.topic else {}
            event = {"event_id": entry.id, "source": entry.source, "type": entry.type}
            report(f"event {entry.outcome}", entry=number, detail=entry.words, **event, **where)
        case PlanEntry():
            log.info(
                "plan published",
                entry=number,
                plan=entry.plan,
                groups=[group.prescriptions[0] for group in entry.new_groups.values()][:20],
                event_ids=[cause.id for cause in entry.causes if cause.id],
                changed_work_orders=len(entry.changes),
                objective=entry.score.objective,
                lower_bound=entry.lower_bound,
            )
        case HoldEntry():
            log.warning("plan held", entry=number, hold=entry.hold.entry, detail=entry.hold.words)
        case ClockEntry():
            log.info("timetable slipped", entry=number, detail=entry.words)
        case DeadlineEntry():
            log.info("deadline moved", entry=number, deadline=str(entry.deadline), cause=entry.cause)
        case SettingsEntry():
            log.info("settings changed", entry=number, changed=entry.changed)
