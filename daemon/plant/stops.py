"""Stops that the shop reports: the highest revision wins, and one without an end is given a provisional one."""

from datetime import UTC, datetime, timedelta

from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.names import units_of, unknown
from heatplan.daemon.plant.records import StopRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Stop
from heatplan.schemas.inputs import CasterStopped

# Whole steps, so that a long repair moves the timetable a few times a day and not every minute.
_STEP, _NOTICE = timedelta(hours=4), timedelta(hours=1)

PLANNERS_STOP, CREWS_STOP = "desk-", "crew-"
"""How the id begins of a stop that was entered on the board, or on a crew's screen."""


def stop_caster(state: State, entry: int, event: CasterStopped) -> Effect:
    name = f"stop {event.stop}"
    known = state.stops.get(event.stop)
    if known and event.revision <= known.data.revision:
        # Earlier releases kept no reason, so a copy of what they logged differs in that alone.
        same = known.data == event.model_copy(update={"reason": known.data.reason})
        return not_newer(name, event.revision, known.data.revision, same=same)
    if event.unit is not None and event.unit not in (units := units_of(state)):
        return Effect("rejected", f"{name} is of {unknown('unit or caster', event.unit, units)}")
    what = event.unit or ("all casters" if len(state.casters) > 1 else "the caster")
    until = f"to {state.wall_clock(event.end)}" if event.end else "until further notice"
    words = f"{name} of {what} lasts from {state.wall_clock(event.start)} {until}"
    words += f" ({event.reason})" if event.reason else ""
    return Effect("applied", words, (StopRecord(event.stop, entry, event),))


def is_own(stop: CasterStopped) -> bool:
    """Whether it was entered in heatplan. A change to any other would use up its sender's next revision."""
    return stop.stop.startswith((PLANNERS_STOP, CREWS_STOP))


def is_over(stop: CasterStopped, now: datetime) -> bool:
    """Or called off."""
    return stop.end is not None and stop.end <= max(stop.start, now)


def with_end(stop: CasterStopped, end: datetime | None) -> CasterStopped:
    """Its next revision. An end that is not after its start calls it off."""
    end = end and max(stop.start, end.astimezone(UTC))
    return stop.model_copy(update={"revision": stop.revision + 1, "end": end})


def reported_stops(state: State, now: datetime, unit: str | None = None) -> list[Stop]:
    """Of a caster or a stage's unit, or else all of them."""
    stops = (record.data for _, record in sorted(state.stops.items()))
    return [stop_of(stop, now) for stop in stops if stop.end != stop.start and (not unit or covers(state, stop, unit))]


def covers(state: State, stop: CasterStopped, unit: str) -> bool:
    return stop.unit == unit if stop.unit else unit in state.plant.caster_settings


def stop_of(stop: CasterStopped, now: datetime) -> Stop:
    """One without an end is taken to last whole steps, and to leave the crew some notice from now."""
    return Stop(stop.start, stop.end or stop.start + _STEP * (max(now + _NOTICE - stop.start, _NOTICE) // _STEP + 1))


def open_stops(state: State) -> list[CasterStopped]:
    return [record.data for _, record in sorted(state.stops.items()) if record.data.end is None]
