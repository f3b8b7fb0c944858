"""From an order event on Kafka to its plan.published."""

import json
import random
import statistics
import time

from aiokafka import TopicPartition

from heatplan.daemon.bus import clients
from tests.books import BOOKS
from tests.dry import cancelled
from tests.running import Plant, book_events, order


async def measure(database_url, bootstrap_servers, book, changes):
    prescriptions, orders = book_events(BOOKS[book])
    chance = random.Random(0)
    async with Plant(database_url, bootstrap_servers) as plant:
        await plant.send(*prescriptions, *orders)
        await plant.start(until="solver ready")
        await plant.settled(len(prescriptions) + len(orders), 300)
        partition = TopicPartition(plant.topic("work-orders"), 0)
        seconds, touched = [], []
        async with clients.consumer(plant.settings.kafka) as consumer:
            consumer.assign([partition])
            await consumer.seek_to_end(partition)
            await consumer.position(partition)
            for count, placed in enumerate(chance.sample(orders, changes)):
                change = _change(chance, count, placed["data"])
                began = time.monotonic()
                await plant.send(change)
                run = [json.loads((await consumer.getone()).value)]
                while run[-1]["type"] != "plan.published":
                    run.append(json.loads((await consumer.getone()).value))
                seconds.append(time.monotonic() - began)
                touched.append(len(run) - 1)
                assert [cause["id"] for cause in run[-1]["data"]["causes"]] == [change["id"]]
    p95 = statistics.quantiles(seconds, n=20)[-1]
    return (
        f"{book}, {changes} changes: median {statistics.median(seconds):.2f} s, 95th percentile {p95:.2f} s,"
        f" slowest {max(seconds):.2f} s; {statistics.mean(touched):.1f} work orders touched on average"
    )


def _change(chance, count, data):
    quantity_t = round(data["quantity_t"] * chance.uniform(0.5, 1.5) + 0.001, 3)
    return [
        order(f"NEW{count}", quantity_t, data["prescription"], data["delivery_date"]),
        order(data["order"], quantity_t, data["prescription"], data["delivery_date"], revision=2),
        cancelled(data["order"]),
    ][count % 3]
