"""Keeps the plan in force in a JSON file: caster_consumer.py SERVERS TOPIC FILE"""

import asyncio
import json
import sys
from pathlib import Path

from aiokafka import AIOKafkaConsumer


async def follow(servers: str, topic: str, file: Path) -> None:
    held = json.loads(file.read_text()) if file.exists() else {"sequence": 0, "work_orders": {}}  # noqa: ASYNC240
    async with AIOKafkaConsumer(topic, bootstrap_servers=servers, auto_offset_reset="earliest") as consumer:
        async for record in consumer:
            event = json.loads(record.value)
            sequence, data = int(event["sequence"]), event["data"]
            if sequence != held["sequence"] + 1:  # Below that it is a repeat. Above, Kafka has lost events.
                if sequence > held["sequence"]:
                    print(f"gap: run `heatplan resend --from {held['sequence'] + 1}`", file=sys.stderr)
                continue
            held["sequence"] = sequence
            if event["type"] in ("work-order.issued", "work-order.revised"):
                held["work_orders"][data["number"]] = data
            elif event["type"] == "plan.published":
                # Only now is the plan whole. What it does not list is cancelled or has been started.
                held["work_orders"] = {number: held["work_orders"][number] for number in data["casting_order"]}
                file.with_suffix(".new").write_text(json.dumps(held | {"plan": data["plan"]}))
                file.with_suffix(".new").replace(file)
                print(f"plan {data['plan']}: next {', '.join(data['casting_order'][:3])}", flush=True)


asyncio.run(follow(sys.argv[1], sys.argv[2], Path(sys.argv[3])))
