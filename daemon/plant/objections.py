"""Why an event is refused: it breaks a rule, or is a planner's change made on something that has changed since.

A replay does not ask again, so these rules may change without breaking a log.
"""

from collections.abc import Iterator
from datetime import datetime

from heatplan.daemon.plant.counts import HEAVIEST
from heatplan.daemon.plant.edit_rules import broken_rules
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.records import LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_in
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stock import cut_of_draw
from heatplan.scheduling.rules.castable import able_casters, why_too_long
from heatplan.scheduling.rules.timetable import Steel
from heatplan.scheduling.words import counted, weight
from heatplan.schemas import inputs
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs.caster import SCALE_ERROR

_NO_LADLE_HOLDS = 2
"""Times the planned weight. Up to that, a correction is believed."""


def objection(state: State, data: inputs.Decision, at: datetime) -> str | None:
    return next(_objections(state, data, at), None)


def billet_objection(state: State, data: inputs.Input, effect: Effect) -> str | None:
    """What is impossible in the billets of an event that would have this effect."""
    record = effect.records[0] if effect.records else None
    match data, record:
        case inputs.OrderFields() as order, OrderRecord(need=need) if need.cut:
            return why_too_long(state.plant.rules(), order.billet, need.cut)
        case inputs.LotFields() as count, LotRecord() as lot:
            return count.fault(lot.cut) or why_too_long(state.plant.rules(), lot.billet, lot.cut)
        case inputs.StockDrawn() as draw, _:
            return draw.fault(cut_of_draw(state, draw))
        case inputs.HeatCast() | inputs.HeatCorrected(), WorkOrderRecord(counted_kg=int(kg)) as heat:
            return _miscount(heat, kg)
    return None


def _miscount(heat: WorkOrderRecord, kg: int) -> str | None:
    assert heat.report
    billets, weight_t = counted(heat.report.billets or 0, "billet"), heat.report.weight_t
    # With several lengths, the crew may have made a light or heavy heat end in other billets than are assumed here.
    cuts = {each.cut.kg for each in (*heat.sheet.lines, heat.sheet.rest) if each and each.cut}
    if weight_t and abs(kg - kilograms(weight_t)) > SCALE_ERROR * kg + max(cuts) * (len(cuts) > 1):
        return f"billets: {billets} would weigh about {weight(kg)}, but weight_t is {weight(kilograms(weight_t))}"
    if kg > HEAVIEST * kilograms(heat.sheet.weight_t):
        return f"billets: heat {heat.key} was planned with {heat.sheet.billets}, and no ladle holds {billets}"
    return None


def _objections(state: State, data: inputs.Decision, at: datetime) -> Iterator[str]:
    if isinstance(data, inputs.WorkOrderEdited):
        yield from _other_revisions(state, data)
    if (seen := data.seen_entry) is not None:
        if seen > state.plant.entry:
            yield f"seen_entry: the audit log has no entry {seen}; look again"
        for name, entry, because in _touched(state, data):
            if entry > seen:
                yield f"{name} has changed since you saw it: {because} (entry {entry}); look at it again"
    if data.seen_plan not in (None, state.plant.last_plan):
        yield f"the change was made on plan {data.seen_plan}, but plan {state.plant.last_plan} holds by now; look again"
    match data:
        case inputs.WorkOrderEdited():
            yield from broken_rules(state, data, at)
        case inputs.WorkOrderMoved() if len(state.casters) > 1:
            yield from _unfit_caster(state, data)
        case inputs.AlertAcknowledged() if str(data.entry) not in state.acknowledgements:
            yield f"entry {data.entry} of the audit log has no alert"
        case inputs.HeatCorrected() if data.weight_t:
            planned_kg, kg = kilograms(state.work_orders[data.number].sheet.weight_t), kilograms(data.weight_t)
            if kg > _NO_LADLE_HOLDS * planned_kg:
                yield f"heat {data.number} was planned at {weight(planned_kg)}, and cannot weigh {weight(kg)}"


def _target(state: State, data: inputs.WorkOrderMoved) -> str:
    return (state.caster_of(data.after) if data.after else state.caster_of(data.number, data.caster)).name


def _unfit_caster(state: State, data: inputs.WorkOrderMoved) -> Iterator[str]:
    problem, name = problem_of(state), _target(state, data)
    for heat in (state.work_orders[number] for number in data.numbers):
        billets, members = state.plant.casters[name].billets, members_in(state, heat)
        if billets and heat.sheet.billet not in billets:
            takes = f"{name} takes only {', '.join(billets)}"
            yield f"work order {heat.key} has billet {heat.sheet.billet or 'none'}, and {takes}"
        elif members and name not in (c.name for c in able_casters(problem, Steel(None, heat.sheet.billet, members))):
            yield f"the working hours of {name} leave no way to cast work order {heat.key} there"


def _other_revisions(state: State, data: inputs.WorkOrderEdited) -> Iterator[str]:
    for edit in data.edits:
        record = state.work_orders[edit.number]
        # To ask for what it holds loses nobody's work. That is how an edit is read again after a restore.
        if edit.kg == record.lines:
            continue
        if record.edit:
            yield f"work order {record.key} has just been edited by {record.edit.by}; look at it again"
        elif edit.revision != record.sheet.revision:
            yield (
                f"work order {record.key} is at revision {record.sheet.revision} and not {edit.revision}, because"
                f" {record.reason}; look at it again"
            )


def _touched(state: State, data: inputs.Decision) -> Iterator[tuple[str, int, str]]:
    """What the change rests on, each with the entry that last wrote it and what that did."""
    fields = vars(data)
    numbers, orders = [fields.get("number")], [fields.get("order")]
    if isinstance(data, inputs.WorkOrderEdited):
        numbers, orders = [e.number for e in data.edits], [line.order for e in data.edits for line in e.lines]
    elif isinstance(data, inputs.WorkOrderMoved):
        casters, name = state.planned_casters(), _target(state, data)
        rivals = [r.key for r in state.planned() if r.after == (data.after or "") and casters.get(r.key, name) == name]
        numbers = [*data.numbers, data.after, *rivals]
    elif isinstance(data, inputs.DeadlineSet):
        yield "the deadline", state.plant.deadline_entry, f"it is {state.plant.deadline_override or 'the usual one'}"
    for number in numbers:
        if heat := state.work_orders.get(number or ""):
            yield f"work order {number}", heat.entry, _how_it_is(heat)
    others = [state.prescriptions.get(fields.get("code", "")), state.lots.get(fields.get("lot", ""))]
    for record in [*(state.orders.get(code or "") for code in orders), *others]:
        if record:
            yield f"{record.kind} {record.key}", record.entry, record.because


def _how_it_is(heat: WorkOrderRecord) -> str:
    if heat.correction:
        return f"its report was corrected by {heat.correction.by}"
    if heat.status != "planned":
        return f"it is {heat.status}"
    if heat.edit:
        return f"it was edited by {heat.edit.by}"
    word = "locked" if heat.after is None else "locked in its place"
    return f"it is at revision {heat.sheet.revision}, and " + (
        f"{word} by {heat.locked_by}" if heat.locked_by else "not locked"
    )
