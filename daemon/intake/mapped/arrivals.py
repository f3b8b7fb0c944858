"""The plant's sources, and their records once a mapping has read them."""

from collections.abc import Iterable
from typing import NamedTuple

from aiokafka import ConsumerRecord

from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.settings import Settings
from heatplan.schemas.mapping.mapper import Mapper, Schemas
from heatplan.schemas.mapping.translation import Record, Translation


class MappedArrival(NamedTuple):
    origin: Origin
    record: Record
    mapper: Mapper
    translation: Translation
    first_entry: int | None = None
    """Of a dead letter that is taken in again."""


def mappers_of(settings: Settings) -> dict[str, Mapper]:
    """By topic."""
    shared = settings.lookups, settings.dialect(), settings.source_topics()
    return {source.topic: Mapper(name, source, *shared) for name, source in settings.sources.items()}


def schema_ids(mappers: dict[str, Mapper], records: Iterable[ConsumerRecord]) -> set[str]:
    avro = {topic: mapper for topic, mapper in mappers.items() if mapper.source.avro}
    found: set[str] = set()
    for record in records if avro else ():
        if mapper := avro.get(record.topic):
            found |= mapper.schema_ids(record.key, record.value, mapper.headers(record.headers))
    return found


def arrive_mapped(mapper: Mapper, sent: ConsumerRecord, schemas: Schemas) -> MappedArrival:
    origin = Origin("kafka", sent.topic, sent.partition, sent.offset, sent.timestamp)
    record = Record(sent.key, sent.value, mapper.headers(sent.headers), sent.partition, sent.offset, sent.timestamp)
    return MappedArrival(origin, record, mapper, mapper.translate(record, schemas))
