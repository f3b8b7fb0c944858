"""What the settings say about the way a plant's senders write."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from decimal import Decimal
from typing import Literal

from heatplan.schemas.plausible import LARGEST_ORDER_T

OrderBy = Literal["revision", "time", "offset"]


@dataclass(frozen=True, slots=True)
class Dialect:
    stated_zone: tzinfo | None = None
    """The plant's clock, if the settings give one. It says on what day a moment falls."""
    type_prefixes: tuple[str, ...] = ()
    order_by: OrderBy = "revision"
    """What stands in for the revision of an order or a prescription that has none."""
    ignored: frozenset[str] = frozenset()
    """The plain names of fields that the plant knows to be harmless."""
    dated: bool = False
    """Whether the plant has a caster, without which cast-by times, priorities, heat minutes and `at` are not read."""
    places: tuple[str, ...] = ()
    """The names of its stages, units and casters. With none, `caster`, `unit` and `minutes` are not read."""
    largest_order_t: Decimal = LARGEST_ORDER_T

    @property
    def zone(self) -> tzinfo:
        return self.stated_zone or UTC


PLAIN = Dialect()
