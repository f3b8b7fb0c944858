"""Plays the ERP: it places the history's orders, and rushes, changes or cancels some."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from heatplan.daemon.simulation.agenda import Agenda
from heatplan.daemon.simulation.luck import Luck, OrderChange
from heatplan.daemon.simulation.setup import Setup
from heatplan.schemas.inputs import OrderCancelled, OrderFields, OrderPlaced


class Erp:
    def __init__(self, setup: Setup, agenda: Agenda, luck: Luck) -> None:
        self._agenda, self._luck = agenda, luck
        self._to_come: dict[date, list[OrderFields]] = defaultdict(list)
        for row in setup.book.orders:
            if row.order in setup.placed:
                self._to_come[setup.placed[row.order]].append(row)

    @property
    def to_come(self) -> list[str]:
        return [row.order for rows in self._to_come.values() for row in rows]

    async def begin_day(self, today: date) -> None:
        """A rush order comes by itself, later in the day."""
        usual = []
        for row in (row for day in sorted(self._to_come) if day <= today for row in self._to_come.pop(day)):
            if rush := self._luck.rush(row, today):
                self._agenda.add(rush.at, self._rush, rush.order)
            else:
                usual.append(row)
        await self._place(usual)

    async def _place(self, rows: Sequence[OrderFields]) -> None:
        await self._agenda.send(OrderPlaced(**row.model_dump(), revision=1) for row in rows)
        for row in rows:
            for change in self._luck.changes(row, self._agenda.plant.now):
                self._agenda.add(change.at, self._change, row.order, change)

    async def _rush(self, row: OrderFields) -> bool:
        self._luck.met["rush_orders"] += 1
        await self._place([row])
        return True

    async def _change(self, code: str, change: OrderChange) -> bool:
        """The plant accepts no change to an order that it has begun to cast or to draw."""
        known = self._agenda.plant.state.orders.get(code)
        if not (known and known.data and known.open) or known.pours or known.drawn:
            return False
        order, revision = self._luck.changed(known.data, change), known.revision + 1
        if order is None:
            await self._agenda.send([OrderCancelled(order=code, revision=revision)])
        else:
            await self._agenda.send([OrderPlaced(**order.model_dump() | {"revision": revision})])
        return True
