"""`heatplan demo`: the whole system on the October 2009 book, played as the plant's ERP and caster would."""

import argparse
import asyncio
import logging
import shlex
import time
from contextlib import suppress
from decimal import Decimal

from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.cli.plan_table import score_summary, work_orders_table
from heatplan.daemon.cli.stopping import interrupt_once
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.demo import BOOK, Stage, stage
from heatplan.daemon.logs import configure_logs
from heatplan.scheduling.reasons.words import counted
from heatplan.schemas.files import Book, read_book
from heatplan.schemas.inputs import HeatCast, HeatStarted, Input, OrderPlaced, PrescriptionPublished
from heatplan.schemas.outputs import PlanPublished
from heatplan.schemas.plan import WorkOrder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", action="store_true", help="stay up afterwards, until Ctrl-C")


def run(arguments: argparse.Namespace) -> int:
    interrupt_once()
    book = read_book(BOOK / "prescriptions.csv", BOOK / "orders.csv")
    with stage() as running:
        configure_logs(running.settings, logging.ERROR)
        try:
            asyncio.run(_Play(running, book).perform())
        except BrokerError as error:
            raise CommandError(f"the local broker failed: {error}") from None
        if arguments.keep:
            _stay_up(running)
        else:
            print("\nThat was all. With --keep (make demo ARGS=--keep) it stays up, with the heat board.")
    return 0


class _Play:
    def __init__(self, running: Stage, book: Book) -> None:
        self._stage = running
        self._book = book
        self._held: dict[str, WorkOrder] = {}
        """The work orders not yet started, in casting order, from the output events alone."""

    async def perform(self) -> None:
        await self._send_the_book()
        await self._change_an_order()
        await self._cast_a_heat()
        await self._cast_a_heat_off_spec()

    async def _send_the_book(self) -> None:
        book = self._book
        place = "Kafka" if self._stage.settings.kafka.bootstrap_servers else "the outbox"
        _heading(f"1. The October 2009 book (a reconstruction): {len(book.orders)} orders, read back from {place}")
        orders = [OrderPlaced(**row.model_dump(), revision=1) for row in book.orders]
        prescriptions = [PrescriptionPublished(**row.model_dump(), revision=1) for row in book.prescriptions]
        plan, _, _ = await self._answer(
            *(("order.placed", order) for order in orders), *(("prescription.published", p) for p in prescriptions)
        )
        print(work_orders_table(list(self._held.values())))
        print(f"\nPlan {plan.plan}\n{score_summary(plan.score, plan.lower_bound)}")

    async def _change_an_order(self) -> None:
        busiest = max(self._held.values(), key=lambda sheet: len(sheet.lines))
        code = max(busiest.lines, key=lambda line: line.quantity_t).order
        order = next(order for order in self._book.orders if order.order == code)
        quantity_t = round(order.quantity_t * Decimal("0.75"), 3)
        _heading(f"2. Order {code} shrinks from {order.quantity_t} t to {quantity_t} t")
        changed = OrderPlaced(**order.model_dump() | {"quantity_t": quantity_t}, revision=2)
        await self._show(("order.changed", changed))

    async def _cast_a_heat(self) -> None:
        sheet = next(iter(self._held.values()))
        _heading(f"3. The caster starts and casts heat {sheet.number}")
        name = {"number": sheet.number, "revision": sheet.revision}
        await self._show(
            ("heat.started", HeatStarted.model_validate(name)), ("heat.cast", HeatCast.model_validate(name))
        )

    async def _cast_a_heat_off_spec(self) -> None:
        sheet = next(sheet for sheet in self._held.values() if "C" in sheet.chemical_limitations)
        carbon = round(sheet.limits["C"].max + 0.005, 3)
        _heading(f"4. Heat {sheet.number} comes out with {carbon} % carbon, above its limit of {sheet.limits['C'].max}")
        report = {"number": sheet.number, "revision": sheet.revision, "analysis": {"C": carbon}}
        await self._show(("heat.cast", HeatCast.model_validate(report)))

    async def _show(self, *events: tuple[str, Input]) -> None:
        plan, changed, remarks = await self._answer(*events)
        for remark in remarks:
            print(remark)
        if changed:
            print(work_orders_table([self._held[number] for number in changed]))
        print(
            f"Plan {plan.plan}: {counted(len(changed), 'work order')} issued or revised,"
            f" {len(self._held) - len(changed)} left alone, objective {plan.score.objective:.3f}"
        )

    async def _answer(self, *events: tuple[str, Input]) -> tuple[PlanPublished, list[str], list[str]]:
        """Send the events and follow the output until a plan answers them all."""
        await self._stage.send(events)
        changed, remarks, answered = [], [], 0
        while True:
            *changes, closing = await self._stage.next_plan()
            for change in changes:
                if change.type == "work-order.cancelled":
                    remarks.append(f"Work order {change.data['number']} is cancelled: {change.data['reason']}.")
                else:
                    self._held[change.data["number"]] = WorkOrder.model_validate(change.data)
                    changed.append(change.data["number"])
            plan = PlanPublished.model_validate(closing.data)
            self._held = {number: self._held[number] for number in plan.casting_order}
            remarks += [f"Alert: {alert.message}." for alert in plan.alerts]
            # The daemon's own causes, such as its settings, have no id.
            answered += plan.cause_count - sum(not cause.id for cause in plan.causes)
            if answered >= len(events):
                return plan, [number for number in self._held if number in changed], remarks


def _heading(words: str) -> None:
    print(f"\n== {words}\n", flush=True)


def _stay_up(running: Stage) -> None:
    _heading("Staying up until Ctrl-C")
    print(f"The heat board, signed in: http://127.0.0.1:{running.settings.http.port}/#token={running.token}")
    print(f"The daemon's log: {running.log}")
    print("For `heatplan status`, `explain`, `audit` and `import` in another terminal:")
    print(*(f"export {name}={shlex.quote(value)}" for name, value in running.variables.items()), sep="\n", flush=True)
    with suppress(KeyboardInterrupt):
        while True:
            running.check_daemon()
            time.sleep(0.5)
