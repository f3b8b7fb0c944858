"""Stops that the caster reports: the highest revision wins, and one without an end is given a provisional one."""

from datetime import datetime, timedelta

from heatplan.daemon.plant.effect import Effect, not_newer
from heatplan.daemon.plant.records import StopRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Stop
from heatplan.schemas.inputs import CasterStopped

# Whole steps, so that a long repair moves the timetable a few times a day and not every minute.
_STEP, _NOTICE = timedelta(hours=4), timedelta(hours=1)


def stop_caster(state: State, entry: int, event: CasterStopped) -> Effect:
    name = f"stop {event.stop}"
    known = state.stops.get(event.stop)
    if known and event.revision <= known.data.revision:
        return not_newer(name, event.revision, known.data.revision, same=known.data == event)
    until = f"to {state.wall_clock(event.end)}" if event.end else "until further notice"
    words = f"{name} of the caster lasts from {state.wall_clock(event.start)} {until}"
    return Effect("applied", words, (StopRecord(event.stop, entry, event),))


def reported_stops(state: State, now: datetime) -> list[Stop]:
    """One without an end is taken to last whole steps, and to leave the crew some notice from now."""
    return [
        Stop(stop.start, stop.end or stop.start + _STEP * (max(now + _NOTICE - stop.start, _NOTICE) // _STEP + 1))
        for _, record in sorted(state.stops.items())
        if (stop := record.data).end != stop.start
    ]


def open_stops(state: State) -> list[CasterStopped]:
    return [record.data for _, record in sorted(state.stops.items()) if record.data.end is None]
