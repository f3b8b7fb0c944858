"""One moment of the plant, indexed for the board, the API and `heatplan explain`."""

import math
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import cached_property

from heatplan.daemon.plant.lots import as_booked
from heatplan.daemon.plant.next_shift import NextShift
from heatplan.daemon.plant.records import Causes, LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import time_of, whole_minute
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries.times import Times
from heatplan.scheduling.chemistry import ANY_STEEL, Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.reasons.layout import Layout
from heatplan.schemas.api import PlanSummary
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.plan import WorkOrder, WorkOrderLine, gap


class UnanswerableError(Exception):
    """The question does not fit the plant as it stands. The message says why."""


class UnknownError(UnanswerableError):
    """It names an order, a prescription, a work order or a lot that there is not."""


class PlantView:
    def __init__(self, state: State, problem: Problem, prescriptions: Iterable[Prescription]) -> None:
        self.state = state
        self.problem = problem
        self.keeps_yard = state.plant.keeps_yard
        self.layout = Layout(problem, prescriptions)
        self.times = Times(state, problem)
        planned = state.planned()
        started = sorted((r for r in state.work_orders.values() if r.status == "started"), key=lambda r: r.entry)
        self.heats = [*started, *planned]
        self.positions = {record.key: position for position, record in enumerate(planned, 1)}
        self.frozen = set(state.frozen())
        self._shift: tuple[datetime, set[str], set[str]] | None = None
        self.waiting = {record.key: record for record in state.waiting() if record.key not in problem.orders}
        self.parts: dict[str, dict[str, int]] = {}
        """Each order's kilograms by work-order number, as the started and planned sheets have them."""
        for record in self.heats:
            for line in record.sheet.lines:
                self.parts.setdefault(line.order, {})[record.key] = kilograms(line.quantity_t)

    @classmethod
    def of_state(cls, state: State) -> "PlantView":
        in_force = (record.in_force() for record in state.prescriptions.values())
        return cls(state, problem_of(state), filter(None, in_force))

    @cached_property
    def summary(self) -> PlanSummary:
        plan, plant = self.state.plan, self.state.plant
        return PlanSummary(
            plan=plan.number,
            published_at=plan.at,
            deadline=plant.deadline,
            score=plan.score,
            lower_bound=plan.lower_bound,
            gap=gap(plan.score.objective, plan.lower_bound) if plan.score else 0,
            optimal=plan.score is not None and plan.score.objective <= plan.lower_bound and not plan.stale_groups,
            causes=list(plan.causes),
            cause_count=plan.cause_count,
            pending_changes=plant.cause_count,
            waiting_orders=len(self.waiting),
            stale_groups=list(plan.stale_groups),
            entry=plant.entry,
            drawn_t=tonnes(sum(draw.kg for draw in self.problem.draws)),
            looks_ahead=self.layout.looks_ahead,
        )

    @cached_property
    def casters(self) -> dict[str, str]:
        """Of the planned heats, by number, where the plant has more than one."""
        return {row.number: row.caster for row in self.state.timetable()} if len(self.problem.casters) > 1 else {}

    def is_due(self, code: str, delivery_date: date) -> bool:
        """The date stands in for an order that is no longer at hand."""
        order, record = self.problem.orders.get(code), self.state.orders.get(code)
        if order is None and record and record.data:
            order = record.to_order(ANY_STEEL)
        return self.problem.is_due(order or Order(code, ANY_STEEL, 1, delivery_date))

    def early_lines(self, sheet: WorkOrder, noted: Causes | None = None) -> list[WorkOrderLine]:
        """With what was noted at a heat's start, those that were early then."""
        terms = noted.terms if noted else {}
        return [
            line
            for line in sheet.lines
            if (terms[line.order].early if line.order in terms else not self.is_due(line.order, line.delivery_date))
        ]

    def just_changed(self, record: WorkOrderRecord) -> bool:
        """Whether the last replan issued or revised it. A first plan changes nothing that anyone knew."""
        return record.status == "planned" and record.plan == self.state.plan.number > 1

    @property
    def charged(self) -> set[str]:
        return self._next_shift()[0]

    @property
    def firm(self) -> set[str]:
        return self._next_shift()[1]

    def _next_shift(self) -> tuple[set[str], set[str]]:
        """As of now, since a heat turns firm or counts as charged without any entry in the log."""
        now, state = whole_minute(time_of(self.state, datetime.now(UTC))), self.state
        if self.problem.caster and not state.plant.caster:
            return set(), set()  # The plan is from files.
        if not self._shift or self._shift[0] != now:
            shift = NextShift(state, now)
            firm = {record.key for record in self.heats if record.status == "planned" and shift.firmness(record).start}
            self._shift = now, set(shift.ladles), {*firm, *shift.ladles}
        return self._shift[1:]

    def firmness(self, record: WorkOrderRecord) -> str:
        return "charged" if record.key in self.charged else "firm" if record.key in self.firm else ""

    def gave_way(self, record: WorkOrderRecord) -> str | None:
        """Why it last had to change, although it was firm."""
        return self.state.plan.firm.get(record.key) or None

    def heats_of(self, code: str) -> list[str]:
        """The numbers of all heats that hold the order, cast ones first."""
        pours = self.state.orders[code].pours if code in self.state.orders else {}
        return list(dict.fromkeys([*(number for number, pour in pours.items() if pour.kg), *self.parts.get(code, ())]))

    def grade(self, code: str) -> str:
        return self.layout.prescriptions[code].grade if code in self.layout.prescriptions else ""

    @cached_property
    def orders(self) -> list[OrderRecord]:
        """The open orders, by code."""
        return [self.state.orders[code] for code in sorted(self.state.orders) if self.state.orders[code].open]

    @cached_property
    def lots(self) -> list[LotRecord]:
        """Those in the yard, oldest first."""
        lots = (as_booked(self.state, lot) for lot in self.state.lots.values() if lot.open and self.keeps_yard)
        return sorted(lots, key=lambda lot: (lot.since.timestamp() if lot.since else math.inf, lot.key))

    def orders_and_prescriptions(self, codes: list[str]) -> tuple[list[str], list[str]]:
        """Sort codes that a person typed. One that names both is taken for the order."""
        for code in codes:
            if code not in self.state.orders and code not in self.layout.prescriptions:
                raise UnknownError(f"{code} is neither an open order nor a prescription in force")
        return [code for code in codes if code in self.state.orders], [c for c in codes if c not in self.state.orders]

    def prescription(self, code: str) -> Prescription:
        if code not in self.layout.prescriptions:
            raise UnknownError(f"there is no prescription {code} in force")
        return self.layout.prescriptions[code]
