"""A casting order to start the search from."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from heatplan.scheduling.model import Heat, Problem, UnplannableError
from heatplan.scheduling.rules.castable import able_casters
from heatplan.scheduling.rules.dispatch import in_sequences
from heatplan.scheduling.rules.hours import DAY
from heatplan.scheduling.rules.timetable import Steel, caster_of, needed_by


class _Kind(NamedTuple):
    """Heats that are meant for one tundish."""

    family: str | None
    billet: str | None
    extra_machinability: bool
    day: int


def first_order(
    problem: Problem, heats: Sequence[tuple[int, Heat]], stood: Mapping[str | None, int]
) -> list[tuple[int, Heat]]:
    """Each heat comes with its day, and `stood` has the days of the published ones.

    Those that keep their day stay as they stand, placed ones first. The others join their kind, or go by urgency.
    """
    published = [problem.published[at] for at in in_sequences(problem.published)]
    by_number: dict[str | None, tuple[int, Heat | None]] = {heat.number: (day, heat) for day, heat in heats}
    order: list[tuple[int, Heat]] = []
    opens: dict[str | None, bool] = defaultdict(bool)
    for old in sorted((heat for heat in published if heat.number), key=lambda heat: not heat.placed):
        # A heat that is gone leaves the opening of its sequence to the next.
        opens[old.caster] |= old.opens_sequence
        day, heat = by_number.get(old.number, (0, None))
        if heat and (old.placed or old.after is not None or day == stood.get(old.number)):
            order.append((day, replace(old, lines=heat.lines, opens_sequence=opens.pop(old.caster))))
    kept = {heat.number for _, heat in order}
    new = [(day, Heat(heat.lines, heat.number, heat.pinned)) for day, heat in heats if heat.number not in kept]

    placed = sum(heat.placed for _, heat in order)
    last_of = {_kind(problem, *pair): at + 1 for at, pair in enumerate(order) if at >= placed - 1}
    # No heat is cast after those behind it are needed.
    latest = list(accumulate((needed_by(problem, [heat]) for _, heat in reversed(order)), min))[::-1]
    after: dict[int, list[tuple[int, Heat]]] = defaultdict(list)
    for kind, sequence in _sequences(problem, new):
        at, caster = last_of.get(kind), None
        if at is None:
            at = max(placed, bisect_right(latest, needed_by(problem, sequence)))
            at = next((later for later in range(at, len(order)) if order[later][1].opens_sequence), len(order))
        else:
            caster = order[at - 1][1].caster
        after[at] += [(kind.day, replace(heat, caster=caster)) for heat in sequence]
    return _on_casters(problem, [pair for at in range(len(order) + 1) for pair in (*after[at], *order[at : at + 1])])


def _kind(problem: Problem, day: int, heat: Heat) -> _Kind:
    steel = Steel.of(problem, heat)
    return _Kind(steel.family, steel.billet, steel.extra_machinability, day)


def _sequences(problem: Problem, heats: Sequence[tuple[int, Heat]]) -> list[tuple[_Kind, list[Heat]]]:
    """Full tundishes by the day on which they are needed. Each day begins with the billet that ended the last."""
    by_kind: dict[_Kind, list[Heat]] = defaultdict(list)
    for day, heat in sorted(heats, key=lambda pair: (needed_by(problem, [pair[1]]), pair[1].lines)):
        by_kind[_kind(problem, day, heat)].append(heat)
    by_day: dict[int, list[tuple[_Kind, list[Heat]]]] = defaultdict(list)
    for kind, own in by_kind.items():
        life = min(caster_of(problem).tundish_life(problem.members(heat)) for heat in own)
        for at in range(0, len(own), life):
            by_day[needed_by(problem, [own[at]]) // DAY].append((kind, own[at : at + life]))
    sequences: list[tuple[_Kind, list[Heat]]] = []
    for _, own_day in sorted(by_day.items()):
        last = sequences[-1][0].billet if sequences else caster_of(problem).last_billet
        sequences += sorted(own_day, key=lambda pair: (pair[0].billet != last, pair[0].billet))
    return sequences


def _on_casters(problem: Problem, heats: Sequence[tuple[int, Heat]]) -> list[tuple[int, Heat]]:
    """A heat without a caster that can cast it follows its kind, or goes to the one with the fewest heats."""
    load: Counter[str] = Counter()
    found: list[tuple[int, Heat]] = []
    for day, heat in heats:
        if not (able := [caster.name for caster in able_casters(problem, Steel.of(problem, heat))]):
            raise UnplannableError(f"no caster can cast the orders {', '.join(c for c, _ in heat.lines)} in one heat")
        if (name := heat.caster) not in able:
            has_kin = len(able) > 1 and found and _kind(problem, *found[-1]) == _kind(problem, day, heat)
            name = found[-1][1].caster if has_kin and found[-1][1].caster in able else min(able, key=load.__getitem__)
        load[name or ""] += 1
        found.append((day, heat if name == heat.caster else replace(heat, caster=name)))
    return found
