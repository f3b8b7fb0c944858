"""Knows whether the broker answers. To a consumer a dead broker looks like a quiet topic, so this asks it."""

import asyncio
import time
from collections.abc import Sequence
from typing import NoReturn

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from heatplan.daemon.backoff import Backoff
from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.metadata import Topic
from heatplan.daemon.bus.topics import create_topics, find_topics, input_partitions
from heatplan.daemon.settings import KafkaSettings

_PROBE_SECONDS = 1.0
_LIST_SECONDS = 5.0


class BrokerWatch:
    def __init__(self, kafka: KafkaSettings, source_topics: Sequence[str] = ()) -> None:
        self.trouble: str | None = "not reached yet"
        self.topics: dict[str, Topic] = {}
        self.partitions: set[TopicPartition] = set()
        """Of the input topics."""
        self.ends: dict[TopicPartition, int] = {}
        """How far each can be read, which is up to its first open transaction."""
        self.high_watermarks: dict[TopicPartition, int] = {}
        """How far each is written."""
        self.generation = 0
        """Grows when a topic or a leader changes or the broker comes back, so that a reader knows to begin again."""
        self._kafka = kafka
        self._source_topics = source_topics
        self._probe: AIOKafkaConsumer | None = None
        self._up = asyncio.Event()

    async def up(self) -> None:
        await self._up.wait()

    async def end_offsets(self) -> dict[TopicPartition, int]:
        """Where the input topics end now. During an outage this waits."""
        while True:
            await self.up()
            assert self._probe
            try:
                return await self._ask(self._probe)
            except BrokerError:
                await asyncio.sleep(0.2)

    async def run(self) -> NoReturn:
        backoff = Backoff("reaching the broker")
        while True:
            try:
                async with (
                    clients.admin(self._kafka) as admin,
                    clients.consumer(self._kafka) as probe,
                    clients.consumer(self._kafka, "read_uncommitted") as uncommitted,
                ):
                    await self._watch(admin, probe, uncommitted, backoff)
            except BrokerError as error:
                self.trouble = str(error)
                await backoff.wait(error)

    async def _watch(
        self, admin: AIOKafkaAdminClient, probe: AIOKafkaConsumer, uncommitted: AIOKafkaConsumer, backoff: Backoff
    ) -> NoReturn:
        try:
            while True:
                topics = await self._ensure_topics(admin)
                if topics != self.topics or self.trouble:
                    self.topics, self.partitions = topics, input_partitions(self._kafka, topics)
                    self.generation += 1
                list_again = time.monotonic() + _LIST_SECONDS
                while time.monotonic() < list_again:
                    ends = await self._ask(probe)
                    self.ends, self.high_watermarks = ends, await self._ask(uncommitted)
                    self._probe, self.trouble = probe, None
                    self._up.set()
                    backoff.succeeded()
                    await asyncio.sleep(_PROBE_SECONDS)
        except BrokerError as error:
            # Said here, since closing the clients of a dead broker takes seconds.
            self.trouble = str(error)
            self._up.clear()
            raise

    async def _ask(self, probe: AIOKafkaConsumer) -> dict[TopicPartition, int]:
        async with on_kafka():
            ends: dict[TopicPartition, int] = await probe.end_offsets(list(self.partitions))
        return ends

    async def _ensure_topics(self, admin: AIOKafkaAdminClient) -> dict[str, Topic]:
        topics, missing = await find_topics(admin, self._kafka, self._source_topics)
        if missing and self._kafka.create_topics:
            await create_topics(admin, self._kafka, missing)
            # A topic that was created anew must not be read on from the old one's offset.
            self.generation += 1
            for _ in range(20):
                await asyncio.sleep(0.1)
                topics, missing = await find_topics(admin, self._kafka, self._source_topics)
                if not missing:
                    break
        if missing:
            raise BrokerError(f"missing topics, or no permission to see them: {', '.join(missing)}")
        return topics
