"""When a reported thing happened. This is settled once and logged, so a replay does not judge the clocks again."""

from dataclasses import replace
from datetime import datetime, timedelta

from heatplan.daemon.plant.entries import InputEntry, Timing
from heatplan.daemon.plant.records import CasterRecord
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import covers, open_stops
from heatplan.schemas.cloudevents import UnreadableError, unpack
from heatplan.schemas.inputs import HeatAborted, HeatCast, HeatCharged, HeatEntered, HeatStarted
from heatplan.schemas.outputs import Alert
from heatplan.schemas.reading.days import instant

_Report = HeatCharged | HeatEntered | HeatStarted | HeatCast | HeatAborted

HEAT_REPORTS = frozenset({"heat.charged", "heat.entered", "heat.started", "heat.cast", "heat.aborted"})
_SKEW = timedelta(minutes=15)
"""Clocks that differ by less are not worth a word."""
_LEAP, _LEAP_WITHOUT_A_CLOCK = timedelta(days=1), timedelta(days=7)
"""A report further than this from what was expected is taken for a slip of the finger."""
_LONG_AGO = timedelta(days=7)
"""A crew may enter a weekend's heats on Monday. A report that is older has a wrong date."""


def stamped(state: State, at: datetime, entry: InputEntry, raw: bytes | None) -> InputEntry:
    """The entry of a heat's report with its time, and the alerts about that. Any other is returned as it is."""
    data = entry.data
    if entry.outcome != "applied" or not isinstance(data, _Report):
        return entry
    arrival = entry.origin.arrival(at)
    said = vars(data).get("at") or _envelope_time(state, entry, raw) or arrival
    heat = state.work_orders[data.number]
    caster = state.caster_of(data.number, vars(data).get("caster"))
    moves_nothing = heat.status != "started" if isinstance(data, HeatAborted) else heat.status == "cast"
    moves_nothing &= not isinstance(data, HeatEntered)
    settings = state.plant.caster
    follows_the_clock = settings is None or settings.start is None
    if follows_the_clock and said < arrival - _LONG_AGO:
        timing, doubt = Timing(arrival), "which is long ago, so its arrival counts instead"
    elif settings is None or moves_nothing:
        return replace(entry, timing=Timing(min(said, at)))
    else:
        timing, doubt = _judged(state, caster, data, said, arrival)
    alerts = list(entry.alerts)
    if doubt:
        message = f"heat {data.number} is reported for {state.wall_clock(said)}, {doubt}"
        alerts.append(Alert(kind="clock-skew", message=message))
    unit, did = (data.unit, "entered its unit") if isinstance(data, HeatEntered) else (caster.name, "was started")
    for stop in open_stops(state) if isinstance(data, HeatStarted | HeatEntered) else ():
        if unit and covers(state, stop, unit) and stop.start < timing.at - _SKEW:
            message = f"heat {data.number} {did}, but stop {stop.stop} has no end yet and still holds up the timetable"
            alerts.append(Alert(kind="stop-not-ended", message=message, about={"stop": stop.stop}))
    return replace(entry, timing=timing, alerts=tuple(alerts))


def _envelope_time(state: State, entry: InputEntry, raw: bytes | None) -> datetime | None:
    if entry.mapped:
        return entry.mapped.time
    try:
        return instant(unpack(raw, entry.headers)[0].get("time"), state.zone)
    except (UnreadableError, ValueError):
        return None


def _judged(state: State, caster: CasterRecord, data: _Report, said: datetime, arrival: datetime) -> tuple[Timing, str]:
    """The time that counts, and what is odd about the report's own."""
    settings = state.plant.caster_settings[caster.name]
    if not (state.plant.caster and state.plant.caster.start):
        if said > arrival + _LEAP:
            return Timing(arrival), "which is far in the future, so its arrival counts instead"
        ahead = said > arrival + _SKEW
        return Timing(said, ahead=ahead), "which is ahead of heatplan's clock" if ahead and not caster.ahead else ""

    last = time_of(state)
    row = next((row for row in state.timetable() if row.number == data.number), None)
    planned = max(last, row.end if isinstance(data, HeatCast) else row.start) if row else last
    if isinstance(data, HeatEntered):
        planned = max([last, *(step.start for step in (row.steps if row else ()) if step.stage == data.stage)])
    elif isinstance(data, HeatCast) and data.number == caster.heat:
        planned = max(last, (caster.end or caster.start or last) + timedelta(minutes=caster.minutes(settings)))
    if last - _LEAP_WITHOUT_A_CLOCK <= said <= planned + _LEAP_WITHOUT_A_CLOCK:
        return Timing(said), ""
    if isinstance(data, HeatAborted):
        return Timing(last), ""  # It has no `at`, so its time may well be another clock's.
    far = f"which is far from the {state.wall_clock(planned)} that was expected"
    # A clock that was reset is wrong in every report, so two that agree prove no time before the caster's start.
    is_before_all = said < settings.caster(state.zone, last).start - _LONG_AGO
    witnesses = [arrival] if is_before_all else [arrival, caster.doubted]
    if any(witness and abs(said - witness) <= _LEAP for witness in witnesses):
        return Timing(said), f"{far}; the timetable goes on from there"
    unless = "" if is_before_all else ", unless the next report agrees"
    return Timing(planned, doubted=said), f"{far}; that counts instead{unless}"
