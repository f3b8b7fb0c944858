"""Reads the input topics. The offsets that count are in PostgreSQL, stored with the events that they lead to."""

import asyncio
from typing import NoReturn

import structlog
from aiokafka import AIOKafkaConsumer, TopicPartition

from heatplan.daemon.backoff import Backoff, woken
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.lenient import tolerate_header_names
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.intake.admit import Arrival, admit, arrive
from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.plant.apply import record_digest
from heatplan.daemon.plant.entries import AlertEntry, Origin
from heatplan.daemon.plant.records import PositionRecord, position_key
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Ledger
from heatplan.schemas.cloudevents import event_headers
from heatplan.schemas.outputs import Alert
from heatplan.schemas.reading.dialect import Dialect

log = structlog.get_logger()

BATCH = 6000  # More than one partition's fetch of 1 MiB usually holds.
Fetched = dict[TopicPartition, list[Arrival]]


class KafkaIntake:
    def __init__(self, ledger: Ledger, settings: Settings, watch: BrokerWatch) -> None:
        self.positions: dict[TopicPartition, int] = {}
        """Everything before these is in the log. They pass transaction markers too, which are not records."""
        self.trouble: str | None = None
        self._ledger = ledger
        self._settings = settings
        self._watch = watch
        self._advanced = asyncio.Event()

    def lag(self) -> int:
        return sum(
            max(0, end - self.positions.get(partition, self._stored(partition).offset + 1))
            for partition, end in self._watch.ends.items()
        )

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
        """Read until the partitions change. After any failure, reading starts again from the stored offsets."""
        generation, partitions = self._watch.generation, list(self._watch.partitions)
        unproven = await self._seek(consumer, partitions)
        ahead = asyncio.create_task(_poll(consumer, self._settings.dialect()))
        try:
            while generation == self._watch.generation:
                fetched, positions = await ahead
                if not await self._drop_proofs(fetched, unproven):
                    return
                if arrivals := [arrival for some in fetched.values() for arrival in some]:
                    async with self._ledger.batch() as batch:
                        await admit(batch, arrivals)
                        log_deadline(batch, self._settings)
                        # Not sooner: the next records are to be decoded while the database writes these.
                        ahead = asyncio.create_task(_poll(consumer, self._settings.dialect()))
                else:
                    ahead = asyncio.create_task(_poll(consumer, self._settings.dialect()))
                self.positions, self.trouble = positions, None
                self._advanced.set()
                backoff.succeeded()
        finally:
            # Whatever it holds is dropped with the consumer.
            ahead.cancel()
            await asyncio.gather(ahead, return_exceptions=True)

    async def _drop_proofs(self, fetched: Fetched, unproven: dict[TopicPartition, PositionRecord]) -> bool:
        """Take out the records that were only read again to compare them. False if one is not the same."""
        for partition in fetched.keys() & unproven.keys():
            stored, first = unproven.pop(partition), fetched[partition][0]
            if first.origin.offset == stored.offset:
                del fetched[partition][0]
                if record_digest(first.origin.timestamp, first.value) != stored.digest:
                    await self._read_again(partition, 0, "holds other records than before")
                    return False
        return True

    async def _seek(
        self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, PositionRecord]:
        """Go to the stored offsets. Returns the partitions whose last logged record is read again, as a proof."""
        self.positions = {}
        async with on_kafka():
            consumer.assign(partitions)
            begins = await consumer.beginning_offsets(partitions)
            ends = await consumer.end_offsets(partitions)
        unproven = {}
        for partition in partitions:
            stored, begin = self._stored(partition), begins[partition]
            offset = stored.offset + 1
            if offset > ends[partition]:
                offset = await self._read_again(partition, begin, "is shorter than before")
            elif offset < begin and stored.digest:
                lost = f"no longer holds offsets {offset} to {begin - 1}, which were never read; have them sent again"
                offset = await self._read_again(partition, begin, lost)
            elif stored.digest and stored.offset >= begin:
                offset, unproven[partition] = stored.offset, stored
            consumer.seek(partition, max(offset, begin))
        return unproven

    def _stored(self, partition: TopicPartition) -> PositionRecord:
        key = position_key(partition.topic, partition.partition)
        return self._ledger.state.positions.get(key) or PositionRecord(key, 0, -1, "")

    async def _read_again(self, partition: TopicPartition, offset: int, cause: str) -> int:
        """Reading twice is harmless, since events are known by their ids and revisions."""
        message = f"partition {partition.partition} of {partition.topic} {cause}. Reading it from its beginning"
        async with self._ledger.batch() as batch:
            alerts = (Alert(kind="topic-reset", message=message),)
            batch.append(AlertEntry(alerts, (partition.topic, partition.partition, offset)))
        return offset


async def _poll(consumer: AIOKafkaConsumer, dialect: Dialect) -> tuple[Fetched, dict[TopicPartition, int]]:
    """The next records, and the positions after them."""
    async with on_kafka():
        records = await consumer.getmany(timeout_ms=100, max_records=BATCH)
        positions = {partition: await consumer.position(partition) for partition in consumer.assignment()}
    fetched: Fetched = {partition: [] for partition in records}
    for partition, some in records.items():
        for count, record in enumerate(some, 1):
            origin = Origin("kafka", record.topic, record.partition, record.offset, record.timestamp)
            fetched[partition].append(arrive(origin, record.value, event_headers(record.headers), dialect))
            if count % 50 == 0:
                await asyncio.sleep(0)  # The write that is under way has a next statement to send.
    return fetched, positions
