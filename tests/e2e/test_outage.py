"""What was sent while no daemon ran ends as if one had been running."""

import asyncio
import json
import time
from types import SimpleNamespace

from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.metadata import Topic
from heatplan.daemon.intake.inbox import InboxIntake
from heatplan.daemon.monitoring.backlog import Backlog
from heatplan.daemon.monitoring.stalls import Stalls
from heatplan.daemon.store import inbox
from heatplan.daemon.store.change_headers import PART, Part
from heatplan.schemas.inputs import INPUTS
from tests.dry import cancelled, kinds, started
from tests.ledgers import leading, take
from tests.running import Plant, event, eventually, order, prescription


def closed(code):
    return event("order.closed", order=code)


async def send_in_turn(plant, *steps):
    """Each step is an event and its way: a partition of its topic, or None for the inbox."""
    producer = await plant.producer()
    for place, (sent, partition) in enumerate(steps):
        value = json.dumps(sent).encode()
        if partition is None:
            async with plant.database.reader() as connection:
                await inbox.submit(connection, [value], via="http", actor="ana")
        else:
            # The senders' clocks run backwards, which must not matter.
            stamp = int(1000 * time.time()) - 1000 * place
            topic = plant.topic(INPUTS[sent["type"]][0])
            await producer.send_and_wait(topic, value, partition=partition, timestamp_ms=stamp)
        await asyncio.sleep(0.003)


async def test_a_backlog_is_applied_in_the_order_of_arrival_across_topics_partitions_and_the_inbox(plant):
    async with clients.admin(plant.settings.kafka) as admin:
        await admin.create_partitions({plant.topic("orders"): NewPartitions(2)})
    producer = await plant.producer()

    async def has_both():
        await producer.client.force_metadata_update()
        return len(await producer.partitions_for(plant.topic("orders"))) == 2

    await eventually(has_both)
    steps = [(prescription(), 0), *((order(code, 10), 1) for code in "ABCD")]
    steps += [(closed("A"), 0), (order("A", 20, revision=2), 0)]
    steps += [(order("B", 20, revision=2), 0), (closed("B"), 0)]
    steps += [(closed("C"), None), (order("C", 20, revision=2), 1)]
    steps += [(order("D", 20, revision=2), 0), (closed("D"), None)]
    steps += [(again := order("E", 1), 0), (again, None), (again, 1)]
    await send_in_turn(plant, *steps[:5])
    # More than one fetch and one batch, so that the other partitions have to wait for this one.
    filler = json.dumps(prescription("filler")).encode()
    await asyncio.gather(*[await producer.send(plant.topic("orders"), filler, partition=0) for _ in range(7000)])
    await send_in_turn(plant, *steps[5:])

    await plant.start()
    state = await plant.settled(len(steps) + 7000)
    entries = [entry for entry in await plant.log("input") if entry.data.get("code") != "filler"]
    assert [entry.id for entry in entries] == [sent["id"] for sent, _ in steps]
    assert {line.order for heat in state.planned() for line in heat.sheet.lines} == {"A", "C", "E"}
    assert [kind for entry in entries for kind in kinds(entry)] == ["order-reopened"] * 2
    assert (await plant.command("audit", "replay")).returncode == 0


async def test_an_import_that_waited_gives_way_to_the_bus_but_not_to_a_heat(database_url, bootstrap_servers):
    async with Plant(database_url, bootstrap_servers) as plant:

        async def import_orders(tonnes):
            rows = "".join(f"{code},P,{tonnes},2009-10-30\n" for code in ("CAST", "ERP"))
            (file := plant.folder / "orders.csv").write_text(f"order,prescription,quantity_t,delivery_date\n{rows}")
            assert (await plant.command("import", "--orders", file)).returncode == 0

        await plant.send(prescription())
        await import_orders(53)
        daemon = await plant.start()
        [heat] = [each for each in (await plant.settled(3)).planned() if "CAST" in each.lines]
        await daemon.stop()

        await plant.send(started(heat.key, heat.sheet.revision), cancelled("ERP"))
        await import_orders(106)
        await plant.start()
        state = await plant.settled(7)
        assert {code: each.wanted_kg for code, each in state.orders.items() if each.open} == {"CAST": 106_000}
        assert (await plant.command("audit", "replay")).returncode == 0


async def test_an_event_that_was_queued_before_and_after_a_planners_change_counts_once(database_url):
    async with Plant(database_url) as plant, leading(plant) as ledger, plant.database.connect() as connection:
        twice, part = order("A", 5), {PART: Part(change="c", events=1, seen=None).model_dump_json()}
        for sent, headers in (twice, {}), (closed("A"), part), (twice, {}):
            await inbox.submit(connection, [json.dumps(sent).encode()], via="http", actor="ana", headers=headers)
        await InboxIntake(ledger, plant.settings).catch_up()
        assert [entry.outcome for entry in await plant.log("input")] == ["applied", "applied", "repeated"]


async def test_a_partition_that_waits_for_its_turn_in_a_backlog_does_not_stand_still(database_url):
    early, late = TopicPartition("mes.orders", 0), TopicPartition("mes.caster", 0)
    ends = {early: 9, late: 9}
    watch = SimpleNamespace(partitions=set(ends), ends=ends, high_watermarks=ends)
    watch.topics = {partition.topic: Topic("", {}) for partition in ends}
    stalls = Stalls()
    async with Plant(database_url) as plant, leading(plant) as ledger, plant.database.connect() as connection:
        for offset in range(2):
            await take(ledger, prescription(), first_offset=offset)
            stalls.note(60, (await Backlog.read(connection, watch)).heads)
        assert list(stalls.seconds.values()) == [0, 0]
        stalls.note(60, (await Backlog.read(connection, watch)).heads)
        assert list(stalls.seconds.values()) == [60, 60]
