"""Made tests/data/misread-by-1.0.0.sql.gz. Run this file with release 1.0.0's Python, from that release's folder."""

import asyncio
import gzip
import json
import tempfile
from pathlib import Path

from heatplan.daemon.local.postgres import LocalPostgres
from tests.e2e.record_release import dump
from tests.running import Plant, event, order, prescription

DATA = Path(__file__).parents[1] / "data"


def values(case):
    return [json.loads(line) for line in (DATA / f"cases/events/{case}.jsonl").read_text().splitlines()]


async def record(url):
    async with Plant(url, name="misread") as plant:
        daemon = await plant.start()
        await plant.apply(prescription(family="P", carbon=(0.42, 0.47)), order("A", 106))
        [connect] = values("connect-decimal-order-id")
        await plant.apply(
            event("heat.cast", number="0000001", revision=1, weightT=40),
            event("heat.cast", number="0000002", revision=1, analysis={"C": 0.41999998688697815}),
            *(line["value"] for line in values("aim-with-min-max")),
            prescription("HIGH", carbon=(0.55, 0.62), revision=2),
            event("order.placed") | {"data": connect["value"]},
            order("GONE", 5, status="cancelled"),
            order("FINE", 5, salesperson="7", Customer="Acme"),
        )
        await daemon.stop()
        await plant.fetch("UPDATE leadership SET leader = ''")
        (DATA / "misread-by-1.0.0.sql.gz").write_bytes(gzip.compress(dump(plant, url), mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, LocalPostgres(Path(scratch, "postgres")) as postgres:
        asyncio.run(record(postgres.url))
