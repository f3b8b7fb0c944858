"""What the intake may ask about the past: of the database, or of a plant in memory."""

from collections.abc import Collection, Sequence
from typing import Protocol

from heatplan.daemon.plant.records import Record
from heatplan.daemon.plant.state import Key
from heatplan.daemon.store.database import SQL, Connection
from heatplan.daemon.store.log import LogRow, entries_by_number
from heatplan.daemon.store.state import fetch_records


class Archive(Protocol):
    async def records(self, keys: Collection[Key]) -> list[Record]:
        """Also those that have left the working set."""

    async def known_events(self, keys: Collection[bytes]) -> Sequence[tuple[bytes, int, str]]:
        """The key, the entry and the body of each event that has claimed one of these keys."""

    async def entries(self, numbers: Collection[int]) -> list[LogRow]: ...

    async def taken_about(self, subjects: Collection[str]) -> list[LogRow]:
        """The first deliveries that are filed under any of the subjects, oldest first."""


class DatabaseArchive:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def records(self, keys: Collection[Key]) -> list[Record]:
        return await fetch_records(self._connection, keys)

    async def known_events(self, keys: Collection[bytes]) -> Sequence[tuple[bytes, int, str]]:
        return [tuple(row) for row in await self._connection.fetch(SQL["known_events"], list(keys))]

    async def entries(self, numbers: Collection[int]) -> list[LogRow]:
        return await entries_by_number(self._connection, numbers)

    async def taken_about(self, subjects: Collection[str]) -> list[LogRow]:
        return [LogRow(*row) for row in await self._connection.fetch(SQL["taken_about"], list(subjects))]
