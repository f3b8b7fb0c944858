"""The places in the casting order that planners have given to heats. A place is on the heat's own caster."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

FIRST = ""
"""Stands for the heat before the first."""

Casters = Mapping[str, str | None]
"""By work order. Those that it lacks share one caster."""


def on_each_caster(numbers: Sequence[str], casters: Casters, arrange: Callable[[list[str]], list[str]]) -> list[str]:
    """Each caster's heats are rearranged among themselves, and the casters take their turns as before."""
    own: dict[str | None, list[str]] = defaultdict(list)
    for number in numbers:
        own[casters.get(number)].append(number)
    arranged = {caster: iter(arrange(heats)) for caster, heats in own.items()}
    return [next(arranged[casters.get(number)]) for number in numbers]


def in_their_places(numbers: Sequence[str], places: Mapping[str, str], casters: Casters) -> list[str]:
    """Each heat that has a place comes straight after the one that it names. The others keep their order."""
    return on_each_caster(numbers, casters, lambda own: _in_their_places(own, places))


def _in_their_places(numbers: Sequence[str], places: Mapping[str, str]) -> list[str]:
    behind: dict[str, list[str]] = defaultdict(list)
    known, free = {FIRST, *numbers}, list[str]()
    for number in numbers:
        (behind[places[number]] if places.get(number) in known else free).append(number)
    ordered, waiting = [], [*behind[FIRST], *free][::-1]
    while waiting:
        ordered.append(number := waiting.pop())
        waiting += behind[number][::-1]
    # Heats that name each other would be lost.
    return list(dict.fromkeys([*ordered, *numbers]))


def predecessors(numbers: Sequence[str], casters: Casters) -> dict[str, str]:
    before, last = {}, dict[str | None, str]()
    for number in numbers:
        before[number], last[casters.get(number)] = last.get(casters.get(number), FIRST), number
    return before
