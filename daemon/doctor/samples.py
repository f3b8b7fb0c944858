"""Records to try a mapping on: from a file, or the latest of a topic."""

import codecs
from pathlib import Path

from aiokafka import ConsumerRecord, TopicPartition

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import on_kafka
from heatplan.daemon.bus.lenient import tolerate_header_names
from heatplan.daemon.bus.metadata import describe
from heatplan.daemon.bus.topics import partitions_of
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import KafkaSettings
from heatplan.schemas.mapping.framing import schema_id
from heatplan.schemas.mapping.mapper import Mapper
from heatplan.schemas.mapping.translation import Record
from heatplan.schemas.reading.document import parse

Sample = tuple[str, Record]
"""With where it is from."""


def in_file(path: Path) -> list[Sample]:
    """One JSON document or Avro record, or a record on each line as Kafka's console consumer prints them."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}") from None
    if schema_id(content):
        return [(str(path), Record(None, content, {}))]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # As PowerShell's > writes.
        content = content.decode("utf-16", "replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    lines = [(number, line) for number, line in enumerate(content.splitlines(), 1) if line.strip()]
    if not lines:
        raise BadInputError(f"{path}: holds no record")
    if _is_json(content) or lines[0][1].strip() in (b"{", b"["):
        return [(str(path), Record(None, content.strip(), {}))]
    return [(f"{path}:{number}", _on_line(number, line)) for number, line in lines]


async def latest(kafka: KafkaSettings, mapper: Mapper, count: int) -> list[Sample] | None:
    """Oldest first. None if there is no such topic."""
    tolerate_header_names()
    records: list[ConsumerRecord] = []
    async with clients.consumer(kafka) as reader:
        if not (topics := await describe(reader._client, [mapper.source.topic])):
            return None
        partitions: list[TopicPartition] = sorted(partitions_of(topics))
        async with on_kafka():
            begins, ends = await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
        for partition in partitions:
            # Each record may be followed by a transaction's marker.
            start = max(begins[partition], ends[partition] - 2 * count)
            if start < ends[partition]:
                records += [record async for record in clients.read_to_end(reader, partition, start)]
    records.sort(key=lambda record: record.timestamp)
    return [
        (
            f"{r.topic}/{r.partition} offset {r.offset}",
            Record(r.key, r.value, mapper.headers(r.headers), r.partition, r.offset, r.timestamp),
        )
        for r in records[-count:]
    ]


def _on_line(number: int, line: bytes) -> Record:
    key, tab, value = (b"", b"", line) if _is_json(line) else line.partition(b"\t")
    if not tab:
        return Record(None, line, {}, offset=number)
    return Record(None if key == b"null" else key, None if value.strip() == b"null" else value, {}, offset=number)


def _is_json(text: bytes) -> bool:
    try:
        parse(text)
    except ValueError:
        return False
    return True
