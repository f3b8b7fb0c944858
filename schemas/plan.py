"""The plan as others see it. A work order looks the same in a file, in an event and in the HTTP API."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, date
from decimal import Decimal
from typing import Self

from pydantic import Field

from heatplan.scheduling import chemistry
from heatplan.scheduling.billets import Cut
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.outcome import GroupResult, Result
from heatplan.scheduling.reasons.thin import thin_heat
from heatplan.scheduling.rules.castable import without_waiting
from heatplan.scheduling.rules.score import Score, shortfalls
from heatplan.scheduling.yard import Draw
from heatplan.schemas.document import Document, if_any, in_billets
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.timetable import TimetableRow


def work_order_number(count: int) -> str:
    return f"{count:07d}"


def gap(objective: Decimal | float, lower_bound: Decimal | float) -> float:
    """The share of the objective that the bound leaves unproven. It is 0 only for an optimal plan."""
    return max(0.0, 1 - float(lower_bound) / float(objective)) if objective else 0.0


class Limit(Document):
    """An element's window in wt%."""

    min: float
    max: float


class WorkOrderLine(Document):
    order: str
    prescription: str
    quantity_t: float = Field(description="In billet tonnes.")
    delivery_date: date
    billets: int | None = if_any("Only where the order's billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")

    @classmethod
    def of(cls, order: Order, kg: int) -> Self:
        facts = {"prescription": order.prescription.code, "delivery_date": order.delivery_date}
        return cls(order=order.code, **facts | in_billets(kg, order.cut))

    @property
    def cut(self) -> Cut | None:
        if not (self.billets and self.billet_length_m):
            return None
        return Cut(_metres(self.billet_length_m), kilograms(self.quantity_t) // self.billets)


def _metres(length_m: float) -> Decimal:
    return Decimal(f"{length_m:.3f}".rstrip("0").rstrip("."))


class Rest(Document):
    """How a heat's non-planned steel is cut."""

    billets: int = Field(description="For the yard.")
    billet_length_m: float = Field(description="The usual length.")
    billet_weight_t: float = Field(description="Of one such billet.")
    scrap_t: float = Field(description="What is left under one billet.")

    @classmethod
    def of(cls, kg: int, cut: Cut) -> Self:
        length_m, (billets, scrap_kg) = float(cut.length_m), divmod(kg, cut.kg)
        return cls(billets=billets, billet_length_m=length_m, billet_weight_t=tonnes(cut.kg), scrap_t=tonnes(scrap_kg))

    @property
    def cut(self) -> Cut:
        return Cut(_metres(self.billet_length_m), kilograms(self.billet_weight_t))


class WorkOrder(Document):
    """One heat, as the caster is to make it."""

    number: str = Field(description="Never reused.")
    revision: int
    cover_prescription: str = Field(description="The prescription whose steelmaking practice the heat follows.")
    weight_t: float
    non_planned_t: float
    limits: dict[str, Limit] = Field(description="The heat's window for each element that a prescription limits.")
    chemical_limitations: list[str] = Field(description="The elements where that is tighter than the cover's own.")
    lines: list[WorkOrderLine]
    absorbable: bool = Field(False, description="The non-planned rest is within the tolerance of the heat's orders.")
    billet: str | None = Field(None, description="The size that its orders ask for, if they name one.")
    rest: Rest | None = if_any("Only where its billet has a weight.")
    aims: dict[str, float] | None = if_any("In wt%, for each element that has one. Left out if none has.")

    @classmethod
    def of(cls, problem: Problem, heat: Heat, number: str, revision: int = 1) -> Self:
        members, cut = problem.members(heat), problem.rules.cut(problem.billet(heat))
        non_planned_kg = problem.non_planned_kg(heat)
        lines = [WorkOrderLine.of(problem.orders[code], kg) for code, kg in heat.lines]
        tolerated_kg = sum(problem.rules.tolerance_of(problem.orders[code]) * kg for code, kg in heat.lines)
        return cls(
            number=number,
            revision=revision,
            cover_prescription=chemistry.cover(members).code,
            weight_t=tonnes(problem.weight_kg(heat)),
            non_planned_t=tonnes(non_planned_kg),
            limits={e: Limit(min=float(w.low), max=float(w.high)) for e, w in chemistry.heat_limits(members).items()},
            chemical_limitations=chemistry.chemical_limitations(members),
            lines=sorted(lines, key=lambda line: (line.delivery_date, line.order)),
            absorbable=not cut and 0 < non_planned_kg <= tolerated_kg,
            billet=problem.billet(heat) or None,
            rest=Rest.of(non_planned_kg, cut) if cut else None,
            aims={element: float(aim) for element, aim in chemistry.heat_aims(members).items()} or None,
        )

    def for_heat(self, problem: Problem, heat: Heat) -> Self:
        """This revision, with the heat's lines. A charged one keeps its limits, and its lines if none is left."""
        if not heat.lines:
            return self
        sheet = self.of(problem, heat, self.number, self.revision)
        kept = ["cover_prescription", "limits", "chemical_limitations", "aims"] if heat.charge else []
        return sheet.model_copy(update={name: getattr(self, name) for name in kept}) if kept else sheet

    @property
    def billets(self) -> int | None:
        """All that are to be cut, if they have a weight."""
        return self.rest.billets + sum(line.billets or 0 for line in self.lines) if self.rest else None

    @property
    def cuts(self) -> dict[float, int]:
        """How many billets are to be cut of each length, the longest first."""
        counts = Counter[float]()
        steel: list[WorkOrderLine | Rest] = [*self.lines, self.rest] if self.rest else []
        for each in steel:
            counts[each.billet_length_m or 0] += each.billets or 0
        return dict(sorted((+counts).items(), reverse=True))

    @property
    def parts_kg(self) -> dict[str, int]:
        """By order."""
        return {line.order: kilograms(line.quantity_t) for line in self.lines}

    def prescriptions(self) -> tuple[str, ...]:
        """Those that its steel is made to. The cover's order may have left it after it was charged."""
        return tuple(sorted({self.cover_prescription, *(line.prescription for line in self.lines)}))

    def to_heat(self, *, pinned: bool = False, outdated: bool = False) -> Heat:
        lines = tuple(Line(line.order, kilograms(line.quantity_t)) for line in self.lines)
        return Heat(lines, self.number, pinned, outdated)


class DrawRow(Document):
    """Steel of a lot that is reserved for an order, until the yard confirms that it has drawn it."""

    lot: str
    order: str
    quantity_t: float
    billets: int | None = if_any("Only where the order's billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")

    @classmethod
    def of(cls, draw: Draw, cut: Cut | None) -> Self:
        return cls(lot=draw.lot, order=draw.order, **in_billets(draw.kg, cut))

    @classmethod
    def all_of(cls, problem: Problem, draws: Iterable[Draw]) -> list[Self]:
        """A draw whose order is gone is shown by its lot's length."""
        found = ((draw, problem.orders.get(draw.order) or problem.lots.get(draw.lot)) for draw in draws)
        return [cls.of(draw, owner.cut if owner else None) for draw, owner in found]

    def to_draw(self) -> Draw:
        return Draw(self.lot, self.order, kilograms(self.quantity_t))


class PlanScore(Document):
    extra_parts: int
    non_planned_t: float
    early_t: float
    objective: float
    short_t: float
    leftover: float = Field(description="Decides between plans of equal objective.")
    heats: int
    weight_t: float = Field(description="Of all heats together.")
    sequences: int = Field(0, description="Fresh tundishes. This and the figures below are 0 without a caster.")
    billet_changes: int = 0
    transition_cost: float = 0
    late_t: float = 0
    late_tonne_days: float = Field(0, description="Without priorities, as is `late_t`.")
    yard_t: float = Field(0, description="What the draws leave in the yard. 0 without a yard.")
    upgrade_cost: float = Field(0, description="For lines that are melted at a dearer prescription's cost_per_t.")
    washes: int = 0
    scrap_t: float = Field(0, description="Of `non_planned_t`, what is under one billet.")

    @classmethod
    def of(cls, score: Score) -> Self:
        return cls(
            extra_parts=score.extra_parts,
            non_planned_t=tonnes(score.non_planned_kg),
            early_t=tonnes(score.early_kg),
            objective=float(score.objective),
            short_t=tonnes(score.short_kg),
            leftover=float(score.leftover),
            heats=score.heats,
            weight_t=tonnes(score.weight_kg),
            sequences=score.timetable.sequences,
            billet_changes=score.timetable.billet_changes,
            transition_cost=float(score.timetable.transition_cost),
            late_t=tonnes(score.timetable.late_kg),
            late_tonne_days=float(score.timetable.late_tonne_days),
            yard_t=tonnes(score.yard_kg),
            upgrade_cost=float(score.upgrade_cost),
            washes=score.timetable.washes,
            scrap_t=tonnes(score.scrap_kg),
        )


class GroupSummary(Document):
    prescriptions: list[str]
    objective: float
    lower_bound: float
    gap: float
    optimal: bool
    billet: str | None = None

    @classmethod
    def of(cls, group: GroupResult) -> Self:
        return cls(
            prescriptions=list(group.prescriptions),
            objective=float(group.objective),
            lower_bound=float(group.lower_bound),
            gap=gap(group.objective, group.lower_bound),
            optimal=group.objective <= group.lower_bound,
            billet=group.billet or None,
        )


class Shortfall(Document):
    order: str
    ordered_t: float
    short_t: float = Field(description="In billet tonnes.")
    needed_t: float | None = if_any("In billet tonnes, if that is not what was ordered.")

    @classmethod
    def of(cls, order: Order, short_kg: int) -> Self:
        ordered_t, needed_t = tonnes(order.ordered_kg or order.kg), tonnes(order.kg) if order.ordered_kg else None
        return cls(order=order.code, ordered_t=ordered_t, short_t=tonnes(short_kg), needed_t=needed_t)

    @classmethod
    def all_of(cls, problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw] = ()) -> list[Self]:
        return [cls.of(problem.orders[code], kg) for code, kg in sorted(shortfalls(problem, heats, draws).items())]


class OrderNeed(Document):
    order: str
    ordered_t: float
    quantity_t: float = Field(description="What it needs, in billet tonnes.")
    billets: int | None = if_any("Only where its billet has a weight, as is the length.")
    billet_length_m: float | None = if_any("In metres.")

    @classmethod
    def of(cls, order: Order) -> Self:
        return cls(order=order.code, ordered_t=tonnes(order.ordered_kg or order.kg), **in_billets(order.kg, order.cut))


class WaitingOrder(Document):
    order: str
    reason: str


class Plan(Document):
    """A whole plan, its work orders in casting sequence."""

    work_orders: list[WorkOrder]
    score: PlanScore
    lower_bound: float = Field(description="No valid plan has a lower objective.")
    gap: float = Field(description="1 - lower_bound / objective.")
    optimal: bool
    deadline: date
    shortfalls: list[Shortfall]
    groups: list[GroupSummary]
    timetable: list[TimetableRow] = Field([], description="In order of start. Empty without a caster.")
    draws: list[DrawRow] = Field([], description="By lot and order. Empty without a yard.")
    warnings: list[str] = Field([], description="Of orders that wait, and of heats that are under a quarter ordered.")
    needs: list[OrderNeed] = Field([], description="Of the orders that have a yield or are made in whole billets.")
    waiting: list[WaitingOrder] = Field([], description="No heat can meet their terms, so the plan leaves them out.")

    @classmethod
    def of(cls, problem: Problem, result: Result) -> Self:
        """A first plan, its work orders numbered from 1."""
        heats = {work_order_number(count): heat for count, heat in enumerate(result.heats, 1)}
        zone = problem.caster.zone if problem.caster else UTC
        return cls(
            work_orders=[WorkOrder.of(problem, heat, number) for number, heat in heats.items()],
            timetable=[TimetableRow.of(*row, zone) for row in zip(heats, result.timetable, strict=False)],
            draws=DrawRow.all_of(problem, result.draws),
            warnings=[
                *(f"order {code} waits, because {cause}" for code, cause in result.waiting.items()),
                *(words for number, heat in heats.items() if (words := thin_heat(problem, number, heat))),
            ],
            needs=[OrderNeed.of(order) for _, order in sorted(problem.orders.items()) if order.cut or order.ordered_kg],
            waiting=[WaitingOrder(order=code, reason=cause) for code, cause in result.waiting.items()],
            score=PlanScore.of(result.score),
            lower_bound=float(result.lower_bound),
            gap=gap(result.score.objective, result.lower_bound),
            optimal=result.optimal,
            deadline=problem.deadline,
            shortfalls=Shortfall.all_of(without_waiting(problem)[0], result.heats, result.draws),
            groups=[GroupSummary.of(group) for group in result.groups],
        )
