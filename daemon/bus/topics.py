"""The plant's topics: which there are, and creating those that are missing."""

from collections.abc import Mapping, Sequence

import structlog
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import NoError, TopicAlreadyExistsError, for_code

from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.metadata import Topic, describe
from heatplan.daemon.settings import KafkaSettings
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.outputs import OUTPUT_TOPICS

log = structlog.get_logger()


def output_partition(kafka: KafkaSettings, name: str) -> TopicPartition:
    """Always the first: hashing the key would move the plant, and break its order, when partitions are added."""
    return TopicPartition(kafka.topic(name), 0)


def partitions_of(topics: Mapping[str, Topic]) -> set[TopicPartition]:
    return {TopicPartition(name, number) for name, topic in topics.items() for number in topic.epochs}


def input_partitions(kafka: KafkaSettings, topics: Mapping[str, Topic]) -> set[TopicPartition]:
    outputs = kafka.named(OUTPUT_TOPICS)
    return partitions_of({name: topic for name, topic in topics.items() if name not in outputs})


async def find_topics(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, foreign: Sequence[str] = ()
) -> tuple[dict[str, Topic], list[str]]:
    """The topics that exist, and those of heatplan's own that are missing. The sources' are for others to create."""
    names = kafka.named(INPUT_TOPICS + OUTPUT_TOPICS)
    found = await describe(admin._client, list(dict.fromkeys([*names, *foreign])))
    return found, [name for name in names if name not in found]


async def topic_configs(admin: AIOKafkaAdminClient, names: list[str]) -> dict[str, dict[str, str]]:
    """Each topic's settings. Without the right to read them, which the daemon can do without, they are empty."""
    async with on_kafka():
        responses = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    return {
        topic: {name: value for name, value, *_ in entries}
        for response in responses
        for *_, topic, entries in response.resources
    }


async def create_topics(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, names: list[str], *, only_ask: bool = False
) -> None:
    # A backlog is put in order by its stamps, and senders' clocks differ.
    configs = {name: {"message.timestamp.type": "LogAppendTime"} for name in kafka.named(INPUT_TOPICS)}
    topics = [NewTopic(name, 1, 1, topic_configs=configs.get(name)) for name in dict.fromkeys(names)]
    for topic in topics:
        # -1 asks for the broker's default, which the constructor refuses.
        topic.replication_factor = kafka.replication_factor or -1
    async with on_kafka(15):
        response = await admin.create_topics(topics, validate_only=only_ask)
    for name, code, *_ in response.topic_errors:
        if for_code(code) not in (NoError, TopicAlreadyExistsError):
            raise BrokerError(f"topic {name} is missing and could not be created: {for_code(code).__name__}")
    if not only_ask:
        log.info("created topics", topics=names)
