"""How an order stands: its heats and draws, when it is ready, and why."""

from typing import Any

from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.queries.times import Readiness
from heatplan.daemon.queries.view import PlantView, UnanswerableError, UnknownError
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons import placement as reasoning
from heatplan.scheduling.rules.castable import why_uncastable
from heatplan.scheduling.words import listed, weight
from heatplan.schemas.api import OrderDraw, OrderPart, OrderState, OrderStatus
from heatplan.schemas.document import count_of
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.forecast import late_hours
from heatplan.schemas.reasons import Placement, Sharing


def order_state(view: PlantView, record: OrderRecord) -> OrderState:
    def amount(kg: int) -> dict[str, Any]:
        return {"quantity_t": tonnes(kg), "billets": count_of(kg, record.need.cut)}

    parts = [
        OrderPart(number=n, status="cast" if pour.cast else "started", end=view.times.end(n), **amount(pour.kg))
        for n, pour in record.pours.items()
    ]
    parts += [
        OrderPart(number=number, status="planned", end=view.times.end(number), **amount(kg))
        for number, kg in _planned(view, record).items()
    ]
    draws = [OrderDraw(lot=lot, status="drawn", **amount(kg)) for lot, kg in record.drawn.items()]
    draws += [OrderDraw(lot=lot, status="reserved", **amount(kg)) for lot, kg in _reserved(view, record).items()]
    data, stands, ready = record.data, status(view, record), readiness(view, record)
    provided_kg = record.elsewhere_kg + sum(kilograms(each.quantity_t) for some in (parts, draws) for each in some)
    missing_kg = record.wanted_kg - provided_kg
    return OrderState(
        order=record.key,
        revision=record.revision if record.revision >= 0 else None,
        prescription=data and data.prescription,
        quantity_t=float(data.quantity_t) if data else None,
        delivery_date=data.delivery_date if data else None,
        customer=data and data.customer,
        due=data is not None and view.is_due(record.key, data.delivery_date),
        status=stands,
        short_t=tonnes(max(0, missing_kg)) if stands in ("short", "closed") or record.finished else 0,
        parts=parts,
        draws=draws,
        billet=data.billet or None if data else None,
        priority=float(1 if data.priority is None else data.priority) if data and view.problem.caster else None,
        cast_by=ready.cast_by,
        ready_at=ready.ready_at,
        late_hours=late_hours(ready.late_seconds),
        late_t=tonnes(ready.late_kg),
        **_terms(record),
    )


def _terms(record: OrderRecord) -> dict[str, Any]:
    if (data := record.data) is None:
        return {}
    (yield_, cut), kg = record.need, record.need.kg(kilograms(data.quantity_t))
    return {
        "needed_t": tonnes(kg) if cut or yield_ != 1 else None,
        "billets": count_of(kg, cut),
        "billet_length_m": cut and cut.length_m,
        "yield": None if yield_ == 1 else yield_,
        "tolerance": data.tolerance,
        "single_heat": bool(data.single_heat),
    }


def readiness(view: PlantView, record: OrderRecord) -> Readiness:
    if not view.problem.caster:
        return Readiness()
    parts = {number: pour.kg for number, pour in record.pours.items() if pour.kg} | _planned(view, record)
    lots = [*(record.drawn | _reserved(view, record))]
    return view.times.readiness(record, parts, lots, whole=_is_whole(view, record))


def why_untimed(order: OrderState) -> str:
    """What stands in the place of a ready time. Only an order that may still get one has none "yet"."""
    if order.status == "cancelled":
        return "not wanted"
    if order.status == "closed" and not any(each.quantity_t for some in (order.parts, order.draws) for each in some):
        return "nothing made"
    if order.status in ("cast", "closed") and all(part.status == "cast" for part in order.parts):
        return "time not recorded"
    return "no time yet"


def status(view: PlantView, record: OrderRecord) -> OrderStatus:
    problem, layout = view.problem, view.layout
    if record.cancelled:
        return "cancelled"
    if record.closed_by is not None:
        return "closed"
    if record.key in view.waiting or (record.key not in problem.orders and _obstacle(view, record)):
        return "waiting"
    order = problem.orders.get(record.key)
    if order is None:
        if record.drawn and not record.poured_kg:
            return "drawn"
        return "cast" if all(pour.cast for pour in record.pours.values()) else "started"
    if not problem.is_due(order):
        return "planned" if record.key in layout.parts else "later"
    if rest_kg := layout.unplaced_kg(order):
        return "short" if order.open_kg - rest_kg >= problem.rules.least_kg(order) else "unplanned"
    return "planned"


def placement(view: PlantView, record: OrderRecord, brief: bool = False) -> Placement:
    if obstacle := _obstacle(view, record):
        reasons = [f"It waits, because it cannot be cast: {obstacle}."]
    elif order := view.problem.orders.get(record.key):
        reasons = reasoning.placement(view.layout, order, brief=brief, settled=_settled(record))
    elif record.cancelled:
        reasons = ["It is cancelled."]
    elif record.closed_by is not None:
        made = "what is made of it is all that will be" if record.settled_kg else "none of it was made, or will be"
        reasons = [f"It was closed by {record.closed_by}: {made}.", *_settled(record)]
    elif record.data and record.key in view.waiting:
        arrives = " It is planned once that arrives." * (record.data.prescription not in view.layout.prescriptions)
        reasons = [f"It waits, because {why_waiting(view, record)}.{arrives}"]
    else:
        reasons = ["Nothing of it is left to plan.", *_settled(record)]
    if record.amended and not record.amended.file:
        reasons.append(f"It stands as {record.amended.by} left it, until its sender's next revision.")
    if view.state.is_disturbed(record):
        reasons.append(f"The plan has still to answer this: {record.because}.")
    ready = readiness(view, record)
    if record.closed_by is None or record.settled_kg:
        reasons = [*view.times.in_words(ready, whole=_is_whole(view, record)), *reasons]
    return Placement(
        order=record.key,
        reasons=reasons,
        cast_by=ready.cast_by,
        ready_at=ready.ready_at,
        late_hours=late_hours(ready.late_seconds),
    )


def why_waiting(view: PlantView, record: OrderRecord) -> str:
    if not record.data or record.data.prescription in view.layout.prescriptions:
        return _obstacle(view, record) or view.state.plan.uncastable.get(record.key, "")
    code = record.data.prescription
    return f"prescription {code} {'was withdrawn' if code in view.state.prescriptions else 'has not been published'}"


def sharing(view: PlantView, orders: list[str], prescriptions: list[str]) -> Sharing:
    named: list[Order | Prescription] = [plannable(view, code) for code in orders]
    named += map(view.prescription, prescriptions)
    if len(named) != 2:
        raise UnanswerableError("name two orders, two prescriptions, or one of each")
    return Sharing.of(view.layout, *named)


def plannable(view: PlantView, code: str) -> Order:
    if code in view.problem.orders:
        return view.problem.orders[code]
    if code in view.state.orders:
        raise UnanswerableError(f"order {code} is not being planned: it is {status(view, view.state.orders[code])}")
    raise UnknownError(f"there is no open order {code}")


def _planned(view: PlantView, record: OrderRecord) -> dict[str, int]:
    return {number: kg for number, kg in view.parts.get(record.key, {}).items() if number in view.positions}


def _reserved(view: PlantView, record: OrderRecord) -> dict[str, int]:
    return view.state.reserved.get(record.key, {})


def _settled(record: OrderRecord) -> list[str]:
    """What it has from outside the plan."""
    heats = [number for number, pour in record.pours.items() if pour.kg]
    taken = f"The caster has taken {weight(record.poured_kg)} of it, in heat {listed(heats)}."
    drawn = f"The yard has drawn {weight(record.drawn_kg)} for it, from lot {listed(list(record.drawn))}."
    delivered = f"{weight(record.elsewhere_kg)} of it are no longer open, and are from no heat or lot on record."
    sources = (taken, record.poured_kg), (drawn, record.drawn_kg), (delivered, record.elsewhere_kg)
    return [words for words, kg in sources if kg]


def _obstacle(view: PlantView, record: OrderRecord) -> str | None:
    """What keeps the rest of it out of every plan."""
    if not (record.open and record.data and record.settled_kg < record.wanted_kg):
        return None
    prescription = view.layout.prescriptions.get(record.data.prescription)
    return why_uncastable(view.problem, record.to_order(prescription)) if prescription else None


def _is_whole(view: PlantView, record: OrderRecord) -> bool:
    """Whether heats and draws hold all that will be made of it."""
    if not (order := view.problem.orders.get(record.key)):
        return record.finished or record.closed_by is not None or 0 < record.wanted_kg <= record.settled_kg
    spare_kg = order.open_kg - view.problem.rules.least_kg(order)
    # A later order may end short only once the caster has taken the rest of it.
    may_end_short = view.problem.is_due(order) or order.code not in view.layout.parts
    return view.layout.unplaced_kg(order) <= (spare_kg if may_end_short else 0)
