"""Avro that Apache's Java library has written, through a running daemon."""

import base64
import subprocess
import uuid
from pathlib import Path

from heatplan.daemon.local.jars import java_environment
from tests.connect.java import java
from tests.feeds import create_source_topics, planned_tonnes, produce
from tests.registry import schema_registry
from tests.running import Plant, eventually, prescription

SCHEMAS = Path(__file__).with_name("schemas")
PASSWORD = "a-registry-password"
PAIR = base64.b64encode(f"heatplan:{PASSWORD}".encode()).decode()
FIELDS = {
    "order": "doc",
    "prescription": "spec",
    "quantity_t": "tonnes(net_kg, 'kg')",
    "delivery_date": "ship_date",
    "customer": "optional(buyer)",
}


def written_by_java():
    command = [*java(), Path(__file__).with_name("WriteAvro.java"), SCHEMAS]
    result = subprocess.run(command, env=java_environment(), capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return [bytes.fromhex(line) for line in result.stdout.split()]


async def test_avro_is_read_across_a_change_of_schema_and_a_registry_that_is_down_is_waited_for(
    needs_local_kafka, database_url, bootstrap_servers
):
    old, new, changed = written_by_java()
    rules = [{"type": "order.placed", "fields": FIELDS}]
    sources = {"lines": {"topic": f"lines-{uuid.uuid4()}", "avro": True, "time": "changed", "rules": rules}}
    routes = {"/schemas/ids/1": {"schema": (SCHEMAS / "1.avsc").read_text()}}
    with schema_registry(routes, f"Basic {PAIR}") as registry:
        access = {"url": registry.url, "username": "heatplan", "password": PASSWORD}
        async with Plant(
            database_url, bootstrap_servers, sources=sources, registry=access, health={"stall_seconds": 2}
        ) as plant:
            await create_source_topics(plant)
            await plant.send(prescription())
            registry.status = 503
            await produce(plant, "lines", old)
            daemon = await plant.start()
            assert "HTTP status 503" in (await daemon.said("reading the schema registry failed; waiting"))["cause"]

            async def is_stalled():
                return "intake" in (await daemon.get("/readyz")).json()["stalled"]

            await eventually(is_stalled, every=0.3)
            registry.status = 200
            assert planned_tonnes(await plant.settled(2)) == {"4711": 16.639}
            assert await plant.output("dead-letters") == []

            # A schema that the registry says it has not is the record's fault, until it is registered.
            await produce(plant, "lines", new)
            await plant.settled(3)
            (letter,) = await plant.output("dead-letters")
            assert letter["data"]["reason"] == "sources.lines: schema 2 is not in the registry"
            routes["/schemas/ids/2"] = {"schema": (SCHEMAS / "2.avsc").read_text()}
            assert (await plant.command("retry")).returncode == 0

            await produce(plant, "lines", changed, old)
            state = await plant.settled(6)
            assert planned_tonnes(state) == {"4711": 16, "9000000001": 36.361}
            assert state.orders["9000000001"].data.customer == "Železarna"
            assert [row.outcome for row in await plant.rows() if row.raw == old] == ["applied", "stale"]

            doctor = await plant.command("doctor", "--latest", 4, registry={"url": "", "folder": SCHEMAS})
            assert (doctor.returncode, doctor.stdout.count("order.placed")) == (0, 4), doctor.stdout + doctor.stderr
            assert not any(secret in daemon.log_file.read_text() for secret in (PASSWORD, PAIR))
