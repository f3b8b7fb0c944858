"""Leads a plant through its history, one day after another.

At the start of a day its orders arrive, the plant replans, and the yard confirms every draw. For the rest of the day
the crew follows the timetable, and the plant replans whenever it hears anything that its plan did not foresee.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from heatplan.daemon.errors import CommandError
from heatplan.daemon.report.stored import Stored
from heatplan.daemon.simulation.agenda import Agenda
from heatplan.daemon.simulation.crew import Crew, as_drawn
from heatplan.daemon.simulation.erp import Erp
from heatplan.daemon.simulation.luck import Luck
from heatplan.daemon.simulation.memory import InProcess, PlantInMemory
from heatplan.daemon.simulation.setup import Setup
from heatplan.scheduling.rules.hours import cast_by, moment
from heatplan.scheduling.words import listed
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas import inputs
from heatplan.schemas.fields import printable
from heatplan.schemas.plan import DrawRow

ITERATIONS = 4
"""Generations of the swarm in one replan. No clock cuts a search short, so that the outcome can be repeated."""

_DAY = timedelta(days=1)
_PATIENCE = 60 * _DAY
"""A plant that makes nothing for so long, although it may and every open order is late, never will."""


class Lived(NamedTuple):
    stored: Stored
    sequences: Mapping[str, int]
    """Of each heat that was started, in their order."""
    draws: list[tuple[Draw, datetime]]
    disruptions: Mapping[str, int]
    cut_off: datetime | None
    """The end of the last day, if orders were left to make then."""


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
        self._agenda, self._luck = Agenda(self._plant), Luck(setup)
        self._erp, self._crew = Erp(setup, self._agenda, self._luck), Crew(self._agenda, self._luck)
        self._stored, self._last_read = Stored(setup.caster.zone), 0
        self._draws: list[tuple[Draw, datetime]] = []

    async def live(self, progress: Callable[[DayDone], None]) -> Lived:
        setup, send = self._setup, self._agenda.send
        await send(inputs.PrescriptionPublished(**p.model_dump(), revision=1) for p in setup.book.prescriptions)
        if self._state.plant.keeps_yard:
            await send(map(_count_of, setup.problem.lots.values()))
        day = setup.first_day
        while True:
            self._plant.wait_until(setup.start_of(day))
            await self._erp.begin_day(day)
            await self._replan()
            await self._confirm_draws()
            await self._work_until(setup.start_of(day + _DAY))
            unmade, to_come = [code for code, order in self._state.orders.items() if order.open], self._erp.to_come
            progress(DayDone(day, len(setup.placed) - len(unmade) - len(to_come), len(self._crew.sequences)))
            if not (unmade or to_come or self._has_heats()):
                return self._lived(None)
            self._give_up_if_stuck(unmade)
            if (day := self._next_day(day, [*unmade, *to_come])) > setup.last_day:
                return self._lived(setup.start_of(setup.last_day + _DAY))

    async def _replan(self) -> None:
        is_first = not self._state.plant.last_number
        await self._plant.replan()
        # The daemon would try again later, and a simulation that did would measure the failure.
        if failures := self._plant.findings.alerts:
            when = self._state.wall_clock(self._plant.now)
            raise CommandError(f"the replan of {when} failed: {printable(failures[0].message)}")
        self._crew.read_plan(is_first=is_first)
        self._read_log()
        self._plant.forget()

    def _read_log(self) -> None:
        batch = self._plant.batch
        for row in (row for row in batch.rows if row.entry > self._last_read):
            self._stored.read(row.entry, row.at, batch.entries[row.entry], row.subjects)
        self._last_read = batch.head

    async def _confirm_draws(self) -> None:
        draws = self._state.draws()
        rows = (DrawRow.of(draw, self._state.orders[draw.order].need.cut) for draw in draws)
        await self._agenda.send(map(as_drawn, rows))
        self._draws += [(draw, self._plant.now) for draw in draws]

    async def _work_until(self, until: datetime) -> None:
        """A heat that runs past that moment stays on its caster, where the next replan finds it."""
        while True:
            task = self._crew.next_task()
            task = task if task and task.at < until else None
            if not (happening := self._agenda.take(task.at if task else until) or task):
                return
            self._plant.batch.set_time(happening.at)
            if await happening.play():
                await self._replan()

    def _has_heats(self) -> bool:
        return any(record.open for record in self._state.work_orders.values())

    def _next_day(self, day: date, unmade: Iterable[str]) -> date:
        """An idle plant has nothing to plan until an order is due, or may have changed."""
        if self._state.plant.cause_count or self._has_heats() or self._setup.settings.disruptions.rates:
            return day + _DAY
        orders = self._setup.problem.orders
        return max(day + _DAY, min(self._setup.due_from(orders[code]) for code in unmade))

    def _give_up_if_stuck(self, unmade: list[str]) -> None:
        setup, now = self._setup, self._plant.now
        made = [*(caster.start for caster in self._state.casters.values()), *(at for _, at in self._draws[-1:])]
        last_progress = max(filter(None, made), default=setup.caster.start)
        if not unmade or now < last_progress + _PATIENCE:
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
                    f"nothing was made from {setup.day_of(last_progress)} to {setup.day_of(now)}, and these"
                    f" orders never will be: {listed(unmade, 10)}; {cause}"
                )
            )

    def _lived(self, cut_off: datetime | None) -> Lived:
        self._read_log()
        for record in (self._plant.batch.stored | self._state.unsaved).values():
            self._stored.state.load(record)
        return Lived(self._stored, self._crew.sequences, self._draws, self._luck.met, cut_off)


def _count_of(lot: Lot) -> inputs.StockCounted:
    return inputs.StockCounted(
        lot=lot.code,
        revision=1,
        quantity_t=Decimal(lot.kg) / 1000,
        billet_length_m=lot.cut.length_m if lot.cut else None,
        billet=lot.billet or None,
        family=lot.family or None,
        extra_machinability=lot.extra_machinability,
        analysis=dict(lot.analysis),
        analysis_below=dict(lot.below),
    )
