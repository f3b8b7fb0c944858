"""Closes an alert when a later entry settles it.

Only an alert that says what it is about is watched, so the logs of earlier releases replay as they did. A rule reads
only what the entry has written, since all else may have left the working set.
"""

from dataclasses import replace

from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import Entry, InputEntry, PlanEntry, alerts_of
from heatplan.daemon.plant.lots import limits_of, weight_kg
from heatplan.daemon.plant.overrides import AcknowledgementRecord, Concern
from heatplan.daemon.plant.records import OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.routes import long_wait
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.verdict import outside
from heatplan.daemon.plant.yields import weight_doubt
from heatplan.scheduling.reasons.thin import is_thin
from heatplan.schemas.fields import kilograms
from heatplan.schemas.outputs import Alert

_MOST_WATCHED = 200
"""Entries. An older one stays open until a person acknowledges it."""


def watch(state: State, number: int, entry: Entry, effect: Effect | None) -> None:
    """Before the entry is applied, since what settles an order's alert is that it asks for its steel again."""
    alerts = alerts_of(entry)
    if concerns := {at: _concern(state, alert, effect) for at, alert in enumerate(alerts) if alert.about}:
        state.put(AcknowledgementRecord(str(number), number, "heatplan", False, len(alerts), concerns))
        watched = (*state.plant.watched, str(number))
        for key in watched[:-_MOST_WATCHED]:
            state.put(replace(state.acknowledgements[key], entry=number, concerns={}))
        state.plant.watched = watched[-_MOST_WATCHED:]


def _concern(state: State, alert: Alert, effect: Effect | None) -> Concern:
    code, records = alert.about.get("order"), effect.records if effect else ()
    after = next((record for record in records if isinstance(record, OrderRecord) and record.key == code), None)
    if after is None:
        return Concern(alert.kind, alert.about)
    before, kg = state.orders.get(after.key, after), after.settled_kg
    if isinstance(heat := records[0], WorkOrderRecord) and after.key in heat.lines:
        kg += heat.lines[after.key] - after.pours[heat.key].kg
    else:
        kg += max(0, before.poured_kg - after.poured_kg)
    return Concern(alert.kind, alert.about, kg, _steel(before))


def _steel(order: OrderRecord) -> str:
    cut = order.need.cut
    return f"{order.data.prescription} {order.data.billet} {cut and cut.kg}" if order.data else ""


def settle(state: State, number: int, entry: Entry, effect: Effect | None) -> None:
    """After the entry is applied."""
    if not (state.plant.watched and (isinstance(entry, PlanEntry) or (effect and _may_settle(effect)))):
        return
    records = [state.acknowledgements[key] for key in state.plant.watched]
    state.plant.watched = tuple(r.key for r in records if _judged(state, number, entry, r).open)


def _may_settle(effect: Effect) -> bool:
    """Most of a backlog is orders that have no steel yet."""
    return any(not isinstance(record, OrderRecord) or record.pours or record.drawn for record in effect.records[:1])


def _judged(state: State, number: int, entry: Entry, record: AcknowledgementRecord) -> AcknowledgementRecord:
    if record.entry == number:
        return record
    concerns, settled = dict(record.concerns), dict(record.settled)
    for at, concern in record.concerns.items():
        if concern.kind == "order-late" and isinstance(entry, PlanEntry):
            # Such an order raises no second alert, so its first opens again if it is late once more.
            known, on_time = set(state.plan.known_late), set(entry.dating.on_time if entry.dating else ())
            codes = {concern.about["order"]} if "order" in concern.about else known
            if codes <= on_time or not entry.dating:
                settled.setdefault(at, number)
            else:
                settled.pop(at, None)
            if not codes & known - entry.finished.keys():
                del concerns[at]
        elif _is_settled(state, number, entry, concern):
            settled[at] = number
            del concerns[at]
    if (concerns, settled) != (record.concerns, record.settled):
        is_closed = len(settled) == record.alerts
        record = replace(record, entry=number, acknowledged=is_closed, concerns=concerns, settled=settled)
        state.put(record)
    return record


def _is_settled(state: State, number: int, entry: Entry, concern: Concern) -> bool:
    about, is_plan = concern.about, isinstance(entry, PlanEntry)
    match concern.kind:
        case "plan-held" | "plan-too-large":
            return is_plan
        case "order-uncastable":
            waiting = state.plan.uncastable
            return is_plan and (about["order"] not in waiting if "order" in about else not waiting)
        case "ladle-waits" if is_plan and "work_order" in about:
            rows = (row for row in state.timetable() if row.number == about["work_order"])
            return not any(long_wait(state, row.to_slot()) for row in rows)
        case "stop-not-ended":
            return bool(state.stops[about["stop"]].data.end)
        case "made-for-nobody" | "made-twice":
            order = state.orders.get(about["order"])
            is_wanted = order and order.entry == number and order.wanted_kg >= concern.kg
            return bool(order and is_wanted and concern.steel in ("", _steel(order)))
    if "lot" in about:
        # If the lot is still not right, this count has raised an alert of its own.
        is_count = isinstance(entry, InputEntry) and entry.type in ("stock.counted", "stock.amended")
        return is_count and (lot := state.lots.get(about["lot"])) is not None and lot.entry == number
    heat = state.work_orders.get(about.get("work_order", ""))
    return heat is not None and heat.entry == number and _is_mended(heat, concern)


def _is_mended(heat: WorkOrderRecord, concern: Concern) -> bool:
    planned_kg, lines_kg = kilograms(heat.sheet.weight_t), sum(heat.lines.values())
    match concern.kind:
        case "thin-heat":
            return heat.status in ("cancelled", "aborted") or not is_thin(lines_kg, planned_kg)
        case "weight-implausible":
            kg = weight_kg(heat)
            return not heat.weight_doubted and (kg > planned_kg or not weight_doubt(planned_kg, kg))
        case "ladle-waits":
            return heat.status != "planned"
        case "light-heat":
            return weight_kg(heat) >= lines_kg
        case "off-spec":
            return concern.about["prescription"] not in (heat.missed or ())
        case "outside-internal-limits":
            return not outside(heat, limits_of(heat.sheet))
    return False
