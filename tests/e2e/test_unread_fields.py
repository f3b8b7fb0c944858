"""A plant that begins to read times because it has gained a caster, and fields that it never reads."""

import json
from dataclasses import replace

from heatplan.daemon.doctor.unread import check_unread
from heatplan.daemon.imports.apply import Files, queue_import
from heatplan.schemas.files import read_book
from heatplan.schemas.reading.casting import blind
from tests.dry import cancelled
from tests.ledgers import leading, take
from tests.running import Plant, order, prescription


async def test_copies_stay_repeats_and_the_doctor_names_what_was_dropped(database_url):
    async with Plant(database_url, caster={"lead_days": 1}) as plant, leading(plant) as ledger:
        dialect = plant.settings.dialect()

        async def outcomes(*events):
            return [entry.outcome for entry in await take(ledger, *events, dialect=dialect)]

        async def findings():
            return [(finding.level, finding[1]) async for finding in check_unread(plant.settings)]

        old = [
            prescription(heat_minutes=70),
            order("A", 5, priority=2),
            order("B", 5, cast_by="soon"),
            order("C", 5, priority="high"),
            order("GONE", 5, priority=2),
        ]
        await take(ledger, *old, order("PLAIN", 5), cancelled("GONE"), dialect=blind(dialect))
        assert set(await outcomes(*old, *(event | {"time": "2009-10-19T06:00:00Z"} for event in old))) == {"repeated"}
        assert await outcomes(*(e | {"id": f"again {e['id']}"} for e in old)) == [*["repeated"] * 4, "stale"]
        others = order("A", 5, priority=3), order("PLAIN", 5, priority=2), order("C", 6, priority="high")
        assert set(await outcomes(*others)) == {"rejected"}

        named = [(level, words.split()[5], words.rpartition(": ")[2]) for level, words in await findings()]
        assert named == [("warn", "cast_by", "B"), ("warn", "priority", "A, C"), ("warn", "heat_minutes", "P")]
        mended = (order(code, 5, revision=2, billet=140, priority=2) for code in "ABC")
        await outcomes(prescription(revision=2, heat_minutes=70), *mended)
        assert not await findings()


async def test_an_unknown_field_alerts_once_even_after_a_restart(database_url):
    async with Plant(database_url) as plant:

        async def told(*events):
            async with leading(plant) as ledger:
                entries = await take(ledger, *events)
            return [[alert.message.split(": ")[1].split(".")[0] for alert in entry.alerts] for entry in entries]

        first = order("A", 5, docstatus=None), order("B", -1, docstatus=2), order("C", 5, docstatus=2)
        assert await told(*first, order("D", 5, docstatus=1)) == [[], [], ["docstatus"], []]
        assert await told(order("E", 5, docstatus=2), order("F", 5, docstatus=2, uom="PAL")) == [[], ["uom"]]
        assert (await plant.command("audit", "replay")).returncode == 0


async def test_importing_a_file_whose_billets_now_count_undoes_nothing(database_url, tmp_path):
    rows = "".join(f"{code},P,5,2009-10-30,140\n" for code in ("KEPT", "CHANGED", "GONE"))
    (tmp_path / "o.csv").write_text(f"order,prescription,quantity_t,delivery_date,billet\n{rows}")
    book = read_book(None, tmp_path / "o.csv")
    async with Plant(database_url) as plant, leading(plant) as ledger, plant.database.connect() as connection:

        async def imported(book):
            tickets = (await queue_import(connection, plant.settings, Files(book, {"order": "o.csv"}), "ana")).tickets
            values = [
                row["value"]
                for row in await plant.fetch("SELECT value FROM inbox WHERE id = ANY ($1) ORDER BY id", tickets)
            ]
            await take(ledger, *values)
            await connection.execute("DELETE FROM inbox")
            return [(d["order"], d["quantity_t"], d["billet"]) for value in values if (d := json.loads(value)["data"])]

        await imported(replace(book, orders=[row.model_copy(update={"billet": None}) for row in book.orders]))
        # As release 1.0.0 records such a row.
        assert {row["content"] for row in await plant.fetch("SELECT content FROM imported")} == {
            "1dc0b88093b312001757fab28f76359e"
        }
        await take(ledger, order("CHANGED", 9, revision=2), cancelled("GONE"))
        assert await imported(book) == [("KEPT", 5, "140"), ("CHANGED", 9, "140")]
        assert await imported(book) == []
