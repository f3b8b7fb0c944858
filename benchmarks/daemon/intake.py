"""How fast a backlog is taken in, beside a loop that only consumes and inserts."""

import random
import time
import uuid
from datetime import datetime
from pathlib import Path

from aiokafka import TopicPartition

from benchmarks.daemon.foreign import FORMS
from heatplan.daemon.bus import clients
from heatplan.daemon.intake.kafka import BATCH
from tests.books import BOOKS
from tests.feeds import create_source_topics
from tests.running import Plant, book_events, eventually, order


async def measure(database_url, bootstrap_servers, count):
    backlog = _backlog(count)
    async with Plant(database_url, bootstrap_servers) as plant:
        for start in range(0, count, 5000):
            await plant.send(*backlog[start : start + 5000])
        del backlog
        # The first pass only warms the broker.
        _, inserts, copies = [await _bare(plant, count, copy) for copy in (True, False, True)]
        rate, peak_mb = await _daemon(plant, count)
    return (
        f"{count:,} events: {rate:,.0f} a second, in {peak_mb:.0f} MB at most; a bare loop {inserts:,.0f} with INSERT"
        f" ({rate / inserts:.0%}) and {copies:,.0f} with COPY ({rate / copies:.0%})"
    )


async def measure_mapped(database_url, bootstrap_servers, count, form):
    """The same backlog, with its orders as a foreign system sends them."""
    source, write = FORMS[form]
    topic = f"erp-{uuid.uuid4()}"
    async with Plant(database_url, bootstrap_servers, sources={"erp": source | {"topic": topic}}) as plant:
        await create_source_topics(plant)
        backlog, producer = _backlog(count), await plant.producer()
        await plant.send(*(event for event in backlog if event["type"] == "prescription.published"))
        for place, event in enumerate(backlog):
            if event["type"] != "prescription.published":
                key, value = write(place, event["data"])
                await producer.send(topic, value, key)
        await producer.flush()
        del backlog
        rate, peak_mb = await _daemon(plant, count)
        assert not (await plant.fetch("SELECT count(*) FROM log WHERE outcome = 'rejected'"))[0][0]
    return f"{count:,} records, mapped from {form}: {rate:,.0f} a second, in {peak_mb:.0f} MB at most"


def _backlog(count):
    """It places the 14,000 orders of a year and then changes them at random."""
    prescriptions, orders = book_events(BOOKS["plant-14000"])
    chance, backlog = random.Random(0), prescriptions + orders
    for revision in range(2, count - len(backlog) + 2):
        data = chance.choice(orders)["data"]
        quantity_t = round(data["quantity_t"] * chance.uniform(0.9, 1.1), 3)
        backlog.append(order(data["order"], quantity_t, data["prescription"], data["delivery_date"], revision))
    return backlog[:count]


async def _bare(plant, count, copy):
    """One transaction for each fetch, of the daemon's size, into a table with one index."""
    partitions = [TopicPartition(plant.topic(name), 0) for name in ("prescriptions", "orders")]
    async with plant.database.connect() as connection, clients.consumer(plant.settings.kafka) as consumer:
        await connection.execute(
            "DROP TABLE IF EXISTS bare;"
            "CREATE TABLE bare (topic text, place bigint, value bytea, PRIMARY KEY (topic, place))"
        )
        consumer.assign(partitions)
        for partition in partitions:
            consumer.seek(partition, 0)
        began, taken = time.monotonic(), 0
        while taken < count:
            fetched = await consumer.getmany(timeout_ms=100, max_records=BATCH)
            rows = [(record.topic, record.offset, record.value) for records in fetched.values() for record in records]
            if copy:
                await connection.copy_records_to_table("bare", records=rows)
            else:
                await connection.executemany("INSERT INTO bare VALUES ($1, $2, $3)", rows)
            taken += len(rows)
        return count / (time.monotonic() - began)


async def _daemon(plant, count):
    # The daemon stands by until its solver has loaded, so that starting up is not part of the figure.
    async with plant.database.connect() as gate:
        await gate.execute("SELECT pg_advisory_lock($1)", plant.database.lock_key("lead"))
        daemon = await plant.start(until="solver ready")

    async def all_logged():
        return (await plant.fetch("SELECT head FROM leadership"))[0][0] >= count + 2

    await eventually(all_logged, 600, every=0.1)
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    peak_kb = int(status.partition("VmHWM:")[2].split()[0])
    batches = [line for line in daemon.lines() if line["event"] in ("leading", "events logged", "event applied")]
    first, last = (datetime.fromisoformat(line["timestamp"]) for line in (batches[0], batches[-1]))
    return count / (last - first).total_seconds(), peak_kb / 1024
