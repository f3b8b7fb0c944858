"""examples/debezium, with real Kafka Connect and Debezium between a real PostgreSQL and the daemon."""

import asyncio
import os
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from heatplan.daemon.doctor.samples import latest
from heatplan.daemon.intake.mapped.arrivals import mappers_of
from heatplan.daemon.local.postgres import LocalPostgres
from tests.books import ROOT
from tests.connect.java import Connect
from tests.databases import execute
from tests.feeds import example, limits_in, planned_tonnes
from tests.running import Plant, eventually

EXAMPLE = ROOT / "examples/debezium"


@pytest.fixture
async def erp(tmp_path):
    with LocalPostgres(tmp_path / "erp") as postgres:
        await execute(postgres.url, "ALTER SYSTEM SET wal_level = logical")
        postgres.stop()
        postgres.start()
        await execute(postgres.url, (EXAMPLE / "erp.sql").read_text())
        yield postgres.url


def connector_for(url):
    """Of a property that is given twice, the later counts."""
    at = urlsplit(url)
    own = {"hostname": at.hostname, "port": at.port, "user": at.username, "password": at.password, "dbname": "postgres"}
    return (EXAMPLE / "connector.properties").read_text() + "".join(f"database.{k}={v}\n" for k, v in own.items())


async def plans(plant, tonnes, **limits):
    async def check():
        state = await plant.state()
        assert [row.read().words for row in await plant.rows() if row.outcome == "rejected"] == []
        is_in_force = all(limits_in(state, code[1:]) == own for code, own in limits.items())
        return is_in_force and not state.plant.cause_count and planned_tonnes(state) == tonnes and state

    return await eventually(check, 240, every=0.5)


async def keep_samples(plant, folder):
    """With SAMPLES=examples/debezium, the run renews the sample files."""
    for mapper in mappers_of(plant.settings).values():
        records = [record for _, record in await latest(plant.settings.kafka, mapper, 100)]
        lines = [b"%b\t%b\n" % (record.key, record.value or b"null") for record in records]
        Path(folder, f"{mapper.name}.txt").write_bytes(b"".join(lines))


@pytest.mark.connect
async def test_inserts_updates_deletes_and_a_second_snapshot_give_the_right_plan(
    needs_local_kafka, erp, database_url, bootstrap_servers, tmp_path
):
    spring = {"C": (0.47, 0.55), "Cr": (0.9, 1.2), "S": (0, 0.025)}
    async with Plant(database_url, bootstrap_servers, **example("debezium")) as plant:
        await plant.start()
        with Connect(tmp_path / "connect", bootstrap_servers, connector_for(erp)) as connect:
            state = await plans(plant, {"4711-10": 16.639, "4711-20": 36.361, "4712-10": 53}, _732=spring)
            assert [
                len(record.sheet.lines) for record in sorted(state.planned(), key=lambda r: len(r.sheet.lines))
            ] == [1, 2]
            order = state.orders["4712-10"].data
            assert (str(order.delivery_date), order.prescription, order.customer) == ("2009-10-28", "410", "Axle Forge")

            await execute(
                erp,
                """INSERT INTO erp.sales_line VALUES (4713, 10, 410, 20000.4, '2009-10-29');
                UPDATE erp.sales_line SET net_kg = 30001 WHERE (doc_no, pos) = (4711, 20);
                DELETE FROM erp.sales_line WHERE doc_no = 4712""",
            )
            await plans(plant, {"4711-10": 16.639, "4711-20": 30.001, "4713-10": 20})
            if folder := os.environ.get("SAMPLES"):
                await keep_samples(plant, folder)

            await execute(
                erp,
                """UPDATE erp.sales_line SET pos = 30 WHERE (doc_no, pos) = (4711, 20);
                UPDATE erp.sales_line SET phase = 'X' WHERE doc_no = 4713;
                INSERT INTO erp.sales_line VALUES (4714, 10, 410, 53000, '2009-10-29');
                INSERT INTO erp.sales_line VALUES (4715, 10, 732, 5000, '2009-10-29');
                DELETE FROM erp.spec_limit WHERE symbol = 'S'; UPDATE erp.spec SET n_limits = 2 WHERE spec_id = 732""",
            )
            del spring["S"]
            before = await plans(
                plant, {"4711-10": 16.639, "4711-30": 30.001, "4714-10": 53, "4715-10": 5}, _732=spring
            )

            # The slot is lost, so only the snapshot can tell what has happened since.
            await asyncio.to_thread(connect.stop)
            connect.forget_offsets()
            await execute(erp, "SELECT pg_drop_replication_slot('debezium')")
            await execute(
                erp,
                """DELETE FROM erp.sales_line WHERE doc_no = 4715;
                UPDATE erp.sales_line SET net_kg = 22999 WHERE (doc_no, pos) = (4711, 10);
                UPDATE erp.spec_limit SET hi = 0.53 WHERE (spec_id, symbol) = (732, 'C')""",
            )
            await asyncio.to_thread(connect.start)
            after = await plans(
                plant, {"4711-10": 22.999, "4711-30": 30.001, "4714-10": 53}, _732=spring | {"C": (0.47, 0.53)}
            )

        untouched = [
            (record.key, record.sheet.revision)
            for state in (before, after)
            for record in state.planned()
            if record.sheet.lines[0].order == "4714-10"
        ]
        assert untouched[0] == untouched[1]
        inputs = await plant.log("input")
        assert [entry.words for entry in inputs if entry.alerts] == []
        published = [entry.data for entry in inputs if entry.type == "prescription.published"]
        assert [len(data["elements"]) for data in published if data["code"] == "732"] == [3, 2, 2]
        for command in (["audit", "replay"], ["doctor"]):
            result = await plant.command(*command)
            assert result.returncode == 0, result.stdout + result.stderr
