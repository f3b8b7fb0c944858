"""Decides what an event does, and says which records that takes."""

from collections.abc import Iterator
from datetime import datetime

from heatplan.daemon.plant import (
    book,
    caster,
    charging,
    corrections,
    entering,
    orders,
    overruling,
    stock,
    stops,
    undoing,
)
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION
from heatplan.daemon.plant.items import item_objection, without_item
from heatplan.daemon.plant.lots import heat_and_steel, heat_of, heats_and_lots_of, other_lengths
from heatplan.daemon.plant.objections import billet_objection, objection
from heatplan.daemon.plant.overrides import AcknowledgementRecord
from heatplan.daemon.plant.records import (
    LotRecord,
    OrderRecord,
    RevisionRecord,
    RouteRecord,
    WorkOrderRecord,
    revision_key,
)
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.settings.files import checked_answers
from heatplan.schemas import inputs


def judge(state: State, entry: int, data: inputs.Input, sender: str, at: datetime) -> Effect:
    if isinstance(data, inputs.OrderPlaced | inputs.OrderCancelled) and (words := item_objection(state, data)):
        return Effect("rejected", words)
    if isinstance(data, inputs.ColumnsMatched):
        try:
            checked_answers(data.answers)
        except ValueError as error:
            return Effect("rejected", f"answers: {error}")
    effect = effect_of(state, entry, data, sender, EDITION)
    if effect.outcome == "applied" and (words := billet_objection(state, data, effect)):
        return Effect("rejected", words)
    if isinstance(data, inputs.ChangeUndone) and (words := undoing.objection(state, effect, at)):
        return Effect("rejected", words)
    if effect.outcome == "applied" and isinstance(data, inputs.Decision) and (words := objection(state, data, at)):
        return Effect("rejected", words)
    return effect


def effect_of(state: State, entry: int, data: inputs.Input, sender: str, edition: int) -> Effect:
    """What the event does if nothing speaks against it. A replay needs no more."""
    match data:
        case inputs.OrderPlaced():
            return orders.place_order(state, entry, data, edition)
        case inputs.OrderCancelled():
            return orders.cancel_order(state, entry, data, edition)
        case inputs.PrescriptionPublished():
            return book.publish_prescription(state, entry, data)
        case inputs.PrescriptionWithdrawn():
            return book.withdraw_prescription(state, entry, data)
        case inputs.HeatCharged():
            return charging.charge_heat(state, entry, data)
        case inputs.HeatEntered():
            return entering.enter_stage(state, entry, data)
        case inputs.HeatStarted():
            return caster.start_heat(state, entry, data, edition)
        case inputs.HeatCast():
            return caster.cast_heat(state, entry, data, edition)
        case inputs.HeatAborted():
            return caster.abort_heat(state, entry, data)
        case inputs.CasterStopped():
            return stops.stop_caster(state, entry, data)
        case inputs.StockCounted():
            return stock.count_lot(state, entry, data, edition)
        case inputs.StockDrawn():
            return stock.draw_from_lot(state, entry, data, edition)
    return _effect_of_decision(state, entry, data, sender, edition)


def _effect_of_decision(state: State, entry: int, data: inputs.Input, sender: str, edition: int) -> Effect:
    match data:
        case inputs.WorkOrderLocked():
            return overruling.lock(state, entry, data.number, sender, locked=True)
        case inputs.WorkOrderUnlocked():
            return overruling.lock(state, entry, data.number, sender, locked=False)
        case inputs.WorkOrderEdited():
            return overruling.edit(state, entry, data, sender)
        case inputs.WorkOrderMoved():
            return overruling.move(state, entry, data, sender)
        case inputs.DeadlineSet():
            return overruling.set_deadline(state, entry, data, edition)
        case inputs.AlertAcknowledged():
            return overruling.acknowledge(state, entry, data, sender)
        case inputs.ColumnsMatched():
            return overruling.match_columns(entry, data, sender)
        case inputs.PlanApproved():
            return overruling.approve(state, data, sender)
        case inputs.OrderAmended():
            return orders.amend_order(state, entry, data, sender, edition)
        case inputs.ChangeUndone():
            return undoing.undo(state, entry, data, sender)
        case inputs.PrescriptionRetracted():
            return undoing.retract_prescription(state, entry, data.code, sender)
        case inputs.OrderRetracted():
            return undoing.retract_order(state, entry, data, sender, edition)
        case inputs.OrderWithdrawn():
            return orders.withdraw_order(state, entry, data, sender, edition)
        case inputs.OrderClosed():
            return orders.close_order(state, entry, data.order, sender)
        case inputs.OrderReopened():
            return orders.reopen_order(state, entry, data.order, sender)
        case inputs.PrescriptionAmended():
            return book.amend_prescription(state, entry, data, sender)
        case inputs.StockAmended():
            return stock.amend_lot(state, entry, data, sender, edition)
        case inputs.HeatCorrected():
            return corrections.correct_heat(state, entry, data, sender, edition)
    raise TypeError(f"no handler for {type(data).__name__}")


def needs(state: State, data: inputs.Input) -> Iterator[Key]:
    """The records that `judge` may look at and that may have left the working set.

    A work order's orders are known only once it is at hand, so ask again after fetching.
    """
    fields = vars(data)
    if "lot" in fields:
        yield LotRecord.kind, fields["lot"]
        yield from heat_and_steel(state, heat_of(fields["lot"]))
    if isinstance(data, inputs.OrderPlaced | inputs.OrderCancelled) and data.item:
        yield OrderRecord.kind, without_item(data)
    if "order" in fields:
        yield OrderRecord.kind, fields["order"]
        yield from heats_and_lots_of(state, fields["order"])
    elif isinstance(data, inputs.WorkOrderEdited):
        for edit in data.edits:
            yield from heat_and_steel(state, edit.number)
            yield from ((OrderRecord.kind, line.order) for line in edit.lines)
    elif isinstance(data, inputs.WorkOrderMoved):
        yield from ((WorkOrderRecord.kind, number) for number in (*data.numbers, data.after) if number)
    elif isinstance(data, inputs.ChangeUndone):
        yield from undoing.needs(state, data)
    elif isinstance(data, inputs.AlertAcknowledged):
        yield AcknowledgementRecord.kind, str(data.entry)
    elif number := fields.get("number"):
        yield from heat_and_steel(state, number)
        if state.plant.stages:
            yield RouteRecord.kind, number
        if "revision" in fields:
            yield RevisionRecord.kind, (key := revision_key(number, fields["revision"]))
            if key in state.revisions:
                yield from ((LotRecord.kind, code) for code in other_lengths(state.revisions[key].sheet))
                yield from ((OrderRecord.kind, line.order) for line in state.revisions[key].sheet.lines)
