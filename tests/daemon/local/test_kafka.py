import asyncio
import re

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError

from heatplan.daemon.bus.clients import tls_context
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local import jars
from heatplan.daemon.local.kafka import LocalKafka, missing_tools
from heatplan.daemon.settings import KafkaSettings
from tests.services import Record, send_with_java, unavailable


async def create(topic, **connection):
    admin = AIOKafkaAdminClient(**connection)
    try:
        await admin.start()
        await admin.create_topics([NewTopic(topic, 1, 1)])
    finally:
        await admin.close()


async def read(topic, count, **options):
    async with asyncio.timeout(60), AIOKafkaConsumer(auto_offset_reset="earliest", **options) as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        return [await consumer.getone() for _ in range(count)]


@pytest.mark.usefixtures("needs_local_kafka")
async def test_records_and_address_survive_a_crash(tmp_path):
    with LocalKafka(tmp_path / "jeklarna Štore") as kafka:
        servers = kafka.bootstrap_servers
        await create("heats", bootstrap_servers=servers)
        async with AIOKafkaProducer(bootstrap_servers=servers, enable_idempotence=True) as producer:
            await producer.send_and_wait("heats", b"53 t")
        kafka.kill()
        kafka.start()
        assert kafka.bootstrap_servers == servers
        assert [record.value for record in await read("heats", 1, bootstrap_servers=servers)] == [b"53 t"]


@pytest.mark.usefixtures("needs_local_kafka")
async def test_the_java_client_sends_every_codec_and_both_ends_of_a_transaction(bootstrap_servers):
    topic = "local.java"
    await create(topic, bootstrap_servers=bootstrap_servers)
    codecs = ["none", "gzip", "snappy", "lz4", "zstd"]
    headers = [("ce_id", b"1"), ("ce_id", b""), ("null", None)]
    records = [
        *(Record(topic, codec, b"\0\xff" * 99, codec=codec) for codec in codecs),
        Record(topic, "aborted", "", transaction="abort"),
        Record(topic, None, None, headers, transaction="commit"),
    ]
    send_with_java(bootstrap_servers, records)

    *plain, last = await read(topic, 6, bootstrap_servers=bootstrap_servers, isolation_level="read_committed")
    assert [(record.key.decode(), record.value) for record in plain] == [(codec, b"\0\xff" * 99) for codec in codecs]
    assert (last.key, last.value, list(last.headers)) == (None, None, headers)
    assert (await read(topic, 6, bootstrap_servers=bootstrap_servers))[5].key == b"aborted"


async def test_the_secure_listener_takes_scram_and_plain_with_the_right_password_only(guarded_kafka):
    settings = KafkaSettings(**guarded_kafka)
    connection = {
        "bootstrap_servers": settings.bootstrap_servers,
        "security_protocol": settings.security_protocol,
        "ssl_context": tls_context(settings),
        "sasl_plain_username": settings.sasl_username,
    }
    password = settings.sasl_password.get_secret_value()
    for mechanism in settings.sasl_mechanism, "PLAIN":
        await create(mechanism, **connection, sasl_mechanism=mechanism, sasl_plain_password=password)
        with pytest.raises(KafkaError):
            await create("refused", **connection, sasl_mechanism=mechanism, sasl_plain_password="wrong")


@pytest.mark.usefixtures("needs_local_kafka")
def test_a_broker_that_does_not_start_gives_its_reason(tmp_path):
    with pytest.raises(CommandError, match=r"num\.io\.threads"):
        LocalKafka(tmp_path, {"num.io.threads": "many"}).start()


@pytest.mark.parametrize(
    ("banner", "reason"),
    [
        (None, "Java 17 or later is not installed"),
        ('java version "1.8.0_402"', "Java 17 or later is not installed"),
        ('openjdk version "11.0.2" 2019-01-15', "Java 17 or later is not installed"),
        ('openjdk version "21" 2023-09-19', "^Maven"),
    ],
)
def test_without_the_extra_missing_tools_are_named(tmp_path, monkeypatch, banner, reason):
    monkeypatch.setattr(jars, "can_fetch", lambda: False)
    for variable in "PATH", "JAVA_HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(variable, str(tmp_path))
    if banner:
        (tmp_path / "java").write_text(f"#!/bin/sh\necho '{banner}' >&2\n")
        (tmp_path / "java").chmod(0o755)
    assert re.search(reason, missing_tools())
    with pytest.raises(CommandError, match=r"cannot run here: .*heatplan\[local\]"):
        LocalKafka(tmp_path / "kafka").start()


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_broker_skips_a_test_but_fails_it_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="no broker") as raised:
        unavailable("no broker")
    assert raised.type is outcome
