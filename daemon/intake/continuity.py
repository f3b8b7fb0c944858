"""Is each input partition still the one whose offsets are stored, and does it still hold all that is unread?"""

from collections.abc import Mapping
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import first_records, on_kafka
from heatplan.daemon.bus.metadata import Topic, describe
from heatplan.daemon.bus.topics import partitions_of, topic_configs
from heatplan.daemon.plant.apply import record_digest
from heatplan.daemon.plant.entries import Position
from heatplan.daemon.plant.records import PositionRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.settings import KafkaSettings
from heatplan.schemas.outputs import Alert

Stored = Mapping[TopicPartition, PositionRecord]


class Break(NamedTuple):
    """Stored offsets that no longer hold, and where reading starts instead."""

    alert: Alert
    positions: list[Position]


class Survey(NamedTuple):
    begins: dict[TopicPartition, int]
    breaks: list[Break]


def stored_positions(state: State, topics: Mapping[str, Topic]) -> dict[TopicPartition, PositionRecord]:
    """Of the partitions that these topics have, and of those that they once had."""
    places = (key.rpartition("/") for key in state.positions)
    former = {TopicPartition(topic, int(number)) for topic, _, number in places if topic in topics}
    return {partition: state.position(*partition) for partition in sorted(former | partitions_of(topics))}


async def leaders_agree(consumer: AIOKafkaConsumer, topics: Mapping[str, Topic], asked: set[TopicPartition]) -> bool:
    """Whether these partitions still have that topic id and leader epoch.

    A fetch names its topic by name alone. But no id or epoch ever comes back, so if the broker that answered the fetch
    gives the same ones afterwards, the records continue those before them.
    """
    client = consumer._client
    for leader in {client.cluster.leader_for_partition(partition) for partition in asked}:
        if leader in (None, -1):
            return False
        led = [partition for partition in asked if client.cluster.leader_for_partition(partition) == leader]
        now = await describe(client, {name for name, _ in led}, leader)
        for name, number in led:
            before, after = topics[name], now.get(name, Topic("", {}))
            if (after.id, after.epochs.get(number)) != (before.id, before.epochs[number]):
                return False
    return True


async def survey(
    consumer: AIOKafkaConsumer, kafka: KafkaSettings, topics: Mapping[str, Topic], stored: Stored
) -> Survey:
    """Compare the stored positions with the topics. It moves and pauses the consumer."""
    partitions = sorted(partitions_of(topics))
    async with on_kafka():
        begins = await consumer.beginning_offsets(partitions)
        ends = await consumer.end_offsets(partitions)
    anew = [name for name, topic in topics.items() if _is_made_anew(name, topic, stored)]
    breaks = [_read_topic_again(name, topics[name], stored, begins) for name in anew]
    kept = [partition for partition in partitions if partition.topic not in anew]
    provable = {p: stored[p] for p in kept if stored[p].digest and begins[p] <= stored[p].offset < ends[p]}
    disproved = await _disproved(consumer, kafka, topics, provable)
    for partition in kept:
        unread, begin = stored[partition].unread, begins[partition]
        if unread > ends[partition]:
            cause = "is shorter than before. Have its latest records sent again"
        elif partition in disproved:
            cause = "holds other records than before. Have its latest records sent again"
        elif unread < begin:
            cause = f"no longer holds offsets {unread} to {begin - 1}, which were never read; have them sent again"
        else:
            continue
        message = f"partition {partition.partition} of {partition.topic} {cause}. Reading it from its beginning"
        position = Position(partition.topic, partition.partition, topics[partition.topic].id, begin, reset=True)
        breaks.append(Break(Alert(kind="topic-reset", message=message), [position]))
    return Survey(begins, breaks)


def _is_made_anew(name: str, topic: Topic, stored: Stored) -> bool:
    return any(
        # Without ids there is one sure sign: a topic never loses a partition.
        record.topic_id != topic.id
        if record.topic_id and topic.id
        else record.unread and partition.partition not in topic.epochs
        for partition, record in stored.items()
        if partition.topic == name
    )


def _read_topic_again(name: str, topic: Topic, stored: Stored, begins: Mapping[TopicPartition, int]) -> Break:
    positions = [Position(name, p.partition, topic.id, begins.get(p, 0), reset=True) for p in stored if p.topic == name]
    message = f"{name} was made anew. Have whatever the old topic held unread sent again"
    if expired := sum(position.offset for position in positions):
        message += f", and the {expired} offsets that the new one has already dropped"
    return Break(Alert(kind="topic-reset", message=f"{message}. Reading it from its beginning"), positions)


async def _disproved(
    consumer: AIOKafkaConsumer, kafka: KafkaSettings, topics: Mapping[str, Topic], stored: Stored
) -> set[TopicPartition]:
    """The partitions that do not hold the last logged record at its offset.

    That shows a log that was cut short and has grown again, and a new topic where there is no id to go by.
    """
    found = await first_records(consumer, {partition: record.offset for partition, record in stored.items()})
    other = {p for p, record in found.items() if record_digest(record.timestamp, record.value) != stored[p].digest}
    missing = stored.keys() - found.keys()
    # Compaction excuses a missing record, but only on what is known to be the same topic.
    if same := {p.topic for p in missing if stored[p].topic_id and topics[p.topic].id}:
        async with clients.admin(kafka) as admin:
            configs = await topic_configs(admin, sorted(same))
        missing = {p for p in missing if "compact" not in configs.get(p.topic, {}).get("cleanup.policy", "")}
    return other | missing
