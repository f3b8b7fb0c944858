"""The stops of casters and units that planners add, end and call off."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from heatplan.daemon.imports.doubts import FAR_OFF
from heatplan.daemon.plant.inverse import Step, step
from heatplan.daemon.plant.shop_now import MINUTE, casting_minutes, members_in, time_of
from heatplan.daemon.plant.stops import PLANNERS_STOP, covers, is_over, is_own, with_end
from heatplan.daemon.queries.view import PlantView, UnknownError
from heatplan.daemon.web.changes.draft import Draft, RefusedError
from heatplan.scheduling.words import clock, listed, span
from heatplan.schemas.changes import AddStop, EndStop
from heatplan.schemas.inputs import CasterStopped

_LONG_STOP = timedelta(days=3)


def plant_time(view: PlantView) -> datetime:
    return time_of(view.state, datetime.now(UTC))


def own_stops(view: PlantView) -> list[CasterStopped]:
    """Those that planners and crews have entered and that are not over."""
    stops = (record.data for record in view.state.stops.values() if view.problem.caster and is_own(record.data))
    return sorted((stop for stop in stops if not is_over(stop, plant_time(view))), key=lambda stop: stop.start)


def add_stop(view: PlantView, change: AddStop) -> Draft:
    if not view.problem.caster:
        raise RefusedError("the plant has no [caster] section, so its plan has no times")
    start, end = _on_the_clock(view, change.start), _on_the_clock(view, change.end)
    if end <= start:
        raise RefusedError("a stop must end after it begins")
    units = [*(each.name for each in view.problem.casters), *(u for s in view.problem.shop.stages for u in s.units)]
    if change.unit and change.unit not in units:
        raise RefusedError(f"there is no caster or unit {change.unit}; the plant has {listed(units, 12)}")
    code, unit = f"{PLANNERS_STOP}{view.state.plant.entry + 1}", change.unit if len(units) > 1 else None
    stop = CasterStopped(stop=code, revision=1, start=start, end=end, unit=unit)
    doubts = [*_odd_times(view, start, end), *_clashes(view, stop, start, end)]
    words = f"stop {unit or ('all casters' if len(view.problem.casters) > 1 else 'the caster')}"
    return Draft(f"{words} {_lasting(view, stop)}", [_as_step(stop)], [_as_step(with_end(stop, start))], doubts)


def call_off_stop(view: PlantView, code: str) -> Draft:
    stop = _own_stop(view, code)
    return Draft(f"call off {_name(view, stop)}", [_as_step(with_end(stop, stop.start))], [_as_step(stop)])


def end_stop(view: PlantView, change: EndStop) -> Draft:
    stop = _own_stop(view, change.stop)
    end = _on_the_clock(view, change.end) if change.end else plant_time(view).replace(second=0, microsecond=0)
    if end <= stop.start:
        raise RefusedError(f"the stop begins at {clock(stop.start, view.state.zone)}; end it later, or call it off")
    if end == stop.end:
        raise RefusedError("the stop ends then already")
    words, doubts = f"end {_name(view, stop)} at {clock(end, view.state.zone)}", []
    if stop.end and end > stop.end:
        doubts = [*_odd_times(view, stop.start, end), *_clashes(view, stop, stop.end, end)]
    return Draft(words, [_as_step(with_end(stop, end))], [_as_step(stop)], doubts)


def _own_stop(view: PlantView, code: str) -> CasterStopped:
    if code not in view.state.stops:
        raise UnknownError(f"there is no stop {code}")
    if not is_own(stop := view.state.stops[code].data):
        raise RefusedError(f"stop {code} was reported to heatplan, so only its sender can change it")
    if stop.end == stop.start:
        raise RefusedError(f"stop {code} is called off already")
    return stop


def _odd_times(view: PlantView, start: datetime, end: datetime) -> Iterator[str]:
    now = plant_time(view)
    if end - start > _LONG_STOP:
        yield f"The stop lasts {span((end - start).total_seconds())}. Is its end right?"
    if end <= now:
        yield f"The stop is over before {clock(now, view.state.zone)}, where the plan begins. Is its day right?"
    elif start > now + FAR_OFF:
        yield "The stop begins in more than half a year. Is its year right?"


def _clashes(view: PlantView, stop: CasterStopped, start: datetime, end: datetime) -> Iterator[str]:
    state, zone = view.state, view.state.zone
    units = [stop.unit] if stop.unit else list(state.casters)
    for other in (record.data for code, record in sorted(state.stops.items()) if code != stop.stop):
        overlaps = other.end != other.start and other.start < end and (other.end is None or start < other.end)
        if overlaps and any(covers(state, other, unit) for unit in units):
            yield f"There is {_name(view, other)} already. Is this another one?"
    for heat in (record for record in view.heats if record.status == "started" and record.started_at):
        name, began = state.caster_of(heat.key).name, heat.started_at or start
        ends = began + MINUTE * casting_minutes(state, name, members_in(state, heat))
        if name in units and start < ends and began < end:
            yield (
                f"Heat {heat.key} is being cast until {clock(ends, zone)}, and the stop does not interrupt it."
                " If that heat is lost, report it as aborted. Are the stop's times right?"
            )


def _on_the_clock(view: PlantView, at: datetime) -> datetime:
    """In UTC, since two moments of one zone would be subtracted on its wall clock."""
    return at.replace(tzinfo=at.tzinfo or view.state.zone).astimezone(UTC)


def _as_step(stop: CasterStopped) -> Step:
    """An undo gives it the revision that is next by then."""
    return step("caster.stopped", **stop.model_dump())


def _name(view: PlantView, stop: CasterStopped) -> str:
    return f"the stop {f'of {stop.unit} ' if stop.unit else ''}{_lasting(view, stop)}"


def _lasting(view: PlantView, stop: CasterStopped) -> str:
    until = f"to {clock(stop.end, view.state.zone)}" if stop.end else "until further notice"
    return f"from {clock(stop.start, view.state.zone)} {until}"
