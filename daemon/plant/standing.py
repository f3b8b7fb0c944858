"""The caster as it stands at a moment: when it is free, and what is left of its tundish."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import reported_stops
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.scheduling.caster import Caster, Tundish
from heatplan.scheduling.chemistry import Prescription

MINUTE = timedelta(minutes=1)
TUNDISH_WAITS = 30 * MINUTE
"""Between the reports of one heat's end and the next one's start. An assumption, which allows for a busy crew."""


def step(settings: CasterSettings) -> timedelta:
    """How long a report may be overdue before the timetable moves."""
    return MINUTE * min(15, settings.heat_minutes / 4)


def overrun(minutes: int) -> timedelta:
    """How long past its time a heat is believed to run. After that, its report is taken to be missing."""
    return max(TUNDISH_WAITS, MINUTE * minutes)


def time_of(state: State, now: datetime | None = None) -> datetime:
    """The plant's time. With `caster.start` it is that of the caster's last report, whatever `now` is."""
    settings, caster = state.plant.caster, state.caster
    if settings and (start := settings.start):
        at = caster.end or caster.start or (start if start.tzinfo else start.replace(tzinfo=state.zone))
        return at.astimezone(UTC)
    return (now or state.plant.clock or datetime.fromtimestamp(0, UTC)).astimezone(UTC)


def members_of(state: State, codes: tuple[str, ...]) -> tuple[Prescription, ...]:
    """Withdrawn prescriptions too, as a heat that has started is still made to them."""
    records = (state.prescriptions.get(code) for code in codes)
    return tuple(record.data.prescription for record in records if record and record.data)


def caster_of_plant(state: State, now: datetime | None = None) -> Caster | None:
    if (settings := state.plant.caster) is None:
        return None
    time, record = time_of(state, now), state.caster
    caster = settings.caster(state.zone, record.free_since or _whole_minute(time))
    caster = replace(caster, stops=(*caster.stops, *reported_stops(state, time)))
    if settings.start is None:
        caster = replace(caster, now=_not_before(state, settings, time))
    if record.heat:
        caster = replace(caster, last_family=record.family, last_billet=record.billet)
    if record.start:
        caster = _after_the_last_heat(state, settings, caster, time)
    stops = tuple(stop for stop in caster.stops if stop.end > caster.start)
    return replace(caster, start=caster.start.astimezone(UTC), stops=stops)


def _after_the_last_heat(state: State, settings: CasterSettings, caster: Caster, time: datetime) -> Caster:
    record = state.caster
    assert record.start
    minutes = record.minutes(settings)
    end = record.end or record.start + MINUTE * minutes
    patience = TUNDISH_WAITS if record.end else overrun(minutes)
    waited = max(time - end, timedelta()) // step(settings) * step(settings)
    rest = state.begun()
    members = members_of(state, record.prescriptions)
    if (
        waited >= patience
        or record.aborted
        or not members
        or (record.end and not rest)
        or any(record.start <= stop.start <= max(end, time) for stop in caster.stops)
    ):
        return replace(caster, start=record.end or end + min(waited, patience))
    free = end + waited
    sheets = (state.work_orders[number].sheet for number in rest)
    heats = (members_of(state, tuple(line.prescription for line in sheet.lines)) for sheet in sheets)
    to_go = sum(max(map(caster.minutes, heat), default=0) for heat in heats)
    return replace(caster, start=free, tundish=Tundish(record.heats, members, free + MINUTE * to_go))


def _not_before(state: State, settings: CasterSettings, time: datetime) -> datetime:
    """Now, unless the next heat is only just overdue: its report is likely on its way."""
    planned = {record.key for record in state.planned()}
    due = next((row.start for row in state.timetable() if row.number in planned), None)
    return (
        due.astimezone(UTC)
        if due and due <= _whole_minute(time) and time < due + step(settings)
        else _whole_minute(time)
    )


def _whole_minute(time: datetime) -> datetime:
    return time + (time.replace(second=0, microsecond=0) - time) % MINUTE
