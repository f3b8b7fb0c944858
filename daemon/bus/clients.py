"""Kafka clients set up so that they neither lose a record nor wait for ever."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from heatplan.daemon.backoff import in_words
from heatplan.daemon.bus.bootstrap import Bootstrap
from heatplan.daemon.bus.lenient import tolerate_empty_markers
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import KafkaSettings

ROUND_TRIP_SECONDS = 5.0
_STOP_SECONDS = 1.5


class BrokerError(Exception):
    """Kafka failed, or lacks something. Kept apart from the database's errors, which end a leader's term."""


@asynccontextmanager
async def on_kafka(seconds: float | None = ROUND_TRIP_SECONDS) -> AsyncIterator[None]:
    """Bound a call to Kafka, since the library retries without end, and mark its failure as the broker's."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise BrokerError("the broker gave no answer in time") from None
    except UnicodeDecodeError:
        raise  # A record's fault, not the broker's.
    except Exception as error:
        # Not only KafkaError: a connection that drops at the wrong moment can surface as any exception.
        raise BrokerError(in_words(error)) from error


def trusting(ca_file: Path | None, setting: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise BadInputError(f"{setting} {ca_file}: {error.strerror}") from None
    # Python 3.13 turns this on. It refuses a CA made with a plain `openssl req -x509`, which Kafka's own clients take.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def tls_context(kafka: KafkaSettings) -> ssl.SSLContext | None:
    if not kafka.security_protocol.endswith("SSL"):
        return None
    context = trusting(kafka.ssl_ca_file, "kafka.ssl_ca_file")
    if kafka.ssl_cert_file:
        try:
            context.load_cert_chain(kafka.ssl_cert_file, kafka.ssl_key_file, kafka.ssl_key_password.get_secret_value)
        except OSError as error:
            raise BadInputError(f"kafka.ssl_cert_file, ssl_key_file or ssl_key_password: {error.strerror}") from None
    return context


def connection_options(kafka: KafkaSettings) -> dict[str, Any]:
    return {
        "client_id": "heatplan",
        "request_timeout_ms": 10_000,
        "security_protocol": kafka.security_protocol,
        "ssl_context": tls_context(kafka),
        "sasl_mechanism": kafka.sasl_mechanism,
        "sasl_plain_username": kafka.sasl_username or None,
        "sasl_plain_password": kafka.sasl_password.get_secret_value() or None,
    }


@asynccontextmanager
async def _started(kind: Any, kafka: KafkaSettings, **options: Any) -> AsyncIterator[Any]:
    connection = connection_options(kafka)
    with Bootstrap(kafka.bootstrap_servers, connection) as bootstrap:
        if not (server := await bootstrap.first(ROUND_TRIP_SECONDS)):
            raise BrokerError("; ".join(f"{server}: {cause}" for server, cause in bootstrap.failures().items()))
        client = kind(bootstrap_servers=server, **connection, **options)
        bootstrap.steer(client.client if kind is AIOKafkaProducer else client._client)
        try:
            async with on_kafka():
                await client.start()
            yield client
        finally:
            # stop() waits for sends that are retried without limit, and may raise the CancelledError of a task of its
            # own. In a task apart, it can do neither to the caller.
            stop = client.close if kind is AIOKafkaAdminClient else client.stop
            await asyncio.wait([asyncio.ensure_future(_stop(client, stop))], timeout=2 * _STOP_SECONDS)


async def _stop(client: Any, stop: Callable[[], Awaitable[None]]) -> None:
    try:
        await asyncio.wait_for(stop(), _STOP_SECONDS)
    except (Exception, asyncio.CancelledError):
        # An abandoned producer must not deliver its batch long after its successor has moved on.
        # The library has no public way to abandon a client.
        with contextlib.suppress(Exception):
            if isinstance(client, AIOKafkaProducer):
                client._sender.sender_task.cancel()
                await client.client.close()
            else:
                await client._client.close()


def consumer(
    kafka: KafkaSettings, isolation_level: str = "read_committed", **options: Any
) -> contextlib.AbstractAsyncContextManager[AIOKafkaConsumer]:
    """It yields bytes, commits nothing by itself, and raises rather than skip when an offset is gone."""
    tolerate_empty_markers()
    return _started(
        AIOKafkaConsumer,
        kafka,
        enable_auto_commit=False,
        auto_offset_reset="none",
        isolation_level=isolation_level,
        fetch_max_bytes=8 * 2**20,
        # A fetch holds up every other request on its connection, another partition's next fetch included.
        fetch_max_wait_ms=50,
        **options,
    )


def producer(kafka: KafkaSettings, **options: Any) -> contextlib.AbstractAsyncContextManager[AIOKafkaProducer]:
    return _started(AIOKafkaProducer, kafka, acks="all", enable_idempotence=True, **options)


def admin(kafka: KafkaSettings) -> contextlib.AbstractAsyncContextManager[AIOKafkaAdminClient]:
    return _started(AIOKafkaAdminClient, kafka)


async def first_records(
    reader: AIOKafkaConsumer, offsets: Mapping[TopicPartition, int]
) -> dict[TopicPartition, ConsumerRecord]:
    """The record at each of these offsets, where there is one.

    The partitions must be assigned, and end after the offsets. The reader is left with all partitions paused.
    """
    found, pending = {}, set(offsets)
    reader.pause(*reader.assignment())
    for partition, offset in offsets.items():
        reader.seek(partition, offset)
        reader.resume(partition)
    while pending:
        async with on_kafka(2 * ROUND_TRIP_SECONDS):
            passed: set[TopicPartition] = set()
            while not passed:
                for partition, (record,) in (await reader.getmany(timeout_ms=50, max_records=1)).items():
                    if record.offset == offsets[partition]:
                        found[partition] = record
                passed = {partition for partition in pending if await reader.position(partition) > offsets[partition]}
        reader.pause(*passed)
        pending -= passed
    return found


async def read_to_end(
    reader: AIOKafkaConsumer, partition: TopicPartition, offset: int
) -> AsyncIterator[ConsumerRecord]:
    """The records from the offset to the present end; from the beginning if the partition lacks that offset."""
    async with on_kafka():
        reader.assign([partition])
        begin = (await reader.beginning_offsets([partition]))[partition]
        end = (await reader.end_offsets([partition]))[partition]
    position = offset if begin <= offset < end else begin
    reader.seek(partition, position)
    while position < end:
        async with on_kafka(2 * ROUND_TRIP_SECONDS):
            records: list[ConsumerRecord] = []
            while not records and position < end:
                records = (await reader.getmany(timeout_ms=200)).get(partition, [])
                position = await reader.position(partition)
        for record in records:
            yield record
