"""Does a producer's open transaction hold back the input? Nothing behind its first record can be read."""

import asyncio
import time

from aiokafka import TopicPartition

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import first_records, on_kafka
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.settings import Settings

_WATCH_SECONDS = 2
"""A busy producer nearly always has a transaction open, but not the same one for long."""


async def check_transactions(settings: Settings, partitions: set[TopicPartition]) -> list[Finding]:
    kafka = settings.kafka
    async with clients.consumer(kafka) as committed, clients.consumer(kafka, "read_uncommitted") as reader:
        async with on_kafka():
            written = await reader.end_offsets(list(partitions))
            readable = await committed.end_offsets(list(partitions))
        if not (blocked := [partition for partition in partitions if readable[partition] < written[partition]]):
            return []
        await asyncio.sleep(_WATCH_SECONDS)
        async with on_kafka():
            later = await committed.end_offsets(blocked)
        if not (
            stuck := {partition: later[partition] for partition in blocked if later[partition] == readable[partition]}
        ):
            return []
        reader.assign(list(stuck))
        firsts = await first_records(reader, stuck)
    findings = []
    for partition, offset in sorted(stuck.items()):
        age = max(_WATCH_SECONDS, time.time() - firsts[partition].timestamp / 1000 if partition in firsts else 0)
        what = (
            f"a producer's open transaction, about {age:,.0f} s old, holds back {written[partition] - offset:,} records"
            f" from offset {offset} of partition {partition.partition} of {partition.topic}"
        )
        mend = "Have that producer commit, or restart it. Kafka's `kafka-transactions.sh` can find and abort it."
        findings.append(Finding("FAIL" if age >= settings.health.stall_seconds else "warn", what, mend))
    return findings
