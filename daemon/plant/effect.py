"""What an event would do to the state. Handlers only describe it, so one that refuses or fails changes nothing."""

from typing import NamedTuple

from heatplan.daemon.plant.entries import Outcome
from heatplan.daemon.plant.records import Record
from heatplan.schemas.outputs import Alert


class Effect(NamedTuple):
    outcome: Outcome
    words: str
    records: tuple[Record, ...] = ()
    alerts: tuple[Alert, ...] = ()
