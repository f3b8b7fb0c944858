"""A database in which release 1.0.0 misread events."""

import gzip
import subprocess

from heatplan.daemon.local.postgres import postgres_tool
from tests.books import ROOT
from tests.ledgers import leading, take
from tests.running import Plant


async def test_it_replays_as_it_was_and_its_events_stay_repeats(database_url):
    script = gzip.decompress((ROOT / "tests/data/misread-by-1.0.0.sql.gz").read_bytes())
    psql = [postgres_tool("psql"), "--quiet", "--set=ON_ERROR_STOP=1", database_url]
    subprocess.run(psql, input=script, check=True, capture_output=True)
    async with Plant(database_url, name="misread") as plant:
        for action in ("verify", "replay"):
            result = await plant.command("audit", action)
            assert result.returncode == 0, result.stdout + result.stderr

        logged = [row.raw for row in await plant.rows() if row.kind == "input"]
        async with leading(plant) as ledger:
            assert {entry.outcome for entry in await take(ledger, *logged)} == {"repeated"}
        assert (await plant.command("audit", "replay")).returncode == 0
