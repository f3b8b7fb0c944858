"""Can the daemon reach its broker, are the topics fit, and may it read and write them?"""

from collections.abc import AsyncIterator, Iterator, Mapping

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.produce import ProduceRequest

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.bootstrap import Bootstrap
from heatplan.daemon.bus.clients import ROUND_TRIP_SECONDS, BrokerError, on_kafka
from heatplan.daemon.bus.topics import create_topics, find_topics, input_partitions, output_partition, topic_configs
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.doctor.transactions import check_transactions
from heatplan.daemon.errors import CommandError
from heatplan.daemon.outbox.published import read_published
from heatplan.daemon.settings import KafkaSettings, Settings
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.inputs import INPUT_TOPICS
from heatplan.schemas.outputs import OUTPUT_TOPICS

_NO_SUCH_PARTITION = 2**31 - 1
_WEEK_HOURS = 7 * 24


async def check_broker(settings: Settings) -> AsyncIterator[Finding]:
    kafka = settings.kafka
    if not kafka.bootstrap_servers:
        mend = "Set kafka.bootstrap_servers. Until then events enter by import or HTTP, and the outbox keeps its own."
        yield Finding("warn", "no broker is configured", mend)
        return
    try:
        async with clients.admin(kafka) as admin:
            for finding in await _check_servers(admin, kafka):
                yield finding
            topics, missing = await find_topics(admin, kafka, settings.source_topics())
            yield Finding("ok", f"Kafka answers at {kafka.bootstrap_servers} over {kafka.security_protocol}")
            yield await _check_topics(admin, kafka, missing)
            present = [name for name in INPUT_TOPICS + OUTPUT_TOPICS if kafka.topic(name) not in missing]
            outputs = [name for name in present if name in OUTPUT_TOPICS]
            outgoing = kafka.named(OUTPUT_TOPICS)
            configs = await topic_configs(admin, sorted(topics)) if topics else {}
            findings = [
                finding
                for topic, config in configs.items()
                for finding in _check_config(topic, config, topic in outgoing, topic in settings.source_topics())
            ]
        if not all(topic.id for topic in topics.values()):
            what = "the broker gives no topic ids, so only its records can show that a topic was made anew"
            findings.append(Finding("warn", what, "Upgrade to Kafka 2.8 or later."))
        for finding in findings + await _check_rights(settings, present, outputs):
            yield finding
        for finding in await check_transactions(settings, input_partitions(kafka, topics)):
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


async def _check_servers(admin: AIOKafkaAdminClient, kafka: KafkaSettings) -> list[Finding]:
    """One server is enough to start from, but each broker must be reached at the address that it advertises."""
    advertised = [
        f"[{b.host}]:{b.port}" if ":" in b.host else f"{b.host}:{b.port}" for b in admin._client.cluster.brokers()
    ]
    with Bootstrap(",".join([kafka.bootstrap_servers, *advertised]), clients.connection_options(kafka)) as servers:
        await servers.all(ROUND_TRIP_SECONDS)
        mend = "Mend that broker or the way to it. Partitions that it leads cannot be used from here."
        return [Finding("warn", f"Kafka at {server}: {cause}", mend) for server, cause in servers.failures().items()]


async def _check_topics(admin: AIOKafkaAdminClient, kafka: KafkaSettings, missing: list[str]) -> Finding:
    if not missing:
        renamed = " and of kafka.topics" if kafka.topics else ""
        return Finding("ok", f"all topics of the prefix {kafka.topic_prefix}{renamed} exist")
    names = ", ".join(missing)
    mend = f"Check kafka.topic_prefix. Then have {names} created, or Describe on them granted."
    if not kafka.create_topics:
        return Finding("FAIL", "topics are missing or hidden, and kafka.create_topics is off", mend)
    try:
        await create_topics(admin, kafka, missing, only_ask=True)
    except BrokerError as error:
        return Finding("FAIL", str(error), mend)
    return Finding("warn", f"`heatplan run` will create {names}", "If they should exist, check kafka.topic_prefix.")


def _check_config(topic: str, config: Mapping[str, str], is_output: bool, is_a_source: bool) -> Iterator[Finding]:
    """`config` is empty without the right to read it."""
    policy = config.get("cleanup.policy", "")
    if config.get("unclean.leader.election.enable") == "true":
        what = f"{topic} allows unclean leader elections, which drop records that were acknowledged"
        yield Finding("warn", what, "Set its unclean.leader.election.enable to false.")
    if "delete" in policy and 0 <= (hours := int(config.get("retention.ms", -1)) / 3_600_000) < _WEEK_HOURS:
        loss = "a restore could use a work order's number again" if is_output else "a longer outage loses events"
        what = f"{topic} has a retention of {hours:.3g} hours, which is under a week, so {loss}"
        yield Finding("warn", what, "Raise its retention.ms above your longest outage and the age of your backups.")
    if is_output:
        if "compact" in policy:
            what = f"{topic} is compacted, and all its events have one key"
            yield Finding("FAIL", what, "Set its cleanup.policy to delete.")
        if int(config.get("max.message.bytes", MAX_OUTPUT_BYTES + 1)) <= MAX_OUTPUT_BYTES:
            what = f"{topic} takes messages of {config['max.message.bytes']} bytes only"
            yield Finding("FAIL", what, "Raise its max.message.bytes to Kafka's default, 1048588.")
    elif not is_a_source:
        if "compact" in policy:
            what = f"{topic} is compacted, so an unread event is dropped when a later one has its key"
            mend = (
                "Set its cleanup.policy to delete, unless each event replaces the last of its key."
                " The empty control batches that compaction leaves (KAFKA-7467) are read past."
            )
            yield Finding("warn", what, mend)
        if config.get("message.timestamp.type") == "CreateTime":
            what = f"{topic} is stamped by its senders' clocks, and a backlog is put in order by those stamps"
            yield Finding("warn", what, "Set its message.timestamp.type to LogAppendTime.")


async def _check_rights(settings: Settings, present: list[str], outputs: list[str]) -> list[Finding]:
    kafka, group = settings.kafka, settings.consumer_group()
    findings = []
    for name in present:
        try:
            await _read_the_end(settings, name)
        except BrokerError as error:
            why = " A leader reads its own output back before it does any work." if name in outputs else ""
            mend = f"Grant Read on that topic.{why}"
            findings.append(Finding("FAIL", f"cannot read {kafka.topic(name)}: {error}", mend))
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
            # Only the answer to a fetch shows the right to read, however long that takes.
            while reader.highwater(partition) is None:
                await reader.getmany(timeout_ms=50)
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
