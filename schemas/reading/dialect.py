"""What the settings say about the way a plant's senders write."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal

OrderBy = Literal["revision", "time", "offset"]


@dataclass(frozen=True, slots=True)
class Dialect:
    zone: tzinfo = UTC
    """The plant's clock, which says on what day a moment falls."""
    type_prefixes: tuple[str, ...] = ()
    order_by: OrderBy = "revision"
    """What stands in for the revision of an order or a prescription that has none."""
    ignored: frozenset[str] = frozenset()
    """The plain names of fields that the plant knows to be harmless."""
    dated: bool = False
    """Whether the plant has a caster, without which cast-by times, priorities, heat minutes and `at` are not read."""
    places: tuple[str, ...] = ()
    """The names of its stages, units and casters. With none, `caster`, `unit` and `minutes` are not read."""


PLAIN = Dialect()
