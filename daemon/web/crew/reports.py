"""Turns a crew's form into the event that an MES would send, and notes what the crew should look at twice."""

from datetime import datetime
from typing import NamedTuple

from heatplan.daemon.plant.lots import cut_of
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.stops import CREWS_STOP, PLANNERS_STOP, is_over, is_own, with_end
from heatplan.daemon.queries.view import PlantView, UnanswerableError, UnknownError
from heatplan.daemon.web.crew.form import Form, as_typed, present
from heatplan.scheduling.words import clock, counted, weight
from heatplan.schemas.inputs import CasterStopped


class Report(NamedTuple):
    type: str
    data: dict[str, object]
    id: str
    time: datetime | None = None
    """For the envelope, since `heat.aborted` has no `at`."""


def of_heat(form: Form, view: PlantView, kind: str, heat: WorkOrderRecord) -> Report:
    at = form.time("at", "enter when it happened") if form.has("at") else None
    began = heat.started_at if heat.status == "started" and kind in ("cast", "aborted") else None
    if at and began and at < as_typed(began):
        form.faults["at"] = f"the heat started later than that, on {clock(began, view.state.zone)}"
    if kind == "aborted":
        return Report("heat.aborted", {"number": heat.key}, form.id, at)
    data: dict[str, object] = {"number": heat.key, "at": at}
    if kind in ("charged", "entered"):
        data["unit"] = form.text("unit")
    if kind == "entered":
        data["stage"] = form.text("stage")
    if kind in ("started", "cast"):
        data["caster"] = form.text("unit")
        _doubt_turn(form, view, heat)
    if kind == "cast":
        billets = form.whole("billets", least=1)
        data |= {"weight_t": form.tonnes("weight_t"), "billets": billets, "analysis": form.analysis()}
    if kind in ("charged", "started", "cast"):
        data["revision"] = revision = form.whole("revision", "enter the revision that is on your sheet", least=1)
        _doubt_revision(form, heat, revision)
    return Report(f"heat.{kind}", data, form.id)


def _doubt_turn(form: Form, view: PlantView, heat: WorkOrderRecord) -> None:
    """A press on the wrong heat cannot be taken back."""
    casters = view.state.planned_casters()
    queue = (key for key in view.positions if casters.get(key) == casters.get(heat.key))
    if heat.status == "planned" and (first := next(queue, heat.key)) != heat.key:
        form.doubts.append(f"Heat {first} is planned before heat {heat.key}. Is this the right heat?")


def _doubt_revision(form: Form, heat: WorkOrderRecord, revision: int | None) -> None:
    if heat.status == "cancelled":
        news = "was cancelled"
    elif heat.status == "planned" and revision != heat.sheet.revision:
        news = f"is at revision {heat.sheet.revision} by now"
    else:
        return
    form.doubts.append(
        f"Work order {heat.key} {news}, because {heat.reason}. This report is for revision {revision}. Send it only if"
        " you have worked to that revision. Otherwise close this form, and look at the heat again."
    )


def of_stop(form: Form, view: PlantView) -> Report:
    code, unit, zone = f"{CREWS_STOP}{form.id[:8]}", form.text("unit"), view.state.zone
    start, end = form.time("from", "enter when the stop began", is_past=False), form.time("to", is_past=False)
    if start and end and end <= start:
        form.faults["to"] = "a stop must end after it begins"
    for known in (record.data for record in view.state.stops.values()):
        is_of_the_unit = known.unit == unit or (known.unit is None and unit in view.state.casters)
        if is_of_the_unit and start and not is_over(known, start) and (end is None or known.start < end):
            why = f" ({known.reason})" if known.reason else ""
            form.doubts.append(f"A stop from {clock(known.start, zone)} is known already{why}. Is this another one?")
    reason = form.text("reason", "say in a few words why it stands still")
    data = {"stop": code, "revision": 1, "from": start, "to": end, "unit": unit, "reason": reason}
    return Report("caster.stopped", dict(data), form.id)


def own_stop(view: PlantView, code: str) -> CasterStopped:
    if code not in view.state.stops:
        raise UnknownError(f"there is no stop {code}")
    if not is_own(stop := view.state.stops[code].data):
        raise UnanswerableError(f"stop {code} was reported by another system, so only that system can end it")
    return stop


def may_end(stop: CasterStopped, now: datetime) -> bool:
    """A planner's stop that has not begun is the planner's to change."""
    return is_own(stop) and not (stop.stop.startswith(PLANNERS_STOP) and stop.start > now)


def of_stop_end(form: Form, view: PlantView) -> Report:
    stop, zone = own_stop(view, form.text("stop") or ""), view.state.zone
    is_planners = stop.stop.startswith(PLANNERS_STOP)
    if not may_end(stop, present(view.state)):
        raise UnanswerableError("a planner has entered that stop and it has not begun, so only a planner can change it")
    end = form.time("to", "enter when the stop ended", is_past=is_planners)
    if end and end < as_typed(stop.start):
        form.faults["to"] = f"the stop began later than that, on {clock(stop.start, zone)}"
    elif end and end <= stop.start and is_planners:
        form.faults["to"] = "only a planner can call this stop off; enter a time after its start"
    elif end and end <= stop.start:
        form.doubts.append("The stop would end when it begins, which calls it off. Was there no stop?")
    if form.text("seen") != str(stop.revision):
        until = f"ends on {clock(stop.end, zone)}" if stop.end else "has no end"
        form.doubts.append(f"The stop was changed meanwhile, and now {until}. Is your time the right one?")
    return Report("caster.stopped", with_end(stop, end).model_dump(), form.id)


def drawn_kg(order: OrderRecord) -> int:
    return sum(order.drawn.values())


def of_draw(form: Form, lot: LotRecord, order: OrderRecord) -> Report:
    seen = form.text("seen")
    if seen != str(drawn_kg(order)):
        form.doubts.append(
            f"A draw was confirmed for order {order.key} meanwhile, and it has {weight(drawn_kg(order))} from the yard."
            " Is this a further one?"
        )
    elif order.key not in lot.reserved:
        form.doubts.append(f"The plan does not reserve lot {lot.key} for order {order.key} now. Was it drawn anyway?")
    # A draw has no revision. With this id, two people who confirm the same one confirm it once.
    id = f"draw/{order.key}/{lot.key}/{seen and seen[:20]}"
    return Report("stock.drawn", {"lot": lot.key, "order": order.key, **_amount(form, least=1)}, id)


def as_seen(lot: LotRecord) -> str:
    return f"{lot.revision}/{lot.kg}"


def of_count(form: Form, view: PlantView, lot: LotRecord) -> Report:
    cut, amount = cut_of(view.state, lot), _amount(form, least=0)
    holds = counted(lot.kg // (lot.cut or cut).kg, "billet") if cut else weight(lot.kg)
    if form.text("seen") != as_seen(lot):
        form.doubts.append(f"Lot {lot.key} has changed meanwhile, and should hold {holds}. Does your count still hold?")
    return Report("stock.counted", {"lot": lot.key, "revision": max(0, lot.revision) + 1, **amount}, form.id)


def _amount(form: Form, least: int) -> dict[str, object]:
    if form.has("billets"):
        return {"billets": form.whole("billets", "enter the number of billets", least=least)}
    return {"quantity_t": form.tonnes("quantity_t", "enter the weight in tonnes", may_be_none=not least)}
