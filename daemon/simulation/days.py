"""Plays the ERP, the yard and the melt shop, one day after another.

At the start of a day its orders arrive, the plant replans once, and the yard confirms every draw. Then the casters
cast what the timetable says, at the planned weight and with the middle of each window as the analysis. The stages
keep to the timetable too, so they need not report.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.errors import CommandError
from heatplan.daemon.intake.admit import Arrival
from heatplan.daemon.plant.entries import InputEntry, Origin, PlanEntry
from heatplan.daemon.report.history import Replan
from heatplan.daemon.simulation.memory import InProcess, PlantInMemory
from heatplan.daemon.simulation.setup import Setup
from heatplan.scheduling.caster import Slot
from heatplan.scheduling.reasons.words import listed
from heatplan.scheduling.rules.hours import cast_by, moment
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas import inputs
from heatplan.schemas.cloudevents import Event
from heatplan.schemas.fields import printable
from heatplan.schemas.plan import TimetableRow, WorkOrder

ITERATIONS = 4
"""Generations of the swarm in one replan. No clock cuts a search short, so that the outcome can be repeated."""

_DAY = timedelta(days=1)
_PATIENCE = 60 * _DAY
"""A plant that makes nothing for so long, although it may and every open order is late, never will."""
_TYPES = {model: type for type, (_, model) in reversed(inputs.INPUTS.items())}


class Cast(NamedTuple):
    sheet: WorkOrder
    slot: Slot


@dataclass(slots=True)
class Lived:
    heats: list[Cast] = field(default_factory=list)
    draws: list[tuple[Draw, datetime]] = field(default_factory=list)
    replans: list[Replan] = field(default_factory=list)


class DayDone(NamedTuple):
    day: date
    orders_made: int
    heats: int


async def live_through(setup: Setup, worker: InProcess, progress: Callable[[DayDone], None]) -> Lived:
    return await _Days(setup, worker).live(progress)


class _Days:
    def __init__(self, setup: Setup, worker: InProcess) -> None:
        self._setup = setup
        self._plant = PlantInMemory(setup.settings, worker, setup.caster.start)
        self._state = self._plant.state
        self._lived = Lived()
        self._ids = itertools.count(1)
        self._to_come: dict[date, list[inputs.OrderFields]] = defaultdict(list)
        for row in setup.book.orders:
            self._to_come[setup.placed[row.order]].append(row)
        self._sequences = itertools.count(1)
        self._last: dict[str, tuple[TimetableRow, int]] = {}
        """Each caster's last heat, with its sequence as it is counted here."""
        self._under_way: list[Cast] = []
        self._last_progress = setup.caster.start

    async def live(self, progress: Callable[[DayDone], None]) -> Lived:
        setup = self._setup
        await self._send(inputs.PrescriptionPublished(**p.model_dump(), revision=1) for p in setup.book.prescriptions)
        await self._count_the_yard()
        day = setup.first_day
        while True:
            self._plant.wait_until(setup.start_of(day))
            await self._place_orders(day)
            await self._replan(day)
            await self._confirm_draws()
            self._plant.forget()
            await self._cast_until(setup.start_of(day + _DAY))
            unmade = [code for code, order in self._state.orders.items() if order.open]
            to_come = [row.order for rows in self._to_come.values() for row in rows]
            progress(DayDone(day, len(setup.placed) - len(unmade) - len(to_come), len(self._lived.heats)))
            if not unmade and not to_come:
                return self._lived
            self._give_up_if_stuck(unmade)
            day = self._next_day(day, [*unmade, *to_come])

    async def _send(self, events: Iterable[inputs.Input]) -> None:
        batch, origin = self._plant.batch, Origin("import", actor="simulation")
        first = batch.head + 1
        wrapped = (Event("simulation", str(next(self._ids)), _TYPES[type(data)], data) for data in events)
        last = await self._plant.take([Arrival(origin, None, {}, event) for event in wrapped])
        for entry in (batch.entries[number] for number in range(first, last + 1)):
            if isinstance(entry, InputEntry) and entry.outcome != "applied":
                raise CommandError(f"the plant refused a simulated {entry.type}: {printable(entry.words)}")

    async def _count_the_yard(self) -> None:
        if self._state.plant.keeps_yard:
            await self._send(map(_count_of, self._setup.problem.lots.values()))

    async def _place_orders(self, today: date) -> None:
        rows = [row for day in sorted(self._to_come) if day <= today for row in self._to_come.pop(day)]
        await self._send(inputs.OrderPlaced(**row.model_dump(), revision=1) for row in rows)

    async def _replan(self, day: date) -> None:
        entry = await self._plant.replan()
        # The daemon would try again later, and a simulation that did would measure the failure.
        if failures := self._plant.findings.alerts:
            raise CommandError(f"the replan of {day} failed: {printable(failures[0].message)}")
        if entry:
            self._lived.replans.append(_counted(self._plant.now, entry))

    async def _confirm_draws(self) -> None:
        draws = self._state.draws()
        await self._send(inputs.StockDrawn(lot=d.lot, order=d.order, quantity_t=_exact_tonnes(d.kg)) for d in draws)
        if draws:
            self._lived.draws += [(draw, self._plant.now) for draw in draws]
            self._last_progress = self._plant.now

    async def _cast_until(self, until: datetime) -> None:
        """A heat that runs past that moment stays on its caster, where the next replan finds it."""
        for row in itertools.takewhile(lambda row: row.start < until, self._state.timetable()):
            await self._finish_heats(row.start)
            sheet, slot = self._state.work_orders[row.number].sheet, row.to_slot()
            self._last[row.caster] = row, (sequence := self._sequence_of(row))
            self._under_way.append(cast := Cast(sheet, slot._replace(sequence=sequence)))
            self._lived.heats.append(cast)
            self._last_progress = slot.start
            self._plant.batch.set_time(slot.start)
            await self._send([inputs.HeatStarted(number=sheet.number, revision=sheet.revision, at=slot.start)])
        await self._finish_heats(until)

    def _sequence_of(self, row: TimetableRow) -> int:
        """Counted without gaps, which plans leave where a sequence was dropped."""
        last, sequence = self._last.get(row.caster, (None, 0))
        return sequence if last and (last.sequence, last.end) == (row.sequence, row.start) else next(self._sequences)

    async def _finish_heats(self, until: datetime) -> None:
        self._under_way.sort(key=lambda cast: cast.slot.end)
        while self._under_way and self._under_way[0].slot.end <= until:
            sheet, slot = self._under_way.pop(0)
            analysis = mid_analysis(sheet)
            self._plant.batch.set_time(slot.end)
            await self._send(
                [inputs.HeatCast(number=sheet.number, revision=sheet.revision, analysis=analysis, at=slot.end)]
            )

    def _next_day(self, day: date, unmade: Iterable[str]) -> date:
        """An idle plant has nothing to plan until an order is due."""
        if self._state.plant.cause_count or any(record.open for record in self._state.work_orders.values()):
            return day + _DAY
        orders = self._setup.problem.orders
        return max(day + _DAY, min(self._setup.due_from(orders[code]) for code in unmade))

    def _give_up_if_stuck(self, unmade: list[str]) -> None:
        setup, now = self._setup, self._plant.now
        if not unmade or now < self._last_progress + _PATIENCE:
            return
        orders = [setup.problem.orders[code] for code in unmade]
        stops = [*(c.stops for c in setup.problem.casters), *(stage.stops for stage in setup.problem.shop.stages)]
        excuses = [
            *(stop.end for stop in itertools.chain(*stops) if stop.start <= now),
            *(moment(cast_by(setup.caster, order)) for order in orders),
            *(setup.start_of(setup.due_from(order)) for order in orders),
        ]
        if now > max(excuses) + _PATIENCE:
            cause = next(iter(self._state.plan.uncastable.values()), "no replan casts them")
            raise CommandError(
                printable(
                    f"nothing was made from {setup.day_of(self._last_progress)} to {setup.day_of(now)}, and these"
                    f" orders never will be: {listed(unmade, 10)}; {cause}"
                )
            )


def _counted(at: datetime, entry: PlanEntry) -> Replan:
    types: list[str] = [change.type for change in entry.changes]
    return Replan(at, *(types.count(f"work-order.{name}") for name in ("issued", "revised", "cancelled")))


def _count_of(lot: Lot) -> inputs.StockCounted:
    return inputs.StockCounted(
        lot=lot.code,
        revision=1,
        quantity_t=_exact_tonnes(lot.kg),
        billet=lot.billet or None,
        family=lot.family or None,
        extra_machinability=lot.extra_machinability,
        analysis=dict(lot.analysis),
        analysis_below=dict(lot.below),
    )


def _exact_tonnes(kg: int) -> Decimal:
    return Decimal(kg) / 1000


def mid_analysis(sheet: WorkOrder) -> dict[str, Decimal]:
    """Of a heat that hits the middle of each window."""
    return {element: (Decimal(str(w.min)) + Decimal(str(w.max))) / 2 for element, w in sheet.limits.items()}
