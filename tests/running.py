"""Real daemons on real services, for tests, the soak and benchmarks."""

import asyncio
import inspect
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import AsyncExitStack
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.topics import create_topics
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.shop_sources import SHOP
from heatplan.daemon.store import inbox
from heatplan.daemon.store.database import OUTAGES, SQL, Database
from heatplan.daemon.store.log import read_log
from heatplan.daemon.store.migrate import migrate
from heatplan.daemon.store.state import Mirror
from heatplan.schemas.files import read_book
from heatplan.schemas.inputs import INPUT_TOPICS, INPUTS
from heatplan.schemas.outputs import OUTPUT_TOPICS
from tests import shared
from tests.books import ROOT
from tests.forks import Fork

DUE, LATER = "2009-10-30", "2009-11-20"
HEATPLAN = sys.executable, "-m", "heatplan.daemon"


def patched(statements):
    """The command for a daemon that first runs these statements."""
    return sys.executable, "-c", f"{statements}\nfrom heatplan.daemon.cli.main import main\nraise SystemExit(main())"


TELLS_OF_ITS_LOOKS = patched("""
from heatplan.daemon.monitoring.health import Health, log
look = Health._look
Health._look = lambda health: (look(health), log.info("looked at its health"))
""")


def event(type, *, id=None, source="test", **data):
    return {"specversion": "1.0", "id": id or str(uuid.uuid4()), "source": source, "type": type, "data": data}


def order(code, quantity_t, prescription="P", delivery_date=DUE, revision=1, **more):
    fields = {"prescription": prescription, "quantity_t": quantity_t, "delivery_date": delivery_date}
    return event("order.placed" if revision == 1 else "order.changed", order=code, revision=revision, **fields, **more)


def prescription(code="P", carbon=(0.4, 0.5), revision=1, **more):
    elements = {"C": {"customer_min": carbon[0], "customer_max": carbon[1]}}
    return event("prescription.published", code=code, revision=revision, elements=elements, **more)


def book_events(folder):
    """A book's prescription events and order events."""
    book = read_book(folder / "prescriptions.csv", folder / "orders.csv")
    return tuple(
        [event(type, revision=1, **row.model_dump(mode="json", exclude_none=True)) for row in rows]
        for type, rows in [("prescription.published", book.prescriptions), ("order.placed", book.orders)]
    )


async def eventually(check, seconds=90, every=0.05):
    """The first true result of `check`, which may be a coroutine function. The limit only keeps a failure finite."""
    give_up = time.monotonic() + seconds
    while True:
        result = check()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        assert time.monotonic() < give_up, f"never came true: {inspect.getsource(check).strip()}"
        await asyncio.sleep(every)


class Daemon:
    def __init__(self, start, environment, log_file, command, options=()):
        self.log_file = log_file
        tokens = json.loads(environment.get("HEATPLAN_HTTP__TOKENS", "{}"))
        self._headers = {"Authorization": f"Bearer {min(tokens.values())}"} if tokens else {}
        with log_file.open("wb") as log:
            self.process = start([*command, "run", *map(str, options)], env=environment, stdout=log, stderr=log)

    def lines(self, event=None):
        lines = [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if event in (None, line["event"])]

    async def said(self, event, times=1):
        def check():
            assert self.process.poll() is None, self.log_file.read_text()
            return self.lines(event)[times - 1 :]

        return (await eventually(check))[0]

    async def has_looked(self, times):
        """Until a daemon that `TELLS_OF_ITS_LOOKS` has judged its health so many more times, a second apart."""
        await self.said("looked at its health", len(self.lines("looked at its health")) + times)

    @property
    def url(self):
        return f"http://127.0.0.1:{self.lines('started')[0]['port']}"

    async def get(self, path):
        # It speaks plain HTTP, and loading the certificates would take longer than the request.
        async with httpx.AsyncClient(trust_env=False, verify=False, timeout=30) as client:
            return await client.get(self.url + path, headers=self._headers)

    async def is_ready(self):
        """It turns ready by its own looks at the servers, some time after it has begun to lead."""
        return (await self.get("/readyz")).status_code == 200

    async def metric(self, name):
        families = text_string_to_metric_families((await self.get("/metrics")).text)
        return sum(sample.value for family in families for sample in family.samples if sample.name == name)

    async def stop(self, signum=signal.SIGTERM):
        self.process.send_signal(signum)
        self.process.send_signal(signal.SIGCONT)
        try:
            return await asyncio.to_thread(self.process.wait, 30)
        finally:
            self.process.kill()


class Plant:
    """A plant of its own on shared servers. Sections of settings are given as keywords: planning={"tolerance": 0}."""

    def __init__(self, database_url, bootstrap_servers=None, *, name=None, **sections):
        self.name = name or f"t{uuid.uuid4().hex[:10]}"
        self.sections = {
            "plant": {"name": self.name},
            "planning": {"deadline": "2009-10-31"},
            "database": {"url": database_url},
            "kafka": {"bootstrap_servers": bootstrap_servers or "", "topic_prefix": self.name},
            "http": {"port": 0},
        }
        for section, values in sections.items():
            self.sections[section] = self.sections.get(section, {}) | values
        self.settings = Settings(**self.sections)
        self.database = Database(self.settings)
        self.daemons = []
        self._mirror = Mirror(self.database)
        self._stack = AsyncExitStack()
        self._producer = None

    async def __aenter__(self):
        self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        async with self.database.connect() as connection:
            await migrate(self.database, connection)
        if self.settings.kafka.bootstrap_servers and self.settings.kafka.create_topics:
            async with clients.admin(self.settings.kafka) as admin:
                await create_topics(admin, self.settings.kafka, list(map(self.topic, INPUT_TOPICS + OUTPUT_TOPICS)))
        return self

    async def __aexit__(self, failure, *_):
        await asyncio.gather(*(daemon.stop() for daemon in self.daemons))
        for daemon in self.daemons[-3:] if failure else ():
            print(daemon.log_file.read_text()[-5000:], file=sys.stderr)
        self.database.close()
        await self._stack.aclose()

    def topic(self, name):
        return self.settings.kafka.topic(name)

    def environment(self, **sections):
        variables = {
            f"HEATPLAN_{section}__{key}".upper(): json.dumps(value) if isinstance(value, dict | list) else str(value)
            for given in (self.sections, sections)
            for section, values in given.items()
            for key, value in values.items()
            if value is not None and section not in SHOP
        }
        whole = {name: tables for name, tables in (self.sections | sections).items() if name in SHOP}
        variables |= {f"HEATPLAN_{name}".upper(): json.dumps(tables) for name, tables in whole.items()}
        return os.environ | variables

    def _start(self, command, **options):
        """Benchmarks and the long soak start new interpreters, and tests fork."""
        if not shared.is_kept():
            return subprocess.Popen(command, **options)
        # Forks share their server's hash seed. With another, a successor or a replay finds what depends on that seed.
        return Fork(shared.server(f"forks {len(self.daemons) % 2}"), command, **options)

    def spawn(self, command=HEATPLAN, options=(), **sections):
        log_file = self.folder / f"{len(self.daemons)}.log"
        self.daemons.append(Daemon(self._start, self.environment(**sections), log_file, command, options))
        return self.daemons[-1]

    async def start(self, until="leading", **sections):
        daemon = self.spawn(**sections)
        await daemon.said(until)
        return daemon

    async def command(self, *words, **sections):
        """Run `heatplan` with this plant's settings."""
        return await asyncio.to_thread(self._run, [*HEATPLAN, *map(str, words)], self.environment(**sections))

    def _run(self, command, environment):
        with tempfile.NamedTemporaryFile() as stdout, tempfile.NamedTemporaryFile() as stderr:
            process = self._start(command, env=environment, stdout=stdout, stderr=stderr)
            try:
                return subprocess.CompletedProcess(
                    command, process.wait(120), *(Path(file.name).read_text() for file in (stdout, stderr))
                )
            finally:
                process.kill()

    async def producer(self):
        if self._producer is None:
            self._producer = await self._stack.enter_async_context(clients.producer(self.settings.kafka, linger_ms=2))
        return self._producer

    async def send(self, *events):
        """Send events (dicts, or raw bytes) by Kafka, or through the inbox if there is no broker."""
        values = [event if isinstance(event, bytes) else json.dumps(event).encode() for event in events]
        if not self.settings.kafka.bootstrap_servers:
            async with self.database.reader() as connection:
                await inbox.submit(connection, values, via="import", actor="test")
            return
        producer = await self.producer()
        topics = [INPUTS[event["type"]][0] if isinstance(event, dict) else "orders" for event in events]
        await asyncio.gather(*[await producer.send(self.topic(t), v) for t, v in zip(topics, values, strict=True)])

    async def state(self):
        return await self._mirror.current()

    async def fetch(self, query, *arguments):
        async with self.database.reader() as connection:
            return await connection.fetch(query, *arguments)

    async def rows(self):
        async with self.database.reader() as connection:
            return [row async for row in read_log(connection)]

    async def log(self, kind=None):
        return [row.read() for row in await self.rows() if kind in (None, row.kind)]

    async def apply(self, *events):
        """Send the events and wait until they are in the log, planned and published. Returns the state."""
        count = "SELECT count(*) FROM log WHERE kind = 'input'"
        expected = (await self.fetch(count))[0][0] + len(events)
        await self.send(*events)
        return await self.settled(expected)

    async def settled(self, inputs=0, seconds=90):
        """Wait until the log holds so many inputs, a plan answers them and the outbox is sent. Returns the state."""

        async def check():
            assert all(daemon.process.poll() != 1 for daemon in self.daemons), "a daemon has crashed"
            try:
                logged = (await self.fetch("SELECT count(*) FROM log WHERE kind = 'input'"))[0][0]
                queued = (await self.fetch(SQL["inbox_backlog"]))[0]["pending"]
                state = await self.state()
                unsent = (await self.fetch(SQL["outbox_backlog"]))[0]["pending"]
            except OUTAGES:
                return None
            nothing_to_plan = not state.plant.last_plan and len(state.waiting()) == sum(
                o.open for o in state.orders.values()
            )
            planned = not state.plant.cause_count or nothing_to_plan
            sent = not (unsent and self.settings.kafka.bootstrap_servers)
            return logged >= inputs and not queued and planned and sent and state

        return await eventually(check, seconds)

    async def output(self, topic="work-orders"):
        """The events on an output topic, repeats and all; without a broker, those in the outbox."""
        if not self.settings.kafka.bootstrap_servers:
            return [json.loads(row["event"]) for row in await self.fetch(SQL["outbox_after"], topic, 0, None)]
        partition = clients.TopicPartition(self.topic(topic), 0)
        async with clients.consumer(self.settings.kafka) as reader:
            return [json.loads(record.value) async for record in clients.read_to_end(reader, partition, 0)]

    async def caster_side(self, plan):
        """What the manual's example consumer holds once it has come to that plan."""
        file = self.folder / "caster.json"
        script = ROOT / "examples/caster_consumer.py"
        servers = self.settings.kafka.bootstrap_servers
        command = [sys.executable, script, servers, self.topic("work-orders"), file]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as consumer:
            try:
                await eventually(lambda: file.exists() and json.loads(file.read_text())["plan"] >= plan)
            finally:
                consumer.kill()
        return json.loads(file.read_text())["work_orders"]


def sheets(state):
    """The work orders not yet started, as a consumer should hold them."""
    return {record.key: record.sheet.model_dump(mode="json") for record in state.planned()}
