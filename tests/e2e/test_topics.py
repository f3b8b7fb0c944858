"""What happens to topics: they grow, lose records, are replaced, and are shared by mistake."""

import json
import signal
from contextlib import contextmanager

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, NewTopic, RecordsToDelete

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.topics import find_topics
from tests.running import HEATPLAN, Plant, eventually, order, patched, prescription


def daemon_after(statement):
    return patched(f"from heatplan.daemon.bus import metadata; {statement}")


TODAY = HEATPLAN
# It asks as it must ask a broker before 2.8. It then stores no topic id, like release 1.0.0.
WITHOUT_IDS = daemon_after("metadata.TopicsRequest._CLASSES = metadata.TopicsRequest._CLASSES[:2]")
# With one id for ever, a topic made anew looks like a log that was cut short and has grown again.
SAME_ID = daemon_after("metadata._spelled = lambda *_: 'same'")


async def replace_topic(plant, name, partitions=1):
    kafka = plant.settings.kafka
    async with clients.admin(kafka) as admin:

        async def missing():
            return (await find_topics(admin, kafka))[1]

        async def back():
            return not await missing()

        await admin.delete_topics([plant.topic(name)])
        await eventually(missing)
        await admin.create_topics([NewTopic(plant.topic(name), partitions, 1)])
        await eventually(back)


async def send_afresh(plant, name, *events, partition=0):
    async with clients.producer(plant.settings.kafka) as producer:
        for event in events:
            await producer.send_and_wait(plant.topic(name), json.dumps(event).encode(), partition=partition)


async def send_in_transactions(plant, name, *events):
    async with clients.producer(plant.settings.kafka, transactional_id=plant.name) as producer:
        for event in events:
            async with producer.transaction():
                await producer.send_and_wait(plant.topic(name), json.dumps(event).encode(), partition=0)


async def expire(plant, name, before, partition=0):
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.delete_records({TopicPartition(plant.topic(name), partition): RecordsToDelete(before)})


@contextmanager
def paused(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def orders(prefix, count):
    return [order(f"{prefix}-{number}", 1) for number in range(count)]


async def arrived(plant, *events):
    async def all_in_the_state():
        return {event["data"]["order"] for event in events} <= (await plant.state()).orders.keys()

    await eventually(all_in_the_state, 40)


async def alerts(plant):
    """Their first sentences, without the topics' prefix."""
    messages = (
        alert.message for entry in await plant.log("alert") for alert in entry.alerts if alert.kind != "thin-heat"
    )
    return sorted(message.replace(f"{plant.name}.", "").split(". ")[0] for message in messages)


@pytest.mark.parametrize(
    ("command", "alert"),
    [(TODAY, "orders was made anew"), (WITHOUT_IDS, "partition 0 of orders holds other records than before")],
    ids=["with topic ids", "without"],
)
async def test_a_topic_made_anew_under_a_running_daemon_is_read_from_its_beginning(plant, command, alert):
    daemon, old, new = plant.spawn(command), orders("OLD", 5), orders("NEW", 9)
    await plant.send(*old)
    await arrived(plant, *old)
    with paused(daemon):
        await replace_topic(plant, "orders")
        await send_afresh(plant, "orders", *new)
    await arrived(plant, *new)
    assert [entry.data["order"] for entry in await plant.log("input")] == [e["data"]["order"] for e in old + new]
    assert await alerts(plant) == [alert]


@pytest.mark.parametrize(
    ("first", "then", "alert"),
    [
        (TODAY, TODAY, "orders was made anew"),
        (WITHOUT_IDS, TODAY, "partition 0 of orders holds other records than before"),
        (SAME_ID, SAME_ID, "partition 0 of orders holds other records than before"),
    ],
    ids=["with topic ids", "stored without an id", "cut short"],
)
async def test_a_commit_marker_at_the_stored_offset_proves_nothing(plant, first, then, alert):
    daemon, old, new = plant.spawn(first), orders("OLD", 4), orders("NEW", 5)
    await plant.send(*old)
    await arrived(plant, *old)
    await daemon.stop()
    await replace_topic(plant, "orders")
    await send_in_transactions(plant, "orders", *new)
    plant.spawn(then)
    await arrived(plant, *new)
    assert await alerts(plant) == [alert]


async def test_records_that_expire_on_a_partition_that_never_delivered_raise_an_alert(plant):
    daemon = await plant.start()
    await plant.apply(prescription())
    await daemon.stop()
    sent = orders("A", 3)
    await plant.send(*sent)
    await expire(plant, "orders", 2)
    await plant.start()
    await arrived(plant, sent[2])
    assert await alerts(plant) == [
        "partition 0 of orders no longer holds offsets 0 to 1, which were never read; have them sent again"
    ]


async def test_a_commit_marker_that_expires_raises_no_alert(plant):
    await send_in_transactions(plant, "orders", order("A", 1))
    daemon = await plant.start()
    await arrived(plant, order("A", 1))
    await daemon.stop()
    await expire(plant, "orders", 2)
    await plant.send(order("B", 1))
    await plant.start()
    await arrived(plant, order("B", 1))
    assert await alerts(plant) == []
    assert (await plant.command("audit", "replay")).returncode == 0


async def test_no_record_is_skipped_in_silence_when_a_topic_grows_expires_or_is_replaced(plant):
    daemon = await plant.start()
    await plant.apply(prescription(), prescription("Q"), order("A", 1), order("B", 1))
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.create_partitions({plant.topic(name): NewPartitions(2) for name in ("planning", "prescriptions")})
    await send_afresh(plant, "planning", order("ON-A-NEW-PARTITION", 1), partition=1)
    await send_afresh(plant, "prescriptions", prescription("R"), partition=1)
    await plant.settled(6)
    await daemon.stop()

    await send_afresh(plant, "planning", order("EXPIRED", 1), order("KEPT", 1), partition=1)
    await expire(plant, "planning", 2, partition=1)
    await replace_topic(plant, "orders", partitions=3)
    for number, event in enumerate(orders("WIDER", 3)):
        await send_afresh(plant, "orders", event, partition=number)
    await replace_topic(plant, "prescriptions")
    await send_afresh(plant, "prescriptions", prescription("NARROWER"))
    await replace_topic(plant, "work-orders")

    await plant.start()
    await plant.settled(11)
    # The partition that went with the old topic comes back, and starts from nothing.
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.create_partitions({plant.topic("prescriptions"): NewPartitions(2)})
    await send_afresh(plant, "prescriptions", prescription("AGAIN"), partition=1)
    state = await plant.settled(12)
    assert set(state.orders) == {"A", "B", "ON-A-NEW-PARTITION", "KEPT", "WIDER-0", "WIDER-1", "WIDER-2"}
    assert {"NARROWER", "AGAIN"} <= state.prescriptions.keys()
    assert await alerts(plant) == [
        "orders was made anew",
        "partition 1 of planning no longer holds offsets 1 to 1, which were never read; have them sent again",
        "prescriptions was made anew",
        "work-orders was made anew, so its consumers may lack events",
    ]
    assert (await plant.command("audit", "replay")).returncode == 0

    assert int((await plant.output())[0]["sequence"]) > 1
    assert (await plant.command("resend", "--from", 1)).returncode == 0
    assert len(await plant.caster_side(state.plan.number)) == 1


async def test_an_output_topic_that_was_cut_short_raises_an_alert_at_the_next_event(plant):
    daemon = plant.spawn(SAME_ID)
    await plant.apply(b"garbled")
    await daemon.stop()
    await replace_topic(plant, "dead-letters")
    plant.spawn(SAME_ID)
    await plant.apply(b"garbled again")
    assert await alerts(plant) == ["dead-letters is shorter than before, so its consumers may lack events"]


async def test_plants_share_the_servers_but_never_a_topic(plant, database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers) as other:
        for each in (plant, other):
            each.spawn()
        for each in (plant, other):
            await each.apply(prescription(), order(each.name, 10))
        for each in (plant, other):
            assert [e["data"]["lines"][0]["order"] for e in await each.output() if "lines" in e["data"]] == [each.name]
    intruder = await plant.command("run", plant={"name": f"{plant.name}-2"})
    assert (intruder.returncode, "a kafka.topic_prefix of its own" in intruder.stderr) == (2, True)


async def test_missing_topics_are_created_only_where_that_is_allowed(database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers, kafka={"create_topics": False}) as plant:
        daemon = await plant.start()
        assert plant.topic("orders") in (await daemon.said("reaching the broker failed; waiting"))["cause"]
        doctor = await plant.command("doctor")
        assert (doctor.returncode, "kafka.create_topics is off" in doctor.stdout) == (1, True)
        assert "there is no topic" in (await plant.command("audit", "verify")).stderr

        await plant.start(until="created topics", kafka={"create_topics": True})
        assert (await plant.apply(prescription(), order("A", 10))).plan.number == 1
        doctor = await plant.command("doctor")
        assert (doctor.returncode, "FAIL" in doctor.stdout) == (0, False), doctor.stdout
