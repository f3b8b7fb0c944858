"""The caster is the truth: what it starts stands, and what it loses is planned again."""

from collections.abc import Sequence
from dataclasses import replace

from heatplan.daemon.plant import earlier_editions
from heatplan.daemon.plant.completion import bound_to_complete, wants_other_steel
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.names import unknown
from heatplan.daemon.plant.records import OrderRecord, Pour, WorkOrderRecord, revision_key
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.yields import Yield, after_report, doubt_weight
from heatplan.scheduling.words import weight
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import HeatAborted, HeatCast, HeatStarted
from heatplan.schemas.outputs import Alert
from heatplan.schemas.plan import WorkOrder


def start_heat(state: State, entry: int, event: HeatStarted, edition: int) -> Effect:
    if refusal := never_sent(state, event.number, event.revision, event.caster):
        return refusal
    known = state.work_orders[event.number]
    if known.status == "aborted":
        return Effect("stale", f"heat {event.number} is already aborted")
    if known.status in ("started", "cast"):
        if known.sheet.revision != event.revision:
            return Effect("rejected", f"heat {event.number} was started as revision {known.sheet.revision}")
        return Effect(
            "repeated" if known.status == "started" else "stale", f"heat {known.key} is already {known.status}"
        )
    because = f"heat {event.number} was started"
    heat, orders = _begin(state, entry, known, event, because)
    alerts = (*surplus_alerts(heat, orders), *overtaken(known, heat))
    dropped = left_out(state, known, heat, because) if edition > 2 else []
    return Effect("applied", because + _on(heat) + race(known, heat), (heat, *orders, *dropped), alerts)


def cast_heat(state: State, entry: int, event: HeatCast, edition: int) -> Effect:
    if refusal := never_sent(state, event.number, event.revision, event.caster):
        return refusal
    known = state.work_orders[event.number]
    because = f"heat {event.number} was cast"
    report = _merged(known.report, _beyond(known.correction.reported, event) if known.correction else event)
    if report is None:
        words = "with another revision, weight or analysis; to replace a report, send heat.corrected"
        return Effect("rejected", f"heat {event.number} is already cast, {words}")
    if report == known.report:
        return Effect("repeated", f"heat {event.number} is already cast")

    alerts: list[Alert] = []
    begun = known.status in ("started", "cast")
    if begun:
        heat, orders = known, orders_in(state, entry, known.sheet, because)
    else:
        heat, orders = _begin(state, entry, known, event, because)
    if heat.sheet.revision != event.revision:
        message = f"{because} as revision {event.revision} but started as {heat.sheet.revision}, which stands"
        alerts.append(Alert(kind="revision-mismatch", message=message))

    heat = replace(heat, entry=entry, status="cast", report=report)
    raced = "" if begun else _on(heat) + race(known, heat)
    surplus = () if begun else (*surplus_alerts(heat, orders), *overtaken(known, heat))
    if edition > 1 and not (known.report and known.report.weight_t) and not (heat.sheet.rest and report.billets):
        heat, doubts = doubt_weight(heat)
        alerts += doubts
    heat, cast = shared_out(state, known, heat, orders, edition)
    if any(alert.kind == "weight-implausible" for alert in alerts):
        cast = cast._replace(alerts=[alert for alert in cast.alerts if alert.kind != "light-heat"])
    words = "; ".join([because + raced, *cast.notes])
    dropped = left_out(state, known, heat, because) if edition > 2 else []
    return Effect("applied", words, (heat, *cast.orders, *dropped, *cast.lots), (*alerts, *cast.alerts, *surplus))


def shared_out(
    state: State, before: WorkOrderRecord, heat: WorkOrderRecord, orders: Sequence[OrderRecord], edition: int
) -> tuple[WorkOrderRecord, Yield]:
    if edition < 3:
        return heat, earlier_editions.share_out(state, before, heat, orders, edition)
    return after_report(state, before, heat, orders)


def abort_heat(state: State, entry: int, event: HeatAborted) -> Effect:
    known = state.work_orders.get(event.number)
    if known is None:
        return Effect("rejected", f"work order {event.number} was never issued")
    if known.status == "aborted":
        return Effect("repeated", f"heat {event.number} is already aborted")
    if known.status == "cast":
        return Effect("rejected", f"heat {event.number} is already cast")
    because = f"heat {event.number} was aborted"
    orders = orders_in(state, entry, known.sheet, because)
    returned = []
    for order in orders:
        pours = {number: pour for number, pour in order.pours.items() if number != known.key}
        returned.append(replace(order, pours=pours, must_complete=order.must_complete and bool(pours or order.drawn)))
    owed = known.cancellation_owed or known.status != "cancelled"
    heat = replace(known.released(), entry=entry, status="aborted", cancellation_owed=owed)
    heat = replace(heat, caster=known.caster if known.status == "started" else None)
    return Effect("applied", because, (heat, *returned))


def never_sent(state: State, number: str, revision: int, caster: str | None = None) -> Effect | None:
    if number not in state.work_orders:
        return Effect("rejected", f"work order {number} was never issued")
    if revision_key(number, revision) not in state.revisions:
        return Effect("rejected", f"work order {number} was never sent for casting as revision {revision}")
    if caster not in (None, *state.casters) and state.work_orders[number].status not in ("started", "cast"):
        return Effect("rejected", f"heat {number} is on {unknown('caster', caster or '', state.casters)}")
    return None


def orders_in(state: State, entry: int, sheet: WorkOrder, because: str) -> list[OrderRecord]:
    return [_order(state, entry, line.order, because) for line in sheet.lines]


def left_out(state: State, before: WorkOrderRecord, heat: WorkOrderRecord, because: str) -> list[OrderRecord]:
    """The orders that were planned into the heat, but that the revision which the crew took does not hold."""
    codes = before.sheet.parts_kg.keys() - heat.sheet.parts_kg.keys() if before.status == "planned" else ()
    known = (state.orders[code] for code in sorted(codes) if code in state.orders)
    return [replace(order, entry=heat.entry, because=because) for order in known if order.open]


def _order(state: State, entry: int, code: str, because: str) -> OrderRecord:
    # After a restore, a heat can be heard of before its orders are.
    known = state.orders.get(code) or OrderRecord(code, entry, because)
    return replace(known, entry=entry, because=because, finished=False)


def _begin(
    state: State, entry: int, known: WorkOrderRecord, event: HeatStarted | HeatCast, because: str
) -> tuple[WorkOrderRecord, list[OrderRecord]]:
    sheet = state.revisions[revision_key(known.key, event.revision)].sheet
    orders, void = [], list[str]()
    was_charged = state.counts_as_charged(known)
    for line in sheet.lines:
        order, kg = _order(state, entry, line.order, because), kilograms(line.quantity_t)
        is_miscut = line.cut and order.need.cut and line.cut.length_m != order.need.cut.length_m
        if is_miscut or (was_charged and wants_other_steel(state, order.key, known.taken_as(sheet))):
            void, kg = [*void, order.key], 0
        orders.append(replace(order, pours=order.pours | {known.key: Pour(kg)}))
    bound = bound_to_complete(state, sheet, orders)
    orders = [replace(order, must_complete=True) if order.key in bound else order for order in orders]
    heat = replace(known.released().taken_as(sheet), entry=entry, status="started", cancellation_owed=False)
    return replace(heat, caster=state.caster_of(known.key, event.caster).key or None, void_lines=tuple(void)), orders


def _on(heat: WorkOrderRecord) -> str:
    return f" on {heat.caster}" if heat.caster else ""


def race(before: WorkOrderRecord, after: WorkOrderRecord) -> str:
    if before.status == "planned" and before.sheet.revision == after.sheet.revision:
        return ""
    meanwhile = "revised" if before.status == "planned" else before.status
    return f" as revision {after.sheet.revision}, which stands although the work order had been {meanwhile}"


def overtaken(before: WorkOrderRecord, heat: WorkOrderRecord, verb: str = "started") -> tuple[Alert, ...]:
    planner = before.edit.by if before.edit else before.locked_by
    if planner is None or before.lines == heat.lines:
        return ()
    message = f"heat {heat.key} was {verb} as revision {heat.sheet.revision}, and not as {planner} wanted it"
    return (Alert(kind="edit-overtaken", message=message),)


def surplus_alerts(heat: WorkOrderRecord, orders: list[OrderRecord]) -> tuple[Alert, ...]:
    alerts = []
    for order in orders:
        surplus_kg = min(order.surplus_kg, order.pours[heat.key].kg)
        if surplus_kg <= 0 or not order.is_known:
            continue
        others = [number for number, pour in order.pours.items() if number != heat.key and pour.kg]
        made = f"heat {heat.key} makes {weight(surplus_kg)} of order {order.key}"
        about = {"order": order.key, "work_order": heat.key}
        if others and not order.cancelled:
            alerts.append(
                Alert(kind="made-twice", message=f"{made} that heat {', '.join(others[:5])} makes too", about=about)
            )
        elif order.drawn and not order.cancelled:
            lots = ", ".join(list(order.drawn)[:5])
            alerts.append(Alert(kind="made-twice", message=f"{made} that it has drawn from lot {lots}", about=about))
        else:
            alerts.append(Alert(kind="made-for-nobody", message=f"{made} that are no longer ordered", about=about))
    return tuple(alerts)


def _beyond(reported: HeatCast, event: HeatCast) -> HeatCast:
    """The event without the figures that were reported before. To repeat them does not undo their correction."""
    return event.model_copy(
        update={
            "weight_t": None if event.weight_t == reported.weight_t else event.weight_t,
            "billets": None if event.billets == reported.billets else event.billets,
            "analysis": {e: figure for e, figure in event.measured.items() if reported.measured.get(e) != figure},
            "analysis_below": {
                e: under for e, under in event.undetected.items() if reported.undetected.get(e) != under
            },
        }
    )


def _merged(earlier: HeatCast | None, event: HeatCast) -> HeatCast | None:
    """Both reports as one, or None if they contradict. The laboratory's figures often follow the weight."""
    if earlier is None:
        return event
    weights = {report.weight_t for report in (earlier, event) if report.weight_t}
    counts = {report.billets for report in (earlier, event) if report.billets is not None}
    analysis = earlier.measured | event.measured
    if (
        earlier.revision != event.revision
        or len(weights) > 1
        or len(counts) > 1
        or analysis != event.measured | earlier.measured
    ):
        return None
    below = earlier.undetected | event.undetected
    if any(analysis[element] > limit for element, limit in below.items() if element in analysis):
        return None
    figures = {"analysis": analysis or earlier.analysis, "analysis_below": below or None}
    return earlier.model_copy(
        update={"weight_t": min(weights, default=None), "billets": min(counts, default=None), **figures}
    )
