"""The plant's topics: which there are, and creating those that are missing."""

import structlog
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import NoError, TopicAlreadyExistsError, for_code

from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.settings import KafkaSettings
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.outputs import OUTPUT_TOPICS

log = structlog.get_logger()


def output_partition(kafka: KafkaSettings, name: str) -> TopicPartition:
    """Always the first: hashing the key would move the plant, and break its order, when partitions are added."""
    return TopicPartition(kafka.topic(name), 0)


async def find_topics(admin: AIOKafkaAdminClient, kafka: KafkaSettings) -> tuple[set[TopicPartition], list[str]]:
    """The input partitions, and the topics that are missing."""
    async with on_kafka():
        # Asking for topics by name could make the broker create a mistyped one.
        found = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
    partitions = {
        TopicPartition(topic, partition["partition"])
        for topic in map(kafka.topic, INPUT_TOPICS)
        for partition in found.get(topic, ())
    }
    return partitions, [topic for topic in map(kafka.topic, INPUT_TOPICS + OUTPUT_TOPICS) if not found.get(topic)]


async def create_topics(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, names: list[str], *, only_ask: bool = False
) -> None:
    topics = [NewTopic(name, num_partitions=1, replication_factor=1) for name in names]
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
