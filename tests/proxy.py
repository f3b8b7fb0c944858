"""A TCP relay on loopback that a test can cut or freeze, as a network can."""

import asyncio
import contextlib
from urllib.parse import urlsplit


class Proxy:
    def __init__(self, target=None):
        """`target` is host:port, and may be set later."""
        self.target = target
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._transports = set()
        self._trap = None

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.address = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.thaw()
        self.cut()
        await asyncio.sleep(0.05)

    def in_front_of(self, url):
        """The URL with this proxy in place of its server."""
        self.target = urlsplit(url).netloc.rpartition("@")[2]
        return url.replace(self.target, self.address)

    def cut(self):
        for transport in list(self._transports):
            transport.abort()

    def freeze(self):
        """Keep the connections open, and pass nothing on."""
        self._flowing.clear()

    async def freeze_at(self, needle, *, delivered, seconds):
        """Freeze when a client sends these bytes: before the server has them, or else before its answer gets back."""
        sprung = asyncio.Event()
        self._trap = needle, delivered, sprung
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(sprung.wait(), seconds)
        self._trap = None
        self.freeze()

    def thaw(self):
        self._flowing.set()

    async def _relay(self, client_reader, client_writer):
        writers = [client_writer]
        try:
            server_reader, server_writer = await asyncio.open_connection(*self.target.rsplit(":", 1))
            writers.append(server_writer)
            self._transports |= {writer.transport for writer in writers}
            await asyncio.gather(
                self._pump(client_reader, server_writer, True), self._pump(server_reader, client_writer, False)
            )
        except (OSError, asyncio.CancelledError):
            pass
        finally:
            for writer in writers:
                writer.transport.abort()
                self._transports.discard(writer.transport)

    async def _pump(self, reader, writer, from_client):
        with contextlib.closing(writer):
            while data := await reader.read(2**16):
                if from_client and self._trap and self._trap[0] in data:
                    _, delivered, sprung = self._trap
                    self.freeze()
                    sprung.set()
                    if delivered:
                        writer.write(data)
                        continue
                await self._flowing.wait()
                writer.write(data)
                await writer.drain()
