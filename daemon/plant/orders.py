"""Orders: the highest revision wins, however the events arrive, and a planner's change lasts till the next."""

from dataclasses import replace

from heatplan.daemon.plant import earlier_editions
from heatplan.daemon.plant.amending import as_revision, by, overridden
from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.entries import EDITION
from heatplan.daemon.plant.needs import delivered_kg, need_of, with_need
from heatplan.daemon.plant.overrides import Amendment
from heatplan.daemon.plant.records import Delivery, OrderRecord, Record
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.taking_back import is_made_for
from heatplan.daemon.plant.yields import after_change
from heatplan.scheduling.billets import Need
from heatplan.scheduling.words import plain, weight
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import OrderAmended, OrderCancelled, OrderPlaced, OrderWithdrawn
from heatplan.schemas.outputs import Alert


def place_order(state: State, entry: int, event: OrderPlaced, edition: int) -> Effect:
    name = f"order {event.order}"
    known, item = state.orders.get(event.order), event.item
    event = event.model_copy(update={"item": None}) if item else event
    if known is None and event.delivered_t is None and item is None:
        because = f"{name} was placed"
        record = OrderRecord(event.order, entry, because, event.revision, event, need=need_of(state, event))
        return Effect("applied", because, (record,))
    known = known or OrderRecord(event.order, entry, "")
    if event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=_as_sent(known) == event)
    because = f"{name} was {'changed' if _in_force(known) else 'placed'}"
    record = replace(
        _with(known, entry, because, event, event.revision, need_of(state, event)), item=item or known.item
    )
    return _changed(state, known, record, edition, overridden(known, _in_force(known), event))


def cancel_order(state: State, entry: int, event: OrderCancelled, edition: int) -> Effect:
    name = f"order {event.order}"
    known = state.orders.get(event.order) or OrderRecord(event.order, entry, "")
    if event.revision <= known.revision:
        return not_newer(name, event.revision, known.revision, same=_as_sent(known) is None)
    record = replace(known, entry=entry, because=f"{name} was cancelled", revision=event.revision, cancelled=True)
    record = replace(record, amended=None, sent=None)
    return _changed(state, known, record, edition, overridden(known, _in_force(known), None))


def amend_order(state: State, entry: int, event: OrderAmended, sender: str, edition: int) -> Effect:
    known = state.orders.get(event.order) or OrderRecord(event.order, entry, "")
    data, amendment = as_revision(OrderPlaced, event, known.revision), Amendment(sender, event.file)
    promised = event.delivery_date if event.promised else known.promised if event.promised is None else None
    if data == _in_force(known) and promised == known.promised:
        return Effect("repeated", f"order {event.order} already says just that")
    because = f"order {event.order} was {'changed' if _in_force(known) else 'entered'} {by(amendment)}"
    record = replace(_with(known, entry, because, data, known.revision, need_of(state, data)), promised=promised)
    return _changed(state, known, _amended(known, record, amendment), edition)


def withdraw_order(state: State, entry: int, event: OrderWithdrawn, sender: str, edition: int) -> Effect:
    known, amendment = state.orders.get(event.order), Amendment(sender, event.file)
    if known is None or not known.is_known:
        return Effect("rejected", f"order {event.order} is not known")
    if known.cancelled:
        return Effect("repeated", f"order {event.order} is already cancelled")
    record = replace(known, entry=entry, because=f"order {event.order} was cancelled {by(amendment)}", cancelled=True)
    return _changed(state, known, _amended(known, record, amendment), edition)


def close_order(state: State, entry: int, code: str, sender: str) -> Effect:
    known = state.orders.get(code)
    if known is None or _in_force(known) is None:
        return Effect("rejected", f"order {code} is {'cancelled' if known and known.cancelled else 'not known'}")
    if known.closed_by:
        return Effect("repeated", f"order {code} is already closed by {known.closed_by}")
    because = f"order {code} was closed by {sender}"
    words = f"{because}, with {weight(known.settled_kg)} of {weight(known.wanted_kg)} made or under way"
    return Effect("applied", words, (replace(known, entry=entry, because=because, closed_by=sender),))


def reopen_order(state: State, entry: int, code: str, sender: str) -> Effect:
    known = state.orders.get(code)
    if known is None or known.data is None:
        return Effect("rejected", f"order {code} is not known")
    if known.closed_by is None and not known.cancelled:
        return Effect("repeated", f"order {code} is not closed")
    because = f"order {code} was reopened by {sender}"
    record = with_need(replace(known, entry=entry, because=because, closed_by=None), state.plant.rules())
    if not known.cancelled and record.need == known.need:
        return Effect("applied", because, (record,))
    record = replace(record, cancelled=False, finished=False, must_complete=False)
    # Earlier releases reopened no cancelled order, and knew no needs.
    before, amendment = replace(known, closed_by=None), Amendment(sender)
    return _changed(state, before, _amended(known, record, amendment) if known.cancelled else record, EDITION)


def _in_force(order: OrderRecord) -> OrderPlaced | None:
    return None if order.cancelled else order.data


def _as_sent(order: OrderRecord) -> OrderPlaced | None:
    return order.sent if order.amended else _in_force(order)


def _amended(known: OrderRecord, record: OrderRecord, amendment: Amendment) -> OrderRecord:
    if known.revision >= 0 and _in_force(record) == _as_sent(known):
        return replace(record, amended=None, sent=None)
    return replace(record, amended=amendment, sent=_as_sent(known))


def _with(known: OrderRecord, entry: int, because: str, data: OrderPlaced, revision: int, need: Need) -> OrderRecord:
    before = _in_force(known)
    # A remainder that a new quantity leaves is nobody's choice, so the tolerance forgives it.
    must_complete = known.must_complete and before is not None and before.quantity_t == data.quantity_t
    must_complete &= need == known.need
    asks_no_more = before and before.prescription == data.prescription and before.quantity_t >= data.quantity_t
    return OrderRecord(
        known.key,
        entry,
        because,
        revision,
        data,
        pours=known.pours,
        must_complete=must_complete,
        drawn=known.drawn,
        closed_by=known.closed_by if asks_no_more else None,
        delivery=_delivery(known, data, need),
        item=known.item,
        need=need,
        promised=known.promised if before else None,
        confirmed=known.confirmed,
    )


def _delivery(known: OrderRecord, data: OrderPlaced, need: Need) -> Delivery | None:
    """A sender's delivered quantity holds the plant's own steel too, which must not be taken off a second time."""
    if not (kg := delivered_kg(data, need)):
        return None
    if known.delivery and known.data and known.data.delivered_t == data.delivered_t:
        return replace(known.delivery, kg=kg, earlier_kg=min(kg, known.delivery.earlier_kg))
    earlier_kg = min(kg, known.elsewhere_kg)
    if known.data and known.data.delivered_t is None and known.amended and known.amended.file:
        # The earlier file may have given only what was open. Then the order has not grown: that much was delivered.
        grown_kg = need.kg(kilograms(data.quantity_t)) - need.kg(kilograms(known.data.quantity_t))
        earlier_kg = grown_kg if 0 < grown_kg <= kg else 0
    return Delivery(kg, tuple(known.pours), known.drawn_kg, earlier_kg)


def _changed(
    state: State, known: OrderRecord, record: OrderRecord, edition: int, alerts: tuple[Alert, ...] = ()
) -> Effect:
    alerts += _length_alerts(state, known, record)
    if not (record.pours or record.drawn or known.closed_by):
        return Effect("applied", record.because, (record,), alerts)
    alerts += _surplus_alerts(state, known, record)
    others: list[Record]
    if edition < 3:
        record, lots = earlier_editions.give_up_surplus(state, record)
        others = [*lots]
    else:
        (record, *orders), lots, *_ = after_change(state, record)
        others = [*orders, *lots]
    if known.data and record.data and _steel(known) != _steel(record) and _has_other_steel(state, record):
        message = (
            f"order {record.key} now asks for {_steel(record)}, but {weight(record.settled_kg)} of it are"
            f" already made to {_steel(known)} and still count towards it"
        )
        alerts += (Alert(kind="made-for-nobody", message=message, about={"order": record.key}),)
    if known.closed_by and not record.closed_by:
        message = f"{record.because} and asks for more or other steel, so it is no longer closed by {known.closed_by}"
        alerts += (Alert(kind="order-reopened", message=message),)
    return Effect("applied", record.because, (record, *others), alerts)


def _steel(order: OrderRecord) -> str:
    assert order.data
    data, length = order.data, f" of {plain(cut.length_m)} m" if (cut := order.need.cut) else ""
    return f"{data.prescription} in billet {data.billet}{length}" if data.billet else data.prescription


def _has_other_steel(state: State, order: OrderRecord) -> bool:
    """An order that is changed back has just the steel that it asks for."""
    heats = (state.work_orders[number] for number, pour in order.pours.items() if pour.kg)
    return order.settled_kg > order.poured_kg or not all(is_made_for(heat, order) for heat in heats)


def _length_alerts(state: State, before: OrderRecord, after: OrderRecord) -> tuple[Alert, ...]:
    """The order's sender will not say it twice, so the change stands. The billets are yet to be cut."""
    was, now = before.need.cut, after.need.cut
    if not (was and now and before.data and after.data) or was == now or before.data.billet != after.data.billet:
        return ()
    heats = (heat for heat in state.work_orders.values() if heat.status == "planned" and after.key in heat.lines)
    return tuple(
        Alert(
            kind="length-changed",
            message=f"order {after.key} now asks for billets of {plain(now.length_m)} m, but heat {heat.key} is already"
            f" charged with a work order for {plain(was.length_m)} m; see that the caster cuts to its new revision",
        )
        for heat in heats
        if state.counts_as_charged(heat)
    )


def _surplus_alerts(state: State, before: OrderRecord, after: OrderRecord) -> tuple[Alert, ...]:
    surplus_kg = after.surplus_kg
    if surplus_kg <= 0 or after.wanted_kg >= before.wanted_kg:
        return ()
    messages = []
    if in_heats_kg := min(surplus_kg, after.poured_kg):
        fate = ", and go to the yard" if state.plant.keeps_yard else ""
        messages.append(f"{weight(in_heats_kg)} in heat {', '.join(after.pours)} are made for nobody{fate}")
    if drawn_kg := surplus_kg - in_heats_kg:
        lots = ", ".join(after.drawn)
        messages.append(f"{weight(drawn_kg)} from lot {lots} were drawn for nobody; count the lot if they go back")
    return tuple(
        Alert(kind="made-for-nobody", message=f"{after.because}, so {message}", about={"order": after.key})
        for message in messages
    )
