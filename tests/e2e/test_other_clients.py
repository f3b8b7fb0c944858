"""Events from clients that are not ours, and a bus that asks who we are."""

import asyncio
import json
import ssl
import time

import trustme
from aiokafka import AIOKafkaProducer
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from cloudevents.core.bindings import kafka as binding
from cloudevents.core.v1.event import CloudEvent

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.topics import output_partition
from heatplan.daemon.settings import KafkaSettings
from tests.running import Plant, order, prescription
from tests.services import Record, allow_only, send_with_java

CODECS = ["gzip", "snappy", "lz4", "zstd"]


class _NotUtf8(str):
    def encode(self, *_):
        return b"\xff\xfe"


async def send_with_a_header_name_that_is_not_utf8(plant, *events):
    """All in one compressed batch, each but the first and the last with the bad header."""
    async with AIOKafkaProducer(bootstrap_servers=plant.settings.kafka.bootstrap_servers) as producer:
        batch = producer.create_batch()
        batch._builder = _DefaultRecordBatchBuilderPy(2, 1, False, -1, -1, 0, 2**16)
        for place, event in enumerate(events):
            headers = [(_NotUtf8("xx"), b"")] if 0 < place < len(events) - 1 else []
            batch.append(key=None, value=json.dumps(event).encode(), timestamp=None, headers=headers)
        await (await producer.send_batch(batch, plant.topic("orders"), partition=0))


async def test_the_java_client_and_the_cloudevents_sdk_are_understood(plant, needs_local_kafka):
    topic = plant.topic("orders")

    def by_sdk(convert, code):
        event = order(code, 1)
        attributes = {name: event[name] for name in ("id", "source", "type", "specversion")}
        message = convert(CloudEvent(attributes | {"datacontenttype": "application/json"}, event["data"]))
        return Record(topic, message.key, message.value, message.headers)

    def by_java(code, frame=b"", **how):
        return Record(topic, code, frame + json.dumps(order(code, 1, padding="x" * 500)).encode(), **how)

    records = [
        Record(topic, None, json.dumps(prescription()), [("trace", None), ("trace", "again")]),
        *(by_java(codec, codec=codec) for codec in CODECS),
        by_java("confluent", b"\0\0\0\0\7"),
        by_sdk(binding.to_binary_event, "java-binary"),
        Record(topic, "tombstone", None),
        by_java("committed", transaction="commit"),
        by_java("aborted", transaction="abort"),
    ]
    send_with_java(plant.settings.kafka.bootstrap_servers, records)
    daemon = await plant.start()
    # The topic ends in a transaction marker, which is no record: a plan proves that the daemon knows it has caught up.
    await plant.settled(len(records) - 1)

    producer = await plant.producer()
    for convert, code in [(binding.to_binary_event, "binary"), (binding.to_structured_event, "structured")]:
        record = by_sdk(convert, code)
        await producer.send_and_wait(topic, record.value, headers=list(record.headers.items()))
    await send_with_a_header_name_that_is_not_utf8(plant, order("before", 1), order("odd", 1), order("behind", 1))
    state = await plant.settled(len(records) + 4)
    others = {"confluent", "java-binary", "committed", "binary", "structured", "before", "odd", "behind"}
    assert set(state.orders) == {*CODECS, *others}
    assert [entry.outcome for entry in await plant.log("input")].count("rejected") == 1
    assert any("not UTF-8" in line["event"] for line in daemon.lines())

    async with clients.consumer(plant.settings.kafka) as reader:
        partition = output_partition(plant.settings.kafka, "work-orders")
        output = [record async for record in clients.read_to_end(reader, partition, 0)]
    read = [binding.from_kafka_event(binding.KafkaMessage(dict(r.headers), r.key, r.value)) for r in output]
    assert {record.key for record in output} == {plant.name.encode()}
    assert [int(event.get_extension("sequence")) for event in read] == list(range(1, len(read) + 1))
    assert (read[-1].get_type(), read[-1].get_data()["plan"]) == ("plan.published", state.plan.number)


async def test_a_record_larger_than_a_fetch_is_logged_and_not_stepped_over(plant):
    async with clients.admin(plant.settings.kafka) as admin:
        larger = {"max.message.bytes": str(20 * 2**20)}
        await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, plant.topic("orders"), larger)])
    await plant.start()
    async with clients.producer(plant.settings.kafka, max_request_size=20 * 2**20) as producer:
        await producer.send_and_wait(plant.topic("orders"), b"x" * 10_000_000)
    await plant.send(prescription(), order("A", 10))
    assert (await plant.settled(3)).plan.number == 1
    (letter,) = await plant.output("dead-letters")
    assert "10,000,000 bytes, above the limit" in letter["data"]["reason"]


async def test_it_runs_over_tls_with_scram_and_the_doctor_finds_a_missing_right(database_url, guarded_kafka):
    async with Plant(database_url, kafka=guarded_kafka) as plant:
        daemon = await plant.start()
        await plant.apply(prescription(), order("A", 10))
        assert [event["type"] for event in await plant.output()] == ["work-order.issued", "plan.published"]
        sessions_end = time.monotonic() + 15
        assert guarded_kafka["sasl_password"] not in daemon.log_file.read_text()

        assert (await plant.command("doctor", kafka={"sasl_mechanism": "PLAIN"})).returncode == 0
        wrong = await plant.command("doctor", kafka={"sasl_password": "not-the-password"})
        assert (wrong.returncode, "not-the-password" in wrong.stdout + wrong.stderr) == (1, False)

        await asyncio.sleep(sessions_end - time.monotonic())
        assert (await plant.apply(order("B", 10))).plan.number == 2

        async with clients.admin(plant.settings.kafka) as admin:
            await allow_only(admin, plant.topic("work-orders"), "read")
        doctor = await plant.command("doctor")
        assert f"may not write to {plant.topic('work-orders')}" in doctor.stdout, doctor.stdout


async def test_a_plain_private_ca_is_taken_where_python_is_strict(guarded_kafka, monkeypatch):
    def as_from_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    async with clients.admin(KafkaSettings(**guarded_kafka)) as admin:
        assert len((await admin.describe_cluster())["brokers"]) == 1


async def test_a_certificate_that_is_refused_is_named(database_url, guarded_kafka, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    kafka = guarded_kafka | {"ssl_ca_file": tmp_path / "other.pem"}
    doctor = await Plant(database_url, kafka=kafka).command("doctor")
    assert "its certificate was refused: unable to get local issuer certificate" in doctor.stdout, doctor.stdout
