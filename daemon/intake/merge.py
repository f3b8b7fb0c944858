"""Puts the records of all input partitions back into the order in which they reached Kafka.

A consumer hands a backlog over partition by partition. Here a record goes on only when no other partition can still
bring an earlier one, so the backlog ends as it would have for a daemon that was running.
"""

import heapq
from collections import deque
from collections.abc import Mapping, Sequence

from aiokafka import ConsumerRecord, TopicPartition

Offsets = dict[TopicPartition, int]


class Merge:
    """It works in rounds, each up to where the partitions ended at one moment, so that a stream starves nothing."""

    def __init__(self, starts: Offsets) -> None:
        """Records of the same millisecond go in the order of `starts`."""
        self.fetched = dict(starts)
        self._waiting: dict[TopicPartition, deque[ConsumerRecord]] = {partition: deque() for partition in starts}
        self._ends: Offsets | None = None

    def positions(self) -> Offsets:
        """Everything before these has gone on."""
        return {p: queue[0].offset if queue else self.fetched[p] for p, queue in self._waiting.items()}

    def empty(self) -> list[TopicPartition]:
        """Only these are fetched from, so one fetch for each partition is all that waits, however long the backlog."""
        return [partition for partition, queue in self._waiting.items() if not queue]

    def add(self, records: Mapping[TopicPartition, Sequence[ConsumerRecord]], fetched: Offsets) -> None:
        for partition, some in records.items():
            self._waiting[partition].extend(some)
        self.fetched = fetched

    def needs_records(self) -> bool:
        if self._ends is None:
            return not any(self._waiting.values())
        return any(self.fetched[partition] < self._ends[partition] for partition in self.empty())

    def needs_ends(self) -> bool:
        return self._ends is None and any(self._waiting.values())

    def begin_round(self, ends: Offsets) -> None:
        self._ends = {partition: max(at, ends.get(partition, 0)) for partition, at in self.fetched.items()}

    def take(self, most: int) -> list[ConsumerRecord]:
        """The records whose turn has come. A partition keeps its own order, whatever its stamps say."""
        if (ends := self._ends) is None or self.needs_records():
            return []
        heads = [
            (queue[0].timestamp or 0, rank, partition)
            for rank, (partition, queue) in enumerate(self._waiting.items())
            if queue and queue[0].offset < ends[partition]
        ]
        heapq.heapify(heads)
        taken: list[ConsumerRecord] = []
        while heads and len(taken) < most:
            _, rank, partition = heapq.heappop(heads)
            queue = self._waiting[partition]
            taken.append(queue.popleft())
            if queue and queue[0].offset < ends[partition]:
                heapq.heappush(heads, (queue[0].timestamp or 0, rank, partition))
            elif not queue and self.fetched[partition] < ends[partition]:
                return taken
        if not heads:
            self._ends = None
        return taken
