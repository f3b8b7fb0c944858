"""A daemon that does not do the work that it has is red, whatever the cause, and one that has none is green."""

import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.memory_records import MemoryRecords

from heatplan.daemon.bus import clients
from tests.running import TELLS_OF_ITS_LOOKS, Plant, eventually, order, patched, prescription
from tests.services import allow_only

IMPATIENT = {"health": {"stall_seconds": 3}, "solver": {"max_settle_seconds": 1}}


@pytest.fixture
async def guarded(database_url, guarded_kafka):
    async with Plant(database_url, kafka=guarded_kafka | {"sasl_mechanism": "PLAIN"}) as plant:
        yield plant


async def turns_red(daemon, work):
    async def red():
        response = await daemon.get("/readyz")
        return response.status_code == 503 and work in response.json().get("stalled", ()) and response.json()

    answer = await eventually(red, 40, every=0.2)
    assert (answer["database"], "down" in answer["broker"]) == ("up", False)
    assert (await daemon.get("/readyz?only=database")).status_code == 200, "the board stays in service"


async def test_a_leader_that_may_not_read_its_dead_letters_back_is_red(guarded):
    daemon = await guarded.start()
    await guarded.apply(b"garbled")
    await daemon.stop()
    async with clients.admin(guarded.settings.kafka) as admin:
        await allow_only(admin, guarded.topic("dead-letters"), "write")
    await guarded.send(prescription(), order("A", 10))
    daemon = await guarded.start(**IMPATIENT)
    await turns_red(daemon, "start-up")
    assert await daemon.metric("heatplan_consumer_lag") == 2
    doctor = await guarded.command("doctor")
    assert f"FAIL  cannot read {guarded.topic('dead-letters')}" in doctor.stdout, doctor.stdout


async def test_an_outbox_that_is_not_sent_is_red(guarded):
    async with clients.admin(guarded.settings.kafka) as admin:
        await allow_only(admin, guarded.topic("dead-letters"), "read")
    await guarded.send(b"garbled")
    await turns_red(await guarded.start(**IMPATIENT), "outbox")


async def test_an_open_transaction_counts_in_the_lag_and_turns_the_leader_red_but_not_its_standby(plant):
    leader = await plant.start(command=TELLS_OF_ITS_LOOKS, **IMPATIENT)
    standby = await plant.start(until="standing by", **IMPATIENT)
    await plant.apply(prescription(), order("A", 10))
    await leader.has_looked(5)
    assert await leader.is_ready(), "a quiet plant"

    async with clients.producer(plant.settings.kafka, transactional_id=plant.name) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(plant.topic("orders"), json.dumps(order("OPEN", 1)).encode())
        await plant.send(*[order("HELD", 1)] * 1499)
        await turns_red(leader, "open-transaction")
        assert [await leader.metric(f"heatplan_{name}") for name in ("consumer_lag", "held_back_records")] == [1500] * 2
        assert (await leader.metric("heatplan_stalled"), await standby.is_ready()) == (1, True)
        doctor = await plant.command("doctor", **IMPATIENT)
        assert "FAIL  a producer's open transaction" in doctor.stdout, doctor.stdout
        assert "holds back 1,500 records" in doctor.stdout
        await producer.abort_transaction()
    await plant.settled(1501)
    await eventually(leader.is_ready)


async def has_an_empty_control_batch(reader, partition):
    request = FetchRequest(0, 1, 2**20, 0, [(partition.topic, [(partition.partition, 0, 2**20)])], rack_id="")
    response = await reader._client.send(reader._client.get_random_node(), request)
    batches = MemoryRecords(response.topics[0][1][0][-1])
    while batches.has_next():
        if (batch := batches.next_batch()).is_control_batch and not list(batch):
            return True
    return False


async def test_a_compacted_topic_is_read_past_an_empty_control_batch(guarded):
    kafka, topic = guarded.settings.kafka, guarded.topic("orders")
    eager = {"cleanup.policy": "compact", "segment.ms": "100", "delete.retention.ms": "0"}
    eager |= {"min.cleanable.dirty.ratio": "0"}
    async with clients.admin(kafka) as admin:
        await admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, topic, eager)])
    async with clients.producer(kafka, transactional_id=guarded.name) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(topic, json.dumps(order("A", 10)).encode(), key=b"A")
        # Its successor aborts that. The marker is then all that is left of a producer's epoch, so its batch is kept.
        async with clients.producer(kafka, transactional_id=guarded.name):
            pass

    producer, change = await guarded.producer(), json.dumps(order("A", 20, revision=2)).encode()
    async with clients.consumer(kafka) as reader:

        async def compacted():
            # The cleaner only comes when there is something new, and takes the marker in a later pass.
            await producer.send_and_wait(topic, change, key=b"A")
            return await has_an_empty_control_batch(reader, TopicPartition(topic, 0))

        await eventually(compacted, 30, every=0.3)
    await guarded.send(prescription())
    daemon = await guarded.start()
    assert (await guarded.settled(2, 40)).planned()[0].sheet.lines[0].quantity_t == 20
    await eventually(daemon.is_ready)
    assert await guarded.log("alert") == []
    doctor = await guarded.command("doctor")
    assert f"warn  {topic} is compacted" in doctor.stdout, doctor.stdout
    assert "KAFKA-7467" in doctor.stdout


@pytest.mark.parametrize("work", ["intake", "inbox"])
async def test_a_write_that_fails_again_and_again_is_red(database_url, bootstrap_servers, work):
    async with Plant(database_url, bootstrap_servers if work == "intake" else None) as plant:
        await plant.fetch("ALTER TABLE log ADD CONSTRAINT unforeseen CHECK (kind <> 'input')")
        daemon = await plant.start(**IMPATIENT)
        await plant.send(prescription())
        await turns_red(daemon, work)
        await turns_red(daemon, "lead")
        assert await daemon.metric("heatplan_terms_total") > 1
        await plant.fetch("ALTER TABLE log DROP CONSTRAINT unforeseen")
        await plant.settled(1)


async def test_a_planner_that_hangs_is_red(database_url):
    hanging = "import asyncio, heatplan.daemon.planner.loop as loop; loop.Planner.run = lambda _: asyncio.sleep(3600)"
    async with Plant(database_url) as plant:
        daemon = plant.spawn(patched(hanging), **IMPATIENT)
        await daemon.said("solver ready")
        await plant.send(prescription(), order("A", 10))
        await turns_red(daemon, "planner")
