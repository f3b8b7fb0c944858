"""The work that waits, by what is committed. A leader's memory may run ahead of that, and ends with its term."""

from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from typing import Self

from aiokafka import TopicPartition

from heatplan.daemon.bus.watch import BrokerWatch
from heatplan.daemon.monitoring.stalls import Queue
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.database import CONNECT_SECONDS, Connection, named_statements
from heatplan.daemon.store.state import read_record

_SQL = named_statements(files("heatplan.daemon.monitoring").joinpath("backlog.sql").read_text(encoding="utf-8"))


@dataclass(slots=True)
class Backlog:
    heads: dict[Queue, object] = field(default_factory=dict)
    lag: int = 0
    held_back: int = 0
    """The part of the lag that lies behind an open transaction."""
    outbox_pending: int = 0
    outbox_oldest: datetime | None = None

    @classmethod
    async def read(cls, connection: Connection, watch: BrokerWatch | None) -> Self:
        backlog = cls()
        if ticket := await connection.fetchval(_SQL["inbox_head"], timeout=CONNECT_SECONDS):
            backlog.heads[Queue("inbox")] = ticket
        outbox = await connection.fetch(_SQL["outbox_heads"], timeout=CONNECT_SECONDS)
        backlog.outbox_pending = sum(row["pending"] for row in outbox)
        backlog.outbox_oldest = min((row["oldest"] for row in outbox), default=None)
        # Without a broker the outbox is meant to keep its events.
        if watch:
            backlog.heads |= {Queue("outbox", row["topic"]): row["head"] for row in outbox}
            stored = State()
            for row in await connection.fetch(_SQL["positions"], timeout=CONNECT_SECONDS):
                stored.load(read_record(*row))
            for partition in watch.partitions & watch.high_watermarks.keys():
                backlog._add_partition(partition, stored, watch)
            backlog._take_turns()
        return backlog

    def _take_turns(self) -> None:
        """Partitions and the inbox are read in the order of arrival, so they advance or stand still together."""
        turns = {queue: head for queue, head in self.heads.items() if queue.work in ("intake", "inbox")}
        self.heads |= dict.fromkeys(turns, turns)

    def _add_partition(self, partition: TopicPartition, stored: State, watch: BrokerWatch) -> None:
        position = stored.position(*partition)
        unread = position.unread if position.topic_id in ("", watch.topics[partition.topic].id) else 0
        readable, written = watch.ends.get(partition, 0), watch.high_watermarks[partition]
        if unread < written:
            self.lag += written - unread
            self.held_back += max(0, written - max(readable, unread))
            name = f"{partition.topic}/{partition.partition}"
            self.heads[Queue("intake" if unread < readable else "open-transaction", name)] = unread
