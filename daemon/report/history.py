"""What happened in a plant, as plain facts. Weights are whole kilograms, and every moment has a time zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import NamedTuple


class Part(NamedTuple):
    """Steel for an order."""

    kg: int
    late: bool = False
    early: bool = False
    """The order was not due on the day when its heat started."""


class CastHeat(NamedTuple):
    start: datetime
    weight_kg: int
    parts: Sequence[Part]
    """What they leave of the weight is non-planned."""
    opens_sequence: bool = False
    off_spec: bool = False


class Drawn(NamedTuple):
    at: datetime
    part: Part


class Stocked(NamedTuple):
    """A lot that came into the yard, or a count's correction of one, which may be negative."""

    at: datetime
    kg: int


class Replan(NamedTuple):
    """How many work orders it touched."""

    at: datetime
    issued: int
    revised: int
    cancelled: int


@dataclass(frozen=True, slots=True)
class History:
    """Lots and draws from before the first day count towards the yard's level, and towards nothing else."""

    zone: tzinfo
    first_day: date
    last_day: date
    heats: Sequence[CastHeat]
    draws: Sequence[Drawn] = ()
    lots: Sequence[Stocked] = ()
    replans: Sequence[Replan] = ()
