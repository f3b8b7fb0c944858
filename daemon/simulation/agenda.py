"""What the simulated ERP, yard and melt shop share: the plant that they report to, and what is yet to happen."""

import heapq
import itertools
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from functools import partial
from typing import NamedTuple

from heatplan.daemon.errors import CommandError
from heatplan.daemon.intake.admit import Arrival
from heatplan.daemon.plant.entries import InputEntry, Origin
from heatplan.daemon.simulation.memory import PlantInMemory
from heatplan.schemas import inputs
from heatplan.schemas.cloudevents import Event
from heatplan.schemas.fields import printable

_TYPES = {model: type for type, (_, model) in reversed(inputs.INPUTS.items())}


class Happening(NamedTuple):
    at: datetime
    turn: int
    """Among those of the same moment."""
    play: Callable[[], Awaitable[bool]]
    """Returns whether the plant has heard anything that its plan did not foresee."""


class Agenda:
    def __init__(self, plant: PlantInMemory) -> None:
        self.plant = plant
        self._coming: list[Happening] = []
        self._ids = itertools.count(1)

    def add(self, at: datetime, play: Callable[..., Awaitable[bool]], *arguments: object) -> None:
        heapq.heappush(self._coming, Happening(at, next(self._ids), partial(play, *arguments)))

    def take(self, until: datetime) -> Happening | None:
        """The next one, if it is due by then."""
        return heapq.heappop(self._coming) if self._coming and self._coming[0].at <= until else None

    async def send(self, events: Iterable[inputs.Input]) -> None:
        batch, origin = self.plant.batch, Origin("import", actor="simulation")
        first = batch.head + 1
        wrapped = (Event("simulation", str(next(self._ids)), _TYPES[type(data)], data) for data in events)
        last = await self.plant.take([Arrival(origin, None, {}, event) for event in wrapped])
        for entry in (batch.entries[number] for number in range(first, last + 1)):
            if isinstance(entry, InputEntry) and entry.outcome != "applied":
                raise CommandError(f"the plant refused a simulated {entry.type}: {printable(entry.words)}")
