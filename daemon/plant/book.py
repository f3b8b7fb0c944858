"""Prescriptions, and the revisions of all records: the highest wins, in whatever order the events arrive."""

from dataclasses import replace

from heatplan.daemon.plant.amending import as_revision, by, overridden
from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.overrides import Amendment
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import State
from heatplan.schemas.fields import MAX_REVISION
from heatplan.schemas.inputs import (
    CasterStopped,
    Input,
    PrescriptionAmended,
    PrescriptionPublished,
    PrescriptionWithdrawn,
)


def publish_prescription(state: State, entry: int, event: PrescriptionPublished) -> Effect:
    name = f"prescription {event.code}"
    known = state.prescriptions.get(event.code)
    if known and event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=_as_sent(known) == event)
    because = f"{name} was {'changed' if known and not known.withdrawn else 'published'}"
    record = PrescriptionRecord(event.code, entry, because, event.revision, event)
    return Effect("applied", because, (record,), overridden(known, known.data, event) if known else ())


def withdraw_prescription(state: State, entry: int, event: PrescriptionWithdrawn) -> Effect:
    name = f"prescription {event.code}"
    known = state.prescriptions.get(event.code)
    if known and event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=_as_sent(known) is None)
    because = f"{name} was withdrawn"
    record = PrescriptionRecord(event.code, entry, because, event.revision, known.data if known else None, True)
    return Effect("applied", because, (record,), overridden(known, known.data, None) if known else ())


def amend_prescription(state: State, entry: int, event: PrescriptionAmended, sender: str) -> Effect:
    known = state.prescriptions.get(event.code) or PrescriptionRecord(event.code, entry, "", -1, None, withdrawn=True)
    data, amendment = as_revision(PrescriptionPublished, event, known.revision), Amendment(sender, event.file)
    if data == known.data and not known.withdrawn:
        return Effect("repeated", f"prescription {event.code} already says just that")
    because = f"prescription {event.code} was {'entered' if known.withdrawn else 'changed'} {by(amendment)}"
    record = PrescriptionRecord(event.code, entry, because, known.revision, data)
    if data != _as_sent(known):
        record = replace(record, amended=amendment, sent=_as_sent(known))
    return Effect("applied", because, (record,))


def _as_sent(record: PrescriptionRecord) -> PrescriptionPublished | None:
    return record.sent if record.amended else None if record.withdrawn else record.data


def with_next_revision(state: State, event: Input) -> Input:
    """For a sender without revisions, whose events count in the order in which they are read.

    The offset itself would not do: it starts again in a topic that is made anew, and a newer event would seem stale.
    """
    fields = vars(event)
    known: OrderRecord | PrescriptionRecord | LotRecord | CasterStopped | None
    if "stop" in fields:
        known = record.data if (record := state.stops.get(fields["stop"])) else None
    elif "lot" in fields:
        known = state.lots.get(fields["lot"])
    else:
        known = state.orders.get(fields["order"]) if "order" in fields else state.prescriptions.get(fields["code"])
    return event.model_copy(update={"revision": min(max(known.revision if known else 0, 0) + 1, MAX_REVISION)})
