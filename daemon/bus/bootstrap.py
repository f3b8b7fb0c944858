"""Finds a bootstrap server that answers. aiokafka tries one after another, and does not say why each failed."""

import asyncio
import ssl
from collections.abc import Mapping
from typing import Any, Self

from aiokafka.client import AIOKafkaClient
from aiokafka.conn import create_conn, get_ip_port_afi

from heatplan.daemon.backoff import in_words


async def greet(host: str, port: int, options: Mapping[str, Any]) -> str | None:
    """Connect and sign in. Returns why that failed, if it did."""
    try:
        connection = await create_conn(host, port, **options)
    except ssl.SSLCertVerificationError as error:
        return f"its certificate was refused: {error.verify_message}"
    except Exception as error:
        return in_words(error)
    connection.close()
    return None


class Bootstrap:
    """Greets all the servers at once."""

    def __init__(self, servers: str, options: Mapping[str, Any]) -> None:
        self._addresses = {server: get_ip_port_afi(server)[:2] for server in map(str.strip, servers.split(","))}
        self._options = options

    def __enter__(self) -> Self:
        self._greetings = {
            server: asyncio.create_task(greet(host, port, self._options))
            for server, (host, port) in self._addresses.items()
        }
        return self

    def __exit__(self, *_: object) -> None:
        for greeting in self._greetings.values():
            greeting.cancel()

    async def first(self, seconds: float) -> str | None:
        """The first server to answer, if any does in time."""
        pending = set(self._greetings.values())
        give_up = asyncio.get_running_loop().time() + seconds
        while pending and (left := give_up - asyncio.get_running_loop().time()) > 0:
            _, pending = await asyncio.wait(pending, timeout=left, return_when=asyncio.FIRST_COMPLETED)
            failures = self.failures()
            if answered := [server for server in self._greetings if server not in failures]:
                return answered[0]
        return None

    async def all(self, seconds: float) -> None:
        await asyncio.wait(self._greetings.values(), timeout=seconds)

    def failures(self) -> dict[str, str]:
        """The servers that have not answered so far, each with the cause."""
        return {
            server: cause
            for server, greeting in self._greetings.items()
            if (cause := greeting.result() if greeting.done() and not greeting.cancelled() else "no answer in time")
        }

    def steer(self, client: AIOKafkaClient) -> None:
        """Keep the client from picking a hung server when any broker would do, as for metadata.

        The cluster goes on listing such a broker for a while. Partitions that it leads are still sought there.
        """
        listed = client.cluster.brokers

        def brokers() -> Any:
            hung = {self._addresses[server] for server, cause in self.failures().items() if "no answer" in cause}
            return {broker for broker in listed() if (broker.host, broker.port) not in hung} or listed()

        client.cluster.brokers = brokers
