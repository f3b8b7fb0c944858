"""How a work order stands, and what the caster really made of it."""

from heatplan.daemon.plant.lots import limits_of, weight_kg
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.verdict import off_spec_elements as off_spec_elements
from heatplan.daemon.plant.verdict import outside
from heatplan.daemon.queries.view import PlantView, UnanswerableError
from heatplan.daemon.report.causes import scrap_of
from heatplan.scheduling.caster import Step
from heatplan.scheduling.reasons import changeover
from heatplan.schemas.api import CastLine, CastReport, Reading, WorkOrderState
from heatplan.schemas.document import count_of
from heatplan.schemas.fields import tonnes
from heatplan.schemas.reasons import Filling, Waiting
from heatplan.schemas.timetable import StepRow


def work_order_state(view: PlantView, record: WorkOrderRecord) -> WorkOrderState:
    times = view.times.of_heat(record)
    return WorkOrderState(
        **vars(record.sheet),
        status=record.status,
        position=view.positions.get(record.key),
        locked_by=record.locked_by,
        frozen=record.key in view.frozen,
        charged=record.key in view.charged,
        firm=record.key in view.firm,
        gave_way=view.gave_way(record),
        after=record.after,
        plan=record.plan,
        reason=record.reason,
        wash=view.times.needs_wash(record),
        cast=cast_report(view, record),
        **times._asdict() | {"steps": [StepRow(**step._asdict()) for step in times.steps] if times.caster else None},
    )


def way_of(view: PlantView, record: WorkOrderRecord) -> list[Step]:
    """The heat's steps with its casting among them. Nothing, in a plant without stages."""
    _, start, end, caster, steps = view.times.of_heat(record)
    casting = [Step("casting", caster, start, end)] if caster and start and end and steps else []
    return sorted([*steps, *casting], key=lambda step: step.start.timestamp())


def cast_report(view: PlantView, record: WorkOrderRecord) -> CastReport | None:
    if record.status != "cast" or not record.report:
        return None
    got = {line.order: view.times.poured_kg(line.order, record.key) for line in record.sheet.lines}
    reported_t, correction = record.report.weight_t, record.correction
    return CastReport(
        weight_t=tonnes(weight_kg(record)),
        weighed=reported_t is not None and not record.weight_doubted,
        doubted_t=float(reported_t) if reported_t and record.weight_doubted else None,
        analysis=readings(record),
        off_spec=off_spec_elements(record),
        lines=[
            CastLine(order=x.order, quantity_t=tonnes(got[x.order]), billets=count_of(got[x.order], x.cut))
            for x in record.sheet.lines
        ],
        billets=record.report.billets,
        rest_t=tonnes(max(0, weight_kg(record) - sum(got.values()))),
        scrap_t=tonnes(scrap_of(record, got)),
        corrected_by=correction.by if correction else None,
        correction=correction.reason if correction else None,
    )


def readings(record: WorkOrderRecord) -> list[Reading]:
    """Judged by the work order's own limits, so that a prescription that changes later does not rewrite the past."""
    if record.status != "cast" or not record.report:
        return []
    measured, undetected, windows = record.report.measured, record.report.undetected, limits_of(record.sheet)
    found, missed = [], outside(record, windows)
    for element in dict.fromkeys([*windows, *measured, *undetected]) if measured or undetected else ():
        value, below = measured.get(element), undetected.get(element)
        found.append(
            Reading(
                element=element,
                value=None if value is None else float(value),
                below=None if below is None else float(below),
                limit=record.sheet.limits.get(element),
                outside=element in missed,
            )
        )
    return found


def filling(view: PlantView, record: WorkOrderRecord) -> Filling:
    return Filling.of(view.layout, _in_plan(view, record))


def waiting(view: PlantView, record: WorkOrderRecord) -> Waiting:
    number = _in_plan(view, record)
    if not view.layout.timing:
        cause = "is about to be replanned" if view.problem.caster else "has no times, as there is no [caster] section"
        raise UnanswerableError(f"work order {number} {cause}")
    return Waiting.of(view.layout.timing, number)


def why_washed(view: PlantView, record: WorkOrderRecord) -> str:
    """Nothing, while a change that no plan answers yet hides the cause."""
    timing = view.layout.timing
    return changeover.why_washed(timing, record.key) if timing and record.key in view.layout.heats else ""


def _in_plan(view: PlantView, record: WorkOrderRecord) -> str:
    if record.key not in view.layout.heats:
        cause = "is about to be replanned" if record.status == "planned" else f"is already {record.status}"
        raise UnanswerableError(f"work order {record.key} {cause}")
    return record.key
