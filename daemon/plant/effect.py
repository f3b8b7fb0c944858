"""What an event would do to the state. Handlers only describe it, so one that refuses or fails changes nothing."""

from typing import NamedTuple

from heatplan.daemon.plant.entries import Outcome
from heatplan.daemon.plant.records import Record
from heatplan.scheduling.shop import Visit
from heatplan.schemas.outputs import Alert


class Effect(NamedTuple):
    outcome: Outcome
    words: str
    records: tuple[Record, ...] = ()
    alerts: tuple[Alert, ...] = ()
    visit: Visit | None = None
    """Where a heat is reported to be. Since when is settled only as the entry is sealed."""


def not_newer(name: str, revision: int, stored: int, *, same: bool) -> Effect:
    if revision < stored:
        return Effect("stale", f"revision {revision} of {name} is older than revision {stored}")
    if same:
        return Effect("repeated", f"revision {revision} of {name} is already known")
    return Effect("rejected", f"revision {revision} of {name} is known with other content; send a higher revision")
