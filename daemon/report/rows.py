"""Reads what a report needs of the database, and no more: its cost follows its days, and not the plant's age."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from importlib.resources import files
from typing import NamedTuple

import asyncpg
from pydantic_core import from_json

from heatplan.daemon.plant.records import CasterRecord, OrderRecord, PlantRecord, PrescriptionRecord, RouteRecord
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import SQL, Connection, named_statements, transaction
from heatplan.daemon.store.log import NEWEST, subject
from heatplan.daemon.store.state import fetch_records

_SQL = named_statements(files("heatplan.daemon.report").joinpath("queries.sql").read_text(encoding="utf-8"))
_USUAL_SPAN = timedelta(days=364)
_MARGIN = timedelta(days=2)
"""A report may be logged a day before the time that it gives, and a sequence may have begun before the first day."""
_SUBJECTS_AT_ONCE = 200
"""The index's work grows with the square of this."""


class Rows(NamedTuple):
    """They tell all about the days from `first_day` to the last that was asked for."""

    first_day: date
    now: datetime
    zone: tzinfo
    keeps_yard: bool
    """These two are as the leader logged them, whatever settings the reader has."""
    records: Sequence[tuple[str, str]]
    entries: Sequence[asyncpg.Record]
    replans: Sequence[asyncpg.Record]

    @property
    def today(self) -> date:
        return self.now.astimezone(self.zone).date()


async def fetch_rows(connection: Connection, first: date | None, last: date | None) -> Rows:
    """Without a first day, of a year up to the last."""
    async with transaction(connection, snapshot=True):
        await connection.execute(_SQL["use_indexes"])
        state = State()
        for record in await fetch_records(connection, [(PlantRecord.kind, "")]):
            state.load(record)
        for record in await fetch_records(connection, [(CasterRecord.kind, key) for key in ("", *state.plant.casters)]):
            state.load(record)
        zone, now = state.zone, time_of(state, datetime.now(UTC))
        today = now.astimezone(zone).date()
        first = first or min(last or today, today) - _USUAL_SPAN
        begins, ends = first - _MARGIN, (last or max(first, today)) + _MARGIN

        rules = await connection.fetch(_SQL["rules"])
        heats = await connection.fetch(_SQL["heats"], str(begins), str(ends))
        since, until = [await _first_entry(connection, day, zone) for day in (begins, ends + timedelta(days=1))]
        heats += await connection.fetch(_SQL["heats_without_times"], since, until)
        events = await _events(connection, heats)
        # Under `caster.start` the log's clock says nothing of the plant's, which only the caster's reports move on.
        if own_clock := any(_has_a_start(row) for row in rules):
            by_heats = _between_heats(heats, events)
            since, until = (min(since, by_heats[0]), max(until, by_heats[1])) if since < until else by_heats
        lots = await connection.fetch(_SQL["lots"], since, str(ends), own_clock)
        events |= await _events(connection, lots)
        orders = await _orders(connection, heats, list(events.values()))
        routes = await connection.fetch(SQL["state_by_key"], [RouteRecord.kind] * len(heats), [r["key"] for r in heats])
        replans = await connection.fetch(_SQL["replans"], since, until)
        shifts = await connection.fetch(_SQL["shifts"], str(begins), str(ends))
        codes = list({from_json(row["record"])["sheet"]["cover_prescription"] for row in heats})
        covers = await connection.fetch(SQL["state_by_key"], [PrescriptionRecord.kind] * len(codes), codes)
    records = [(row["kind"], row["record"]) for row in (*heats, *lots, *orders, *routes, *shifts, *covers)]
    entries = sorted([*rules, *events.values()], key=lambda row: row["entry"])
    return Rows(first, now, zone, state.plant.keeps_yard, records, entries, replans)


async def _first_entry(connection: Connection, day: date, zone: tzinfo) -> int:
    return await connection.fetchval(_SQL["first_entry_since"], datetime.combine(day, time(), zone)) or NEWEST


async def _events(connection: Connection, records: Sequence[asyncpg.Record]) -> dict[int, asyncpg.Record]:
    """All that were applied to these heats or lots, by entry."""
    subjects = [subject(row["kind"], row["key"]) for row in records]
    return {
        row["entry"]: row
        for start in range(0, len(subjects), _SUBJECTS_AT_ONCE)
        for row in await connection.fetch(_SQL["events"], subjects[start : start + _SUBJECTS_AT_ONCE])
    }


def _has_a_start(rule: asyncpg.Record) -> bool:
    return rule["kind"] == "settings" and bool((from_json(rule["body"]).get("caster") or {}).get("start"))


def _between_heats(heats: Sequence[asyncpg.Record], events: dict[int, asyncpg.Record]) -> tuple[int, int]:
    """The entries from the last heat before the days to the first one after them."""
    first_reports: dict[str, int] = {}
    for row in heats:
        if (place := row.get("place")) in ("before", "after"):
            name = subject(row["kind"], row["key"])
            reports = [n for n, event in events.items() if name in event["subjects"] and '"timing":{' in event["body"]]
            first_reports |= {place: min(reports)} if reports else {}
    return first_reports.get("before", 0), first_reports.get("after", NEWEST)


async def _orders(
    connection: Connection, heats: Sequence[asyncpg.Record], events: Sequence[asyncpg.Record]
) -> list[asyncpg.Record]:
    """Those in the heats, and those that have drawn from the lots."""
    codes = {line["order"] for row in heats for line in from_json(row["record"])["sheet"]["lines"]}
    filed = subject(OrderRecord.kind, "")
    codes |= {name.removeprefix(filed) for event in events for name in event["subjects"] if name.startswith(filed)}
    return list(await connection.fetch(SQL["state_by_key"], [OrderRecord.kind] * len(codes), list(codes)))
