"""Turns any change into its draft."""

from typing import assert_never

from heatplan.daemon.plant.entries import alerts_of
from heatplan.daemon.plant.inverse import step
from heatplan.daemon.queries.reader import Reader
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.daemon.store.alerts import acknowledged_by
from heatplan.daemon.store.log import entries_by_number
from heatplan.daemon.web.changes import book, heats, history, steel, stops
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.daemon.web.changes.undo import undo
from heatplan.daemon.web.upload.matching import forget
from heatplan.scheduling.words import counted
from heatplan.schemas import changes


async def describe(reader: Reader, view: PlantView, change: changes.Change) -> Draft:
    match change:
        case changes.MoveHeat():
            return heats.move_heat(view, change)
        case changes.MoveOrder():
            return heats.move_order(view, change)
        case changes.Lock():
            return heats.lock(view, change)
        case changes.Unlock():
            return heats.unlock(view, change)
        case changes.EnterOrder():
            return book.enter_order(view, await reader.orders(view, [change.order]), change)
        case changes.ChangeOrder():
            return book.change_order(view, await reader.orders(view, [change.order]), change)
        case changes.CancelOrder():
            return book.cancel_order(await reader.orders(view, [change.order]), change.order)
        case changes.CloseOrder():
            return book.close_order(await reader.orders(view, [change.order]), change.order)
        case changes.ReopenOrder():
            return book.reopen_order(await reader.orders(view, [change.order]), change.order)
        case changes.MoveDeadline():
            return book.move_deadline(view, change.deadline)
        case changes.ApplyWhatIf():
            return book.apply_what_if(view, await reader.orders(view, change.named_orders()), change)
        case changes.AddStop():
            return stops.add_stop(view, change)
        case changes.CallOffStop():
            return stops.call_off_stop(view, change.stop)
        case changes.EndStop():
            return stops.end_stop(view, change)
        case changes.CountLot():
            return steel.count_lot(await reader.lot(view, change.lot), change)
        case changes.CorrectCast():
            return steel.correct_cast(await reader.work_order(view, change.number), change)
        case changes.ForgetColumns():
            return forget(view.state, change.header)
        case changes.Acknowledge():
            return await _acknowledge(reader, set(change.entries))
        case changes.ApproveReplan():
            return await _approve(reader, view)
        case changes.Undo():
            async with reader.database.reader() as connection:
                return await undo(connection, view.state, change.entry)
    assert_never(change)


async def _acknowledge(reader: Reader, entries: set[int]) -> Draft:
    async with reader.database.reader() as connection:
        alerts = {row.entry: alerts_of(row.read()) for row in await entries_by_number(connection, entries)}
        done = await acknowledged_by(connection, entries)
    if strangers := [entry for entry in entries if not alerts.get(entry)]:
        raise UnknownError(f"entry {min(strangers)} holds no alert")
    if not (fresh := sorted(entries - done.keys())):
        raise RefusedError(f"{done[min(entries)]} has acknowledged that already")
    messages = [alert.message for entry in fresh for alert in alerts[entry]]
    return Draft(
        f"acknowledge {f'that {messages[0]}' if len(messages) == 1 else counted(len(messages), 'alert')}",
        [step("alert.acknowledged", entry=entry) for entry in fresh],
        [step("alert.acknowledged", entry=entry, acknowledged=False) for entry in fresh],
    )


async def _approve(reader: Reader, view: PlantView) -> Draft:
    hold = view.state.plant.hold
    if hold is None or hold.approved_by:
        raise RefusedError("no replan is waiting for approval")
    async with reader.database.reader() as connection:
        causes = await history.news_since(connection, f"@{view.state.plan.entry}")
    notes = [f"It answers this: {causes}.", "An approval cannot be undone: the new work orders go out at once."]
    return Draft("approve the replan that is held", [step("plan.approved", hold=hold.entry)], [], notes=notes)
