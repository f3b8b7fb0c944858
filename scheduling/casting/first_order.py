"""A casting order to start the search from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import Steel, caster_of


def first_order(problem: Problem, heats: Sequence[Heat]) -> list[Heat]:
    """Published heats stay as they stand, placed ones first. New ones join their kind, or go by when they are due."""
    published = {heat.number: heat for heat in problem.published if heat.number}
    by_number = {heat.number: heat for heat in heats if heat.number in published}
    order, opens = [], False
    for number, old in sorted(published.items(), key=lambda pair: not pair[1].placed):
        # A heat that is gone leaves the opening of its sequence to the next.
        opens |= old.opens_sequence
        if number in by_number:
            order.append(replace(by_number[number], placed=old.placed, opens_sequence=opens))
            opens = False
    new = [replace(heat, placed=False, opens_sequence=False) for heat in heats if heat.number not in published]
    if not new:
        return order

    caster = caster_of(problem)
    needed = {id(h): min(hours.cast_by(caster, problem.orders[code]) for code, _ in h.lines) for h in (*order, *new)}
    placed = sum(heat.placed for heat in order)
    kinds = [_kind(problem, heat) for heat in order]
    after: dict[int, list[Heat]] = defaultdict(list)
    for sequence in _sequences(problem, new, needed):
        kind, due = _kind(problem, sequence[0]), needed[id(sequence[0])]
        kin = [at + 1 for at in range(max(0, placed - 1), len(order)) if kinds[at] == kind]
        later = (at for at in range(placed, len(order)) if order[at].opens_sequence and needed[id(order[at])] > due)
        after[kin[-1] if kin else next(later, len(order))] += sequence
    return [heat for at in range(len(order) + 1) for heat in (*after[at], *order[at : at + 1])]


def _kind(problem: Problem, heat: Heat) -> tuple[str | None, str | None, bool]:
    steel = Steel.of(problem, heat)
    return steel.family, steel.billet, steel.extra_machinability


def _sequences(problem: Problem, heats: Sequence[Heat], needed: dict[int, int]) -> list[list[Heat]]:
    """Full tundishes by the day on which they are needed. Each day begins with the billet that ended the last."""
    by_kind: dict[tuple[str | None, str | None, bool], list[Heat]] = defaultdict(list)
    for heat in sorted(heats, key=lambda heat: (needed[id(heat)], heat.lines)):
        by_kind[_kind(problem, heat)].append(heat)
    by_day: dict[int, list[list[Heat]]] = defaultdict(list)
    for (_, _, extra), own in by_kind.items():
        life = caster_of(problem).tundish_life(extra)
        for at in range(0, len(own), life):
            by_day[needed[id(own[at])] // hours.DAY].append(own[at : at + life])
    sequences: list[list[Heat]] = []
    for _, own_day in sorted(by_day.items()):
        last = problem.billet(sequences[-1][0]) if sequences else caster_of(problem).last_billet
        sequences += sorted(own_day, key=lambda s: (problem.billet(s[0]) != last, problem.billet(s[0])))
    return sequences
