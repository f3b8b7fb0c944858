"""Can the daemon reach its broker, are the topics fit, and may it read and write them?"""

from collections.abc import AsyncIterator

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.produce import ProduceRequest

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError, on_kafka
from heatplan.daemon.bus.topics import create_topics, find_topics, output_partition
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.errors import CommandError
from heatplan.daemon.outbox.published import read_published
from heatplan.daemon.settings import KafkaSettings, Settings
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.outputs import OUTPUT_TOPICS

_NO_SUCH_PARTITION = 2**31 - 1


async def check_broker(settings: Settings) -> AsyncIterator[Finding]:
    kafka = settings.kafka
    if not kafka.bootstrap_servers:
        mend = "Set kafka.bootstrap_servers. Until then events enter by import or HTTP, and the outbox keeps its own."
        yield Finding("warn", "no broker is configured", mend)
        return
    try:
        async with clients.admin(kafka) as admin:
            _, missing = await find_topics(admin, kafka)
            yield Finding("ok", f"Kafka answers at {kafka.bootstrap_servers} over {kafka.security_protocol}")
            yield await _check_topics(admin, kafka, missing)
            present = [name for name in INPUT_TOPICS + OUTPUT_TOPICS if kafka.topic(name) not in missing]
            outputs = [name for name in present if name in OUTPUT_TOPICS]
            findings = await _check_configs(admin, [kafka.topic(name) for name in outputs])
        findings += await _check_rights(settings, present, outputs)
        for finding in findings:
            yield finding
    except CommandError as error:
        yield Finding("FAIL", str(error))
    except BrokerError as error:
        yield Finding(
            "FAIL",
            f"Kafka at {kafka.bootstrap_servers}: {error}",
            "Check kafka.bootstrap_servers, that the addresses which the brokers advertise can be reached from here,"
            " and that security_protocol, ssl_ca_file and the sasl_ settings match the listener.",
        )


async def _check_topics(admin: AIOKafkaAdminClient, kafka: KafkaSettings, missing: list[str]) -> Finding:
    if not missing:
        return Finding("ok", f"all topics of the prefix {kafka.topic_prefix} exist")
    names = ", ".join(missing)
    mend = f"Check kafka.topic_prefix. Then have {names} created, or Describe on them granted."
    if not kafka.create_topics:
        return Finding("FAIL", "topics are missing or hidden, and kafka.create_topics is off", mend)
    try:
        await create_topics(admin, kafka, missing, only_ask=True)
    except BrokerError as error:
        return Finding("FAIL", str(error), mend)
    return Finding("warn", f"`heatplan run` will create {names}", "If they should exist, check kafka.topic_prefix.")


async def _check_configs(admin: AIOKafkaAdminClient, topics: list[str]) -> list[Finding]:
    async with on_kafka():
        responses = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, t) for t in topics])
    findings = []
    # Without the right to read a topic's settings the list is empty, and the daemon does not need that right.
    for *_, topic, entries in (resource for response in responses for resource in response.resources):
        config = {name: value for name, value, *_ in entries}
        if "compact" in config.get("cleanup.policy", ""):
            what = f"{topic} is compacted, and all its events have one key"
            findings.append(Finding("FAIL", what, "Set its cleanup.policy to delete."))
        if int(config.get("max.message.bytes", MAX_OUTPUT_BYTES + 1)) <= MAX_OUTPUT_BYTES:
            what = f"{topic} takes messages of {config['max.message.bytes']} bytes only"
            findings.append(Finding("FAIL", what, "Raise its max.message.bytes to Kafka's default, 1048588."))
    return findings


async def _check_rights(settings: Settings, present: list[str], outputs: list[str]) -> list[Finding]:
    kafka, group = settings.kafka, settings.consumer_group()
    findings = []
    for name in present:
        try:
            await _read_the_end(settings, name)
        except BrokerError as error:
            findings.append(Finding("FAIL", f"cannot read {kafka.topic(name)}: {error}", "Grant Read on that topic."))
    for topic in await _unwritable(kafka, outputs):
        findings.append(Finding("FAIL", f"may not write to {topic}", "Grant Write on that topic."))
    if present:
        try:
            async with clients.consumer(kafka, group_id=group) as member, on_kafka(20):
                await member.committed(TopicPartition(kafka.topic(present[0]), 0))
        except BrokerError as error:
            mend = f"Grant Read on the group {group}. Without it only outside lag monitors go blind."
            findings.append(Finding("warn", f"cannot use the consumer group: {error}", mend))
    return findings or [Finding("ok", "the topics that exist can be read, and the output topics written")]


async def _read_the_end(settings: Settings, name: str) -> None:
    partition = output_partition(settings.kafka, name)
    async with clients.consumer(settings.kafka) as reader:
        async with on_kafka():
            reader.assign([partition])
            end = (await reader.end_offsets([partition]))[partition]
            reader.seek(partition, end)
            await reader.getmany(timeout_ms=300)
        if name in OUTPUT_TOPICS:
            # This refuses a topic that another plant writes to.
            async for _ in read_published(reader, settings, name, end - 1):
                pass


async def _unwritable(kafka: KafkaSettings, names: list[str]) -> list[str]:
    """Offers nothing to a partition that cannot exist. The broker checks the right to write before it looks."""
    if not names:
        return []
    request = ProduceRequest(None, 1, 1000, [(kafka.topic(name), [(_NO_SUCH_PARTITION, b"")]) for name in names])
    async with clients.consumer(kafka) as reader, on_kafka():
        response = await reader._client.send(reader._client.get_random_node(), request)
    return [topic for topic, [(_, code, *_)] in response.topics if code == TopicAuthorizationFailedError.errno]
