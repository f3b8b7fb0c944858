"""`heatplan demo`: the whole system on the October 2009 book, played as the plant's ERP, melt shop and yard would."""

import argparse
import asyncio
import logging
import shlex
import sysconfig
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.cli.output import columns
from heatplan.daemon.cli.plan_table import score_summary, work_orders_table
from heatplan.daemon.cli.stopping import interrupt_once
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.crew import Crew, Report
from heatplan.daemon.local.demo import Stage, stage
from heatplan.daemon.logs import configure_logs
from heatplan.daemon.simulation.crew import mid_analysis
from heatplan.scheduling.words import counted
from heatplan.schemas.inputs import (
    CasterStopped,
    HeatCast,
    HeatCharged,
    HeatStarted,
    OrderPlaced,
    StockCounted,
    StockDrawn,
)
from heatplan.schemas.outputs import PlanPublished
from heatplan.schemas.plan import WorkOrder
from heatplan.schemas.timetable import TimetableRow

_OVERRUN_MINUTES, _BREAKDOWN_HOURS = 25, 2
_SHEETS_SHOWN, _ROWS_SHOWN, _MOVED_SHOWN = 2, 8, 3
_NEW_ORDER, _NEW_T = "N-1", 70
_LOOK_EVERY_SECONDS = 10
_FOUND_LOT = "Y-1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", action="store_true", help="stay up afterwards and go on casting, until Ctrl-C")


def run(arguments: argparse.Namespace) -> int:
    interrupt_once()
    with stage() as running:
        configure_logs(running.settings, logging.ERROR)
        play = _Play(running)
        try:
            asyncio.run(play.perform())
            if arguments.keep:
                play.stay_up()
            else:
                print("\nThat was all. With --keep (make demo ARGS=--keep) it stays up, with the heat board.")
        except BrokerError as error:
            raise CommandError(f"the local broker failed: {error}") from None
    return 0


class _Play:
    def __init__(self, running: Stage) -> None:
        self._stage = running
        self._book = running.book
        self._crew = Crew(running.book.start)

    async def perform(self) -> None:
        await self._send_the_book()
        await self._charge_a_heat()
        await self._shrink_its_order()
        await self._place_an_order()
        await self._break_down(await self._cast_a_heat_late())
        await self._cast_a_heat_off_spec()
        await self._count_a_lot()
        await self._fetch_draws()

    async def _send_the_book(self) -> None:
        book = self._book
        place = "Kafka" if self._stage.settings.kafka.bootstrap_servers else "the outbox"
        _heading(f"1. The October 2009 book: {len(book.orders)} orders, read back from {place}")
        print(
            "The book is a reconstruction. Its billets and transitions are invented, and the shop's minutes assumed."
            f"\nIt is moved by {book.days:,} days, and the shop works round the clock from {self._clock(book.start)}."
            "\nEach heat passes an arc furnace (EAF) and a ladle furnace (LF), and is cast into billets of 6 m."
            f"\nTimes are the plant's, in {book.zone.key}, where it is now {self._clock(datetime.now(UTC))}."
            "\nThe crew's reports move the plant's time on, so the story may run ahead of that.\n"
        )
        plan, _, _ = await self._answer(
            *(("order.placed", order) for order in book.orders),
            *(("prescription.published", prescription) for prescription in book.prescriptions),
        )
        print(f"The first {_SHEETS_SHOWN} of {len(plan.casting_order)} work orders\n")
        print(work_orders_table(list(self._crew.work_orders.values())[:_SHEETS_SHOWN], plan.timetable))
        print(f"\nThe timetable begins\n{self._timetable(plan.timetable[:_ROWS_SHOWN])}")
        print(f"\nPlan {plan.plan}\n{score_summary(plan.score, plan.lower_bound)}")

    async def _charge_a_heat(self) -> None:
        row = self._crew.timetable[0]
        revision, at = self._crew.work_orders[row.number].revision, row.steps[0].start
        _heading(f"2. The furnace charges heat {row.number}, at {self._clock(at)}")
        await self._show(("heat.charged", HeatCharged(number=row.number, revision=revision, at=at)))
        shift = [each for each in self._crew.timetable if each.number in self._crew.firm]
        print(f"\nThe heats of the next 8 hours are firm\n{self._timetable(shift)}")

    async def _shrink_its_order(self) -> None:
        """It loses half of its part in the charged heat. A large part of a small order shows that best."""
        sheet = self._crew.work_orders[self._crew.timetable[0].number]
        parts = {line.order: Decimal(str(line.quantity_t)) for line in sheet.lines}
        own = [order for order in self._book.orders if order.order in parts]
        order = max(own, key=lambda order: min(parts[order.order], order.quantity_t) ** 2 / order.quantity_t)
        quantity_t = round(order.quantity_t - min(parts[order.order], order.quantity_t) / 2, 3)
        _heading(f"3. Order {order.order}, which is in that heat, shrinks from {order.quantity_t} t to {quantity_t} t")
        print("Steel that is in the furnace keeps its weight and its limits. Only its lines can change.\n")
        await self._show(
            ("order.changed", OrderPlaced(**order.model_dump() | {"quantity_t": quantity_t, "revision": 2}))
        )

    async def _place_an_order(self) -> None:
        """It is for the next shift's steel, so a plan made afresh would be drawn to put it there."""
        sheet = self._crew.work_orders[self._crew.firm[-1]]
        fields = {"prescription": sheet.cover_prescription, "quantity_t": _NEW_T, "billet": sheet.billet}
        day = self._crew.timetable[0].start.date() + timedelta(days=3)
        _heading(f"4. A new order for {_NEW_T} t of {sheet.cover_prescription}, the steel of firm heat {sheet.number}")
        order = OrderPlaced.model_validate(fields | {"order": _NEW_ORDER, "revision": 1, "delivery_date": day})
        await self._show(("order.placed", order))

    async def _cast_a_heat_late(self) -> datetime:
        row = self._crew.timetable[0]
        end = row.end + timedelta(minutes=_OVERRUN_MINUTES)
        _heading(f"5. Heat {row.number} ends {_OVERRUN_MINUTES} minutes late, at {self._clock(end)}")
        await self._show(*self._reports(row, at=end))
        return end

    async def _break_down(self, start: datetime) -> None:
        end = start + timedelta(hours=_BREAKDOWN_HOURS)
        _heading(f"6. The caster breaks down for {_BREAKDOWN_HOURS} hours, until {self._clock(end)}")
        stop = CasterStopped.model_validate({"stop": "breakdown", "revision": 1, "from": start, "to": end})
        await self._show(("caster.stopped", stop))

    async def _cast_a_heat_off_spec(self) -> None:
        row = self._crew.timetable[0]
        sheet = self._crew.work_orders[row.number]
        limit = sheet.limits["C"].max
        carbon = round(limit + 0.005, 3)
        _heading(f"7. Heat {row.number} comes out with {carbon} % carbon, above its limit of {limit}")
        await self._show(*self._reports(row, at=row.end, analysis=mid_analysis(sheet) | {"C": carbon}))

    async def _count_a_lot(self) -> None:
        """The lot is made up so that it can spare the heat that has least to do, of those that are not firm."""
        sheet = min((s for s in self._crew.work_orders.values() if s.number not in self._crew.firm), key=self._due_t)
        members = [each for each in self._book.prescriptions if each.code in {x.prescription for x in sheet.lines}]
        count = {
            "lot": _FOUND_LOT,
            "revision": 1,
            "billets": sheet.billets,
            "billet": sheet.billet,
            "family": members[0].family,
            "extra_machinability": any(member.extra_machinability for member in members),
            "analysis": mid_analysis(sheet),
        }
        _heading(f"8. The yard finds {sheet.billets} billets of the steel that heat {sheet.number} is to make")
        await self._show(("stock.counted", StockCounted.model_validate(count)))

    def _due_t(self, sheet: WorkOrder) -> float:
        return sum(line.quantity_t for line in sheet.lines if line.delivery_date <= self._crew.deadline)

    async def _fetch_draws(self) -> None:
        if reports := self._crew.fetch([draw for draw in self._crew.draws if draw.lot == _FOUND_LOT]):
            _heading(f"9. The crew fetches what is reserved of lot {_FOUND_LOT}")
            self._tell(reports)
            await self._show(*reports)

    def _reports(self, row: TimetableRow, **outcome: object) -> list[Report]:
        name = {"number": row.number, "revision": self._crew.work_orders[row.number].revision}
        return [
            ("heat.started", HeatStarted.model_validate(name | {"at": row.start})),
            ("heat.cast", HeatCast.model_validate(name | outcome)),
        ]

    async def _show(self, *events: Report) -> None:
        before = {row.number: row.start for row in self._crew.timetable}
        reserved, shift = list(self._crew.draws), self._crew.firm
        plan, changed, remarks = await self._answer(*events)
        for remark in remarks:
            print(remark)
        for draw in self._crew.draws:
            if draw not in reserved:
                print(f"Lot {draw.lot}: {draw.quantity_t:g} t are reserved for order {draw.order}.")
        if changed:
            sheets = [self._crew.work_orders[number] for number in changed[:_SHEETS_SHOWN]]
            print(work_orders_table(sheets, plan.timetable), end="\n\n")
        moved = [row for row in plan.timetable if before.get(row.number, row.start) != row.start]
        if moved:
            print(self._timetable(moved[:_MOVED_SHOWN], before), end="\n\n")
        print(
            f"Plan {plan.plan}: {counted(len(changed), 'work order')} issued or revised,"
            f" {len(plan.casting_order) - len(changed)} left alone; {counted(len(moved), 'heat')} at a new time;"
            f" {plan.score.late_t:g} t late."
        )
        if firm := set(shift) - {report.number for _, report in events if isinstance(report, HeatStarted)}:
            revised = firm - (set(plan.casting_order) - set(changed))
            shifted = firm & {row.number for row in moved}
            news = f"{len(revised)} revised, {len(shifted)} at a new time" if revised or shifted else "left alone"
            print(f"The next shift, {counted(len(firm), 'firm heat')}: {news}.")

    async def _answer(self, *events: Report) -> tuple[PlanPublished, list[str], list[str]]:
        """Send the events and follow the output until a plan answers them all."""
        await self._stage.send(events)
        changed, remarks, answered = set(), [], 0
        while True:
            *changes, _ = run = await self._stage.next_plan()
            plan = self._crew.hear(run)
            changed |= {change.data["number"] for change in changes}
            cancelled = [change.data for change in changes if change.type == "work-order.cancelled"]
            remarks += [f"Work order {data['number']} is cancelled: {data['reason']}." for data in cancelled]
            remarks += [f"Firm heat {each.number} gives way: {each.reason}." for each in plan.gave_way]
            remarks += [f"Alert: {alert.message}." for alert in plan.alerts]
            # The daemon's own causes, such as its settings, have no id.
            answered += plan.cause_count - sum(not cause.id for cause in plan.causes)
            if answered >= len(events):
                return plan, [number for number in plan.casting_order if number in changed], remarks

    def _clock(self, moment: datetime) -> str:
        return f"{moment.astimezone(self._book.zone):%a %d %b %H:%M}"

    def _timetable(self, rows: Sequence[TimetableRow], before: dict[str, datetime] | None = None) -> str:
        def cells(row: TimetableRow) -> tuple[str, ...]:
            sheet, crew = self._crew.work_orders[row.number], self._crew
            state = "charged" if row.number in crew.charged else "firm" * (row.number in crew.firm)
            times = *(f"{step.start:%H:%M}" for step in row.steps), f"{self._clock(row.start)} to {row.end:%H:%M}"
            steel = sheet.billet or "", sheet.cover_prescription
            was = f"was {self._clock(before[row.number])}" if before else ""
            return row.number, *times, str(row.sequence), *steel, state, was

        header = "heat", *(step.stage for step in rows[0].steps), "cast", "sequence", "billet", "cover", "", ""
        return "\n".join(columns([header, *map(cells, rows)], right=()))

    def stay_up(self) -> None:
        running = self._stage
        if reports := self._crew.work_until(datetime.now(UTC)):
            _heading("The crew catches up with the clock")
            self._tell(reports)
            asyncio.run(self._show(*reports))
        _heading("Staying up until Ctrl-C, with the crew casting as the timetable says")
        print(f"The heat board, signed in: http://127.0.0.1:{running.settings.http.port}/#token={running.token}")
        print(f"The daemon's log: {running.log}")
        print("\nIn another terminal:\n")
        print(f'export PATH={shlex.quote(sysconfig.get_path("scripts"))}:"$PATH"')
        print(*(f"export {name}={shlex.quote(value)}" for name, value in running.variables.items()), sep="\n")
        last = list(self._crew.work_orders.values())[-1]
        print(f"HEAT={last.number}")
        order = last.lines[0].order
        print("heatplan status", f"heatplan explain order {order}", "heatplan audit verify\n", sep="\n", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(_LOOK_EVERY_SECONDS)
                running.check_daemon()
                asyncio.run(self._go_on_casting())

    async def _go_on_casting(self) -> None:
        """It waits for no answer: a visitor may have reported the same heat, and a repeat causes no plan."""
        while run := await self._stage.new_plan():
            self._crew.hear(run)
        if reports := self._crew.work_until(datetime.now(UTC)):
            await self._stage.send(reports)
            self._tell(reports)

    def _tell(self, reports: Sequence[Report]) -> None:
        for _, report in reports:
            if isinstance(report, HeatStarted | HeatCast) and report.at:
                verb = "starts" if isinstance(report, HeatStarted) else "is cast"
                print(f"{self._clock(report.at)}  heat {report.number} {verb}", flush=True)
            elif isinstance(report, StockDrawn):
                print(f"Order {report.order} draws {report.quantity_t} t from lot {report.lot}.", flush=True)


def _heading(words: str) -> None:
    print(f"\n== {words}\n", flush=True)
