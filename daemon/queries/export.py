"""The plan in force as a spreadsheet: the tables of `heatplan plan`, with what only a live plant knows."""

from collections.abc import Iterator
from typing import Literal

from heatplan.daemon.plant.lots import lot_of
from heatplan.daemon.queries.orders import order_state, status
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.schemas.document import in_billets
from heatplan.schemas.fields import tonnes
from heatplan.schemas.files.work_orders import Lookup, csv_file, workbook_file
from heatplan.schemas.late import DatedPlan, LateLine
from heatplan.schemas.plan import OrderNeed, Plan, Shortfall, WaitingOrder, WorkOrderLine
from heatplan.schemas.yard import LotBalance

Form = Literal["csv", "xlsx"]


def exported(view: PlantView, form: Form) -> bytes:
    """Its work orders are as the caster has them, also while a change waits for its replan."""
    grades = {code: record.data.grade for code, record in view.state.prescriptions.items() if record.data}
    lookups = [
        Lookup("revision", "work_order", {record.key: record.sheet.revision for record in view.heats}),
        Lookup("cover_grade", "cover_prescription", grades),
        Lookup("grade", "prescription", grades),
        Lookup(
            "customer", "order", {code: order.data.customer for code, order in view.state.orders.items() if order.data}
        ),
    ]
    return (csv_file if form == "csv" else workbook_file)(_plan(view), list(_lots(view)), lookups)


def _plan(view: PlantView) -> Plan:
    summary, state = view.summary, view.state
    if summary.score is None:
        raise UnknownError("there is no plan yet")
    short = (order_state(view, order) for _, order in sorted(state.orders.items()) if status(view, order) == "short")
    plan = Plan(
        work_orders=[record.sheet for record in state.planned()],
        score=summary.score,
        lower_bound=summary.lower_bound,
        gap=summary.gap,
        optimal=summary.optimal,
        deadline=view.problem.deadline,
        shortfalls=[
            Shortfall(order=o.order, ordered_t=o.quantity_t or 0, short_t=o.short_t, needed_t=o.needed_t) for o in short
        ],
        groups=[],
        needs=[
            OrderNeed.of(order) for _, order in sorted(view.problem.orders.items()) if order.cut or order.ordered_kg
        ],
        waiting=[WaitingOrder(order=code, reason=cause) for code, cause in sorted(state.plan.uncastable.items())],
        timetable=[row for row in state.timetable() if row.number in view.positions and view.problem.caster],
    )
    return DatedPlan(**dict(plan), late_lines=list(_late_lines(view))) if view.problem.caster else plan


def _late_lines(view: PlantView) -> Iterator[LateLine]:
    for record in view.state.planned():
        late = view.times.late_lines(record)
        for line in record.sheet.lines:
            if line.order in late and (cast_by := view.times.cast_by(view.state.orders.get(line.order))):
                hours = round(late[line.order] / 3600, 4)
                yield LateLine(
                    number=record.key, order=line.order, quantity_t=line.quantity_t, cast_by=cast_by, late_hours=hours
                )


def _lots(view: PlantView) -> Iterator[LotBalance]:
    state = view.state
    for code, record in sorted(state.lots.items()) if view.keeps_yard else ():
        lot = lot_of(state, record)
        lines = [
            WorkOrderLine(
                order=key, prescription=o.prescription, delivery_date=o.delivery_date, **in_billets(kg, lot.cut)
            )
            for key, kg in sorted(record.reserved.items())
            if key in state.orders and (o := state.orders[key].data)
        ]
        if record.open:
            yield LotBalance(
                lot=code,
                billet=record.billet,
                family=lot.family or None,
                drawn_t=tonnes(record.drawn_kg),
                reserved_t=tonnes(record.reserved_kg),
                left_t=tonnes(max(0, lot.kg - record.reserved_kg)),
                lines=lines,
                **in_billets(lot.kg, lot.cut),
            )
