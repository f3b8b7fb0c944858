"""The same searches with particles that never hear of each other: none learns, keeps its distance or drops out."""

from collections.abc import Callable
from unittest.mock import patch

from heatplan.scheduling.search.casting import CastingSwarm
from heatplan.scheduling.swarm.particles import Swarm


def independently(measurement: Callable[[], dict[str, object]]) -> dict[str, object]:
    with (
        patch.object(Swarm, "guide", lambda _, particle: particle.best),
        patch.object(Swarm, "keep", lambda *_: None),
        patch.object(CastingSwarm, "_is_crowded", lambda *_: False),
    ):
        return measurement()
