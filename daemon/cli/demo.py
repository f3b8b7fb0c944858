"""`heatplan demo`: the whole system on the October 2009 book, played as the plant's ERP, caster and yard would."""

import argparse
import asyncio
import logging
import math
import shlex
import sysconfig
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.cli.plan_table import score_summary, work_orders_table
from heatplan.daemon.cli.stopping import interrupt_once
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.crew import Crew, Report
from heatplan.daemon.local.demo import Stage, stage
from heatplan.daemon.logs import configure_logs
from heatplan.daemon.simulation.crew import mid_analysis
from heatplan.scheduling.words import counted
from heatplan.schemas.inputs import CasterStopped, HeatCast, HeatStarted, OrderPlaced, StockCounted, StockDrawn
from heatplan.schemas.outputs import PlanPublished
from heatplan.schemas.plan import WorkOrder
from heatplan.schemas.timetable import TimetableRow

_OVERRUN_MINUTES, _BREAKDOWN_HOURS = 25, 2
_SHOWN = 4
"""So many work orders are printed in full, and so many rows of a timetable that has moved."""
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
        await self._change_an_order()
        await self._cast_a_heat()
        await self._break_down(await self._cast_a_heat_late())
        await self._cast_a_heat_off_spec()
        await self._count_a_lot()
        await self._fetch_draws()

    async def _send_the_book(self) -> None:
        book = self._book
        place = "Kafka" if self._stage.settings.kafka.bootstrap_servers else "the outbox"
        _heading(f"1. The October 2009 book: {len(book.orders)} orders, read back from {place}")
        print(
            "The book is a reconstruction. Its billets and transitions are invented, and the caster's figures assumed."
            f"\nIt is moved by {book.days:,} days, and the caster works round the clock from {self._clock(book.start)}."
            f"\nTimes are the plant's, in {book.zone.key}, where it is now {self._clock(datetime.now(UTC))}."
            "\nThe crew's reports move the plant's time on, so the story may run ahead of that.\n"
        )
        plan, _, _ = await self._answer(
            *(("order.placed", order) for order in book.orders),
            *(("prescription.published", prescription) for prescription in book.prescriptions),
        )
        print(f"The first {_SHOWN} of {len(plan.casting_order)} work orders\n")
        print(work_orders_table(list(self._crew.held.values())[:_SHOWN], plan.timetable))
        print(f"\nTimetable\n{self._timetable(plan.timetable)}")
        print(f"\nPlan {plan.plan}\n{score_summary(plan.score, plan.lower_bound)}")

    async def _change_an_order(self) -> None:
        busiest = max(self._crew.held.values(), key=lambda sheet: len(sheet.lines))
        code = max(busiest.lines, key=lambda line: line.quantity_t).order
        order = next(order for order in self._book.orders if order.order == code)
        quantity_t = round(order.quantity_t * Decimal("0.75"), 3)
        _heading(f"2. Order {code} shrinks from {order.quantity_t} t to {quantity_t} t")
        await self._show(
            ("order.changed", OrderPlaced(**order.model_dump() | {"quantity_t": quantity_t, "revision": 2}))
        )

    async def _cast_a_heat(self) -> None:
        row = self._crew.timetable[0]
        _heading(f"3. The caster starts and casts heat {row.number} on time, at {self._clock(row.start)}")
        await self._show(*self._reports(row, at=row.end))

    async def _cast_a_heat_late(self) -> datetime:
        row = self._crew.timetable[0]
        end = row.end + timedelta(minutes=_OVERRUN_MINUTES)
        _heading(f"4. Heat {row.number} ends {_OVERRUN_MINUTES} minutes late, at {self._clock(end)}")
        await self._show(*self._reports(row, at=end))
        return end

    async def _break_down(self, start: datetime) -> None:
        end = start + timedelta(hours=_BREAKDOWN_HOURS)
        _heading(f"5. The caster breaks down for {_BREAKDOWN_HOURS} hours, until {self._clock(end)}")
        stop = CasterStopped.model_validate({"stop": "breakdown", "revision": 1, "from": start, "to": end})
        await self._show(("caster.stopped", stop))

    async def _cast_a_heat_off_spec(self) -> None:
        row = self._crew.timetable[0]
        sheet = self._crew.held[row.number]
        limit = sheet.limits["C"].max
        carbon = round(limit + 0.005, 3)
        _heading(f"6. Heat {row.number} comes out with {carbon} % carbon, above its limit of {limit}")
        await self._show(*self._reports(row, at=row.end, analysis=mid_analysis(sheet) | {"C": carbon}))

    async def _count_a_lot(self) -> None:
        """The lot is made up so that it can spare the heat that has least to do, of those that are not firm."""
        sheet = min((s for s in self._crew.held.values() if s.number not in self._crew.firm), key=self._due_t)
        members = [each for each in self._book.prescriptions if each.code in {x.prescription for x in sheet.lines}]
        count = {
            "lot": _FOUND_LOT,
            "revision": 1,
            "quantity_t": math.ceil(self._due_t(sheet)) + 2,
            "billet": sheet.billet,
            "family": members[0].family,
            "extra_machinability": any(member.extra_machinability for member in members),
            "analysis": mid_analysis(sheet),
        }
        _heading(f"7. The yard finds {count['quantity_t']} t of the steel that heat {sheet.number} is to make")
        await self._show(("stock.counted", StockCounted.model_validate(count)))

    def _due_t(self, sheet: WorkOrder) -> float:
        return sum(line.quantity_t for line in sheet.lines if line.delivery_date <= self._crew.deadline)

    async def _fetch_draws(self) -> None:
        if reports := self._crew.fetch([draw for draw in self._crew.draws if draw.lot == _FOUND_LOT]):
            _heading(f"8. The crew fetches what is reserved of lot {_FOUND_LOT}")
            self._tell(reports)
            await self._show(*reports)

    def _reports(self, row: TimetableRow, **outcome: object) -> list[Report]:
        name = {"number": row.number, "revision": self._crew.held[row.number].revision}
        return [
            ("heat.started", HeatStarted.model_validate(name | {"at": row.start})),
            ("heat.cast", HeatCast.model_validate(name | outcome)),
        ]

    async def _show(self, *events: Report) -> None:
        before = {row.number: row.start for row in self._crew.timetable}
        reserved = list(self._crew.draws)
        plan, changed, remarks = await self._answer(*events)
        for remark in remarks:
            print(remark)
        for draw in self._crew.draws:
            if draw not in reserved:
                print(f"Lot {draw.lot}: {draw.quantity_t:g} t are reserved for order {draw.order}.")
        if changed:
            print(work_orders_table([self._crew.held[number] for number in changed], plan.timetable), end="\n\n")
        moved = [row for row in plan.timetable if before.get(row.number, row.start) != row.start]
        if moved:
            print(self._timetable(moved[:_SHOWN], before), end="\n\n")
        print(
            f"Plan {plan.plan}: {counted(len(changed), 'work order')} issued or revised,"
            f" {len(plan.casting_order) - len(changed)} left alone; {counted(len(moved), 'heat')} at a new time;"
            f" {plan.score.late_t:g} t late; {plan.score.yard_t:g} t free in the yard;"
            f" objective {plan.score.objective:.3f}"
        )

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
        lines = [
            "  sequence  heat     start             end    billet  cover     " + ("was to start" if before else "")
        ]
        for row, above in zip(rows, [None, *rows], strict=False):
            sheet, sequence = (
                self._crew.held[row.number],
                "" if above and above.sequence == row.sequence else row.sequence,
            )
            lines.append(
                f"  {sequence:>8}  {row.number}  {self._clock(row.start)}  {row.end:%H:%M}  {sheet.billet or '':6}"
                f"  {sheet.cover_prescription}  {self._clock(before[row.number]) if before else ''}"
            )
        return "\n".join(line.rstrip() for line in lines)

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
        last = list(self._crew.held.values())[-1]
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
