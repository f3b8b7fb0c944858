"""The places in the casting order that planners have given to heats."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

FIRST = ""
"""Stands for the heat before the first."""


def in_their_places(numbers: Sequence[str], places: Mapping[str, str]) -> list[str]:
    """Each heat that has a place comes straight after the one that it names. The others keep their order."""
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


def predecessors(numbers: Sequence[str]) -> dict[str, str]:
    return dict(zip(numbers, [FIRST, *numbers], strict=False))
