"""The difference between the published work orders and new heats: each change, with its reason."""

from collections.abc import Iterable, Sequence

from heatplan.daemon.planner.jobs import sheet_for
from heatplan.daemon.plant.entries import WorkOrderChange
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.words import counted
from heatplan.schemas.plan import WorkOrder

_NAMED = 3


class Reasons:
    """Says why a job's work orders change, from what has happened since the last plan."""

    def __init__(self, state: State, problem: Problem) -> None:
        self._state = state
        sheets = [state.work_orders[heat.number].sheet for heat in problem.published if heat.number]
        self._in_the_group = self._news([*problem.orders, *(line.order for sheet in sheets for line in sheet.lines)])
        self._in_the_group |= self._yard_news([*problem.lots, *(draw.lot for draw in problem.draws)])
        for sheet in sheets:
            if state.is_news(record := state.work_orders[sheet.number]):
                self._in_the_group.setdefault(record.entry, f"work order {record.key} was {_overruled(record)}")
        self._released = no_longer_charged(state, problem)
        self._in_the_plant = {
            cause.entry: words
            for cause in state.plant.causes
            for type, words in [("deadline.moved", "the deadline moved"), ("settings.changed", "the settings changed")]
            if cause.type == type
        }

    def of(self, orders: Iterable[str], lots: Iterable[str] = ()) -> tuple[str, tuple[int, ...]]:
        """The reason for changing a work order or draw with these orders and lots, and the entries that it cites."""
        if not self._state.plant.last_plan:
            return "this is the first plan", ()
        if own := self._news(orders) | self._yard_news(lots):
            return _listed(own)
        if near := self._in_the_group | self._in_the_plant:
            words, entries = _listed(near)
            return f"its group was replanned after {words}", entries
        if self._released:
            return f"its group was replanned, as heat {self._released[0]} no longer counts as charged", ()
        return "its group was replanned after a change in it", ()

    def has_news_of(self, orders: Iterable[str]) -> bool:
        return bool(self._news(orders))

    def _news(self, orders: Iterable[str]) -> dict[int, str]:
        state, news = self._state, {}
        for code in orders:
            order = state.orders.get(code)
            prescription = state.prescriptions.get(order.data.prescription) if order and order.data else None
            for record in (order, prescription):
                if record and state.is_news(record):
                    news[record.entry] = record.because
        return news

    def _yard_news(self, codes: Iterable[str]) -> dict[int, str]:
        lots = (self._state.lots.get(code) for code in codes)
        return {lot.entry: lot.because for lot in lots if lot and self._state.is_news(lot)}


def no_longer_charged(state: State, problem: Problem) -> list[str]:
    """The heats that the last plan presumed to be charged, and this one does not."""
    return [heat.number or "" for heat in problem.published if heat.number in state.plan.charged and not heat.charge]


def _overruled(record: WorkOrderRecord) -> str:
    if record.edit:
        return f"edited by {record.edit.by}"
    if record.charged is not None and record.after is None:
        return "charged"
    return "moved" if record.after is not None else "locked" if record.locked_by else "unlocked"


def _listed(news: dict[int, str]) -> tuple[str, tuple[int, ...]]:
    entries = tuple(sorted(news, reverse=True)[:_NAMED])
    more = f" and {counted(len(news) - _NAMED, 'more change')}" if len(news) > _NAMED else ""
    return ", ".join(news[entry] for entry in entries) + more, entries


def changes_between(state: State, problem: Problem, heats: Sequence[Heat]) -> list[WorkOrderChange]:
    """What turns the problem's published work orders into the heats, all of which have their numbers by now."""
    reasons = Reasons(state, problem)
    records = (state.work_orders[heat.number] for heat in problem.published if heat.number)
    before = {record.key: record.sheet for record in records if record.is_issued}
    changes = []
    for heat in heats:
        assert heat.number
        holds = [code for code, _ in heat.lines]
        if (old := before.pop(heat.number, None)) is None:
            reason, causes = reasons.of(holds)
            sheet = WorkOrder.of(problem, heat, heat.number)
            changes.append(WorkOrderChange("work-order.issued", heat.number, 1, reason, sheet, causes))
        # A revision that was charged after another had been sent goes out again, so that it is the newest.
        elif (sheet := sheet_for(state, problem, heat)) != old or old.revision < state.work_orders[
            heat.number
        ].last_revision:
            revision = state.work_orders[heat.number].last_revision + 1
            removed = tuple(line.order for line in old.lines if holds and line.order not in holds)
            reason, causes = reasons.of([*holds, *(line.order for line in old.lines)])
            sheet = sheet.model_copy(update={"revision": revision})
            changes.append(WorkOrderChange("work-order.revised", heat.number, revision, reason, sheet, causes, removed))
    for number, old in before.items():
        removed = tuple(line.order for line in old.lines)
        reason, causes = reasons.of(removed)
        revision = state.work_orders[number].last_revision + 1
        changes.append(WorkOrderChange("work-order.cancelled", number, revision, reason, None, causes, removed))
    return changes


def owed_cancellations(state: State) -> list[WorkOrderChange]:
    """Someone who reads only the output must learn that an aborted or emptied heat will not be cast."""
    return [
        WorkOrderChange(
            "work-order.cancelled",
            number,
            record.last_revision + 1,
            f"work order {number} was emptied by {record.edit.by}" if record.edit else f"heat {number} was aborted",
            causes=(record.entry,),
            removed=tuple(line.order for line in record.sheet.lines),
        )
        for number, record in state.work_orders.items()
        if record.cancellation_owed and record.is_issued
    ]
