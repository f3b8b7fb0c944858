"""Takes over output that is on Kafka but not in the database, so that a restore from a backup reuses no number."""

from collections.abc import Callable
from typing import Any

from heatplan.daemon.backoff import Backoff
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.outbox.lost_imports import put_imports_back
from heatplan.daemon.outbox.published import Published, read_published
from heatplan.daemon.plant.entries import AdoptionEntry, WorkOrderChange
from heatplan.daemon.plant.records import LotRecord, WorkOrderRecord
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.ledger import Ledger, OutboxRow
from heatplan.daemon.store.log import subject
from heatplan.schemas.outputs import OUTPUT_TOPICS, Alert, Lock
from heatplan.schemas.plan import DrawRow, WorkOrder
from heatplan.schemas.timetable import TimetableRow

Unknown = list[tuple[OutboxRow, Published]]
Reached = Callable[[str, int], None]
"""Is told the topic and offset of each event that is read."""


async def adopt_output(ledger: Ledger, settings: Settings, watch: BrokerWatch, reached: Reached) -> None:
    """A leader does this before it draws any number."""
    backoff = Backoff("reading back the output topics")
    while True:
        await watch.up()
        try:
            unknown = [
                found for topic in OUTPUT_TOPICS for found in await _unknown_output(ledger, settings, topic, reached)
            ]
            break
        except BrokerError as error:
            await backoff.wait(error)
    if unknown:
        async with ledger.batch() as batch:
            plans = [event for _, event in unknown if event.type == "plan.published"]
            await put_imports_back(ledger.term.writer, plans, batch.state.plan.at)
            entry = _adoption(unknown, batch.state.plant.sequences)
            await batch.fetch((WorkOrderRecord.kind, change.number) for change in entry.changes)
            await batch.fetch((LotRecord.kind, draw.lot) for draw in entry.draws)
            batch.append(entry, sorted({subject(WorkOrderRecord.kind, change.number) for change in entry.changes}))
            batch.outbox += [row for row, _ in unknown]


async def _unknown_output(ledger: Ledger, settings: Settings, topic: str, reached: Reached) -> Unknown:
    drawn = ledger.state.plant.sequences.get(topic, 0)
    last = await ledger.term.writer.fetchrow(SQL["last_sent"], topic)
    unknown = {}
    async with clients.consumer(settings.kafka) as reader:
        # Reading can begin at the last acknowledged event, unless the topic has been replaced since.
        for start in (last["sent_offset"], 0) if last else (0,):
            is_same_topic = not start
            async for offset, value, event in read_published(reader, settings, topic, start):
                reached(topic, offset)
                is_same_topic = is_same_topic or (last is not None and value == last["event"])
                if event.sequence > drawn:
                    unknown[event.sequence] = OutboxRow(topic, event.sequence, event.time, value, offset), event
            if is_same_topic:
                break
    return [unknown[sequence] for sequence in sorted(unknown)]


def _adoption(unknown: Unknown, drawn: dict[str, int]) -> AdoptionEntry:
    sequences = {row.topic: row.sequence for row, _ in unknown}
    plans = [event.data for _, event in unknown if event.type == "plan.published"]
    message = f"Kafka holds {len(unknown)} output events that this database lacks, as after a restore; they stand"
    alerts = [Alert(kind="output-adopted", message=message)]
    if expired := sum(last - drawn.get(topic, 0) for topic, last in sequences.items()) - len(unknown):
        message = f"{expired} more have expired from Kafka; check the caster's work orders against the next plan"
        alerts.append(Alert(kind="output-lost", message=message))
    return AdoptionEntry(
        sequences=sequences,
        changes=tuple(change for _, event in unknown if (change := _change(event))),
        last_plan=max((plan["plan"] for plan in plans), default=0),
        casting_order=tuple(plans[-1]["casting_order"]) if plans else None,
        audit_heads=tuple(plan["audit_head"]["hash"] for plan in plans),
        alerts=tuple(alerts),
        timetable=_last_rows(plans),
        draws=tuple(map(DrawRow.model_validate, plans[-1].get("draws", ()))) if plans else (),
        locks=tuple(map(Lock.model_validate, plans[-1]["locks"])) if plans and "locks" in plans[-1] else None,
    )


def _last_rows(plans: list[dict[str, Any]]) -> tuple[TimetableRow, ...]:
    """Of heats that have since started too: their reports are read again, and must find their sequences."""
    rows: dict[str, object] = {}
    for plan in plans:
        for row in plan.get("timetable", ()):
            rows.pop(row["number"], None)
            rows[row["number"]] = row
    return tuple(map(TimetableRow.model_validate, rows.values()))


def _change(event: Published) -> WorkOrderChange | None:
    data = event.data
    if event.type == "work-order.cancelled":
        return WorkOrderChange("work-order.cancelled", data["number"], data["revision"], data["reason"])
    if event.type not in ("work-order.issued", "work-order.revised"):
        return None
    return WorkOrderChange(
        "work-order.issued" if event.type == "work-order.issued" else "work-order.revised",
        data["number"],
        data["revision"],
        "it was published before the database was restored",
        WorkOrder.model_validate(data),
    )
