"""Records what this version stores and sends, for later versions to be held to: python -m tests.e2e.record_release"""

import asyncio
import gzip
import json
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.postgres import LocalPostgres, postgres_tool
from tests.books import OCTOBER, ROOT
from tests.e2e.test_examples import send_samples
from tests.feeds import create_source_topics, example
from tests.running import Plant, event
from tests.yard_world import YARD_PLANT, YardWorld

RELEASED = ROOT / "tests/data/released"
SETTINGS = YARD_PLANT | {"planning": YARD_PLANT["planning"] | {"deadline": "2009-10-31"}}


def plant_name(folder):
    return f"release-{folder.name}"


def sent_by(folder):
    return [json.loads(line) for line in gzip.decompress((folder / "output.jsonl.gz").read_bytes()).splitlines()]


def settings_of(folder):
    """With the changelog's step for keeping the old windows. Release 1.0.0 ran with the tests' defaults."""
    file = folder / "settings.json"
    settings = json.loads(file.read_text()) if file.exists() else {}
    if planning := settings.get("planning"):
        any_overlap = dict.fromkeys(("C", "Si", "Mn", "Cr", "Mo", "Ni", "V", "Al", "S", "N"), 0)
        planning["narrowest_window"] = any_overlap | planning["narrowest_window"]
    return settings


def load(folder, url):
    script = gzip.decompress((folder / "database.sql.gz").read_bytes())
    # Older releases of psql do not know these two commands.
    script = re.sub(rb"(?m)^\\(un)?restrict \w+$", b"", script)
    psql = [postgres_tool("psql"), "--quiet", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=script, check=True, capture_output=True)


def dump(plant, url):
    schema = f'--schema="heatplan_{plant.name}"'
    command = [postgres_tool("pg_dump"), "--no-owner", "--no-privileges", schema, url]
    return subprocess.run(command, check=True, capture_output=True).stdout


async def live_a_little(plant, url):
    """With a caster, a yard and a planner: by Kafka, a mapping and an import, through a restore and a rebuilt state."""
    world = YardWorld(1, families=2, pool=25)
    await create_source_topics(plant)
    await send_samples(plant, "sap_json", "jsonl")
    daemon = await plant.start()
    await plant.settled(6)
    await plant.apply(*world.opening())
    backup = None
    for round in range(40):
        await plant.apply(*world.events(12))
        world.hear(await plant.output())
        backup = dump(plant, url) if round == 37 else backup
    await daemon.stop()
    await plant.fetch(f'DROP SCHEMA "heatplan_{plant.name}" CASCADE')
    plant.database.close()
    subprocess.run([postgres_tool("psql"), "--quiet", url], input=backup, check=True, capture_output=True)
    assert (await plant.command("audit", "replay", "--restore")).returncode == 0
    daemon = await plant.start(until="plan published")
    await plant.command("import", "--prescriptions", OCTOBER / "prescriptions.csv")
    first, second = (await plant.settled()).planned()[:2]
    await plant.apply(
        event("work-order.locked", number=second.key),
        event("heat.started", number=first.key, revision=first.sheet.revision),
        event("heat.aborted", number=(await plant.state()).planned()[-1].key),
        event("prescription.withdrawn", code="108.15.0", revision=2),
    )
    await daemon.stop()
    daemon = await plant.start(planning={"hold_above": 0.1})
    await plant.send(event("deadline.set", deadline="2008-10-31"))
    await daemon.said("plan held")
    await daemon.stop()
    daemon = await plant.start(until="plan published")
    await plant.apply(event("deadline.set", deadline=None))
    await daemon.stop()


async def record(folder, url, servers):
    async with Plant(url, servers, name=plant_name(folder), **example("sap_json") | SETTINGS) as plant:
        await live_a_little(plant, url)
        await plant.fetch("UPDATE leadership SET leader = ''")
        output = [*await plant.output(), *await plant.output("dead-letters")]
        files = {
            "database.sql.gz": dump(plant, url),
            "output.jsonl.gz": "".join(json.dumps(event) + "\n" for event in output).encode(),
        }
    folder.mkdir(parents=True)
    (folder / "settings.json").write_text(json.dumps(SETTINGS, indent=2) + "\n")
    for name, content in files.items():
        (folder / name).write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalPostgres(Path(scratch, "postgres")) as postgres,
        LocalKafka(Path(scratch, "kafka")) as kafka,
    ):
        asyncio.run(record(RELEASED / version("heatplan"), postgres.url, kafka.bootstrap_servers))
