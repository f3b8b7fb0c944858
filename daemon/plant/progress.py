"""Follows the shop's reports: which heat is on each caster, through which tundish, and whether all went to plan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from heatplan.daemon.plant.effect import Effect
from heatplan.daemon.plant.entering import after_casting_report, after_entering, route_of
from heatplan.daemon.plant.entries import Timing
from heatplan.daemon.plant.lots import limits_of
from heatplan.daemon.plant.next_shift import charge_of
from heatplan.daemon.plant.records import CasterRecord, OrderRecord, Record, RouteRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import MINUTE, TUNDISH_WAITS, members_of, members_on, overrun
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import reported_stops
from heatplan.daemon.plant.yields import ROUTINE
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules.timetable import Steel, may_follow
from heatplan.scheduling.shop import Melt
from heatplan.schemas.fields import kilograms

_OVERTAKEN_BY = timedelta(days=1)
"""A report can be overtaken by those of later heats. If it is older still, their times were wrong."""


def with_progress(state: State, effect: Effect, timing: Timing) -> list[Record]:
    """The records of a heat's report, with its time in them. The state is as it was before the report."""
    heat, *others = effect.records
    if isinstance(heat, RouteRecord) or (isinstance(heat, WorkOrderRecord) and heat.status == "planned"):
        return _on_its_way(state, effect, timing.at)
    assert isinstance(heat, WorkOrderRecord)
    before = state.work_orders[heat.key]
    records: list[Record] = [_on_plan(state, before, heat, o) if isinstance(o, OrderRecord) else o for o in others]
    if before.status == "cast":
        return [heat, *records]
    if heat.status == "aborted" and before.status != "started":
        return [
            heat,
            *records,
            *([after_casting_report(state, heat, timing.at, timing.at)] if state.plant.stages else []),
        ]
    if heat.status == "started":
        heat = replace(heat, started_at=timing.at)
    else:
        heat = replace(heat, ended_at=max(timing.at, heat.started_at or timing.at))
    last = state.casters.get(heat.caster or "", state.caster)
    settings = state.plant.caster_settings[last.name]
    caster = _moved_on(state, last, settings, heat, timing.at)
    if state.plant.caster and caster.heat == heat.key:
        heat = replace(heat, sequence=caster.sequence)
    if state.plant.stages:
        takes = MINUTE * _with_heat(state, last, heat).minutes(settings)
        start = heat.started_at or timing.at - takes
        records.append(after_casting_report(state, heat, start, heat.ended_at or start + takes))
    plant = state.plant
    if len(state.casters) > 1:
        plant = replace(plant, begun_sequences=tuple(sorted({*plant.begun_sequences, last.sequence, caster.sequence})))
    if plant.planning.carry_over:
        steps = [step for route in records if isinstance(route, RouteRecord) for step in route.steps]
        way = [*((step.unit, step.start) for step in steps), (last.name, heat.started_at or timing.at)]
        plant = replace(plant, last_melts=_last_melts(plant.last_melts, heat, way))
    records += [plant] if plant is not state.plant else []
    return [heat, *records, replace(caster, entry=heat.entry, doubted=timing.doubted, ahead=timing.ahead)]


def _last_melts(known: Sequence[Melt], heat: WorkOrderRecord, way: Sequence[tuple[str, datetime]]) -> tuple[Melt, ...]:
    minima = {element: window.low for element, window in limits_of(heat.sheet).items() if window.low}
    melts = sorted([*known, *(Melt(unit, start, minima) for unit, start in way)], key=lambda melt: melt.start)
    return tuple({melt.unit: melt for melt in melts}.values())


def _on_its_way(state: State, effect: Effect, at: datetime) -> list[Record]:
    """It was charged, or has entered a stage."""
    heat, *others = effect.records
    records: list[Record] = [replace(heat, charged_at=at)] if isinstance(heat, WorkOrderRecord) else []
    if effect.visit:
        records.append(after_entering(state, route_of(state, heat.key, heat.entry), effect.visit, at))
    return [*records, *others, replace(state.plant, entered_at=max(at, state.plant.entered_at or at))]


def _on_plan(state: State, before: WorkOrderRecord, heat: WorkOrderRecord, order: OrderRecord) -> OrderRecord:
    known, pour = state.orders.get(order.key), order.pours.get(heat.key)
    if not known or not pour or state.is_disturbed(known):
        return order
    if before.status == "planned" and before.sheet == heat.sheet:
        expected = 0 if order.key in heat.void_lines else heat.sheet.parts_kg[order.key]
    else:
        expected = known.pours[heat.key].kg if heat.key in known.pours else -1
    # No heat weighs just what was planned. If the plan no longer holds for that, it is searched all the same.
    is_near = pour.kg > 0 and expected > 0 and abs(pour.kg - expected) <= ROUTINE * kilograms(heat.sheet.weight_t)
    return replace(order, on_plan=order.entry) if pour.kg == expected or is_near else order


def _moved_on(
    state: State, last: CasterRecord, settings: CasterSettings, heat: WorkOrderRecord, at: datetime
) -> CasterRecord:
    aborted = heat.status == "aborted"
    if last.heat == heat.key:
        start = last.start or at - MINUTE * last.minutes(settings)
        # An end before its start means that one of the two is wrong, and the newer report is believed.
        return replace(last, start=min(start, at), end=at, aborted=aborted)
    if heat.started_at and heat.ended_at:
        return last  # The next heat was started before this one was reported cast.
    # A heat that is only ever reported cast, while another is under way, was forgotten, however long ago.
    forgotten = last.end is None and heat.started_at is None
    if last.start and not last.ahead and (forgotten or last.start - at < _OVERTAKEN_BY):
        halfway = last.start + MINUTE * last.minutes(settings) / 2
        if at < (last.start if heat.started_at else last.end or halfway):
            return last
    new = _with_heat(state, last, heat)
    new = replace(new, start=heat.started_at or at - MINUTE * new.minutes(settings))
    return _in_its_sequence(state, settings, last, new)


def _with_heat(state: State, caster: CasterRecord, heat: WorkOrderRecord) -> CasterRecord:
    codes = heat.made_to
    members = members_of(state, codes)
    return CasterRecord(
        key=caster.key,
        heat=heat.key,
        end=heat.ended_at,
        aborted=heat.status == "aborted",
        prescriptions=codes,
        own_minutes=tuple(member.minutes.get(caster.name) or member.heat_minutes or 0 for member in members),
        family=members[0].family if members else None,
        billet=heat.sheet.billet or "",
        charged_as=charge_of(state, heat).steel if members and state.counts_as_charged(heat) else None,
    )


def _fresh_number(state: State, published: int) -> int:
    if len(state.casters) == 1:
        return max(published, state.last_sequence() + 1)
    if published and published not in begun_sequences(state):
        return published
    return max([state.last_sequence(), *(row.sequence for row in state.timetable())]) + 1


def begun_sequences(state: State) -> set[int]:
    return {*state.plant.begun_sequences, *(record.sequence for record in state.casters.values())}


def _in_its_sequence(state: State, settings: CasterSettings, last: CasterRecord, new: CasterRecord) -> CasterRecord:
    rows = state.timetable()
    published = next((row.sequence for row in rows if row.number == new.heat), 0)
    planned = {record.key for record in state.planned()} - {new.heat}
    # A sequence follows its first heat to another caster, unless it has begun where it was.
    elsewhere = {number for name in state.casters if name != last.name for number in state.begun(name)}
    may_come = planned - elsewhere if not settings.billets or new.billet in settings.billets else set()
    mates = tuple(row.number for row in rows if row.sequence == published and row.number in may_come)
    if not _goes_on(state, settings, last, new):
        return replace(new, sequence=_fresh_number(state, published), heats=1, rest=mates)
    rest = tuple(number for number in last.rest if number in planned)
    if new.heat in last.rest or not rest:
        rest = tuple(dict.fromkeys([*rest, *mates]))
    so_far, own = _life(state, settings, last), _life(state, settings, new)
    return replace(new, sequence=last.sequence, heats=last.heats + 1, rest=rest, life=so_far if so_far < own else None)


def _life(state: State, settings: CasterSettings, record: CasterRecord) -> int:
    assert record.start
    return record.life or settings.caster(state.zone, record.start).tundish_life(members_on(state, record))


def _goes_on(state: State, settings: CasterSettings, last: CasterRecord, new: CasterRecord) -> bool:
    """Whether the heat went through the last one's tundish. No report says so; the times and the rules tell."""
    before = Steel(last.family, last.billet, members_on(state, last))
    after = Steel(new.family, new.billet, members_on(state, new))
    if not (last.start and new.start and before.members and after.members) or last.aborted:
        return False
    caster = settings.caster(state.zone, new.start, last.name)
    stops = (*caster.stops, *reported_stops(state, new.start, last.name))
    gap = new.start - (last.end or last.start + MINUTE * last.minutes(settings))
    if new.heat not in last.rest:
        # The plan had a fresh tundish here, so only a pause much too short for one says otherwise.
        is_soon = settings.turnaround_minutes > 0 and gap < min(TUNDISH_WAITS, MINUTE * settings.turnaround_minutes / 2)
    else:
        is_soon = gap <= (TUNDISH_WAITS if last.end and not new.end else overrun(last.minutes(settings)))
    return (
        is_soon
        and last.heats < min(_life(state, settings, last), _life(state, settings, new))
        and not any(last.start <= stop.start < new.start for stop in stops)
        and may_follow(Problem({}, new.start.date(), state.plant.rules(), caster=caster), before, after)
    )
