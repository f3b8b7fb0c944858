"""Keeps the tally of the plant's slips, stops and misses, from which a plan takes the time that it keeps in hand."""

from datetime import datetime, timedelta

from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.records import Record, StopRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import MINUTE, casting_minutes, members_in, time_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.setbacks import Setbacks
from heatplan.schemas.inputs import CasterStopped

_USUAL_SLIP = 10
"""Minutes. A heat that overruns by no more is on time."""
_HISTORY = timedelta(days=1)
"""A stop that was over for longer when it was reported has upset no plan."""


def setbacks_after(state: State, record: Record, at: datetime) -> Setbacks:
    """With an event that writes this record. The state is as it was before."""
    if state.plant.caster and isinstance(record, StopRecord):
        return _after_a_stop(state, record.data, time_of(state, at))
    if state.plant.caster and isinstance(record, WorkOrderRecord) and record.status in ("cast", "aborted"):
        return _after_a_heat(state, state.work_orders[record.key], record)
    return state.plant.setbacks


def _after_a_heat(state: State, before: WorkOrderRecord, heat: WorkOrderRecord) -> Setbacks:
    tally, name = state.plant.setbacks, state.caster_of(heat.key).name
    settings = state.plant.caster_settings[name]
    minutes = casting_minutes(state, name, members_in(state, heat))
    if heat.status == "cast" and before.status != "cast":
        tally = tally.after_a_heat()
        slip = (heat.ended_at - heat.started_at) / MINUTE - minutes if heat.started_at and heat.ended_at else 0
        tally = tally.with_one(slip, slip) if slip > _USUAL_SLIP else tally
    # Steel that is made again takes a tundish of its own, and its turn after the firm heats.
    again = minutes + settings.turnaround_minutes
    wait = max(60 * float(state.plant.planning.firm_hours), settings.notice_minutes)
    return tally.with_one(again, wait + again, _lost_share(heat) - _lost_share(before))


def _lost_share(heat: WorkOrderRecord) -> float:
    if heat.status == "aborted":
        return float(bool(heat.started_at or heat.charged_at))
    lines, missed = heat.sheet.lines, heat.missed or {}
    return sum(line.quantity_t for line in lines if line.prescription in missed) / sum(x.quantity_t for x in lines)


def _after_a_stop(state: State, stop: CasterStopped, time: datetime) -> Setbacks:
    """One that was announced a shift ahead is planned around. Only what it lasts longer than announced counts."""
    tally, known = state.plant.setbacks, state.stops.get(stop.stop)
    if (
        stop.start > time + timedelta(hours=float(state.plant.planning.firm_hours))
        or (stop.end or time) < time - _HISTORY
    ):
        return tally
    stage = next((stage for stage in stages_of(state) if stop.unit in stage.units), None)
    turnaround = state.plant.caster_settings[state.caster.name].turnaround_minutes
    for each, sign in ((known.data if known else None, -1), (stop, 1)):
        if each and each.end and each.end > each.start:
            minutes = (each.end - each.start) / MINUTE + turnaround
            tally = tally.with_one(minutes, minutes, sign / (len(stage.units) if stage else 1))
    return tally
