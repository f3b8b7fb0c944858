"""The same searches with particles that never hear of each other: none learns, keeps its distance or drops out."""

from collections.abc import Callable
from unittest.mock import patch

from heatplan.scheduling.allocation import search as allocation
from heatplan.scheduling.casting import particles as casting
from heatplan.scheduling.casting import search as casting_search
from heatplan.scheduling.filling.chains import particles as filling


def _own_best(_, particle):
    return particle.best


def independently(measurement: Callable[[], dict[str, object]]) -> dict[str, object]:
    with (
        patch.object(filling.Swarm, "guide", _own_best),
        patch.object(casting.Swarm, "guide", _own_best),
        patch.object(casting.Swarm, "_is_crowded", lambda *_: False),
        patch.object(casting_search, "_DROPPING_OUT", 0.0),
        patch.object(allocation, "_FROM_LEADER", 0.0),
    ):
        return measurement()
