"""The working set: open orders and work orders, and whatever has changed since the last plan."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from typing import Any, Self
from zoneinfo import ZoneInfo

from heatplan.daemon.plant.overrides import AcknowledgementRecord
from heatplan.daemon.plant.places import FIRST, in_their_places
from heatplan.daemon.plant.records import (
    CasterRecord,
    LotRecord,
    MatchingRecord,
    OrderRecord,
    PlanRecord,
    PlantRecord,
    PositionRecord,
    PrescriptionRecord,
    Record,
    RestorePoint,
    RevisionRecord,
    RouteRecord,
    ShiftRecord,
    StopRecord,
    WorkOrderRecord,
    position_key,
)
from heatplan.daemon.plant.sources import SourceRecord
from heatplan.scheduling.yard import Draw
from heatplan.schemas.plan import work_order_number
from heatplan.schemas.timetable import TimetableRow

Key = tuple[str, str]
"""A record's kind and key."""

_TABLES = {
    PrescriptionRecord.kind: "prescriptions",
    OrderRecord.kind: "orders",
    LotRecord.kind: "lots",
    WorkOrderRecord.kind: "work_orders",
    RevisionRecord.kind: "revisions",
    RouteRecord.kind: "routes",
    CasterRecord.kind: "caster_records",
    StopRecord.kind: "stops",
    ShiftRecord.kind: "shifts",
    PositionRecord.kind: "positions",
    SourceRecord.kind: "sources",
    AcknowledgementRecord.kind: "acknowledgements",
    MatchingRecord.kind: "matchings",
    RestorePoint.kind: "restore_points",
}


@dataclass(slots=True)
class State:
    plant: PlantRecord = field(default_factory=PlantRecord)
    plan: PlanRecord = field(default_factory=PlanRecord)
    caster_records: dict[str, CasterRecord] = field(default_factory=dict)
    prescriptions: dict[str, PrescriptionRecord] = field(default_factory=dict)
    orders: dict[str, OrderRecord] = field(default_factory=dict)
    work_orders: dict[str, WorkOrderRecord] = field(default_factory=dict)
    revisions: dict[str, RevisionRecord] = field(default_factory=dict)
    routes: dict[str, RouteRecord] = field(default_factory=dict)
    stops: dict[str, StopRecord] = field(default_factory=dict)
    positions: dict[str, PositionRecord] = field(default_factory=dict)
    sources: dict[str, SourceRecord] = field(default_factory=dict)
    unsaved: dict[Key, Record] = field(default_factory=dict)
    lots: dict[str, LotRecord] = field(default_factory=dict)
    reserved: dict[str, dict[str, int]] = field(default_factory=dict)
    """The lots' reservations once more, by order and then by lot."""
    acknowledgements: dict[str, AcknowledgementRecord] = field(default_factory=dict)
    shifts: dict[str, ShiftRecord] = field(default_factory=dict)
    matchings: dict[str, MatchingRecord] = field(default_factory=dict)
    restore_points: dict[str, RestorePoint] = field(default_factory=dict)
    open_orders: int = 0
    """How many of `orders` are open."""

    def put(self, record: Record) -> None:
        self.load(record)
        self.unsaved[record.kind, record.key] = record

    def load(self, record: Record) -> None:
        """Take in a record that is already stored."""
        if isinstance(record, LotRecord):
            self._index_reservations(record)
        elif isinstance(record, OrderRecord):
            self.open_orders += record.open - (record.key in self.orders and self.orders[record.key].open)
        if table := _TABLES.get(record.kind):
            getattr(self, table)[record.key] = record
        else:
            setattr(self, record.kind, record)

    def _index_reservations(self, lot: LotRecord) -> None:
        before = self.lots[lot.key].reserved if lot.key in self.lots else {}
        for code in before.keys() | lot.reserved.keys():
            # A new dict, since copies of the state share the old one.
            own = self.reserved.pop(code, {}) | {lot.key: lot.reserved.get(code, 0)}
            if own := {key: kg for key, kg in own.items() if kg}:
                self.reserved[code] = own

    def draws(self) -> list[Draw]:
        """The reservations in force, by lot and order."""
        return sorted(Draw(lot, code, kg) for code, own in self.reserved.items() for lot, kg in own.items())

    def yard_kg(self) -> int:
        return sum(lot.kg for lot in self.lots.values()) if self.plant.keeps_yard else 0

    def holds(self, key: Key) -> bool:
        return key[1] in self._table(key[0])

    def records(self) -> Iterator[Record]:
        yield from (self.plant, self.plan)
        for kind in _TABLES:
            yield from self._table(kind).values()

    @property
    def casters(self) -> dict[str, CasterRecord]:
        """Those of the settings in force, by name."""
        records = (self.caster_records.get(key) or CasterRecord(key) for key in self.plant.casters or [""])
        return {record.name: record for record in records}

    @property
    def caster(self) -> CasterRecord:
        """The first. It stands in for one that the settings no longer have."""
        return next(iter(self.casters.values()))

    def planned_casters(self) -> dict[str, str]:
        """The caster of each heat in the timetable, after the moves and starts since. Empty if there is only one."""
        if len(casters := self.casters) < 2:
            return {}
        found = {row.number: row.caster for row in self.timetable()}
        found |= {number: name for name, record in casters.items() for number in record.rest}
        found |= {key: r.caster or found.get(key, "") for key, r in self.work_orders.items() if r.open or r.caster}
        first = next(iter(casters))
        return {number: name if name in casters else first for number, name in found.items()}

    def caster_of(self, number: str, named: str | None = None) -> CasterRecord:
        """The one that has the heat, or else the one that is named, or else the one that is to have it."""
        if len(casters := self.casters) > 1:
            heat = self.work_orders[number]
            named = heat.caster if heat.status in ("started", "cast") else named or self.planned_casters().get(number)
        return casters.get(named or "", self.caster)

    def position(self, topic: str, partition: int) -> PositionRecord:
        key = position_key(topic, partition)
        return self.positions.get(key) or PositionRecord(key, 0, -1, "")

    def is_news(self, record: Record) -> bool:
        """Whether the record has changed since the last plan."""
        return record.entry > self.plan.entry

    def is_disturbed(self, record: OrderRecord | LotRecord) -> bool:
        """Whether more has happened to it since the last plan than that heats and draws went as planned."""
        return self.is_news(record) and record.on_plan != record.entry

    @property
    def is_held(self) -> bool:
        """Whether a replan waits for a planner's approval."""
        return self.plant.hold is not None and self.plant.hold.approved_by is None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(str(self.plant.other_settings.get("plant.time_zone", "UTC")))

    def wall_clock(self, at: datetime) -> str:
        return f"{at.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def forget_history(self) -> None:
        """Drop what is over and done with. It stays in PostgreSQL, and is fetched if an event names it."""
        for kind in _TABLES:
            table = self._table(kind)
            for key in [key for key, record in table.items() if not record.open and not self.is_news(record)]:
                del table[key]

    def copy(self) -> Self:
        """A state that later entries do not change. Cheap, as all records but the plant's are immutable."""
        tables = {name: getattr(self, name).copy() for name in _TABLES.values()}
        return replace(self, plant=copy(self.plant), unsaved={}, reserved=self.reserved.copy(), **tables)

    def planned(self) -> list[WorkOrderRecord]:
        """The work orders not yet started, in casting order. A move counts before a plan has published it."""
        place = {number: place for place, number in enumerate(self.plant.adopted_order or self.plan.casting_order)}
        planned = {key: record for key, record in self.work_orders.items() if record.status == "planned"}
        places = self.places()
        # A heat that has dropped out since the last plan still marks the place of one that was moved behind it.
        numbers = sorted({*planned, *(place.keys() & places.values())}, key=lambda n: (place.get(n, len(place)), n))
        numbers = in_their_places(numbers, places, self.planned_casters()) if places else numbers
        return [planned[number] for number in numbers if number in planned]

    def next_numbers(self) -> Iterator[str]:
        """A heat's lot has its number, so a number is passed over if a lot from elsewhere has it already."""
        numbers = map(work_order_number, count(self.plant.last_number + 1))
        return (number for number in numbers if not (number in self.lots and self.lots[number].open))

    def places(self) -> dict[str, str]:
        """For each heat that a planner has moved, the heat that it follows. Once that has started, it comes first."""
        places = {key: record.after for key, record in self.work_orders.items() if record.after is not None}
        started = {
            key for key in places.values() if (r := self.work_orders.get(key)) and r.status in ("started", "cast")
        }
        return {key: FIRST if after in started else after for key, after in places.items()}

    def counts_as_charged(self, heat: WorkOrderRecord) -> bool:
        """By a report, or as the last plan presumed."""
        return heat.charged is not None or heat.key in self.plan.charged

    def frozen(self) -> list[str]:
        """The next heats of each caster."""
        if not (most := self.plant.planning.frozen_heats):
            return []
        casters, ahead, frozen = self.planned_casters(), Counter[str | None](), []
        for record in self.planned():
            ahead[caster := casters.get(record.key)] += 1
            frozen += [record.key] * (ahead[caster] <= most)
        return frozen

    def timetable(self) -> tuple[TimetableRow, ...]:
        """As last published. After a restore, the stored plan's rows fill in for heats that Kafka's no longer lists."""
        if not (adopted := self.plant.adopted_timetable):
            return self.plan.timetable
        listed = {row.number for row in adopted}
        return (*(row for row in self.plan.timetable if row.number not in listed), *adopted)

    def begun(self, caster: str | None = None) -> list[str]:
        """The work orders not yet started of the sequence that has begun on a caster, or on any."""
        return [
            number
            for name, record in self.casters.items()
            for number in (record.rest if caster in (None, name) else ())
            if (heat := self.work_orders.get(number)) and heat.status == "planned" and heat.caster in (None, name)
        ]

    def last_sequence(self) -> int:
        """The highest number of a sequence that has begun."""
        return max([*(record.sequence for record in self.casters.values()), *self.plant.begun_sequences])

    def waiting(self) -> list[OrderRecord]:
        """Orders with steel still to cast that have no prescription, or that no timetable can hold."""
        uncastable = {code: order for code in self.plan.uncastable if (order := self.orders.get(code)) and order.open}
        return list(({order.key: order for order in self.without_prescription()} | uncastable).values())

    def without_prescription(self) -> list[OrderRecord]:
        return list(filter(self.lacks_prescription, self.orders.values()))

    def lacks_prescription(self, order: OrderRecord) -> bool:
        """Whether it has steel still to cast, and its prescription is unknown or withdrawn."""
        if order.data is None or ((known := self.prescriptions.get(order.data.prescription)) and not known.withdrawn):
            return False
        return order.open and order.settled_kg < order.wanted_kg

    def _table(self, kind: str) -> dict[str, Any]:
        table: dict[str, Any] = getattr(self, _TABLES[kind])
        return table
