"""Orders and prescriptions: the highest revision wins, in whatever order the events arrive."""

from dataclasses import replace

from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.lots import give_up_surplus
from heatplan.daemon.plant.records import LotRecord, OrderRecord, PrescriptionRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.reasons.words import weight
from heatplan.schemas.fields import MAX_REVISION
from heatplan.schemas.inputs import (
    CasterStopped,
    Input,
    OrderCancelled,
    OrderPlaced,
    PrescriptionPublished,
    PrescriptionWithdrawn,
)
from heatplan.schemas.outputs import Alert


def place_order(state: State, entry: int, event: OrderPlaced) -> Effect:
    name = f"order {event.order}"
    known = state.orders.get(event.order)
    if known is None:
        because = f"{name} was placed"
        return Effect("applied", because, (OrderRecord(event.order, entry, because, event.revision, event),))
    if event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=not known.cancelled and known.data == event)
    before = None if known.cancelled else known.data
    because = f"{name} was {'changed' if before else 'placed'}"
    # A remainder that a new quantity leaves is nobody's choice, so the tolerance forgives it.
    must_complete = known.must_complete and before is not None and before.quantity_t == event.quantity_t
    record = OrderRecord(
        event.order, entry, because, event.revision, event, False, known.pours, must_complete, drawn=known.drawn
    )
    alerts = _surplus_alerts(state, known, record)
    record, lots = give_up_surplus(state, record)
    if known.data and known.data.prescription != event.prescription and record.settled_kg:
        message = (
            f"{name} now asks for {event.prescription}, but {weight(record.settled_kg)} of it are already made to"
            f" {known.data.prescription} and still count towards it"
        )
        alerts += (Alert(kind="made-for-nobody", message=message),)
    return Effect("applied", record.because, (record, *lots), alerts)


def cancel_order(state: State, entry: int, event: OrderCancelled) -> Effect:
    name = f"order {event.order}"
    known = state.orders.get(event.order) or OrderRecord(event.order, entry, "")
    if event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=known.cancelled)
    record = replace(known, entry=entry, because=f"{name} was cancelled", revision=event.revision, cancelled=True)
    alerts = _surplus_alerts(state, known, record)
    record, lots = give_up_surplus(state, record)
    return Effect("applied", record.because, (record, *lots), alerts)


def publish_prescription(state: State, entry: int, event: PrescriptionPublished) -> Effect:
    name = f"prescription {event.code}"
    known = state.prescriptions.get(event.code)
    if known and event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=not known.withdrawn and known.data == event)
    because = f"{name} was {'changed' if known and not known.withdrawn else 'published'}"
    return Effect("applied", because, (PrescriptionRecord(event.code, entry, because, event.revision, event),))


def withdraw_prescription(state: State, entry: int, event: PrescriptionWithdrawn) -> Effect:
    name = f"prescription {event.code}"
    known = state.prescriptions.get(event.code)
    if known and event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=known.withdrawn)
    because = f"{name} was withdrawn"
    data = known.data if known else None
    return Effect("applied", because, (PrescriptionRecord(event.code, entry, because, event.revision, data, True),))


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


def _surplus_alerts(state: State, before: OrderRecord, after: OrderRecord) -> tuple[Alert, ...]:
    surplus_kg = after.settled_kg - after.wanted_kg
    if surplus_kg <= 0 or after.wanted_kg >= before.wanted_kg:
        return ()
    messages = []
    if in_heats_kg := min(surplus_kg, after.poured_kg):
        fate = ", and go to the yard" if state.plant.keeps_yard else ""
        messages.append(f"{weight(in_heats_kg)} in heat {', '.join(after.pours)} are made for nobody{fate}")
    if drawn_kg := surplus_kg - in_heats_kg:
        lots = ", ".join(after.drawn)
        messages.append(f"{weight(drawn_kg)} from lot {lots} were drawn for nobody; count the lot if they go back")
    return tuple(Alert(kind="made-for-nobody", message=f"{after.because}, so {message}") for message in messages)
