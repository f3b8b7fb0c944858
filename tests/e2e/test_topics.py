"""What happens to topics: they grow, lose records, are replaced, and are shared by mistake."""

import json

from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.topics import create_topics, find_topics
from tests.running import Plant, eventually, order, prescription


async def replace_topic(plant, name):
    kafka = plant.settings.kafka
    async with clients.admin(kafka) as admin:

        async def gone():
            return (await find_topics(admin, kafka))[1]

        await admin.delete_topics([plant.topic(name)])
        await create_topics(admin, kafka, await eventually(gone))


async def send_afresh(plant, name, *events, partition=0):
    async with clients.producer(plant.settings.kafka) as producer:
        for event in events:
            await producer.send_and_wait(plant.topic(name), json.dumps(event).encode(), partition=partition)


async def test_no_record_is_skipped_in_silence_when_a_topic_grows_expires_or_is_replaced(plant):
    daemon = await plant.start()
    await plant.apply(prescription(), prescription("Q"), order("A", 1), order("B", 1))
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.create_partitions({plant.topic("planning"): NewPartitions(2)})
        await send_afresh(plant, "planning", order("ON-A-NEW-PARTITION", 1), partition=1)
        await plant.settled(5)
        await daemon.stop()

        await send_afresh(plant, "planning", order("EXPIRED", 1), order("KEPT", 1), partition=1)
        await admin.delete_records({TopicPartition(plant.topic("planning"), 1): RecordsToDelete(2)})
    await replace_topic(plant, "orders")
    await send_afresh(plant, "orders", *(order(f"LONGER-{n}", 1) for n in range(3)))
    await replace_topic(plant, "prescriptions")
    await send_afresh(plant, "prescriptions", prescription("SHORTER"))
    await replace_topic(plant, "work-orders")

    await plant.start()
    state = await plant.settled(10)
    assert set(state.orders) == {"A", "B", "ON-A-NEW-PARTITION", "KEPT", "LONGER-0", "LONGER-1", "LONGER-2"}
    assert "SHORTER" in state.prescriptions
    alerts = sorted(entry.alerts[0].message.split(f"{plant.name}.")[1] for entry in await plant.log("alert"))
    assert [alert[:38] for alert in alerts] == [
        "orders holds other records than before",
        "planning no longer holds offsets 1 to ",
        "prescriptions is shorter than before. ",
    ]

    assert int((await plant.output())[0]["sequence"]) > 1
    assert (await plant.command("resend", "--from", 1)).returncode == 0
    assert len(await plant.caster_side(state.plan.number)) == 1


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
