"""The demo's stage: services and a daemon in a temporary folder, and the way events get in and out."""

import asyncio
import json
import os
import secrets
import signal
import sys
import tempfile
import time
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import on_kafka
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.jars import java_command
from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.postgres import LocalPostgres
from heatplan.daemon.local.present import MovedBook, moved_to
from heatplan.daemon.local.process import Child, last_words
from heatplan.daemon.local.server import free_port
from heatplan.daemon.outbox.published import Published, read_published
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.store.database import SQL, Database
from heatplan.daemon.store.inbox import submit
from heatplan.schemas.cloudevents import CONTENT_TYPE, encode
from heatplan.schemas.inputs import INPUTS, Input
from heatplan.schemas.outputs import WORK_ORDERS

_PATIENCE_SECONDS = 600


def say(words: str) -> None:
    print(words, file=sys.stderr, flush=True)


@dataclass(slots=True)
class Stage:
    book: MovedBook
    settings: Settings
    variables: dict[str, str]
    token: str
    daemon: Child
    log: Path
    _sequence: int = 0

    def check_daemon(self) -> None:
        if self.daemon.process.poll() is not None:
            raise CommandError(f"the daemon has ended; its log ends:\n{last_words(self.log.read_text())}")

    def wait_for_daemon(self) -> None:
        give_up, told = time.monotonic() + _PATIENCE_SECONDS, False
        while not all(
            f'"event": "{word}"' in (log := self.log.read_text()) for word in ("deadline moved", "solver ready")
        ):
            if "compiling" in log and not told:
                say("Compiling the solver. This happens once.")
                told = True
            self._go_on_until(give_up)
            time.sleep(0.1)

    async def send(self, events: Sequence[tuple[str, Input]]) -> None:
        now = datetime.now(UTC)
        values = [encode(source="demo", id=str(uuid.uuid4()), type=type, time=now, data=data) for type, data in events]
        kafka = self.settings.kafka
        if not kafka.bootstrap_servers:
            async with Database(self.settings).connect() as connection:
                await submit(connection, values, via="import", actor="demo")
            return
        headers = [("content-type", CONTENT_TYPE.encode())]
        async with clients.producer(kafka, linger_ms=20) as producer, on_kafka(60):
            topics = [kafka.topic(INPUTS[type][0]) for type, _ in events]
            sent = [await producer.send(t, value, headers=headers) for t, value in zip(topics, values, strict=True)]
            await asyncio.gather(*sent)

    async def next_plan(self) -> list[Published]:
        give_up = time.monotonic() + _PATIENCE_SECONDS
        while not (run := await self.new_plan()):
            self._go_on_until(give_up)
            await asyncio.sleep(0.2)
        return run

    async def new_plan(self) -> list[Published]:
        """The output events up to and including the next `plan.published`, if there is one yet."""
        run = {}
        for event in [event async for event in self._output()]:
            if event.sequence > self._sequence:
                run[event.sequence] = event
                if event.type == "plan.published":
                    self._sequence = event.sequence
                    return list(run.values())
        return []

    async def _output(self) -> AsyncIterator[Published]:
        if self.settings.kafka.bootstrap_servers:
            async with clients.consumer(self.settings.kafka) as reader:
                async for _, _, event in read_published(reader, self.settings, WORK_ORDERS):
                    yield event
        else:
            async with Database(self.settings).connect() as connection:
                for row in await connection.fetch(SQL["outbox_after"], WORK_ORDERS, self._sequence, None):
                    yield Published.model_validate_json(row["event"])

    def _go_on_until(self, give_up: float) -> None:
        self.check_daemon()
        if time.monotonic() > give_up:
            raise CommandError(f"the daemon makes no progress; its log ends:\n{last_words(self.log.read_text())}")


@contextmanager
def stage() -> Iterator[Stage]:
    # The caller's own settings could point at a real plant, which must never see the demo's orders.
    for name in [name for name in os.environ if name.upper().startswith("HEATPLAN_")]:
        del os.environ[name]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heatplan-demo-")))
        book = moved_to(datetime.now(UTC))
        say("Starting PostgreSQL.")
        postgres = stack.enter_context(LocalPostgres(folder / "postgres"))
        variables = book.variables | {"HEATPLAN_DATABASE__URL": postgres.url}
        try:
            java_command()  # Fetches Kafka's jars, or says why it cannot.
        except CommandError as error:
            say(f"{error}\nGoing on without Kafka: events enter as imports do, and the outbox keeps the output.")
        else:
            say("Starting Apache Kafka.")
            kafka = stack.enter_context(LocalKafka(folder / "kafka"))
            variables["HEATPLAN_KAFKA__BOOTSTRAP_SERVERS"] = kafka.bootstrap_servers
        token = secrets.token_urlsafe(16)
        os.environ.update(
            variables, HEATPLAN_HTTP__PORT=str(free_port()), HEATPLAN_HTTP__TOKENS=json.dumps({"demo": token})
        )
        say("Starting the daemon.")
        log = folder / "daemon.log"
        output = stack.enter_context(log.open("wb"))
        command = [sys.executable, "-P", "-m", "heatplan.daemon", "run"]
        daemon = Child(command, stdout=output, stderr=output)
        stack.callback(daemon.end, signal.SIGTERM)
        ready = Stage(book, load_settings(), variables, token, daemon, log)
        ready.wait_for_daemon()
        yield ready
