"""Decides what an event does, and says which records that takes."""

from collections.abc import Iterator
from dataclasses import replace

from heatplan.daemon.plant import book, caster, stock, stops
from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entries import EDITION
from heatplan.daemon.plant.lots import heats_and_lots_of
from heatplan.daemon.plant.records import LotRecord, OrderRecord, RevisionRecord, WorkOrderRecord, revision_key
from heatplan.daemon.plant.state import Key, State
from heatplan.schemas import inputs


def judge(state: State, entry: int, data: inputs.Input, sender: str, edition: int = EDITION) -> Effect:
    match data:
        case inputs.OrderPlaced():
            return book.place_order(state, entry, data)
        case inputs.OrderCancelled():
            return book.cancel_order(state, entry, data)
        case inputs.PrescriptionPublished():
            return book.publish_prescription(state, entry, data)
        case inputs.PrescriptionWithdrawn():
            return book.withdraw_prescription(state, entry, data)
        case inputs.HeatStarted():
            return caster.start_heat(state, entry, data)
        case inputs.HeatCast():
            return caster.cast_heat(state, entry, data, edition)
        case inputs.HeatAborted():
            return caster.abort_heat(state, entry, data)
        case inputs.CasterStopped():
            return stops.stop_caster(state, entry, data)
        case inputs.StockCounted():
            return stock.count_lot(state, entry, data)
        case inputs.StockDrawn():
            return stock.draw_from_lot(state, entry, data)
        case inputs.WorkOrderLocked():
            return _lock(state, entry, data.number, sender, locked=True)
        case inputs.WorkOrderUnlocked():
            return _lock(state, entry, data.number, sender, locked=False)
        case inputs.DeadlineSet():
            return _set_deadline(state, data)
    raise TypeError(f"no handler for {type(data).__name__}")


def needs(state: State, data: inputs.Input) -> Iterator[Key]:
    """The records that `judge` may look at and that may have left the working set.

    A work order's orders are known only once it is at hand, so ask again after fetching.
    """
    fields = vars(data)
    if "lot" in fields:
        yield LotRecord.kind, fields["lot"]
    if "order" in fields:
        yield OrderRecord.kind, fields["order"]
        yield from heats_and_lots_of(state, fields["order"])
    elif number := fields.get("number"):
        yield from ((WorkOrderRecord.kind, number), (LotRecord.kind, number))
        sheets = [state.work_orders[number].sheet] if number in state.work_orders else []
        if "revision" in fields:
            key = revision_key(number, fields["revision"])
            yield RevisionRecord.kind, key
            sheets += [state.revisions[key].sheet] if key in state.revisions else []
        yield from ((OrderRecord.kind, line.order) for sheet in sheets for line in sheet.lines)


def _lock(state: State, entry: int, number: str, sender: str, *, locked: bool) -> Effect:
    known = state.work_orders.get(number)
    word = "locked" if locked else "unlocked"
    if known is None:
        return Effect("rejected", f"work order {number} was never issued")
    if locked and known.status != "planned":
        return Effect("rejected", f"work order {number} is already {known.status}")
    if locked == (known.locked_by is not None):
        return Effect("repeated", f"work order {number} is already {word}")
    record = replace(known, entry=entry, locked_by=sender if locked else None)
    return Effect("applied", f"work order {number} was {word} by {sender}", (record,))


def _set_deadline(state: State, data: inputs.DeadlineSet) -> Effect:
    setting = f"set to {data.deadline}" if data.deadline else "left to the settings"
    if data.deadline == state.plant.deadline_override:
        return Effect("repeated", f"the deadline is already {setting}")
    return Effect("applied", f"the deadline was {setting}", (replace(state.plant, deadline_override=data.deadline),))
