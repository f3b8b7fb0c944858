"""Asks a broker for topic ids and leader epochs, which aiokafka's own metadata request is too old to carry."""

import base64
import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
)

from heatplan.daemon.bus.clients import on_kafka


class Topic(NamedTuple):
    id: str
    """As Kafka's tools print it. Empty before Kafka 2.8."""
    epochs: dict[int, int]
    """For each partition, a number that grows when its leader changes. -1 before Kafka 2.1."""


async def describe(client: AIOKafkaClient, names: Iterable[str], node: int | None = None) -> dict[str, Topic]:
    """Those of the topics that exist, as one broker sees them. Asking creates none."""
    async with on_kafka():
        # Not on the connection for fetches, where it would wait behind one.
        response = await client.send(
            client.get_random_node() if node is None else node,
            TopicsRequest(list(names)),
            group=ConnectionGroup.COORDINATION,
        )
    return {
        topic["topic"]: Topic(
            _spelled(topic.get("id_high", 0), topic.get("id_low", 0)),
            {partition["partition"]: partition.get("epoch", -1) for partition in topic["partitions"]},
        )
        for topic in response.to_object()["topics"]
        if topic["partitions"]
    }


def _spelled(high: int, low: int) -> str:
    return base64.urlsafe_b64encode(struct.pack(">qq", high, low)).decode().rstrip("=") if high or low else ""


def _response_schema(version: int) -> Any:
    """The layout in Kafka's protocol guide, for versions 7 and 10."""
    new = version == 10
    array, text = (CompactArray, CompactString("utf-8")) if new else (Array, String("utf-8"))
    tags = [("tags", TaggedFields)] if new else []
    rights = [("authorized_operations", Int32)] if new else []
    topic_id = [("id_high", Int64), ("id_low", Int64)] if new else []
    partitions = array(
        *[("error_code", Int16), ("partition", Int32), ("leader", Int32), ("epoch", Int32)],
        *[(name, array(Int32)) for name in ("replicas", "in_sync", "offline")],
        *tags,
    )
    topic = [("error_code", Int16), ("topic", text), *topic_id, ("is_internal", Boolean), ("partitions", partitions)]
    return Schema(
        ("throttle_time_ms", Int32),
        ("brokers", array(("node_id", Int32), ("host", text), ("port", Int32), ("rack", text), *tags)),
        ("cluster_id", text),
        ("controller_id", Int32),
        ("topics", array(*topic, *rights, *tags)),
        *rights,
        *tags,
    )


class _Response7(Response):  # type: ignore[misc]
    API_KEY, API_VERSION, SCHEMA = 3, 7, _response_schema(7)


class _Response10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION, SCHEMA = 3, 10, _response_schema(10)


class _Request7(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, SCHEMA = 3, 7, _Response7, MetadataRequest_v4.SCHEMA


class _Request10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 3, 10, _Response10, True
    SCHEMA = Schema(
        (
            "topics",
            CompactArray(
                ("id_high", Int64), ("id_low", Int64), ("topic", CompactString("utf-8")), ("tags", TaggedFields)
            ),
        ),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        ("tags", TaggedFields),
    )


class TopicsRequest(Request[MetadataRequest_v4 | _Request7 | _Request10]):  # type: ignore[misc]
    """The library picks the newest version that the broker knows."""

    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, version: Any) -> Any:
        if version is _Request10:
            return version([(0, 0, name, {}) for name in self._names], False, False, False, {})
        return version(self._names, False)
