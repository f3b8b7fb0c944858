"""The places in the casting order that the planner has given to heats."""

from collections.abc import Sequence
from dataclasses import replace

from heatplan.scheduling.model import Heat

FIRST = ""
"""In `Heat.after`: before all others, but for the placed ones."""


def in_given_places(published: Sequence[Heat], heats: Sequence[Heat]) -> list[Heat]:
    """Move each heat that has a place to it, and let its `after` name the heat that it then follows on its caster.

    If the heat that it was to follow is gone, it follows the nearest one before it that is left. Of two that were put
    after the same heat, the one that is published first comes first.
    """
    if all(heat.after is None for heat in published):
        return list(heats)
    on_caster = {}
    for caster in {heat.caster for heat in heats}:
        on_caster[caster] = iter(_on_one_caster(published, [heat for heat in heats if heat.caster == caster]))
    return [next(on_caster[heat.caster]) for heat in heats]


def _on_one_caster(published: Sequence[Heat], heats: Sequence[Heat]) -> list[Heat]:
    by_number = {heat.number: heat for heat in heats if heat.number}
    placed = [heat.number or FIRST for heat in heats if heat.placed]
    followers: dict[str, list[str]] = {}
    leader_of: dict[str, str] = {}
    before = FIRST
    for heat in published:
        if heat.number not in by_number:
            continue
        if heat.after is not None and not by_number[heat.number].placed:
            leader = heat.after if heat.after == FIRST or heat.after in by_number else before
            # Nothing comes between placed heats.
            leader = FIRST if leader in placed else leader
            if not _leads_to(leader_of, leader, heat.number):
                leader_of[heat.number] = leader
                followers.setdefault(leader, []).append(heat.number)
        before = heat.number

    order = [heat for heat in heats if heat.placed]

    def add_followers(leader: str | None) -> None:
        waiting = followers.get(leader, [])[::-1] if leader is not None else []
        while waiting:
            number = waiting.pop()
            order.append(replace(by_number[number], after=order[-1].number if order else FIRST))
            waiting += followers.get(number, [])[::-1]

    add_followers(FIRST)
    for heat in heats:
        if not heat.placed and heat.number not in leader_of:
            order.append(heat if heat.after is None else replace(heat, after=None))
            add_followers(heat.number)
    return order


def _leads_to(leader_of: dict[str, str], start: str, number: str) -> bool:
    """Whether this place would close a circle, which no order can have."""
    while start != number and start in leader_of:
        start = leader_of[start]
    return start == number
