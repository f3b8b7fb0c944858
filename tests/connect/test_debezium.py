"""examples/debezium, with real Kafka Connect and Debezium between a real PostgreSQL and the daemon."""

import asyncio
import json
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


def connector_for(url, *more):
    """Of a property that is given twice, the later counts."""
    at = urlsplit(url)
    own = {"hostname": at.hostname, "port": at.port, "user": at.username, "password": at.password, "dbname": "postgres"}
    lines = [*(f"database.{name}={value}" for name, value in own.items()), *more]
    return (EXAMPLE / "connector.properties").read_text() + "".join(f"{line}\n" for line in lines)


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
    # The least sulphur is NULL, whatever the column's default.
    await execute(erp, "ALTER TABLE erp.spec_limit ALTER lo SET DEFAULT 0.02; CREATE TABLE erp.memo AS SELECT 1 AS n")
    async with Plant(database_url, bootstrap_servers, **example("debezium")) as plant:
        await plant.start()
        with Connect(tmp_path / "connect", bootstrap_servers, connector_for(erp)) as connect:
            state = await plans(plant, {"4711-10": 16.639, "4711-20": 36.361, "4712-10": 53}, _732=spring)
            assert [
                len(record.sheet.lines) for record in sorted(state.planned(), key=lambda r: len(r.sheet.lines))
            ] == [1, 2]
            order = state.orders["4712-10"].data
            assert (str(order.delivery_date), order.prescription, order.customer) == ("2009-10-28", "410", "Axle Forge")
            await execute(erp, "UPDATE erp.memo SET n = 2; DELETE FROM erp.memo")  # It has no primary key.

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
        (alert,) = [alert for entry in inputs for alert in entry.alerts]
        assert alert.message.endswith("of the keys 4715/10; what they stood for is called off")
        published = [entry.data for entry in inputs if entry.type == "prescription.published"]
        assert [len(data["elements"]) for data in published if data["code"] == "732"] == [3, 2, 2]
        for command in (["audit", "replay"], ["doctor"]):
            result = await plant.command(*command)
            assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.connect
@pytest.mark.parametrize(("times", "threads"), [("connect", 1), ("isostring", 3)])
async def test_a_table_of_one_row_a_filtered_snapshot_new_keys_and_a_truncate_give_the_right_plan(
    needs_local_kafka, erp, database_url, bootstrap_servers, tmp_path, times, threads
):
    await execute(
        erp,
        """DELETE FROM erp.spec WHERE spec_id = 410; UPDATE erp.sales_line SET spec_id = 732;
        ALTER TABLE erp.sales_line ALTER ship_date TYPE timestamp USING ship_date + time '23:30',
            DROP CONSTRAINT sales_line_pkey, ADD PRIMARY KEY (doc_no, pos) DEFERRABLE, REPLICA IDENTITY FULL;
        CREATE TABLE erp.signal (id text PRIMARY KEY, type text, data text)""",
    )
    connector = connector_for(
        erp,
        f"topic.prefix={times}.cdc",
        f"time.precision.mode={times}",
        f"snapshot.max.threads={threads}",
        "table.include.list=erp.spec,erp.spec_limit,erp.sales_line,erp.signal",
        "signal.data.collection=erp.signal",
    )
    sections = example("debezium", f"{times}.") | {"plant": {"time_zone": "Europe/Ljubljana"}}
    async with Plant(database_url, bootstrap_servers, **sections) as plant:

        async def alerts():
            return [alert.message for entry in await plant.log("input") for alert in entry.alerts]

        await plant.start()
        with Connect(tmp_path / "connect", bootstrap_servers, connector):
            state = await plans(plant, {"4711-10": 16.639, "4711-20": 36.361, "4712-10": 53})
            assert str(state.orders["4712-10"].data.delivery_date) == "2009-10-28"

            only = {"data-collection": "erp.sales_line", "filter": "SELECT * FROM erp.sales_line WHERE doc_no = 4711"}
            signal = {"type": "blocking", "data-collections": ["erp.sales_line"], "additional-conditions": [only]}
            await execute(erp, f"INSERT INTO erp.signal VALUES ('1', 'execute-snapshot', '{json.dumps(signal)}')")
            (alert,) = await eventually(alerts, 120, every=0.5)
            assert "of the keys 4712/10; nothing is called off, as it was taken on demand" in alert

            await execute(erp, "UPDATE erp.sales_line SET pos = pos + 10 WHERE doc_no = 4711")
            await plans(plant, {"4711-20": 16.639, "4711-30": 36.361, "4712-10": 53})

            await execute(
                erp, "TRUNCATE erp.sales_line; INSERT INTO erp.sales_line VALUES (4712, 10, 732, 53000, '2009-10-28')"
            )
            await plans(plant, {"4712-10": 53})
        assert "of the keys 4711/20, 4711/30; what they stood for is called off" in (await alerts())[1]
        assert (await plant.command("audit", "replay")).returncode == 0
