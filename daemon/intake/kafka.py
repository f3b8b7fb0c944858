"""Reads the input topics. The offsets that count are in PostgreSQL, stored with the events that they lead to."""

import asyncio
import time
from collections.abc import Mapping
from typing import NoReturn

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition

from heatplan.daemon.backoff import Backoff, woken
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.lenient import tolerate_header_names
from heatplan.daemon.bus.metadata import Topic, describe
from heatplan.daemon.bus.topics import partitions_of
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.intake.admit import Arrival, admit, arrive
from heatplan.daemon.intake.continuity import leaders_agree, stored_positions, survey
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.plant.entries import AlertEntry, Origin, Position, PositionEntry
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.cloudevents import event_headers
from heatplan.schemas.inputs import INPUT_TOPICS

log = structlog.get_logger()

BATCH = 6000  # More than one partition's fetch of 1 MiB usually holds.
_SURVEY_SECONDS = 5.0
Offsets = dict[TopicPartition, int]


class KafkaIntake:
    def __init__(self, ledger: Ledger, settings: Settings, watch: BrokerWatch) -> None:
        self.positions: dict[TopicPartition, int] = {}
        """Everything before these is in the log. They pass transaction markers too, which are not records."""
        self.trouble: str | None = None
        self._ledger = ledger
        self._settings = settings
        self._watch = watch
        self._advanced = asyncio.Event()
        self._dialect = settings.dialect()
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
        while True:
            await self._watch.up()
            try:
                async with clients.consumer(self._settings.kafka) as consumer:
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
        ahead = asyncio.create_task(self._poll(consumer, topics, self.positions))
        try:
            while generation == self._watch.generation and (polled := await ahead):
                arrivals, positions = polled
                if arrivals or positions != self.positions:
                    async with self._ledger.batch() as batch:
                        if arrivals:
                            await admit(batch, arrivals)
                            log_deadline(batch, self._settings)
                        _log_positions(batch, topics, positions)
                        # Not sooner: the next records are to be decoded while the database writes these.
                        ahead = asyncio.create_task(self._poll(consumer, topics, positions))
                else:
                    ahead = asyncio.create_task(self._poll(consumer, topics, positions))
                self.positions, self.trouble = positions, None
                self._advanced.set()
                backoff.succeeded()
        finally:
            # Whatever it holds is dropped with the consumer.
            ahead.cancel()
            await asyncio.gather(ahead, return_exceptions=True)

    async def _seek(self, consumer: AIOKafkaConsumer) -> dict[str, Topic]:
        """Go to the stored offsets, or with an alert to the beginning where they no longer hold.

        Reading twice is harmless, since events are known by their ids and revisions.
        """
        self.positions = {}
        kafka, state = self._settings.kafka, self._ledger.state
        names = [kafka.topic(name) for name in INPUT_TOPICS]
        topics = await describe(consumer._client, names)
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
            for alert, positions in breaks:
                batch.append(AlertEntry((alert,)))
                batch.append(PositionEntry(tuple(positions)))
            # From the last record, not from the markers after it: a log that was cut short may have records there now.
            starts = {p: max(state.position(*p).offset + 1, begin) for p, begin in begins.items()}
            _log_positions(batch, topics, starts)
        _go_to(consumer, starts)
        self.positions, self._surveyed = starts, time.monotonic()
        return topics

    async def _poll(
        self, consumer: AIOKafkaConsumer, topics: Mapping[str, Topic], before: Offsets
    ) -> tuple[list[Arrival], Offsets] | None:
        """The next records, and the positions after them. None if they may not continue those before."""
        async with on_kafka():
            records = await consumer.getmany(timeout_ms=100, max_records=BATCH)
            positions = {partition: await consumer.position(partition) for partition in before}
        moved = {partition for partition in before if positions[partition] != before[partition]}
        if not await leaders_agree(consumer, topics, moved):
            return None
        has_ids = all(topic.id for topic in topics.values())
        if not has_ids and (moved or time.monotonic() > self._surveyed + _SURVEY_SECONDS):
            stored = stored_positions(self._ledger.state, topics)
            if (await survey(consumer, self._settings.kafka, topics, stored)).breaks:
                return None
            _go_to(consumer, positions)
            self._surveyed = time.monotonic()
        arrivals = []
        for count, record in enumerate((record for some in records.values() for record in some), 1):
            origin = Origin("kafka", record.topic, record.partition, record.offset, record.timestamp)
            arrivals.append(arrive(origin, record.value, event_headers(record.headers), self._dialect))
            if count % 50 == 0:
                await asyncio.sleep(0)  # The write that is under way has a next statement to send.
        return arrivals, positions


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
