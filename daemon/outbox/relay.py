"""Sends the outbox, in order and at least once."""

from typing import NoReturn

from aiokafka import AIOKafkaProducer

from heatplan.daemon.backoff import Backoff, woken
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.topics import output_partition
from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.outbox.continuity import OutputContinuity
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.daemon.store.ledger import Ledger
from heatplan.schemas.cloudevents import CONTENT_TYPE

_ROWS = 500
_BATCH_BYTES = 512 * 1024
_HEADERS = [("content-type", CONTENT_TYPE.encode())]


async def relay(ledger: Ledger, settings: Settings, database: Database, watch: BrokerWatch, topic: str) -> NoReturn:
    """One for each output topic, so that trouble with the dead letters cannot hold up work orders."""
    backoff = Backoff(f"sending to {settings.kafka.topic(topic)}")
    async with database.connect("writer", idle_session_timeout="0") as connection:
        last = await connection.fetchval(SQL["last_sent"], topic)
        continuity = OutputContinuity(ledger, watch, topic, settings.kafka.topic(topic), -1 if last is None else last)
        while True:
            await watch.up()
            try:
                # After a failure the broker may disagree with a producer about its sequence for good: take a new one.
                async with clients.producer(settings.kafka, max_batch_size=_BATCH_BYTES) as producer:
                    while True:
                        await continuity.check_id()
                        if await _send_some(producer, connection, settings, ledger.term.epoch, topic, continuity):
                            backoff.succeeded()
                        else:
                            await woken(ledger.unsent[topic], 1)
            except BrokerError as error:
                await backoff.wait(error)


async def _send_some(
    producer: AIOKafkaProducer,
    connection: Connection,
    settings: Settings,
    epoch: int,
    topic: str,
    continuity: OutputContinuity,
) -> bool:
    """Send one Kafka batch and wait for it. With two under way, the second could land although the first failed."""
    rows = await connection.fetch(SQL["unsent"], epoch, topic, _ROWS)
    if not rows:
        return False
    batch = producer.create_batch()
    sequences = []
    for sequence, event in rows:
        if batch.append(key=settings.plant.name.encode(), value=event, timestamp=None, headers=_HEADERS) is None:
            break
        sequences.append(sequence)
    partition = output_partition(settings.kafka, topic)
    # A timeout means "unknown": the rows stay unsent, and go again with the same ids.
    async with on_kafka(10):
        acknowledged = await (await producer.send_batch(batch, partition.topic, partition=partition.partition))
    offsets = range(acknowledged.offset, acknowledged.offset + len(sequences))
    await continuity.acknowledged(offsets)
    await connection.execute(SQL["mark_sent"], epoch, topic, sequences, list(offsets))
    return True
