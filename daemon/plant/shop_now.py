"""The shop at a moment: when each caster is free, what is left of its tundish, and which units are taken."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.records import CasterRecord, WorkOrderRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import reported_stops
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.scheduling.caster import Caster, Step, Tundish
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.shop import Shop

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
    """The plant's time. With `caster.start` it is that of the shop's last report, whatever `now` is."""
    settings = state.plant.caster
    if settings and (start := settings.start):
        reports = [state.plant.entered_at, *(caster.end or caster.start for caster in state.casters.values())]
        at = max(filter(None, reports), default=start if start.tzinfo else start.replace(tzinfo=state.zone))
        return at.astimezone(UTC)
    return (now or state.plant.clock or datetime.fromtimestamp(0, UTC)).astimezone(UTC)


def members_of(state: State, codes: tuple[str, ...]) -> tuple[Prescription, ...]:
    """Withdrawn prescriptions too, as a heat that has started is still made to them."""
    records = (state.prescriptions.get(code) for code in codes)
    return tuple(record.data.prescription for record in records if record and record.data)


def members_in(state: State, heat: WorkOrderRecord) -> tuple[Prescription, ...]:
    return members_of(state, heat.made_to)


def members_on(state: State, caster: CasterRecord) -> tuple[Prescription, ...]:
    """Of its last heat."""
    return (caster.charged_as,) if caster.charged_as else members_of(state, caster.prescriptions)


def casting_minutes(state: State, caster: str, members: Sequence[Prescription]) -> int:
    usual = state.plant.caster_settings[caster].heat_minutes
    return max((member.minutes.get(caster) or member.heat_minutes or usual for member in members), default=usual)


def caster_of_plant(state: State, now: datetime | None = None) -> Caster | None:
    """The only one, or what the casters have in common."""
    return caster_and_shop(state, now)[0]


def caster_and_shop(state: State, now: datetime | None = None) -> tuple[Caster | None, Shop]:
    if (common := state.plant.caster) is None:
        return None, Shop()
    time, stages = time_of(state, now), stages_of(state)
    casters = tuple(_caster_now(state, record, time) for record in state.casters.values())
    shop = Shop()
    if stages:
        stops = {unit: reported_stops(state, time, unit) for stage in stages for unit in stage.units}
        coming = {unit: own for unit in stops if (own := tuple(stop for stop in stops[unit] if stop.end > time))}
        shop = Shop(stages, (), coming, _busy(state, time), whole_minute(time))
    if not state.plant.casters:
        return casters[0], shop
    free, first = min(caster.start for caster in casters), min(caster.now or caster.start for caster in casters)
    return replace(common.caster(state.zone, free), start=free, now=first), replace(shop, casters=casters)


def _busy(state: State, time: datetime) -> tuple[Step, ...]:
    """The steps of heats that have left the plan."""
    return tuple(
        step
        for number, route in sorted(state.routes.items())
        if route.open and not ((heat := state.work_orders.get(number)) and heat.status == "planned")
        for step in route.steps
        if step.end > time
    )


def _caster_now(state: State, record: CasterRecord, time: datetime) -> Caster:
    plant = state.plant
    settings = plant.caster_settings[record.name]
    caster = settings.caster(state.zone, record.free_since or whole_minute(time), record.name)
    caster = replace(caster, stops=(*caster.stops, *reported_stops(state, time, record.name)))
    # With a start, time passes for one caster while the rest of the shop reports.
    if not (plant.caster and plant.caster.start) or plant.stages or len(plant.casters) > 1:
        caster = replace(caster, now=_not_before(state, record.name, settings, time))
    if record.heat:
        caster = replace(caster, last_family=record.family, last_billet=record.billet)
    if record.start:
        caster = _after_the_last_heat(state, record, caster, time)
    stops = tuple(stop for stop in caster.stops if stop.end > caster.start)
    return replace(caster, start=caster.start.astimezone(UTC), stops=stops)


def _after_the_last_heat(state: State, record: CasterRecord, caster: Caster, time: datetime) -> Caster:
    assert record.start
    settings = state.plant.caster_settings[record.name]
    minutes = record.minutes(settings)
    end = record.end or record.start + MINUTE * minutes
    patience = TUNDISH_WAITS if record.end else overrun(minutes)
    waited = max(time - end, timedelta()) // step(settings) * step(settings)
    rest = state.begun(record.name)
    members = members_on(state, record)
    if (
        waited >= patience
        or record.aborted
        or not members
        or (record.end and not rest)
        or any(record.start <= stop.start <= max(end, time) for stop in caster.stops)
    ):
        return replace(caster, start=record.end or end + min(waited, patience))
    free = end + waited
    to_go = sum(max(map(caster.minutes, members_in(state, state.work_orders[number])), default=0) for number in rest)
    return replace(caster, start=free, tundish=Tundish(record.heats, members, free + MINUTE * to_go, record.life))


def _not_before(state: State, name: str, settings: CasterSettings, time: datetime) -> datetime:
    """Now, unless the caster's next heat is only just overdue: its report is likely on its way."""
    casters = state.planned_casters()
    planned = {key for key, r in state.work_orders.items() if r.status == "planned" and casters.get(key, name) == name}
    due = next((row.start for row in state.timetable() if row.number in planned), None)
    is_just_overdue = due and due <= whole_minute(time) and time < due + step(settings)
    return due.astimezone(UTC) if due and is_just_overdue else whole_minute(time)


def whole_minute(time: datetime) -> datetime:
    return time + (time.replace(second=0, microsecond=0) - time) % MINUTE
