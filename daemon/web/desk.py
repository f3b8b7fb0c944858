"""One moment of the plant, indexed for the board, the API and `heatplan explain`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Literal

from heatplan.daemon.plant.records import OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.web.times import Readiness, Times
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.placement import placement
from heatplan.scheduling.reasons.words import listed
from heatplan.scheduling.rules.timetable import why_uncastable
from heatplan.schemas.api import OrderPart, OrderState, OrderStatus, PlanSummary, WorkOrderState
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.forecast import late_hours
from heatplan.schemas.inputs import OrderPlaced
from heatplan.schemas.plan import Plan, gap
from heatplan.schemas.reasons import Filling, Placement, Sharing

Selection = Literal["all", "changed", "non-planned", "split", "locked", "late"]


class UnanswerableError(Exception):
    """The question does not fit the plant as it stands. The message says why."""


class UnknownError(UnanswerableError):
    """It names an order, a prescription or a work order that there is not."""


class Desk:
    def __init__(self, state: State, problem: Problem, prescriptions: Iterable[Prescription]) -> None:
        self.state = state
        self.problem = problem
        self.layout = Layout(problem, prescriptions)
        self.times = Times(state, problem.caster)
        planned = state.planned()
        started = sorted((r for r in state.work_orders.values() if r.status == "started"), key=lambda r: r.entry)
        self.heats = [*started, *planned]
        self.positions = {record.key: position for position, record in enumerate(planned, 1)}
        self.frozen = set(state.frozen())
        self.waiting = {record.key: record for record in state.waiting() if record.key not in problem.orders}
        self.parts: dict[str, dict[str, int]] = {}
        """Each order's kilograms by work-order number, as the started and planned sheets have them."""
        for record in self.heats:
            for line in record.sheet.lines:
                self.parts.setdefault(line.order, {})[record.key] = kilograms(line.quantity_t)

    @classmethod
    def of_state(cls, state: State) -> "Desk":
        in_force = (record.in_force() for record in state.prescriptions.values())
        return cls(state, problem_of(state), filter(None, in_force))

    @classmethod
    def of_plan(cls, problem: Problem, plan: Plan, prescriptions: Iterable[Prescription] = ()) -> "Desk":
        """A plan made from files, as if a daemon had just published it as its first."""
        state = State()
        state.plant.deadline = problem.deadline
        state.plan = replace(
            state.plan,
            number=1,
            casting_order=tuple(sheet.number for sheet in plan.work_orders),
            score=plan.score,
            lower_bound=plan.lower_bound,
            timetable=tuple(plan.timetable),
        )
        for sheet in plan.work_orders:
            state.load(WorkOrderRecord(sheet.number, 0, sheet, sheet.revision, 1, ""))
        for code, order in problem.orders.items():
            data = OrderPlaced.model_construct(
                order=code,
                revision=1,
                prescription=order.prescription.code,
                quantity_t=Decimal(order.kg) / 1000,
                delivery_date=order.delivery_date,
                billet=order.billet or None,
                cast_by=order.cast_by,
                priority=order.priority,
            )
            state.load(OrderRecord(code, 0, "", 1, data))
        openers = {row.number for row in {row.sequence: row for row in reversed(plan.timetable)}.values()}
        published = tuple(replace(each.to_heat(), opens_sequence=each.number in openers) for each in plan.work_orders)
        return cls(state, replace(problem, published=published), prescriptions)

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
        )

    def is_due(self, delivery_date: date) -> bool:
        return delivery_date <= self.problem.deadline

    def just_changed(self, record: WorkOrderRecord) -> bool:
        """Whether the last replan issued or revised it. A first plan changes nothing that anyone knew."""
        return record.status == "planned" and record.plan == self.state.plan.number > 1

    def heats_of(self, code: str) -> list[str]:
        """The numbers of all heats that hold the order, cast ones first."""
        pours = self.state.orders[code].pours if code in self.state.orders else {}
        return list(dict.fromkeys([*(number for number, pour in pours.items() if pour.kg), *self.parts.get(code, ())]))

    def grade(self, code: str) -> str:
        return self.layout.prescriptions[code].grade if code in self.layout.prescriptions else ""

    def work_order(self, record: WorkOrderRecord) -> WorkOrderState:
        return WorkOrderState(
            **vars(record.sheet),
            status=record.status,
            position=self.positions.get(record.key),
            locked_by=record.locked_by,
            frozen=record.key in self.frozen,
            plan=record.plan,
            reason=record.reason,
            **self.times.of_heat(record)._asdict(),
        )

    def order(self, record: OrderRecord) -> OrderState:
        parts = [
            OrderPart(
                number=number,
                quantity_t=tonnes(pour.kg),
                status="cast" if pour.cast else "started",
                end=self.times.end(number),
            )
            for number, pour in record.pours.items()
        ]
        parts += [
            OrderPart(number=number, quantity_t=tonnes(kg), status="planned", end=self.times.end(number))
            for number, kg in self.parts.get(record.key, {}).items()
            if number in self.positions
        ]
        data, status = record.data, self.status(record)
        ended_short = status == "short" or record.finished
        missing_kg = record.wanted_kg - sum(kilograms(part.quantity_t) for part in parts)
        readiness = self.readiness(record)
        return OrderState(
            order=record.key,
            revision=record.revision if record.revision >= 0 else None,
            prescription=data and data.prescription,
            quantity_t=float(data.quantity_t) if data else None,
            delivery_date=data.delivery_date if data else None,
            customer=data and data.customer,
            due=data is not None and self.is_due(data.delivery_date),
            status=status,
            short_t=tonnes(max(0, missing_kg)) if ended_short else 0,
            parts=parts,
            billet=data.billet or None if data else None,
            priority=float(1 if data.priority is None else data.priority) if data and self.problem.caster else None,
            cast_by=readiness.cast_by,
            ready_at=readiness.ready_at,
            late_hours=late_hours(readiness.late_seconds),
            late_t=tonnes(readiness.late_kg),
        )

    def readiness(self, record: OrderRecord) -> Readiness:
        if not self.problem.caster:
            return Readiness()
        poured = {number: pour.kg for number, pour in record.pours.items() if pour.kg}
        planned = {number: kg for number, kg in self.parts.get(record.key, {}).items() if number in self.positions}
        return self.times.readiness(record, poured | planned, whole=self._is_whole(record))

    def status(self, record: OrderRecord) -> OrderStatus:
        if record.cancelled:
            return "cancelled"
        if record.key in self.waiting or (record.key not in self.problem.orders and self._obstacle(record)):
            return "waiting"
        order = self.problem.orders.get(record.key)
        if order is None:
            return "cast" if all(pour.cast for pour in record.pours.values()) else "started"
        if not self.problem.is_due(order):
            return "planned" if record.key in self.layout.parts else "later"
        if rest_kg := self.layout.unplaced_kg(order):
            return "short" if order.open_kg - rest_kg >= self.problem.rules.least_kg(order) else "unplanned"
        return "planned"

    @cached_property
    def orders(self) -> list[OrderRecord]:
        """The open orders, by code."""
        return [self.state.orders[code] for code in sorted(self.state.orders) if self.state.orders[code].open]

    @cached_property
    def counts(self) -> Counter[Selection]:
        return Counter(selection for record in self.heats for selection in self.selections(record))

    def find_orders(self, text: str = "", status: OrderStatus | None = None, late: bool = False) -> list[OrderRecord]:
        words = text.casefold().split()
        found = (record for record in self.orders if not words or _mentions(self._order_terms(record), words))
        found = (record for record in found if not late or self.readiness(record).late_kg)
        return [record for record in found if status is None or self.status(record) == status]

    def find_heats(self, text: str = "", selection: Selection = "all") -> list[WorkOrderRecord]:
        words = text.casefold().split()
        found = (record for record in self.heats if not words or _mentions(self.heat_terms(record), words))
        return [record for record in found if selection == "all" or selection in self.selections(record)]

    def selections(self, record: WorkOrderRecord) -> list[Selection]:
        holds: dict[Selection, bool] = {
            "all": True,
            "changed": self.just_changed(record),
            "non-planned": record.sheet.non_planned_t > 0,
            "split": any(self._is_split(line.order) for line in record.sheet.lines),
            "locked": record.locked_by is not None or record.key in self.frozen,
            "late": bool(self.times.late_lines(record)),
        }
        return [selection for selection, held in holds.items() if held]

    def heat_terms(self, record: WorkOrderRecord) -> Iterator[str]:
        yield record.key
        for line in record.sheet.lines:
            order = self.state.orders.get(line.order)
            yield from self._order_terms(order) if order else (line.order, line.prescription)

    def placement(self, record: OrderRecord, brief: bool = False) -> Placement:
        if obstacle := self._obstacle(record):
            reasons = [f"It waits, because it cannot be cast: {obstacle}."]
        elif order := self.problem.orders.get(record.key):
            reasons = placement(self.layout, order, brief=brief)
        elif record.cancelled:
            reasons = ["It is cancelled."]
        elif record.data and record.key in self.waiting:
            code = record.data.prescription
            cause = "was withdrawn" if code in self.state.prescriptions else "has not been published"
            reasons = [f"It waits, because prescription {code} {cause}. It is planned once that arrives."]
        else:
            reasons = [f"Nothing of it is left to plan: the caster has taken it in heat {listed(list(record.pours))}."]
        if self.state.is_disturbed(record):
            reasons.append(f"The plan has still to answer this: {record.because}.")
        readiness = self.readiness(record)
        return Placement(
            order=record.key,
            reasons=[*self.times.in_words(readiness, whole=self._is_whole(record)), *reasons],
            cast_by=readiness.cast_by,
            ready_at=readiness.ready_at,
            late_hours=late_hours(readiness.late_seconds),
        )

    def filling(self, record: WorkOrderRecord) -> Filling:
        if record.key not in self.layout.heats:
            cause = "is about to be replanned" if record.status == "planned" else f"is already {record.status}"
            raise UnanswerableError(f"work order {record.key} {cause}")
        return Filling.of(self.layout, record.key)

    def sharing(self, orders: list[str], prescriptions: list[str]) -> Sharing:
        named: list[Order | Prescription] = [*map(self.plannable, orders), *map(self.prescription, prescriptions)]
        if len(named) != 2:
            raise UnanswerableError("name two orders, two prescriptions, or one of each")
        return Sharing.of(self.layout, *named)

    def orders_and_prescriptions(self, codes: list[str]) -> tuple[list[str], list[str]]:
        """Sort codes that a person typed. One that names both is taken for the order."""
        for code in codes:
            if code not in self.state.orders and code not in self.layout.prescriptions:
                raise UnknownError(f"{code} is neither an open order nor a prescription in force")
        return [code for code in codes if code in self.state.orders], [c for c in codes if c not in self.state.orders]

    def plannable(self, code: str) -> Order:
        if code in self.problem.orders:
            return self.problem.orders[code]
        if code in self.state.orders:
            raise UnanswerableError(f"order {code} is not being planned: it is {self.status(self.state.orders[code])}")
        raise UnknownError(f"there is no open order {code}")

    def prescription(self, code: str) -> Prescription:
        if code not in self.layout.prescriptions:
            raise UnknownError(f"there is no prescription {code} in force")
        return self.layout.prescriptions[code]

    def _obstacle(self, record: OrderRecord) -> str | None:
        """What keeps the rest of it out of every timetable."""
        if not (self.problem.caster and record.open and record.data and record.poured_kg < record.wanted_kg):
            return None
        prescription = self.layout.prescriptions.get(record.data.prescription)
        return why_uncastable(self.problem, record.data.to_order(prescription)) if prescription else None

    def _is_whole(self, record: OrderRecord) -> bool:
        """Whether heats hold all that will be cast of it."""
        if not (order := self.problem.orders.get(record.key)):
            return record.finished or 0 < record.wanted_kg <= record.poured_kg
        spare_kg = order.open_kg - self.problem.rules.least_kg(order)
        # A later order may end short only once the caster has taken the rest of it.
        may_end_short = self.problem.is_due(order) or order.code not in self.layout.parts
        return self.layout.unplaced_kg(order) <= (spare_kg if may_end_short else 0)

    def _is_split(self, code: str) -> bool:
        return len(self.heats_of(code)) > 1

    def _order_terms(self, record: OrderRecord) -> tuple[str, ...]:
        if (data := record.data) is None:
            return (record.key,)
        return record.key, data.prescription, self.grade(data.prescription), data.customer or ""


def _mentions(terms: Iterable[str], words: list[str]) -> bool:
    text = "\n".join(terms).casefold()
    return all(word in text for word in words)
