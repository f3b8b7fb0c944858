"""Times what-if questions and the board's pages over HTTP, against a real daemon on an embedded PostgreSQL.

Run it as `python -m benchmarks.what_if [BOOK]`.
"""

import argparse
import asyncio
import random
import statistics
import tempfile
import time
from pathlib import Path

import httpx

from heatplan.daemon.local.postgres import LocalPostgres
from tests.books import BOOKS
from tests.running import Plant, book_events


async def timed(request):
    started = time.perf_counter()
    (await request).raise_for_status()
    return time.perf_counter() - started


def report(what, seconds):
    print(f"{what}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s, of {len(seconds)}")


async def measure(database_url, book, questions):
    dice = random.Random(0)
    prescriptions, orders = book_events(BOOKS[book])
    async with Plant(database_url) as plant:
        await plant.send(*prescriptions, *orders)
        daemon = await plant.start()
        before = await plant.settled(len(prescriptions) + len(orders), seconds=600)
        async with httpx.AsyncClient(base_url=daemon.url, timeout=120) as client:

            def ask(**question):
                return timed(client.post("/api/what-if", json=question))

            def trial(new):
                one, other = (dice.choice(orders)["data"] for _ in range(2))
                field = "prescription" if new else "order"
                return {field: one[field], "quantity_t": other["quantity_t"]}

            report("first what-if, which loads the solver", [await ask(orders=[trial(True)])])
            report("new or changed order", [await ask(orders=[trial(n % 2)]) for n in range(questions)])
            report("deadline a week later", [await ask(deadline="2009-11-07")])
            report("board page", [await timed(client.get("/", params={"page": page})) for page in range(1, 11)])
        assert await plant.settled() is before, "the log has grown"
        print("plan and log are unchanged")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", nargs="?", choices=BOOKS, default="plant-2000")
    parser.add_argument("--questions", type=int, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, LocalPostgres(Path(folder)) as postgres:
        asyncio.run(measure(postgres.url, arguments.book, arguments.questions))
