"""Carry-over: a heat inherits a share of the heat before it, and its furnace is washed if that is too much."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.chemistry import Prescription, heat_limits
from heatplan.scheduling.model import Heat, Problem, Rules
from heatplan.scheduling.shop import Melt


class Excess(NamedTuple):
    element: str
    inherited: Decimal
    limit: Decimal


def minima(members: Iterable[Prescription]) -> dict[str, Decimal]:
    return {element: window.low for element, window in heat_limits(members).items() if window.low}


def excesses(rules: Rules, before: Mapping[str, Decimal], members: Iterable[Prescription]) -> Iterator[Excess]:
    """What a heat of these prescriptions cannot bear of a heat with those minima."""
    limits = heat_limits(members)
    for element, share in rules.carry_over.items():
        limit = limits[element].high if element in limits else rules.sharing.residual(element)
        if (inherited := share * before.get(element, 0)) and inherited >= limit:
            yield Excess(element, inherited, limit)


def washes(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> dict[int, list[Excess]]:
    """The heats that need a wash, by their places."""
    if not problem.rules.carry_over:
        return {}
    hoods = {stage.name for stage in problem.shop.stages if stage.after_casting}
    # Each with its heat's place, if the heat is melted there.
    melts: list[tuple[Melt, int | None]] = [(melt, None) for melt in problem.shop.last_melts]
    for at, (heat, slot) in enumerate(zip(heats, slots, strict=True)):
        own = minima(problem.members(heat))
        way = [*((step.unit, step.start) for step in slot.steps if step.stage not in hoods), (slot.caster, slot.start)]
        melts += [(Melt(unit, start, own), None if turn else at) for turn, (unit, start) in enumerate(way)]
    found, last = {}, dict[str, Mapping[str, Decimal]]()
    for melt, place in sorted(melts, key=lambda pair: pair[0].start):
        if place is not None:
            found[place] = list(excesses(problem.rules, last.get(melt.unit, {}), problem.members(heats[place])))
        last[melt.unit] = melt.minima
    return {place: own for place, own in sorted(found.items()) if own}
