"""When heats are cast and orders are ready, as the published timetable and the caster's reports have it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from heatplan.daemon.plant.records import LotRecord, OrderRecord, Record, RouteRecord, WorkOrderRecord
from heatplan.daemon.plant.shop_now import members_of
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.plant.stops import open_stops
from heatplan.scheduling.caster import Caster, Step
from heatplan.scheduling.chemistry import ANY_STEEL
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import caster_named
from heatplan.scheduling.words import clock, closing_clock, listed, span
from heatplan.schemas.plan import WorkOrderLine


class HeatTimes(NamedTuple):
    sequence: int | None = None
    start: datetime | None = None
    end: datetime | None = None
    caster: str | None = None
    """None in a plant without stages that names no casters."""
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True, slots=True)
class Readiness:
    cast_by: datetime | None = None
    last_heat: str | None = None
    ready_at: datetime | None = None
    late_kg: int = 0
    lots: Sequence[str] = ()
    """Those that it draws from. Their steel is cast already, and so is late only if the yard draws it late."""
    untimed_heat: str | None = None
    """Its last heat, if release 1.0.0 logged that one and so kept no time."""
    drawn_late_at: datetime | None = None
    """Of its last draw, if the yard confirmed that after the cast-by time."""

    @property
    def late_seconds(self) -> float:
        return _overrun(self.ready_at, self.cast_by) if self.last_heat or self.drawn_late_at else 0


class Times:
    """Every moment is on the plant's clock. Without a caster there are none."""

    def __init__(self, state: State, problem: Problem) -> None:
        self._state = state
        self._problem = problem
        self._caster = problem.caster
        self._rows = {row.number: row for row in state.timetable()}
        self._heats = dict(state.work_orders)
        self._orders = dict(state.orders)
        self._lots = dict(state.lots)
        self._routes = dict(state.routes)

    def missing(self, records: Iterable[OrderRecord | WorkOrderRecord]) -> set[Key]:
        """What has left the working set, but is needed to tell when these were ready, or what a heat gave."""
        keys: set[Key] = set()
        for record in records:
            if isinstance(record, OrderRecord) and self._caster:
                keys.update((WorkOrderRecord.kind, number) for number in record.pours if number not in self._heats)
                keys.update((LotRecord.kind, code) for code in record.drawn if code not in self._lots)
            elif isinstance(record, WorkOrderRecord):
                codes = (line.order for line in record.sheet.lines)
                keys.update((OrderRecord.kind, code) for code in codes if code not in self._orders)
                if self._problem.shop.stages and record.status != "planned" and record.key not in self._routes:
                    keys.add((RouteRecord.kind, record.key))
        return keys

    def recall(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, OrderRecord):
                self._orders.setdefault(record.key, record)
            elif isinstance(record, WorkOrderRecord):
                self._heats.setdefault(record.key, record)
            elif isinstance(record, LotRecord):
                self._lots.setdefault(record.key, record)
            elif isinstance(record, RouteRecord):
                self._routes.setdefault(record.key, record)

    def poured_kg(self, code: str, number: str) -> int:
        pour = self._orders[code].pours.get(number) if code in self._orders else None
        return pour.kg if pour else 0

    def of_heat(self, record: WorkOrderRecord) -> HeatTimes:
        if not self._caster:
            return HeatTimes()
        if record.status == "planned" and (row := self._rows.get(record.key)):
            name, steps = row.caster if row.is_in_a_shop else None, self._local_steps(row.to_slot().steps)
            return HeatTimes(row.sequence, self._local(row.start), self._local(row.end), name, steps)
        if record.status in ("started", "cast", "aborted"):
            caster, route = caster_named(self._problem, record.caster), self._routes.get(record.key)
            end = self._expected_end(caster, record) if record.status == "started" else record.ended_at
            name = record.caster or (caster.name if route else None)
            steps = self._local_steps(route.steps if route else ())
            return HeatTimes(None, self._local(record.started_at), self._local(end), name, steps)
        return HeatTimes()

    def needs_wash(self, record: WorkOrderRecord) -> bool:
        return record.status == "planned" and record.key in self._rows and self._rows[record.key].wash

    def end(self, number: str) -> datetime | None:
        return self.of_heat(self._heats[number]).end if number in self._heats else None

    def cast_by(self, record: OrderRecord | None) -> datetime | None:
        if not (self._caster and record and record.data and not record.cancelled):
            return None
        return self._local(hours.moment(hours.cast_by(self._caster, record.to_order(ANY_STEEL))))

    def late_lines(self, heat: WorkOrderRecord) -> dict[str, float]:
        """The seconds by which the heat misses each order's cast-by time, for those that it misses."""
        if heat.status == "aborted" or not (end := self.of_heat(heat).end):
            return {}
        return {x.order: late for x in heat.sheet.lines if (late := _overrun(end, self._needed(heat, x)))}

    def _needed(self, heat: WorkOrderRecord, line: WorkOrderLine) -> datetime | None:
        """Once a heat has started, a later change of its order does not judge it anew."""
        record = self._orders.get(line.order)
        if not (self._caster and record and record.data) or heat.status not in ("started", "cast"):
            return self.cast_by(record)
        if heat.causes and (terms := heat.causes.terms.get(line.order)):
            return None if record.cancelled and not self.poured_kg(line.order, heat.key) else terms.cast_by
        return self.cast_by(replace(record, data=record.data.model_copy(update={"delivery_date": line.delivery_date})))

    def caveats(self) -> list[str]:
        return [
            f"Stop {stop.stop} of {stop.unit or 'the caster'} has no end yet, so every time after"
            f" {self._state.wall_clock(stop.start)} is provisional."
            for stop in (open_stops(self._state) if self._caster else ())
        ]

    def readiness(
        self, record: OrderRecord, parts: Mapping[str, int], lots: Sequence[str], *, whole: bool
    ) -> Readiness:
        """`parts` are its kilograms by heat, and `whole` says that they and its lots give all that it is to get."""
        if not (self._caster and (cast_by := self.cast_by(record))):
            return Readiness()
        found = self._by_heats(self._caster, record, cast_by, parts, lots, whole)
        if not (late := [(at, kg) for at, kg in record.confirmed if _overrun(at, cast_by)]):
            return found
        drawn_at = max(at for at, _ in late)
        ready_at = found.ready_at and self._local(max(found.ready_at, drawn_at) if found.last_heat else drawn_at)
        late_kg = found.late_kg + sum(kg for _, kg in late)
        return replace(found, ready_at=ready_at, late_kg=late_kg, drawn_late_at=self._local(drawn_at))

    def _by_heats(
        self,
        caster: Caster,
        record: OrderRecord,
        cast_by: datetime,
        parts: Mapping[str, int],
        lots: Sequence[str],
        whole: bool,
    ) -> Readiness:
        if whole and lots and not parts:
            return Readiness(cast_by, ready_at=self._in_yard_since(caster, lots), lots=lots)
        ends = {number: end for number in parts if (end := self.end(number))}
        late_kg = sum(parts[number] for number, end in ends.items() if _overrun(end, cast_by))
        if not (whole and parts):
            return Readiness(cast_by, late_kg=late_kg)
        if (newest := list(parts)[-1]) not in ends:
            return Readiness(cast_by, late_kg=late_kg, untimed_heat=newest if newest in record.pours else None)
        last = max(ends, key=lambda number: ends[number].timestamp())
        return Readiness(cast_by, last, ends[last], late_kg, lots)

    def in_words(self, readiness: Readiness, *, whole: bool) -> list[str]:
        if not (self._caster and readiness.cast_by):
            return []
        cast_by = closing_clock(readiness.cast_by, self._caster.zone)
        if (drawn_at := readiness.drawn_late_at) and drawn_at == readiness.ready_at:
            at, by = clock(drawn_at, self._caster.zone), span(readiness.late_seconds)
            return [f"The yard last drew for it on {at}: {by} late for its cast-by time of {cast_by}."]
        if readiness.ready_at and not readiness.last_heat:
            return [f"It needs no heat: its steel is cast already, and comes from lot {listed(readiness.lots)}."]
        if number := readiness.untimed_heat:
            did = "is under way" if self._heats[number].status == "started" else "was cast"
            return [f"Its last heat, {number}, {did}, but no time was recorded for it. Its cast-by time is {cast_by}."]
        if not (readiness.ready_at and readiness.last_heat):
            cause = "no heat with a time holds the last of it" if whole else "not all of it is planned"
            return [f"It has no time at which it is ready, since {cause}. It is to be cast by {cast_by}."]
        number, at = readiness.last_heat, clock(readiness.ready_at, self._caster.zone)
        ready = {
            "cast": f"It was ready on {at}, when heat {number} ended",
            "started": f"It should be ready on {at}, when heat {number}, which is under way, ends",
        }.get(self._heats[number].status, f"It is planned to be ready on {at}, when heat {number} ends")
        late = readiness.late_seconds
        words = f"{ready}: {f'{span(late)} late' if late else 'in time'} for its cast-by time of {cast_by}."
        return [words, *(self.caveats() if self._heats[number].status == "planned" else ())]

    def _in_yard_since(self, caster: Caster, lots: Iterable[str]) -> datetime | None:
        # Under `caster.start` the plant's time may lie long before the day on which a lot was counted.
        now = caster.now or caster.start
        known = (since for code in lots if code in self._lots and (since := self._lots[code].since))
        return self._local(min(now, max(known, default=now)))

    def _expected_end(self, caster: Caster, record: WorkOrderRecord) -> datetime | None:
        if (last := self._state.casters.get(caster.name)) and last.heat == record.key and last.start:
            return caster.start
        members = members_of(self._state, tuple(line.prescription for line in record.sheet.lines))
        minutes = max(map(caster.minutes, members), default=caster.heat_minutes)
        return record.started_at + timedelta(minutes=minutes) if record.started_at else None

    def _local_steps(self, steps: Iterable[Step]) -> tuple[Step, ...]:
        zone = self._caster.zone if self._caster else None
        return tuple(step._replace(start=step.start.astimezone(zone), end=step.end.astimezone(zone)) for step in steps)

    def _local(self, at: datetime | None) -> datetime | None:
        return at.astimezone(self._caster.zone) if at and self._caster else None


def _overrun(end: datetime | None, cast_by: datetime | None) -> float:
    # Two moments of one zone would be subtracted on its wall clock.
    return max(0, end.timestamp() - cast_by.timestamp()) if end and cast_by else 0
