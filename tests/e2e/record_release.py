"""Records what this version stores and sends, for later versions to be held to: python -m tests.e2e.record_release"""

import asyncio
import gzip
import json
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import httpx

from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.postgres import LocalPostgres, postgres_tool
from tests.billet_world import BILLET_PLANT, BilletWorld
from tests.books import OCTOBER, ROOT
from tests.e2e.test_examples import send_samples
from tests.feeds import create_source_topics, example
from tests.running import Plant, event
from tests.shop_world import SHOP_PLANT, ShopWorld

RELEASED = ROOT / "tests/data/released"
PLANTS = {"": (BILLET_PLANT, BilletWorld), "-shop": (SHOP_PLANT | {"stock": {"enabled": True}}, ShopWorld)}
"""By what their folder adds to the version."""
TOKEN = "planner-0123456789abcdef"


def plant_name(folder):
    return f"release-{folder.name}"


def sent_by(folder):
    return [json.loads(line) for line in gzip.decompress((folder / "output.jsonl.gz").read_bytes()).splitlines()]


def settings_of(folder):
    """With the changelog's step for keeping the old windows. Release 1.0.0 ran with the tests' defaults."""
    file = folder / "settings.json"
    settings = json.loads(file.read_text()) if file.exists() else {}
    if (planning := settings.get("planning")) and folder.name.startswith("1."):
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


async def use_the_board(plant, daemon):
    """Changes and an import that are undone, and answers about an export's columns."""
    headers = {"Authorization": f"Bearer {TOKEN}"}
    async with httpx.AsyncClient(base_url=f"{daemon.url}/api", headers=headers, timeout=120, trust_env=False) as api:

        async def post(path, **request):
            answer = await api.post(path, **request)
            assert answer.status_code == 200, answer.text
            await plant.settled()
            return answer.json()

        async def make(kind, **fields):
            change = {"kind": kind, **fields}
            seen = (await post("/changes/preview", json=change))["seen"]
            return (await post("/changes", json={"change": change, "seen": seen, "confirmed": True}))["entry"]

        last = (await plant.settled()).planned()[-1]
        line = last.sheet.lines[0]
        await make("undo", entry=await make("cancel-order", order=line.order))
        unlocked = [record.key for record in (await plant.state()).planned() if not record.locked_by]
        await make("undo", entry=await make("lock", number=unlocked[-1]))
        rows = f"order,prescription,quantity_t,delivery_date\nFILED,{line.prescription},12,2009-10-30\n"
        files = {"orders": ("orders.csv", rows.encode())}
        seen = (await post("/imports/preview", files=files))["seen"]
        await post("/imports", params={"confirmed": True}, files=files, data={"seen": seen})
        await make("undo", entry=(await api.get("/changes?limit=1")).json()["items"][0]["entry"])
        new = {"prescription": line.prescription, "billet": last.sheet.billet, "delivery_date": "2009-11-12"}
        await make("what-if", orders=[new | {"order": "PROMISED", "quantity_t": 20}])
    answers = {"orders_ignore": ["Remark"]}
    await plant.apply(event("columns.matched", header="orders-1", kind="orders", file="orders.csv", answers=answers))


async def live_a_little(plant, url, world):
    """With a caster, a yard and a planner: by Kafka, a mapping and an import, through a restore and a rebuilt state."""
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
    await use_the_board(plant, daemon)
    first, second = (await plant.settled()).planned()[:2]
    await plant.apply(
        event("work-order.locked", number=second.key),
        event("heat.started", number=first.key, revision=first.sheet.revision),
        event("heat.aborted", number=(await plant.state()).planned()[-1].key),
        event("prescription.withdrawn", code="108.15.0", revision=2),
    )
    await daemon.stop()
    daemon = await plant.start("plan held", planning={"hold_above": 0.1, "tolerance": 0, "heat_weight_t": 40})
    await daemon.stop()
    daemon = await plant.start(until="plan published")
    await plant.apply(event("deadline.set", deadline="2009-11-02"))
    await plant.apply(event("deadline.set", deadline=None))
    await daemon.stop()


async def record(folder, url, servers, sections, make_world):
    settings = sections | {"planning": sections["planning"] | {"deadline": "2009-10-31"}}
    more = example("sap_json") | {"http": {"tokens": {"planner": TOKEN}}}
    async with Plant(url, servers, name=plant_name(folder), **more | settings) as plant:
        await live_a_little(plant, url, make_world(1, families=2, pool=25))
        await plant.fetch("UPDATE leadership SET leader = ''")
        output = [*await plant.output(), *await plant.output("dead-letters")]
        files = {
            "database.sql.gz": dump(plant, url),
            "output.jsonl.gz": "".join(json.dumps(event) + "\n" for event in output).encode(),
        }
    folder.mkdir(parents=True)
    (folder / "settings.json").write_text(json.dumps(settings, indent=2) + "\n")
    for name, content in files.items():
        (folder / name).write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalPostgres(Path(scratch, "postgres")) as postgres,
        LocalKafka(Path(scratch, "kafka")) as kafka,
    ):
        for suffix, (sections, make_world) in PLANTS.items():
            folder = RELEASED / f"{version('heatplan')}{suffix}"
            asyncio.run(record(folder, postgres.url, kafka.bootstrap_servers, sections, make_world))
