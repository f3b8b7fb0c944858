"""An import changes by itself only what came from files, and leaves the ERP's revisions alone."""

import asyncio
import json

import pytest

from heatplan.daemon import capacity
from heatplan.daemon.imports.apply import Files, StaleError, preview_import, queue_import
from heatplan.daemon.intake.inbox import InboxIntake
from heatplan.daemon.intake.rules import log_settings
from heatplan.daemon.settings import Settings
from heatplan.schemas.files import FileErrors, read_book
from tests.dry import cancelled
from tests.ledgers import leading, take
from tests.running import Plant, event, order, prescription


class Importer:
    def __init__(self, plant, ledger):
        self.plant, self.ledger = plant, ledger

    def files(self, orders=None, stock=None):
        """Tonnes by code."""
        paths = [None, None, None]
        if orders is not None:
            paths[1] = self.plant.folder / "export.csv"
            rows = "".join(f"{code},P,{t},2009-10-30\n" for code, t in orders.items())
            paths[1].write_text(f"order,prescription,quantity_t,delivery_date\n{rows}")
        if stock is not None:
            paths[2] = self.plant.folder / "stock.csv"
            paths[2].write_text(
                "lot,quantity_t,C,Pb\n" + "".join(f"{lot},{t},0.45,<0.005\n" for lot, t in stock.items())
            )
        return Files.of(read_book(*paths[:2], stock=paths[2]), *paths)

    async def preview(self, *given, **named):
        async with self.plant.database.connect() as connection:
            return await preview_import(connection, self.plant.settings, self.files(*given, **named))

    async def statuses(self, *given, **named):
        return {row.code: row.status for row in (await self.preview(*given, **named)).rows}

    async def queue(self, *given, ids=(), **named):
        async with self.plant.database.connect() as connection:
            return await queue_import(
                connection, self.plant.settings, self.files(*given, **named), "ana", lambda _: ids
            )

    async def finish(self, queued):
        await InboxIntake(self.ledger, self.plant.settings).catch_up()
        return await queued.receipt(self.plant.database, 0)

    async def apply(self, *given, take="", **named):
        ids = [row.id for row in (await self.preview(*given, **named)).rows if row.code in take.split()]
        return await self.finish(await self.queue(*given, ids=ids, **named))

    async def bus(self, *events):
        return [entry.outcome for entry in await take(self.ledger, *events)]

    async def tonnes(self):
        return {code: each.wanted_kg / 1000 for code, each in (await self.plant.state()).orders.items() if each.open}


@pytest.fixture
async def importer(database_url):
    async with Plant(database_url, stock={"enabled": True}) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_settings(batch, plant.settings)
        await take(ledger, prescription())
        yield Importer(plant, ledger)


async def test_an_old_export_revives_and_reverts_nothing_unless_the_planner_says_so(importer):
    export = {"GONE": 5, "NEWER": 5, "OURS": 5, "SAME": 5, "BOARD": 5}
    await importer.apply(export | {"DROPPED": 5})
    edit = event("order.amended", order="BOARD", prescription="P", quantity_t=7, delivery_date="2009-10-30")
    await importer.bus(cancelled("GONE"), order("NEWER", 9), order("SAME", 5, customer="Acme"), order("FRESH", 3), edit)
    export |= {"GONE": 6, "OURS": 6, "NEW": 1}
    assert await importer.statuses(export) == {
        **dict.fromkeys(["GONE", "NEWER", "BOARD"], "conflict"),
        "OURS": "changed",
        "NEW": "new",
        "DROPPED": "missing",
        "FRESH": "missing",
    }
    await importer.apply(export)
    untouched = {"SAME": 5, "BOARD": 7, "FRESH": 3, "OURS": 6, "NEW": 1}
    assert await importer.tonnes() == untouched | {"NEWER": 9, "DROPPED": 5}
    await importer.apply(export, take="GONE NEWER DROPPED")
    assert await importer.tonnes() == untouched | {"NEWER": 5, "GONE": 6}
    first = (await importer.plant.log("input"))[-3]
    assert (first.origin.actor, first.words) == ("ana", "order DROPPED was cancelled by ana from export.csv")


async def test_the_erps_next_event_applies_whatever_was_imported(importer):
    await importer.bus(order("A", 9), order("C", 9))
    await importer.apply({"A": 5, "B": 5}, take="A C")
    await importer.apply({"A": 5, "B": 6})
    assert await importer.bus(order("A", 9)) == ["repeated"]
    assert await importer.bus(order("A", 8, revision=2), order("B", 2), order("C", 1, revision=2)) == ["applied"] * 3
    assert await importer.tonnes() == {"A": 8, "B": 2, "C": 1}


async def test_an_export_whose_codes_a_spreadsheet_has_changed_plans_nothing_twice(importer):
    await importer.apply({"0000855022": 5, "004100/10": 5, "A1": 5})
    statuses = await importer.statuses({"855022": 5, "4 100/10.0": 5, "A10": 5})
    assert [statuses[code] for code in ("855022", "4 100/10.0", "A10")] == ["conflict", "conflict", "new"]


async def test_a_choice_made_on_a_row_that_has_changed_since_is_refused(importer):
    await importer.bus(order("A", 9))
    ids = [row.id for row in (await importer.preview({"A": 5, "B": 1})).rows if row.is_optional]
    await importer.bus(order("A", 12, revision=2))
    with pytest.raises(StaleError):
        await importer.queue({"A": 5, "B": 1}, ids=ids)
    assert not await importer.plant.fetch("SELECT FROM inbox")


async def test_the_bus_wins_a_race_with_an_import_that_waits_in_the_inbox(importer):
    await importer.queue({"A": 4, "B": 4})
    queued = await importer.queue({"A": 5, "B": 5})
    await importer.bus(cancelled("A"))
    (words,) = (await importer.finish(queued)).rejected
    assert "order A has changed since" in words
    assert await importer.tonnes() == {"B": 5}


async def test_an_old_count_does_not_put_drawn_steel_back_in_the_yard(importer):
    await importer.apply({"A": 4}, stock={"L1": 10, "L2": 3, "L3": 2})
    lot = (await importer.plant.state()).lots["L1"]
    assert (lot.kg, list(lot.analysis), list(lot.analysis_below)) == (10_000, ["C"], ["Pb"])
    await importer.bus(event("stock.drawn", lot="L1", order="A", quantity_t=4))
    assert await importer.statuses(stock={"L1": 10, "L2": 0}) == {"L1": "conflict", "L2": "changed", "L3": "missing"}
    await importer.apply(stock={"L1": 6, "L2": 0}, take="L3")
    assert {code: lot.kg for code, lot in (await importer.plant.state()).lots.items() if lot.kg} == {"L1": 6_000}


async def test_a_missing_order_that_has_steel_is_closed_and_keeps_it(importer):
    await importer.apply({"A": 9}, stock={"L1": 10})
    await importer.bus(event("stock.drawn", lot="L1", order="A", quantity_t=4))
    await importer.apply({"B": 1}, take="A")
    record = (await importer.plant.state()).orders["A"]
    assert (record.closed_by, record.cancelled) == ("ana", False)


async def test_an_import_beyond_the_limit_is_refused_whole_unless_it_makes_room(importer, monkeypatch):
    monkeypatch.setattr(capacity, "MAX_OPEN_ORDERS", 3)
    await importer.apply({"A": 5, "B": 5})
    waiting = await importer.queue({"C": 5})
    with pytest.raises(FileErrors, match="4 orders would be open at one time, and the limit is 3"):
        await importer.queue({"A": 6, "D": 5})
    await importer.finish(waiting)
    assert await importer.tonnes() == {"A": 5, "B": 5, "C": 5}
    assert not (await importer.apply({"A": 6, "C": 5, "D": 5}, take="B")).rejected
    assert await importer.tonnes() == {"A": 6, "C": 5, "D": 5}


async def test_a_dry_run_changes_nothing_and_binds_the_import_that_expects_it(importer):
    await importer.apply({"A": 5, "OLD": 5})
    await importer.bus(order("FRESH", 3))
    importer.files({"A": 6})
    command = "import", "--orders", importer.plant.folder / "export.csv", "--cancel-missing"
    shown = " ".join((await importer.plant.command(*command, "--dry-run")).stdout.split())
    for words in "order A quantity_t 5 -> 6", "keep order FRESH", "cancel order OLD":
        assert words in shown
    expect = "--expect", shown.partition("--expect ")[2].split()[0]
    assert (await importer.plant.command(*command[:-1], *expect)).returncode == 1
    assert not await importer.plant.fetch("SELECT FROM inbox")

    sending = asyncio.create_task(importer.plant.command(*command, *expect, "--format", "json"))
    while not sending.done():
        await InboxIntake(importer.ledger, importer.plant.settings).catch_up()
        await asyncio.sleep(0.05)
    assert json.loads(sending.result().stdout)["sent"] == 2
    assert await importer.tonnes() == {"A": 6, "FRESH": 3}


async def test_a_cast_by_time_is_previewed_on_the_plants_clock(database_url):
    async with Plant(database_url, plant={"time_zone": "Europe/Ljubljana"}, caster={}) as plant:
        path = plant.folder / "export.csv"
        path.write_text("order,prescription,quantity_t,delivery_date,cast_by\nA,P,5,2009-10-30,2009-10-27 14:00\n")
        files = Files.of(read_book(None, path, plant.settings.read_options()), None, path, None)
        async with plant.database.connect() as connection:
            [row] = (await preview_import(connection, plant.settings, files)).rows
    assert {change.field: change.after for change in row.changes}["cast_by"] == "2009-10-27 14:00:00 CET"


async def test_an_import_without_settings_reads_times_and_priorities_as_the_plant_does(database_url):
    dated = {"plant": {"time_zone": "Europe/Ljubljana"}, "caster": {}}
    async with Plant(database_url, **dated) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_settings(batch, plant.settings)
        path = plant.folder / "export.csv"
        path.write_text(
            "order,prescription,quantity_t,delivery_date,priority,cast_by\nA,P,5,2009-10-30,3,2009-10-27 14:00\n"
        )
        async with plant.database.connect() as connection:
            preview = await preview_import(connection, Settings(), Files.of(read_book(None, path), None, path, None))
    after = {change.field: change.after for change in preview.rows[0].changes}
    assert (after["priority"], after["cast_by"]) == ("3", "2009-10-27 14:00:00 CET")
    assert not any("ignored" in note for note in preview.notes)


async def test_an_import_without_settings_reads_minutes_by_the_plants_own_stages(database_url):
    async with Plant(database_url, caster={}, stages={"VD": {}}) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_settings(batch, plant.settings)
        path = plant.folder / "prescriptions.csv"
        path.write_text("code,C,minutes_vd\nP,0.4-0.5,25\n")
        files = Files.of(read_book(path, None), path, None, None)
        async with plant.database.connect() as connection:
            await queue_import(connection, Settings(), files, "ana", lambda _: ())
        await InboxIntake(ledger, plant.settings).catch_up()
        assert (await plant.state()).prescriptions["P"].data.prescription.minutes == {"VD": 25}
