"""Reads the input topics. The offsets that count are in PostgreSQL, stored with the events that they lead to."""

import asyncio
import time
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple, NoReturn, cast

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from heatplan.daemon.backoff import Backoff, woken
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.lenient import tolerate_header_names
from heatplan.daemon.bus.metadata import Topic, describe
from heatplan.daemon.bus.registry import Registry, RegistryError
from heatplan.daemon.bus.topics import partitions_of
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.intake.admit import Arrival, admit, arrive
from heatplan.daemon.intake.continuity import leaders_agree, stored_positions, survey
from heatplan.daemon.intake.inbox import InboxIntake
from heatplan.daemon.intake.mapped.admit import admit_mapped
from heatplan.daemon.intake.mapped.arrivals import MappedArrival, arrive_mapped, mappers_of, schema_ids
from heatplan.daemon.intake.merge import Merge, Offsets
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.plant.entries import AlertEntry, Origin, Position, PositionEntry
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.cloudevents import event_headers
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.mapping.mapper import Schemas
from heatplan.schemas.outputs import Alert

log = structlog.get_logger()

BATCH = 6000  # More than one partition's fetch of 1 MiB usually holds.
_SURVEY_SECONDS = 5.0
_TURN_SECONDS = 0.002


class Polled(NamedTuple):
    arrivals: deque[Arrival | MappedArrival]
    positions: Offsets
    """After these records."""


class KafkaIntake:
    def __init__(
        self, ledger: Ledger, settings: Settings, watch: BrokerWatch, registry: Registry, inbox: InboxIntake
    ) -> None:
        self.positions: dict[TopicPartition, int] = {}
        """Everything before these is in the log. They pass transaction markers too, which are not records."""
        self.trouble: str | None = None
        self._ledger = ledger
        self._settings = settings
        self._watch = watch
        self._advanced = asyncio.Event()
        self._dialect = settings.dialect()
        self._mappers = mappers_of(settings)
        self._registry = registry
        self._inbox = inbox
        self._absent: set[str] = set()
        self._surveyed = 0.0

    async def catch_up(self) -> None:
        """Wait until what is on the topics now is in the log. What comes later cannot hold the caller."""
        generation, ends = None, {}
        while generation != self._watch.generation or any(self.positions.get(p, -1) < end for p, end in ends.items()):
            if generation == self._watch.generation:
                await woken(self._advanced, 0.2)
            else:
                generation = self._watch.generation
                ends = await self._watch.end_offsets()

    async def run(self) -> NoReturn:
        backoff = Backoff("reading the input topics")
        # A change event with its schema has ten times the bytes of an order, and each fetch costs a commit.
        fetch_bytes = (6 if self._mappers else 1) * 2**20
        while True:
            await self._watch.up()
            try:
                async with clients.consumer(self._settings.kafka, max_partition_fetch_bytes=fetch_bytes) as consumer:
                    await self._read(consumer, backoff)
            except BrokerError as error:
                self.trouble = str(error)
                await backoff.wait(error)
            except UnicodeDecodeError:
                log.warning("a record has a header name that is not UTF-8; reading on with a slower reader")
                tolerate_header_names()

    async def mirror_offsets(self) -> NoReturn:
        """Copy the positions to the consumer group, for lag monitors. Nothing reads them back."""
        kafka = self._settings.kafka
        backoff = Backoff("copying offsets to the consumer group")
        while True:
            await self._watch.up()
            try:
                async with clients.consumer(kafka, group_id=self._settings.consumer_group()) as consumer:
                    generation = self._watch.generation
                    consumer.assign(list(self._watch.partitions))
                    consumer.pause(*self._watch.partitions)
                    while generation == self._watch.generation:
                        if positions := {p: at for p, at in self.positions.items() if p in consumer.assignment()}:
                            async with on_kafka(20):
                                await consumer.commit(positions)
                            backoff.succeeded()
                        await asyncio.sleep(2)
            except BrokerError as error:
                await backoff.wait(error)

    async def _read(self, consumer: AIOKafkaConsumer, backoff: Backoff) -> None:
        """Read until a topic or a leader changes. After any failure, reading starts again from the stored offsets."""
        generation = self._watch.generation
        topics = await self._seek(consumer)
        # Within one millisecond, an order goes before what the planner or the caster says of it.
        rank = {name: rank for rank, name in enumerate([*self._mappers, *self._settings.kafka.named(INPUT_TOPICS)])}
        merge = Merge({p: self.positions[p] for p in sorted(self.positions, key=lambda p: (rank[p.topic], p))})
        ahead = asyncio.create_task(self._poll(consumer, topics, merge))
        try:
            while generation == self._watch.generation and (polled := await ahead):
                arrivals, positions = polled
                if not arrivals and positions == self.positions:
                    ahead = asyncio.create_task(self._poll(consumer, topics, merge))
                while arrivals or positions != self.positions:
                    async with self._ledger.batch() as batch:
                        await self._admit_next(batch, arrivals)
                        if not arrivals:
                            _log_positions(batch, topics, positions)
                            # Not sooner: the next records are to be decoded while the database writes these.
                            ahead = asyncio.create_task(self._poll(consumer, topics, merge))
                    if not arrivals:
                        self.positions = positions
                self.trouble = None
                self._advanced.set()
                backoff.succeeded()
        finally:
            # Whatever it holds is dropped with the consumer.
            ahead.cancel()
            await asyncio.gather(ahead, return_exceptions=True)

    async def _admit_next(self, batch: Batch, arrivals: deque[Arrival | MappedArrival]) -> None:
        """The first arrivals of one kind, or else what reached the inbox before them.

        One kind is one transaction, since a repeated event is known only by what is committed.
        """
        if not arrivals:
            return
        first, inbox_since = arrivals[0], await self._inbox.waiting_since()

        def precedes_the_inbox(arrival: Arrival | MappedArrival) -> bool:
            return inbox_since is None or (arrival.origin.timestamp or 0) <= inbox_since

        if not precedes_the_inbox(first) and await self._inbox.take(batch, (first.origin.timestamp or 0) - 1):
            return
        run = [arrivals.popleft()]
        while arrivals and type(arrivals[0]) is type(first) and precedes_the_inbox(arrivals[0]):
            run.append(arrivals.popleft())
        if isinstance(first, MappedArrival):
            await admit_mapped(batch, cast(list[MappedArrival], run))
        else:
            await admit(batch, cast(list[Arrival], run))
        log_deadline(batch, self._settings)

    async def _seek(self, consumer: AIOKafkaConsumer) -> dict[str, Topic]:
        """Go to the stored offsets, or with an alert to the beginning where they no longer hold.

        Reading twice is harmless, since events are known by their ids and revisions.
        """
        self.positions = {}
        kafka, state = self._settings.kafka, self._ledger.state
        names = kafka.named(INPUT_TOPICS)
        topics = await describe(consumer._client, list(dict.fromkeys([*names, *self._mappers])))
        if missing := [name for name in names if name not in topics]:
            raise BrokerError(f"missing topics: {', '.join(missing)}")
        consumer.assign(list(partitions_of(topics)))
        # Without a position the library would raise, even for a paused partition.
        _go_to(consumer, dict.fromkeys(consumer.assignment(), 0))
        consumer.pause(*consumer.assignment())
        begins, breaks = await survey(consumer, kafka, topics, stored_positions(state, topics))
        if not await leaders_agree(consumer, topics, set(begins)):
            raise BrokerError("an input topic or one of its leaders is changing")
        async with self._ledger.batch() as batch:
            self._report_absent(batch, topics)
            for alert, positions in breaks:
                batch.append(AlertEntry((alert,)))
                batch.append(PositionEntry(tuple(positions)))
            # From the last record, not from the markers after it: a log that was cut short may have records there now.
            starts = {p: max(state.position(*p).offset + 1, begin) for p, begin in begins.items()}
            _log_positions(batch, topics, starts)
        _go_to(consumer, starts)
        self.positions, self._surveyed = starts, time.monotonic()
        return topics

    def _report_absent(self, batch: Batch, topics: Mapping[str, Topic]) -> None:
        """Reading goes on without them, since Debezium makes no topic for a table that is still empty."""
        absent = self._mappers.keys() - topics.keys()
        for topic in sorted(absent - self._absent):
            message = f"the topic {topic} of sources.{self._mappers[topic].name} is missing, or heatplan may not see it"
            batch.append(AlertEntry((Alert(kind="source-missing", message=message),)))
        self._absent = absent

    async def _poll(self, consumer: AIOKafkaConsumer, topics: Mapping[str, Topic], merge: Merge) -> Polled | None:
        """The records whose turn has come. None if they may not continue those before."""
        if merge.needs_records() and not await self._fetch(consumer, topics, merge):
            return None
        if merge.needs_ends():
            merge.begin_round(await self._watch.end_offsets())
        records = merge.take(BATCH)
        return await self._decode(records, merge.positions())

    async def _fetch(self, consumer: AIOKafkaConsumer, topics: Mapping[str, Topic], merge: Merge) -> bool:
        before = merge.fetched
        async with on_kafka():
            records = await consumer.getmany(*merge.empty(), timeout_ms=100, max_records=BATCH)
            positions = {partition: await consumer.position(partition) for partition in before}
        moved = {partition for partition in before if positions[partition] != before[partition]}
        if not await leaders_agree(consumer, topics, moved):
            return False
        has_ids = all(topic.id for topic in topics.values())
        if not has_ids and (moved or time.monotonic() > self._surveyed + _SURVEY_SECONDS):
            stored = stored_positions(self._ledger.state, topics)
            if (await survey(consumer, self._settings.kafka, topics, stored)).breaks:
                return False
            _go_to(consumer, positions)
            self._surveyed = time.monotonic()
        merge.add(records, positions)
        return True

    async def _decode(self, records: list[ConsumerRecord], positions: Offsets) -> Polled:
        schemas = await self._schemas(schema_ids(self._mappers, records))
        polled, turn_ends = Polled(deque(), positions), time.monotonic() + _TURN_SECONDS
        for record in records:
            if mapper := self._mappers.get(record.topic):
                polled.arrivals.append(arrive_mapped(mapper, record, schemas))
            else:
                origin = Origin("kafka", record.topic, record.partition, record.offset, record.timestamp)
                polled.arrivals.append(arrive(origin, record.value, event_headers(record.headers), self._dialect))
            if time.monotonic() > turn_ends:
                await asyncio.sleep(0)  # The write that is under way has a next statement to send.
                turn_ends = time.monotonic() + _TURN_SECONDS
        return polled

    async def _schemas(self, ids: set[str]) -> Schemas:
        """All topics wait with these records, as no plan should be made without them."""
        backoff = Backoff("reading the schema registry")
        while True:
            try:
                schemas = await self._registry.schemas(ids)
            except RegistryError as error:
                self.trouble = str(error)
                await backoff.wait(error)
            else:
                backoff.succeeded()
                return schemas


def _go_to(consumer: AIOKafkaConsumer, offsets: Offsets) -> None:
    for partition, offset in offsets.items():
        consumer.seek(partition, offset)
        consumer.resume(partition)


def _log_positions(batch: Batch, topics: Mapping[str, Topic], offsets: Offsets) -> None:
    """Log what the records do not imply. Otherwise a marker that expires would look like a record that was lost."""
    news = []
    for (name, number), offset in sorted(offsets.items()):
        stored = batch.state.position(name, number)
        if offset > stored.unread or topics[name].id != stored.topic_id:
            news.append(Position(name, number, topics[name].id, max(offset, stored.unread)))
    if news:
        batch.append(PositionEntry(tuple(news)))
