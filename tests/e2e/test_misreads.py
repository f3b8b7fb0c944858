"""A database in which release 1.0.0 misread events."""

import gzip
import subprocess

from heatplan.daemon.doctor.misreads import check_misreads
from heatplan.daemon.local.postgres import postgres_tool
from tests.books import ROOT
from tests.dry import cancelled, cast
from tests.ledgers import leading, take
from tests.running import Plant, prescription


async def test_it_replays_as_it_was_and_the_doctor_names_each_misread_until_it_is_mended(database_url):
    script = gzip.decompress((ROOT / "tests/data/misread-by-1.0.0.sql.gz").read_bytes())
    psql = [postgres_tool("psql"), "--quiet", "--set=ON_ERROR_STOP=1", database_url]
    subprocess.run(psql, input=script, check=True, capture_output=True)
    async with Plant(database_url, name="misread") as plant:
        for action in ("verify", "replay"):
            result = await plant.command("audit", action)
            assert result.returncode == 0, result.stdout + result.stderr

        doctor = await plant.command("doctor")
        named = [line for line in doctor.stdout.splitlines() if "was misread" in line]
        expected = [
            ("warn", "work order 0000001", "weight_t was read as none and is 40"),
            ("warn", "work order 0000002", "C was read as 0.419999987 and is 0.42"),
            ("FAIL", "prescription LOW", "C was read as none and is 0.08-0.12. No later revision"),
            ("ok", "prescription HIGH", "Revision 2 has superseded it"),
            ("FAIL", "order Emc=", "order was read as Emc= and is 4711"),
            ("FAIL", "order GONE", "status: says that this may not count"),
        ]
        assert (doctor.returncode, len(named)) == (1, len(expected)), doctor.stdout
        for line, parts in zip(named, expected, strict=True):
            assert all(part in line for part in parts), line

        logged = [row.raw for row in await plant.rows() if row.kind == "input"]
        async with leading(plant) as ledger:
            assert {entry.outcome for entry in await take(ledger, *logged)} == {"repeated"}
            mended = [prescription("LOW", (0.08, 0.12), 2), cancelled("Emc="), cancelled("GONE")]
            await take(ledger, *mended, cast("0000001", weight_t=40))
        levels = [finding.level async for finding in check_misreads(plant.settings)]
        assert levels == ["ok", "warn", "ok", "ok", "ok", "ok"]
        assert (await plant.command("audit", "replay")).returncode == 0
