"""Reads back what heatplan has published, from Kafka."""

from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any

from aiokafka import AIOKafkaConsumer
from pydantic import BaseModel, ValidationError

from heatplan.daemon.bus.clients import read_to_end
from heatplan.daemon.bus.topics import output_partition
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import output_source


class Published(BaseModel):
    source: str
    type: str
    time: datetime
    sequence: int
    data: dict[str, Any]


async def read_published(
    reader: AIOKafkaConsumer, settings: Settings, topic: str, offset: int = 0
) -> AsyncIterator[tuple[int, bytes, Published]]:
    """(offset, bytes, event) for this plant's events on an output topic, repeats included."""
    partition = output_partition(settings.kafka, topic)
    async for record in read_to_end(reader, partition, offset):
        try:
            event = Published.model_validate_json(record.value or b"")
        except ValidationError:
            continue
        if event.source == output_source(settings.plant.name, topic):
            yield record.offset, record.value, event
        elif event.source.startswith("heatplan/"):
            raise BadInputError(
                f"{partition.topic} holds the output of another plant ({event.source[:100]!r});"
                f" give {settings.plant.name} a kafka.topic_prefix of its own"
            )
