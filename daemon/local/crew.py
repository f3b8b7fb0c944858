"""The demo's caster crew: it reads the output, and casts what the timetable says."""

from collections.abc import Sequence
from datetime import UTC, datetime

from heatplan.daemon.outbox.published import Published
from heatplan.schemas.inputs import HeatCast, HeatStarted, Input
from heatplan.schemas.outputs import PlanPublished
from heatplan.schemas.plan import TimetableRow, WorkOrder

Report = tuple[str, Input]


class Crew:
    def __init__(self, start: datetime) -> None:
        self.held: dict[str, WorkOrder] = {}
        """The work orders not yet started, in casting order, from the output events alone."""
        self.timetable: list[TimetableRow] = []
        self._begun: set[str] = set()
        self._running: HeatCast | None = None
        self._idle_until = start.astimezone(UTC)

    def hear(self, run: Sequence[Published]) -> PlanPublished:
        """Takes the events of one plan."""
        *changes, closing = run
        for change in changes:
            if change.type != "work-order.cancelled":
                self.held[change.data["number"]] = WorkOrder.model_validate(change.data)
        plan = PlanPublished.model_validate(closing.data)
        self.held = {number: self.held[number] for number in plan.casting_order}
        self.timetable = plan.timetable
        return plan

    def work_until(self, now: datetime) -> list[Report]:
        """What it has to report since it was last asked."""
        reports: list[Report] = []
        rows = (row for row in self.timetable if row.number not in self._begun)
        while self._idle_until <= now:
            if self._running:
                reports.append(("heat.cast", self._running))
                self._running = None
            elif (row := next(rows, None)) and row.start <= now:
                # A heat that was planned into the past, while the caster stood idle, starts now.
                start = max(row.start, self._idle_until)
                self._idle_until = start + (row.end - row.start)
                number, revision = row.number, self.held[row.number].revision
                reports.append(("heat.started", HeatStarted(number=number, revision=revision, at=start)))
                self._running = HeatCast(number=number, revision=revision, at=self._idle_until)
                self._begun.add(number)
            else:
                self._idle_until = now.replace(microsecond=0)
                break
        return reports
