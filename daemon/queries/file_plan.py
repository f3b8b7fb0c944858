"""A plan made from files, as if a daemon had just published it as its first."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from decimal import ROUND_CEILING, Context, Decimal

from heatplan.daemon.planner.jobs import cut_into_jobs
from heatplan.daemon.plant.records import Delivery, LotRecord, OrderRecord, PrescriptionRecord, WorkOrderRecord
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.settings import Settings
from heatplan.scheduling.billets import Need
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.castable import without_waiting
from heatplan.scheduling.rules.dispatch import as_timed
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas.inputs import OrderPlaced, PrescriptionFields, PrescriptionPublished
from heatplan.schemas.plan import Plan


def view_of_plan(problem: Problem, plan: Plan, prescriptions: Iterable[Prescription] = ()) -> PlantView:
    state, draws = State(), tuple(row.to_draw() for row in plan.draws)
    state.plant.deadline, state.plant.keeps_yard = problem.deadline, bool(problem.lots)
    orders, (problem, waiting) = problem.orders.values(), without_waiting(problem)
    state.plan = replace(
        state.plan,
        uncastable=waiting,
        number=1,
        casting_order=tuple(sheet.number for sheet in plan.work_orders),
        score=plan.score,
        lower_bound=plan.lower_bound,
        timetable=tuple(plan.timetable),
    )
    for sheet in plan.work_orders:
        state.load(WorkOrderRecord(sheet.number, 0, sheet, sheet.revision, 1, ""))
    for order in orders:
        state.load(_order(order))
    for lot in problem.lots.values():
        state.load(_lot(lot, draws))
    published = tuple(each.to_heat() for each in plan.work_orders)
    if problem.caster:
        published = tuple(heat for heat, _ in as_timed(problem, published, [row.to_slot() for row in plan.timetable]))
    known = [*prescriptions, *(order.prescription for order in orders if order.code in waiting)]
    return PlantView(state, replace(problem, published=published, draws=draws), known)


def make_replannable(
    state: State, plan: Plan, settings: Settings, prescriptions: Iterable[PrescriptionFields], now: datetime
) -> None:
    """Gives the state of a plan from files what a daemon's has too. Its deadline is fixed, so it never looks ahead."""
    plant = state.plant
    # Nobody works to a plan from files yet, so none of its heats is firm or charged.
    plant.planning = settings.planning.model_copy(update={"firm_hours": Decimal(0)})
    plant.caster = settings.caster and settings.caster.model_copy(update={"notice_minutes": 0})
    plant.stages, plant.casters, plant.billets = settings.stages, settings.casters, settings.billets
    plant.other_settings = {"plant.time_zone": settings.plant.time_zone, "solver.name": settings.solver.name}
    plant.deadline_override, plant.clock, plant.last_plan, plant.last_number = (
        plan.deadline,
        now,
        1,
        len(plan.work_orders),
    )
    for fields in prescriptions:
        data = PrescriptionPublished.model_construct(**dict(fields), revision=1)
        state.load(PrescriptionRecord(fields.code, 0, "", 1, data))
    groups = {(code, group.billet or ""): group for group in plan.groups for code in group.prescriptions}
    for job in cut_into_jobs(state, problem_of(state)):
        own = (groups.get((order.prescription.code, order.billet)) for order in job.problem.orders.values())
        if group := next(filter(None, own), None):
            state.plan.groups[job.fingerprint] = group


def as_record(record: OrderRecord, order: Order) -> OrderRecord:
    """The record, changed so that it gives just this order."""
    ordered_kg = order.ordered_kg or order.kg
    # An order keeps only what its yield came to. Rounded up, this one comes to the same.
    need = Need(Context(rounding=ROUND_CEILING).divide(ordered_kg, order.kg), order.cut)
    data = OrderPlaced.model_construct(
        order=order.code,
        revision=1,
        prescription=order.prescription.code,
        quantity_t=Decimal(ordered_kg) / 1000,
        delivery_date=order.delivery_date,
        billet=order.billet or None,
        cast_by=order.cast_by,
        priority=order.priority,
        billet_length_m=order.cut.length_m if order.cut else None,
        tolerance=order.tolerance,
        single_heat=order.single_heat,
    )
    promised = order.delivery_date if order.promised else None
    return replace(record, data=data, need=need, must_complete=order.must_complete, promised=promised)


def _order(order: Order) -> OrderRecord:
    delivery = Delivery(order.settled_kg, (), 0, 0) if order.settled_kg else None
    return as_record(OrderRecord(order.code, 0, "", 1, delivery=delivery), order)


def _lot(lot: Lot, draws: Iterable[Draw]) -> LotRecord:
    return LotRecord(
        lot.code,
        0,
        "",
        counted_kg=lot.kg,
        reserved={draw.order: draw.kg for draw in draws if draw.lot == lot.code},
        billet=lot.billet,
        family=lot.family,
        extra_machinability=lot.extra_machinability,
        analysis=dict(lot.analysis),
        analysis_below=dict(lot.below),
        limits=dict(lot.limits),
        foreign=True,
        cut=lot.cut,
    )
