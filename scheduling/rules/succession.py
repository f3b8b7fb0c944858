"""How a plan follows the published one: which heat takes whose number, and which have moved past others."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from heatplan.scheduling.model import Heat


def keep_numbers(published: Sequence[Heat], heats: Sequence[Heat]) -> list[Heat]:
    """Give each new heat the number of the published one with which it shares most steel, if any is left."""
    taken = {heat.number for heat in heats}
    parts: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for heat in published:
        # A pinned heat that could not be kept must not hand its lock to one that the planner never saw.
        if heat.number and heat.number not in taken and not heat.pinned:
            for code, kg in heat.lines:
                parts[code].append((heat.number, kg))
    lines = {heat.number: heat.lines for heat in published}
    shared: Counter[tuple[int, str]] = Counter()
    for place, heat in enumerate(heats):
        for code, kg in heat.lines if heat.number is None else ():
            for number, published_kg in parts[code]:
                shared[place, number] += min(kg, published_kg)

    numbered = [replace(heat) for heat in heats]  # Each its own object, even where the solver repeats one.
    for place, number in sorted(shared, key=lambda pair: (heats[pair[0]].lines != lines[pair[1]], -shared[pair], pair)):
        if numbered[place].number is None and number not in taken:
            numbered[place] = replace(heats[place], number=number)
            taken.add(number)
    return numbered


def moved_heats(before: Sequence[str | None], after: Iterable[str | None]) -> int:
    """The fewest heats that must be moved past others to turn one casting order into the other, by their numbers.

    They are those outside a longest increasing subsequence. Heats that come or go move nothing.
    """
    place = {number: at for at, number in enumerate(before) if number}
    places = [place[number] for number in after if number in place]
    lowest_ends: list[int] = []
    for each in places:
        length = bisect_left(lowest_ends, each)
        lowest_ends[length : length + 1] = [each]
    return len(places) - len(lowest_ends)
