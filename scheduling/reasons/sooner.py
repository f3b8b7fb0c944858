"""The plain ways to cast a late order sooner: its heats, or their sequences, go before others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules.castable import able_casters
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.timetable import Steel, may_follow
from heatplan.scheduling.words import listed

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
    last = {slot.caster: slot for slot in timing.slots[: timing.head]}
    slots = [last.get(timing.slots[at].caster, timing.slots[at]._replace(sequence=0)) for at in own]
    where = "right after the heats that keep their places" if timing.head else "first"
    return Alternative(f"Casting {_named(timing, own)} {where}", _moved(timing, own, timing.head, slots))


def alternatives(timing: Timing, order: Order) -> Iterator[Alternative]:
    """Each kind of move is tried at the last places that are early enough, since those delay fewest."""
    heats, slots = timing.heats, timing.slots
    late = [at for at in timing.late_places(order) if at >= timing.head]
    needs = sum(seconds(slots[at].end) - seconds(slots[at].start) for at in late)
    earlier = range(timing.head, late[0])
    in_time = {at for at in earlier if seconds(slots[at].start) + needs <= timing.cast_by(order)}

    def best_of(places: Sequence[int]) -> Sequence[int]:
        return ([at for at in places if at in in_time] or places)[-_PLACES_TRIED:]

    runs = [[at for at in run if at >= timing.head] for run in timing.sequences if set(run).intersection(late)]
    whole = [at for run in runs for at in run]
    name, noun = _named(timing, late), "sequence" if len(runs) == 1 else "sequences"
    steel = Steel.of(timing.problem, heats[late[-1]])
    able = {caster.name for caster in able_casters(timing.problem, steel)}
    for at in best_of([run[0] for run in timing.sequences if run[0] in earlier]):
        before = f"before heat {heats[at].number}"
        if at < whole[0]:
            own = [slots[each] for each in whole]
            yield Alternative(f"Casting the whole {noun} of {name} {before}", _moved(timing, whole, at, own))
        fresh = slots[at if slots[at].caster in able else late[-1]]._replace(sequence=_OWN_SEQUENCE)
        elsewhere = f" on {fresh.caster}" if any(slots[each].caster != fresh.caster for each in late) else ""
        if whole != late or elsewhere:
            words = f"Casting {name} in a fresh tundish{elsewhere} {before}"
            yield Alternative(words, _moved(timing, late, at, [fresh] * len(late)))

    alike = [at for at in earlier if may_follow(timing.problem, steel, Steel.of(timing.problem, heats[at]))]
    for at in best_of(alike):
        other = f"heat {heats[at].number}"
        yield Alternative(f"Casting {name} just before {other}", _moved(timing, late, at, [slots[at]] * len(late)))
        if len(late) == 1:
            swapped = list(heats)
            swapped[at], swapped[late[0]] = heats[late[0]], heats[at]
            swap = timing.rearranged(zip(swapped, slots, strict=True))
            yield Alternative(f"Letting {name} change places with {other}", swap)


def _moved(timing: Timing, block: Sequence[int], to: int, slots: Sequence[Slot]) -> Timing:
    """The block's heats, none of which stands before that place, go there, each into the sequence of its slot."""
    rows = list(zip(timing.heats, timing.slots, strict=True))
    moved = [(timing.heats[at], slot) for at, slot in zip(block, slots, strict=True)]
    return timing.rearranged([*rows[:to], *moved, *(rows[at] for at in range(to, len(rows)) if at not in block)])


def _named(timing: Timing, places: Sequence[int]) -> str:
    return f"{'heat' if len(places) == 1 else 'heats'} {listed([timing.heats[at].number or '' for at in places])}"
