"""What the shop's reports write into a heat's route."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.names import stages_of, unknown
from heatplan.daemon.plant.records import RouteRecord, WorkOrderRecord
from heatplan.daemon.plant.routes import Floor, ended_by
from heatplan.daemon.plant.shop_now import MINUTE, members_in
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Step
from heatplan.scheduling.rules.hours import moment, seconds
from heatplan.scheduling.shop import Stage, Visit
from heatplan.schemas.inputs import HeatEntered
from heatplan.schemas.outputs import Alert


def enter_stage(state: State, entry: int, event: HeatEntered) -> Effect:
    name, heat = f"heat {event.number}", state.work_orders.get(event.number)
    stages = {stage.name: stage for stage in stages_of(state)}
    if heat is None:
        return Effect("rejected", f"work order {event.number} was never issued")
    if (stage := stages.get(event.stage)) is None:
        advice = "; heat.started reports a heat on a caster" if event.stage in state.casters else ""
        return Effect("rejected", f"{name} entered {unknown('stage', event.stage, stages)}{advice}")
    if event.unit not in (None, *stage.units):
        return Effect("rejected", f"{name} entered {stage.name} on {unknown('unit', event.unit or '', stage.units)}")
    if heat.status == "aborted" or (heat.status in ("started", "cast") and not stage.after_casting):
        return Effect("stale", f"{name} is already {heat.status}")
    route = route_of(state, heat.key, entry)
    unit = event.unit or planned_unit(state, route, stage) or stage.units[0]
    if (
        event.at
        and stage.name in route.reported
        and (stage.name, unit, _second(event.at)) in (s[:3] for s in route.steps)
    ):
        return Effect("repeated", f"{name} has already entered {stage.name}")
    words = f"{name} entered {stage.name}" + (f" on {unit}" if unit != stage.name else "")
    alerts = []
    if heat.status == "cancelled":
        message = f"{words}, but its work order is cancelled; if it is cast, its steel may be made twice or for nobody"
        alerts.append(Alert(kind="cancelled-under-way", message=message))
    return Effect("applied", words, (route,), tuple(alerts), Visit(stage.name, unit))


def route_of(state: State, number: str, entry: int) -> RouteRecord:
    return replace(state.routes.get(number) or RouteRecord(number, entry), entry=entry, open=True)


def planned_unit(state: State, route: RouteRecord, stage: Stage) -> str | None:
    published = (step.to_step() for row in state.timetable() if row.number == route.key for step in row.steps)
    return next((s.unit for s in (*route.steps, *published) if s.stage == stage.name and s.unit in stage.units), None)


def _second(at: datetime) -> datetime:
    """A plan's entry keeps no fractions."""
    return moment(seconds(at))


def _step(state: State, heat: WorkOrderRecord, stage: Stage, unit: str, start: datetime) -> Step:
    members = members_in(state, heat)
    minutes = stage.minutes_on(unit, members) if members else stage.minutes
    return Step(stage.name, unit, start, start + MINUTE * minutes)


def after_entering(state: State, route: RouteRecord, visit: Visit, at: datetime) -> RouteRecord:
    """A report may be overtaken by that of a later stage. One that is newer means that the heat has gone back."""
    stages = {stage.name: stage for stage in stages_of(state)}
    place = {name: at for at, name in enumerate(stages)}
    stage = stages[visit.stage]
    step = _step(state, state.work_orders[route.key], stage, visit.unit, _second(at))
    earlier = [s for s in route.steps if place.get(s.stage, -1) < place[stage.name]]
    later = [s for s in route.steps if place.get(s.stage, -1) > place[stage.name]]
    if stage.after_casting:
        steps = [*earlier, step, *later]
    else:
        later = [s for s in later if s.start > step.start]
        steps = [*ended_by(earlier, step.start), *(ended_by([step], later[0].start) if later else [step]), *later]
    return _with(replace(route, reported=(*route.reported, stage.name)), steps)


def after_casting_report(state: State, heat: WorkOrderRecord, start: datetime, end: datetime) -> RouteRecord:
    """The whole route of a heat that is on its caster between these times, or has been aborted."""
    route, hoods = route_of(state, heat.key, heat.entry), [stage for stage in stages_of(state) if stage.after_casting]
    names = {stage.name for stage in hoods}
    if state.work_orders[heat.key].status == "started":
        steps = [step for step in route.steps if step.stage not in names]
    else:
        steps = ended_by(Floor(state, start).steps(heat.key), _second(start))
    for stage in hoods if heat.status != "aborted" else ():
        reported = [step for step in route.steps if step.stage == stage.name and stage.name in route.reported]
        steps += reported or _free_unit(state, heat, route, stage, _second(end))
    return _with(route, steps)


def _free_unit(state: State, heat: WorkOrderRecord, route: RouteRecord, stage: Stage, at: datetime) -> list[Step]:
    """The planned one, unless another is free sooner."""
    free = dict.fromkeys(stage.units, at)
    for other in state.routes.values():
        for step in other.steps if other.open and other.key != heat.key else ():
            if step.unit in free:
                free[step.unit] = max(free[step.unit], step.end)
    planned = planned_unit(state, route, stage)
    steps = (
        _step(state, heat, stage, unit, at) for unit in sorted(free, key=lambda unit: (free[unit], unit != planned))
    )
    return [step for step in steps if step.end > step.start][:1]


def _with(route: RouteRecord, steps: list[Step]) -> RouteRecord:
    return replace(route, steps=tuple(steps), reported=tuple(s.stage for s in steps if s.stage in route.reported))


def routes_that_are_over(state: State, entry: int, time: datetime, cancelled: set[str]) -> Iterator[RouteRecord]:
    """A plan closes them, and those of the heats that it cancels."""
    for number, route in list(state.routes.items()):
        is_to_be_cast = (heat := state.work_orders.get(number)) and heat.open
        if route.open and not is_to_be_cast and (number in cancelled or all(s.end <= time for s in route.steps)):
            yield replace(route, entry=entry, open=False)
