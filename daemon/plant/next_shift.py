"""Which published heats are charged, and which are firm.

A plant need not report a charge, so a heat is presumed to be charged once that is due. The presumption lasts when the
heat is put off, and yields to the shop's reports.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from heatplan.daemon.plant.lots import limits_of
from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.routes import NO_LADLE_WAITS, Floor, Ladle
from heatplan.daemon.plant.shop_now import MINUTE, TUNDISH_WAITS, casting_minutes, members_in, time_of, whole_minute
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import reported_stops
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.firm import UPSET, Charge, Firmness, weight_of
from heatplan.schemas.fields import kilograms
from heatplan.schemas.timetable import TimetableRow


class NextShift:
    def __init__(self, state: State, time: datetime) -> None:
        self._state, self._now, self.floor = state, whole_minute(time), Floor(state, time)
        self._rows = {row.number: row for row in state.timetable()}
        self._firm = timedelta(hours=float(state.plant.planning.firm_hours))
        self._planned = {key: record for key, record in state.work_orders.items() if record.status == "planned"}
        self._by_caster: dict[str, list[TimetableRow]] = defaultdict(list)
        for row in self._rows.values():
            self._by_caster[row.caster].append(row)
        self._reached = {name: self._time_reached(rows) for name, rows in self._by_caster.items()}
        caster = state.plant.caster
        # Under `caster.start`, the shop's day begins with its first report.
        has_begun = caster and (
            not caster.start or state.plant.entered_at or any(c.start for c in state.casters.values())
        )
        has_furnace = any(not stage.after_casting for stage in state.plant.stages.values())
        self.needs_notice = bool(has_begun and caster and caster.notice_minutes and not has_furnace)
        self._notice = MINUTE * caster.notice_minutes if caster else timedelta()
        ladles = {n: Ladle((), at, at, is_stuck=False) for n, at in self._ready_times()} | self.floor.ladles
        self.stranded = {number for number, own in ladles.items() if self._is_stranded(number, own)}
        self.ladles = {n: own._replace(is_stuck=own.is_stuck or n in self.stranded) for n, own in ladles.items()}

    @property
    def first_cast(self) -> datetime | None:
        """A first plan is free of the notice, as the furnace may be at work already."""
        return self._now + self._notice if self.needs_notice and self._state.plant.last_number else None

    def _time_reached(self, rows: Sequence[TimetableRow]) -> datetime:
        """Behind a heat that is overdue, the others are no nearer to their turn than they were."""
        first = next((row.start for row in rows if row.number in self._planned), self._now)
        return min(self._now, first + TUNDISH_WAITS)

    def _ready_times(self) -> Iterator[tuple[str, datetime]]:
        """Of the heats that no stage has a step for."""
        reported, casters = dict(self._reported()), self._state.planned_casters()
        for name, rows in self._by_caster.items() if self.needs_notice else ():
            # The furnace has reported a later charge, and so would have reported this one.
            later = [at for number, at in reported.items() if casters.get(number, name) == name]
            yield from ((n, ready) for n, ready in self._presumed(name, rows) if all(at <= ready for at in later))
        yield from reported.items()

    def _reported(self) -> Iterator[tuple[str, datetime]]:
        for number, record in self._planned.items():
            if record.charged_at:
                ready, row = whole_minute(record.charged_at + self._notice), self._rows.get(number)
                # The notice is a round figure, so a charge that is a little late does not move the timetable.
                is_in_time = row and ready < row.start + TUNDISH_WAITS
                yield number, (min(ready, row.start) if row and is_in_time else ready).astimezone(UTC)

    def _presumed(self, caster: str, rows: Sequence[TimetableRow]) -> Iterator[tuple[str, datetime]]:
        known, stops = self._state.plan.charged, reported_stops(self._state, self._now, caster)
        # As long as the caster works through the heats before it, nobody has given it up.
        last = self._state.casters.get(caster, self._state.caster)
        is_at_work = last.start and (last.end or last.start) > self._now - NO_LADLE_WAITS
        due = {
            row.number: ready.astimezone(UTC)
            for row in rows
            if (ready := known.get(row.number) or row.start) < self._reached[caster] + self._notice
            or row.number in known
            if is_at_work or ready > self._now - NO_LADLE_WAITS
            if row.start < self._now + self._notice + NO_LADLE_WAITS
            if not any(stop.start <= ready - self._notice and ready < stop.end for stop in stops)
        }
        is_passed = False
        for row in reversed(rows):
            record = self._state.work_orders.get(row.number)
            if record and record.status == "planned" and row.number in due and not is_passed:
                yield row.number, due[row.number]
            # Two ladles may change places at the caster. Any other report shows that the furnace went another way.
            is_begun = record and record.status in ("started", "cast") and row.number not in due
            # But a ladle that a planner has since put behind other heats says nothing about those.
            is_passed |= bool(is_begun or (record and record.charged_at and record.after is None))

    def _is_stranded(self, number: str, ladle: Ladle) -> bool:
        """Whether its caster is stopped for longer than it can wait, and another could take it."""
        state, until = self._state, max(self._now, ladle.latest) + TUNDISH_WAITS

        def is_stopped(name: str) -> bool:
            return any(stop.start <= until < stop.end for stop in reported_stops(state, self._now, name))

        if number not in self._rows or not is_stopped(self._rows[number].caster):
            return False
        billet, casters = self._planned[number].sheet.billet, state.plant.casters.items()
        return any((not own.billets or billet in own.billets) and not is_stopped(name) for name, own in casters)

    def arrival(self, number: str) -> datetime:
        """Ladles take their turns by this. A reported charge counts to the minute, or two could swap in each plan."""
        ladle, row = self.ladles[number], self._rows.get(number)
        if ladle.steps:
            return max(ladle.ready, row.start) if row else ladle.ready
        charged_at = self._planned[number].charged_at
        return whole_minute(charged_at + self._notice) if charged_at else ladle.ready

    def charge(self, record: WorkOrderRecord) -> Charge | None:
        if (ladle := self.ladles.get(record.key)) is None:
            return None
        return charge_of(self._state, record)._replace(ready=None if ladle.steps else ladle.ready)

    def firmness(self, record: WorkOrderRecord) -> Firmness:
        row, ladle = self._rows.get(record.key), self.ladles.get(record.key)
        has_lapsed = record.was_firm or record.key in self._state.plan.firm
        if row is None or record.just_moved:
            return Firmness(has_lapsed=has_lapsed)
        start, beyond = row.start.astimezone(UTC), row.start - self._reached[row.caster] - self._firm
        if ladle:
            return Firmness(UPSET, min(start, ladle.latest))
        were_firm = (self._state.plant.restored or self._state.plan).firm
        is_firm = is_within(beyond, self._firm, was_firm=record.key in were_firm)
        if is_firm:
            return Firmness(UPSET, start)
        return Firmness(weight_of(beyond, self._firm), has_lapsed=has_lapsed)


def charge_of(state: State, heat: WorkOrderRecord) -> Charge:
    sheet, members = heat.sheet, members_in(state, heat)
    minutes = {unit: stage.minutes_on(unit, members) for stage in stages_of(state) for unit in stage.units if members}
    minutes |= {name: casting_minutes(state, name, members) for name in state.casters}
    family, extra = members[0].family if members else "", any(p.extra_machinability for p in members)
    planning = state.plant.planning
    # A prescription may have been revised since the charge, whose weight still tells how it is made.
    by_weight = {kilograms(planning.heat_weight_t): False, kilograms(planning.extra_machinability_heat_weight_t): True}
    extra = by_weight.get(kilograms(sheet.weight_t), extra) if len(by_weight) > 1 else extra
    dearest = max((member.cost_per_t for member in members), default=Decimal(0))
    name = f"the charge of {sheet.number}"
    steel = Prescription(name, limits_of(sheet), family, extra, minutes=minutes, cost_per_t=dearest)
    if any(member.tundish_heats for member in members):
        settings = state.plant.caster_settings[state.caster_of(sheet.number).name]
        steel = replace(steel, tundish_heats=settings.caster(state.zone, time_of(state)).tundish_life(members))
    return Charge(steel, sheet.billet or "", kilograms(sheet.weight_t))


def is_within(beyond: timedelta, firm: timedelta, *, was_firm: bool) -> bool:
    """For a heat that starts so long after the firm hours. It stays firm when it slips into the shift after."""
    return bool(firm) and beyond <= firm * was_firm
