"""The demo's caster crew: it reads the output, casts what the timetable says, and fetches what the plan draws."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from heatplan.daemon.outbox.published import Published
from heatplan.daemon.simulation.crew import as_drawn
from heatplan.schemas.inputs import HeatCast, HeatStarted, Input
from heatplan.schemas.outputs import PlanPublished
from heatplan.schemas.plan import DrawRow, WorkOrder
from heatplan.schemas.timetable import TimetableRow

Report = tuple[str, Input]


class Crew:
    def __init__(self, start: datetime) -> None:
        self.work_orders: dict[str, WorkOrder] = {}
        """The work orders not yet started, in casting order, from the output events alone."""
        self.timetable: list[TimetableRow] = []
        self.deadline = date.min
        self.firm: list[str] = []
        self.charged: list[str] = []
        self.draws: list[DrawRow] = []
        """The reservations that it has yet to fetch."""
        self._fetched: list[DrawRow] = []
        self._begun: set[str] = set()
        self._running: HeatCast | None = None
        self._idle_until = start.astimezone(UTC)

    def hear(self, run: Sequence[Published]) -> PlanPublished:
        """Takes the events of one plan."""
        *changes, closing = run
        for change in changes:
            if change.type != "work-order.cancelled":
                self.work_orders[change.data["number"]] = WorkOrder.model_validate(change.data)
        plan = PlanPublished.model_validate(closing.data)
        self.work_orders = {number: self.work_orders[number] for number in plan.casting_order}
        self.timetable, self.deadline, self.firm, self.charged = plan.timetable, plan.deadline, plan.firm, plan.charged
        # A plan may have been made before the daemon heard of a draw, and a draw that is reported twice counts twice.
        self._fetched = [draw for draw in self._fetched if draw in plan.draws]
        self.draws = [draw for draw in plan.draws if draw not in self._fetched]
        return plan

    def fetch(self, draws: Sequence[DrawRow]) -> list[Report]:
        self._fetched += draws
        self.draws = [draw for draw in self.draws if draw not in draws]
        return [("stock.drawn", as_drawn(draw)) for draw in draws]

    def work_until(self, now: datetime) -> list[Report]:
        """What it has to report since it was last asked. It fetches one reservation after each heat."""
        reports: list[Report] = []
        rows = (row for row in self.timetable if row.number not in self._begun)
        while self._idle_until <= now:
            if self._running:
                reports += [("heat.cast", self._running), *self.fetch(self.draws[:1])]
                self._running = None
            elif (row := next(rows, None)) and row.start <= now:
                # A heat that was planned into the past, while the caster stood idle, starts now.
                start = max(row.start, self._idle_until)
                self._idle_until = start + (row.end - row.start)
                sheet = self.work_orders[row.number]
                number, revision, billets = row.number, sheet.revision, sheet.billets
                reports.append(("heat.started", HeatStarted(number=number, revision=revision, at=start)))
                self._running = HeatCast(number=number, revision=revision, billets=billets, at=self._idle_until)
                self._begun.add(number)
            else:
                self._idle_until = now.replace(microsecond=0)
                break
        return reports
