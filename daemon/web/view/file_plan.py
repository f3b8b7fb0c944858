"""A plan made from files, as if a daemon had just published it as its first."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from heatplan.daemon.plant.records import Delivery, LotRecord, OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.web.view.desk import Desk
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.dispatch import as_timed
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas.inputs import OrderPlaced
from heatplan.schemas.plan import Plan


def desk_of_plan(problem: Problem, plan: Plan, prescriptions: Iterable[Prescription] = ()) -> Desk:
    state, draws = State(), tuple(row.to_draw() for row in plan.draws)
    state.plant.deadline, state.plant.keeps_yard = problem.deadline, bool(problem.lots)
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
    for order in problem.orders.values():
        state.load(_order(order))
    for lot in problem.lots.values():
        state.load(_lot(lot, draws))
    published = tuple(each.to_heat() for each in plan.work_orders)
    if problem.caster:
        published = tuple(heat for heat, _ in as_timed(problem, published, [row.to_slot() for row in plan.timetable]))
    return Desk(state, replace(problem, published=published, draws=draws), prescriptions)


def _order(order: Order) -> OrderRecord:
    data = OrderPlaced.model_construct(
        order=order.code,
        revision=1,
        prescription=order.prescription.code,
        quantity_t=Decimal(order.kg) / 1000,
        delivery_date=order.delivery_date,
        billet=order.billet or None,
        cast_by=order.cast_by,
        priority=order.priority,
    )
    delivery = Delivery(order.settled_kg, (), 0, 0) if order.settled_kg else None
    return OrderRecord(order.code, 0, "", 1, data, delivery=delivery)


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
    )
