"""The plain ways to cast a late order sooner: its heats, or their sequences, go before others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.reasons.words import listed
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.timetable import Steel, may_follow

_PLACES_TRIED = 6
"""For each kind of move. Every try times the whole plan again, which takes some 5 ms for 150 heats."""
_OWN_SEQUENCE = -1


@dataclass(frozen=True, slots=True)
class Alternative:
    words: str
    timing: Timing


def cast_first(timing: Timing, order: Order) -> Alternative:
    """All of its heats right after those that keep their places, and in their tundish if they may."""
    own = [at for at in timing.places(order) if at >= timing.head]
    sequence = timing.slots[timing.head - 1].sequence if timing.head else 0
    where = "right after the heats that keep their places" if timing.head else "first"
    return Alternative(f"Casting {_named(timing, own)} {where}", _moved(timing, own, timing.head, sequence))


def alternatives(timing: Timing, order: Order) -> Iterator[Alternative]:
    """Each kind of move is tried at the last places that are early enough, since those delay fewest."""
    heats, slots = timing.heats, timing.slots
    late = [at for at in timing.late_places(order) if at >= timing.head]
    needs = sum(seconds(slots[at].end) - seconds(slots[at].start) for at in late)
    earlier = range(timing.head, late[0])
    in_time = {at for at in earlier if seconds(slots[at].start) + needs <= timing.cast_by(order)}

    def best_of(places: Sequence[int]) -> Sequence[int]:
        return ([at for at in places if at in in_time] or places)[-_PLACES_TRIED:]

    sequences = {slots[at].sequence for at in late}
    whole = [at for at in range(timing.head, len(heats)) if slots[at].sequence in sequences]
    name, noun = _named(timing, late), "sequence" if len(sequences) == 1 else "sequences"
    for at in best_of([at for at in earlier if not at or slots[at].sequence != slots[at - 1].sequence]):
        before = f"before heat {heats[at].number}"
        if at < whole[0]:
            yield Alternative(f"Casting the whole {noun} of {name} {before}", _moved(timing, whole, at, None))
        if whole != late:
            yield Alternative(f"Casting {name} in a fresh tundish {before}", _moved(timing, late, at, _OWN_SEQUENCE))

    steel = Steel.of(timing.problem, heats[late[-1]])
    alike = [at for at in earlier if may_follow(timing.problem, steel, Steel.of(timing.problem, heats[at]))]
    for at in best_of(alike):
        other = f"heat {heats[at].number}"
        yield Alternative(f"Casting {name} just before {other}", _moved(timing, late, at, slots[at].sequence))
        if len(late) == 1:
            swapped = list(heats)
            swapped[at], swapped[late[0]] = heats[late[0]], heats[at]
            in_place = zip(swapped, (slot.sequence for slot in slots), strict=True)
            yield Alternative(f"Letting {name} change places with {other}", timing.rearranged(in_place))


def _moved(timing: Timing, block: Sequence[int], to: int, sequence: int | None) -> Timing:
    """The block's heats, none of which stands before that place, go there: into this sequence, or with their own."""
    rows = [(heat, slot.sequence) for heat, slot in zip(timing.heats, timing.slots, strict=True)]
    moved = [rows[at] if sequence is None else (timing.heats[at], sequence) for at in block]
    return timing.rearranged([*rows[:to], *moved, *(rows[at] for at in range(to, len(rows)) if at not in block)])


def _named(timing: Timing, places: Sequence[int]) -> str:
    return f"{'heat' if len(places) == 1 else 'heats'} {listed([timing.heats[at].number or '' for at in places])}"
