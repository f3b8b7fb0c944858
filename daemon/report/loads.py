"""How busy each caster and each unit of the melt shop was."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import takewhile
from typing import NamedTuple, Self

from heatplan.scheduling.caster import Caster, Step
from heatplan.scheduling.rules.hours import NEVER, Calendar, seconds, stretches
from heatplan.scheduling.shop import Shop
from heatplan.schemas.figures import UnitLoad

CASTING = "casting"
"""In the place of a stage's name."""


class Roster(NamedTuple):
    """The units that a plant has from some time on, by stage and name, each with its working hours."""

    since: datetime
    units: dict[tuple[str, str], Calendar]

    @classmethod
    def of(cls, since: datetime, caster: Caster, shop: Shop) -> Self:
        """It is empty for a plant with neither stages nor named casters."""
        before, after = (
            {
                (s.name, u): Calendar(caster.zone, s.hours)
                for s in shop.stages
                if s.after_casting == is_after
                for u in s.units
            }
            for is_after in (False, True)
        )
        casters = shop.casters or ((caster,) if shop.stages else ())
        return cls(since, before | {(CASTING, each.name): Calendar(each.zone, each.hours) for each in casters} | after)


def loads(rosters: Sequence[Roster], steps: Iterable[Step], begins: datetime, ends: datetime) -> list[UnitLoad]:
    first, last = seconds(begins), seconds(ends)
    working, busy, heats = (defaultdict[tuple[str, str], int](int) for _ in range(3))
    for since, until, roster in _terms(rosters):
        since, until = max(since, first), min(until, last)
        for unit, calendar in roster.units.items() if since < until else ():
            working[unit] += _working_seconds(calendar, since, until)
    known = {unit for roster in rosters for unit in roster.units}
    for stage, name, start, end in steps:
        if (stage, name) in known and seconds(start) < last and seconds(end) >= first:
            busy[stage, name] += max(0, min(last, seconds(end)) - max(first, seconds(start)))
            heats[stage, name] += seconds(start) >= first
    return [
        UnitLoad(
            stage=unit[0],
            unit=unit[1],
            heats=heats[unit],
            busy_hours=round(busy[unit] / 3600, 3),
            working_hours=round(working[unit] / 3600, 3),
            load=round(busy[unit] / working[unit], 6) if working[unit] else None,
        )
        for unit in [*{**working, **busy}]
    ]


def _terms(rosters: Sequence[Roster]) -> Iterator[tuple[int, int, Roster]]:
    """The first reaches back for good, so that a plant's first day counts whole, as it does in the other figures."""
    changes = [seconds(roster.since) for roster in rosters[1:]]
    return zip([-NEVER, *changes], [*changes, NEVER], rosters, strict=False)


def _working_seconds(calendar: Calendar, since: int, until: int) -> int:
    spells = takewhile(lambda spell: spell[0] < until, stretches(calendar, since))
    return sum(min(closes, until) - max(opens, since) for opens, closes in spells)
