"""Other systems' records: through the real mapped intake on a ledger, without a broker, or to a running daemon."""

import json
import tomllib
from contextlib import asynccontextmanager
from itertools import count
from types import SimpleNamespace

from aiokafka.admin import NewTopic

from heatplan.daemon.audit.replay import differences, replay
from heatplan.daemon.bus import clients
from heatplan.daemon.intake.mapped.admit import admit_mapped
from heatplan.daemon.intake.mapped.arrivals import arrive_mapped, mappers_of
from heatplan.daemon.intake.mapped.retry import Ticket, admit_again, outstanding
from heatplan.daemon.intake.mapped.settling import Settling
from heatplan.daemon.intake.rules import log_settings
from heatplan.daemon.plant.entries import alerts_of
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import transaction
from tests.books import ROOT
from tests.ledgers import leading
from tests.running import Plant


def as_bytes(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def example(name, prefix=""):
    """An example's settings. The prefix keeps its topics apart from those of other tests."""
    sections = tomllib.loads((ROOT / "examples" / name / "plant.toml").read_text())
    for source in sections["sources"].values():
        source["topic"] = prefix + source["topic"]
    return sections


async def create_source_topics(plant):
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.create_topics([NewTopic(topic, 1, 1) for topic in plant.settings.source_topics()])


async def produce(plant, source, *values):
    """Each is a value, or a key and a value."""
    producer = await plant.producer()
    for key, value in (each if isinstance(each, tuple) else (None, each) for each in values):
        await producer.send_and_wait(plant.settings.sources[source].topic, as_bytes(value), as_bytes(key))


def planned_tonnes(state):
    tonnes = {}
    for line in (line for record in state.planned() for line in record.sheet.lines):
        tonnes[line.order] = round(tonnes.get(line.order, 0) + line.quantity_t, 3)
    return tonnes


def limits_in(state, code):
    """None unless the prescription is in force."""
    prescription = state.prescriptions[code].in_force() if code in state.prescriptions else None
    return prescription and {
        element: (float(low), float(high)) for element, (low, high) in prescription.windows.items()
    }


class Feed:
    def __init__(self, ledger, sections):
        self.ledger, self.now, self.alerts = ledger, 0.0, []
        self._offsets = count()
        self.use(sections)

    def use(self, sections):
        """As after a restart."""
        self.settings = Settings(**sections)
        self.mappers = mappers_of(self.settings)
        self.ledger.observers[:] = [self._observe]
        self._settling = Settling(self.ledger, self.settings, lambda: self.now)

    @property
    def state(self):
        return self.ledger.state

    def tonnes(self):
        return {code: order.wanted_kg / 1000 for code, order in self.state.orders.items() if order.open}

    async def send(self, source, *values, offset=None, headers=()):
        """Each is a value, or a key and a value. Returns the outcomes, and keeps the `entries`."""
        topic, arrivals = self.settings.sources[source].topic, []
        for place, (key, value) in enumerate(each if isinstance(each, tuple) else (None, each) for each in values):
            at = next(self._offsets) if offset is None else offset + place
            sent = SimpleNamespace(topic=topic, partition=0, offset=at, timestamp=0, headers=headers)
            sent.key, sent.value = as_bytes(key), as_bytes(value)
            arrivals.append(arrive_mapped(self.mappers[topic], sent, {}))
        async with self.ledger.batch() as batch:
            # The intake must fetch all that it needs, as after a plan.
            for key in [key for key, record in batch.state.sources.items() if not record.open]:
                del batch.state.sources[key]
            await admit_mapped(batch, arrivals)
        return self._outcomes(batch)

    async def wait(self, seconds):
        self.now += seconds
        await self._settling.look(self.now)

    async def retry(self):
        async with self.ledger.batch() as batch:
            entries = await outstanding(self.ledger.term.writer, self.mappers)
            tickets = [Ticket(entry=entry, schemas={}).model_dump_json().encode() for entry in entries]
            await admit_again(batch, self.mappers, [(next(self._offsets), "test", ticket) for ticket in tickets])
        return self._outcomes(batch)

    def _outcomes(self, batch):
        self.entries = list(batch.entries.values())
        return [entry.outcome for entry in self.entries]

    def _observe(self, batch):
        self.alerts += [alert for entry in batch.entries.values() for alert in alerts_of(entry)]


@asynccontextmanager
async def feeding(database_url, sections):
    """At its end the log must replay to the state, which it does without any mapping."""
    sections = tomllib.loads(sections) if isinstance(sections, str) else sections
    async with Plant(database_url) as plant, leading(plant) as ledger:
        feed = Feed(ledger, sections)
        async with ledger.batch() as batch:
            log_settings(batch, feed.settings)
        yield feed
        async with plant.database.connect() as connection, transaction(connection, snapshot=True):
            assert await differences(connection, await replay(connection)) == []
