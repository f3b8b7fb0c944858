"""What must hold once the faults are over."""

import json
from collections import Counter

from aiokafka import TopicPartition

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError
from heatplan.schemas.inputs import INPUT_TOPICS
from tests.referee import check_plans, check_schemas, plans_held, without_repeats
from tests.running import eventually, sheets


async def records_on(plant, topic, offset=0):
    async with clients.consumer(plant.settings.kafka) as reader:
        return [record async for record in clients.read_to_end(reader, TopicPartition(plant.topic(topic), 0), offset)]


async def verdict(plant, world):
    async def inputs():
        try:
            return [record for topic in INPUT_TOPICS for record in await records_on(plant, topic)]
        except BrokerError:
            return None

    on_kafka = await eventually(inputs)
    state = await plant.settled(len(on_kafka), 300)
    rows, output, letters = await plant.rows(), await plant.output(), await plant.output("dead-letters")

    logged = [(json.loads(row.body), row) for row in rows if row.kind == "input"]
    places = sorted((body["origin"]["topic"], body["origin"]["offset"], row.raw) for body, row in logged)
    assert places == sorted((r.topic, r.offset, r.value) for r in on_kafka), "every record is in the log once"
    applied = Counter(body["id"] for body, row in logged if row.outcome in ("applied", "stale"))
    assert max(applied.values()) == 1, "an event took effect twice"
    outcomes = Counter(row.outcome for _, row in logged)
    assert len(without_repeats(letters)) == outcomes["rejected"]
    assert not [body["words"] for body, _ in logged if "heatplan failed" in body["words"]]

    plans = check_plans(rows, output)
    assert plans == state.plan.number
    check_schemas(output[-200:] + letters[-200:])
    held = list(plans_held(output))[-1][2]
    assert {number: sheet.model_dump(mode="json") for number, sheet in held.items()} == sheets(state)
    revisions = dict(await plant.fetch("SELECT key, (record->>'revision')::int FROM state WHERE kind = 'order'"))
    assert revisions == {code: last["data"]["revision"] for code, last in world.orders.items()}

    for action in ("verify", "replay"):
        result = await plant.command("audit", action)
        assert result.returncode == 0, result.stdout + result.stderr
    alerts = Counter(alert["kind"] for row in rows for alert in json.loads(row.body).get("alerts", ()))
    repeats = len(output) - len(without_repeats(output))
    return [
        f"{len(on_kafka)} records, each in the log once: {dict(outcomes)}",
        f"{plans} plans, all valid; {len(output) - repeats} output events without a gap, and {repeats} repeats",
        f"alerts: {dict(alerts)}",
        "verify and replay agree",
    ]
