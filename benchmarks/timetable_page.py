"""Times the timetable page in Chromium, against a real daemon on an embedded PostgreSQL.

Run it as `python -m benchmarks.timetable_page [BOOK]`. With `--picture docs/board.png` it takes the manual's picture.
"""

import argparse
import asyncio
import tempfile
from pathlib import Path

from playwright.async_api import async_playwright

from benchmarks.what_if import report
from heatplan.daemon.local.postgres import LocalPostgres
from tests.books import DATED
from tests.dry import cast, started
from tests.programs import chromium
from tests.running import Plant, book_events

# From the request until the first frame after the load event.
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(performance.now() / 1000))))"
TOKEN = "planner-0123456789abcdef"


async def load(page, url):
    await page.goto(url)
    assert await page.locator(".block").count()
    return await page.evaluate(PAINTED)


async def cast_next(plant, state):
    """Cast the next heat as the timetable has it."""
    heat = state.planned()[0]
    row = next(row for row in state.timetable() if row.number == heat.key)
    key = heat.key, heat.sheet.revision
    return await plant.apply(started(*key, at=row.start.isoformat()), cast(*key, at=row.end.isoformat()))


async def measure(database_url, book, loads, picture):
    prescriptions, orders = book_events(DATED[book])
    # The deadline is the book's own.
    config = DATED[book] / "plant.toml"
    sections = {"planning": {"deadline": None}, "http": {"tokens": {"planner": TOKEN}}}
    async with Plant(database_url, name=book.replace("-", "_"), **sections) as plant, async_playwright() as playwright:
        await plant.send(*prescriptions, *orders)
        url = (await plant.start(options=["--config", config])).url
        state = await plant.settled(len(prescriptions) + len(orders), seconds=600)
        browser = await playwright.chromium.launch(executable_path=chromium())
        page = await browser.new_page(viewport={"width": 1440, "height": 1000})
        await page.goto(f"{url}/healthz")
        await page.request.post(f"{url}/session", headers={"Authorization": f"Bearer {TOKEN}"})
        print(f"{len(orders):,} orders in {len(state.planned())} heats")
        report("the daemon's first page", [await load(page, url)])
        changed, unchanged = [], []
        for _ in range(loads):
            state = await cast_next(plant, state)
            changed.append(await load(page, url))
            unchanged.append(await load(page, url))
        report("after a cast report and its replan", changed)
        report("with nothing new", unchanged)
        if picture:
            await page.get_by_text("Live", exact=True).wait_for()
            await page.screenshot(path=picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", nargs="?", choices=DATED, default="fortnight")
    parser.add_argument("--loads", type=int, default=8, help="a heat is cast before each")
    parser.add_argument("--picture", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, LocalPostgres(Path(folder)) as postgres:
        asyncio.run(measure(postgres.url, arguments.book, arguments.loads, arguments.picture))
