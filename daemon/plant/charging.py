"""The furnace reports a charge: the revision that it took stands, even if it has since been revised or cancelled."""

from dataclasses import replace

from heatplan.daemon.plant.caster import left_out, never_sent, orders_in, overtaken, race
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entering import planned_unit, route_of
from heatplan.daemon.plant.names import stages_of, unknown
from heatplan.daemon.plant.records import revision_key
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.shop import Visit
from heatplan.schemas.inputs import HeatCharged
from heatplan.schemas.plan import WorkOrder


def charge_heat(state: State, entry: int, event: HeatCharged) -> Effect:
    if refusal := never_sent(state, event.number, event.revision):
        return refusal
    known, name = state.work_orders[event.number], f"heat {event.number}"
    sheet = state.revisions[revision_key(known.key, event.revision)].sheet
    if known.status not in ("planned", "cancelled"):
        return Effect("stale", f"{name} is already {known.status}")
    if known.charged is not None:
        if _steel(sheet) == _steel(known.sheet):
            return Effect("repeated", f"{name} is already charged")
        return Effect("rejected", f"{name} was charged as revision {known.charged}, which has other limits")
    members, route, visit = members_of(state, sheet.prescriptions()), route_of(state, known.key, entry), None
    stage = next((s for s in stages_of(state) if members and s.is_passed_by(members) and not s.after_casting), None)
    if stage and event.unit not in (None, *stage.units):
        return Effect("rejected", f"{name} was charged on {unknown('unit', event.unit or '', stage.units)}")
    if stage and stage.name not in route.reported:
        visit = Visit(stage.name, event.unit or planned_unit(state, route, stage) or stage.units[0])
    # Since the crew took its sheet, the lines may have changed under the same limits. Those stand.
    is_current = known.status == "planned" and _steel(sheet) == _steel(known.sheet)
    heat = replace(known.released().taken_as(known.sheet if is_current else sheet), status="planned")
    heat = replace(heat, entry=entry, charged=event.revision, cancellation_owed=False)
    because = f"{name} was charged"
    orders = [] if is_current else [*orders_in(state, entry, sheet, because), *left_out(state, known, heat, because)]
    words = because + (f" on {visit.unit}" if visit else "") + race(known, heat)
    return Effect("applied", words, (heat, *orders), overtaken(known, heat, "charged"), visit)


def _steel(sheet: WorkOrder) -> tuple[object, ...]:
    return sheet.limits, sheet.weight_t, sheet.billet, sheet.cover_prescription
