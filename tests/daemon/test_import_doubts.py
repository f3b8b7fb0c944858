"""An import asks first about a figure that is far from the rest, and about none in a book as plants have them."""

import asyncio
import os
import pty
import sys

from heatplan.daemon.imports.apply import Files, import_doubts, preview_import
from heatplan.schemas.files import read_book
from tests.books import BOOKS, YEARS
from tests.ledgers import leading, take
from tests.running import Plant, order

CASES = {
    "x,P,300,2010-02-28": None,
    "x,P,1200,2009-10-30": "Order x has 1,200 t. Are the unit and the decimal point right?",
    "x,P,0.012,2009-10-30": "Order x has 0.012 t.",
    "o0,P,100,2009-10-30": "Order o0 goes from 10 t to 100 t.",
    "x,P,12,2019-10-30": "but order x is for 2019-10-30. Is the year right?",
    "o0,P,10,2008-10-30": "but order o0 is for 2008-10-30.",
}


async def doubts(plant, path):
    async with plant.database.connect() as connection:
        return await import_doubts(connection, plant.settings, Files.of(read_book(None, path), None, path, None), ())


async def test_a_quantity_or_a_year_far_from_the_rest_raises_one_question(database_url):
    async with Plant(database_url) as plant, leading(plant) as ledger:
        await take(ledger, *(order(f"o{at}", 10 + at) for at in range(6)))
        for row, expected in CASES.items():
            (path := plant.folder / "export.csv").write_text(f"order,prescription,quantity_t,delivery_date\n{row}\n")
            async with plant.database.connect() as connection:
                files = Files.of(read_book(None, path), None, path, None)
                ids = [each.id for each in (await preview_import(connection, plant.settings, files)).having("conflict")]
                found = await import_doubts(connection, plant.settings, files, ids)
            assert [expected in doubt for doubt in found] == [True] if expected else found == [], row


async def test_an_ordinary_book_raises_none(database_url):
    async with Plant(database_url) as plant:
        for folder in BOOKS["october-2009"], BOOKS["plant-2000"], YEARS["year-lean"]:
            assert await doubts(plant, folder / "orders.csv") == []


async def test_without_a_terminal_the_command_needs_a_yes(database_url):
    async with Plant(database_url) as plant:
        rows = "".join(f"o{at},P,10,{2009 if at else 2019}-10-30\n" for at in range(4))
        (path := plant.folder / "export.csv").write_text(f"order,prescription,quantity_t,delivery_date\n{rows}")
        refused = await plant.command("import", "--orders", path)
        assert (refused.returncode, await plant.fetch("SELECT FROM inbox")) == (1, [])
        assert "Is the year right? If it is meant, give --yes" in refused.stderr
        assert (await plant.command("import", "--orders", path, "--yes")).returncode == 0
        assert len(await plant.fetch("SELECT FROM inbox")) == 4


async def test_at_a_terminal_the_command_asks_and_imports_only_after_a_yes(database_url):
    async with Plant(database_url) as plant:
        rows = "".join(f"o{at},P,10,{2009 if at else 2019}-10-30\n" for at in range(4))
        (path := plant.folder / "export.csv").write_text(f"order,prescription,quantity_t,delivery_date\n{rows}")
        command = sys.executable, "-m", "heatplan.daemon", "import", "--orders", path
        for typed, code, queued in [(b"\n", 1, 0), (b"y\n", 0, 4)]:
            ours, theirs = pty.openpty()
            with os.fdopen(ours, "rb", buffering=0) as screen, os.fdopen(theirs, "wb") as tty:
                os.write(ours, typed)
                process = await asyncio.create_subprocess_exec(*command, env=plant.environment(), stdin=tty, stderr=tty)
                assert (await process.wait(), len(await plant.fetch("SELECT FROM inbox"))) == (code, queued)
                assert b"Import it? [y/N]" in screen.read(65536)
