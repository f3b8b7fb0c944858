"""The caster's rules: which heats go through one tundish, when they can be cast, and what that costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from heatplan.scheduling.caster import Caster, Slot, Transition
from heatplan.scheduling.chemistry import Prescription, can_share_heat
from heatplan.scheduling.model import Heat, Order, Problem, UnplannableError, due_from
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import DAY, MINUTE, moment, seconds

_FURTHEST_YEARS = 20


class Steel(NamedTuple):
    """What the caster needs to know of a heat. Of what was cast before the plan, family and billet may be unknown."""

    family: str | None
    billet: str | None
    members: Sequence[Prescription]

    @classmethod
    def of(cls, problem: Problem, heat: Heat) -> "Steel":
        members = problem.members(heat)
        return cls(members[0].family, problem.billet(heat), members)

    @classmethod
    def before(cls, caster: Caster) -> "Steel":
        return cls(caster.last_family, caster.last_billet, caster.tundish.members if caster.tundish else ())

    @property
    def extra_machinability(self) -> bool:
        return any(member.extra_machinability for member in self.members)


def caster_of(problem: Problem) -> Caster:
    if problem.caster is None:
        raise ValueError("a plan has times only where the problem has a caster")
    return problem.caster


def may_follow(problem: Problem, before: Steel, after: Steel) -> bool:
    """Whether the second can be cast through the tundish of the first."""
    if (before.billet, before.extra_machinability) != (after.billet, after.extra_machinability):
        return False
    if listed := caster_of(problem).transition(before.family, after.family or ""):
        return listed.same_tundish
    if before.family != after.family:
        return False
    members = [*before.members, *after.members]
    return bool(before.family) or can_share_heat(members, problem.rules.sharing.in_a_tundish())


def changes_billet(before: Steel, after: Steel) -> bool:
    return before.billet not in (None, after.billet)


def transition(caster: Caster, before: Steel, after: Steel) -> Transition:
    return caster.transition(before.family, after.family or "") or Transition()


def pause(caster: Caster, before: Steel, after: Steel) -> int:
    """The seconds between two sequences."""
    minutes = caster.billet_change_minutes if changes_billet(before, after) else caster.turnaround_minutes
    return MINUTE * (minutes + transition(caster, before, after).minutes)


def duration(caster: Caster, steel: Steel) -> int:
    return MINUTE * max(map(caster.minutes, steel.members))


def release(problem: Problem, heats: Sequence[Heat]) -> int:
    """No sequence of these heats starts before this."""
    caster = caster_of(problem)
    needed = min(hours.cast_by(caster, problem.orders[code]) for heat in heats for code, _ in heat.lines)
    return max(needed - caster.ahead_days * DAY, seconds(caster.now or caster.start))


def falls_due(problem: Problem, order: Order) -> int:
    """When the rolling deadline reaches the order. A line that is cast before then is early."""
    assert problem.outlook
    if problem.is_due(order):
        return -hours.NEVER // 2
    caster = caster_of(problem)
    return hours.days_before(caster, due_from(order, caster, problem.outlook.horizon_days), 0)


def why_uncastable(problem: Problem, order: Order) -> str | None:
    """What keeps an order out of every timetable, if anything does."""
    caster = caster_of(problem)
    minutes, longest = caster.minutes(order.prescription), hours.longest_stretch(caster) // MINUTE
    if minutes > longest:
        return (
            f"a heat of {order.prescription.code} takes {minutes:,} minutes, but the longest stretch of caster.hours"
            f" has {longest:,}"
        )
    furthest = seconds(caster.now or caster.start) + _FURTHEST_YEARS * 365 * DAY
    if problem.is_due(order) and hours.cast_by(caster, order) > furthest:
        return f"it is due, but is not to be cast for more than {_FURTHEST_YEARS} years"
    return None


def castable(problem: Problem) -> Problem:
    """The problem without the later orders that no timetable can hold. A due one is an error."""
    causes = {code: cause for code, order in problem.orders.items() if (cause := why_uncastable(problem, order))}
    for code, cause in sorted(causes.items()):
        if problem.is_due(problem.orders[code]):
            raise UnplannableError(f"order {code} cannot be cast: {cause}")
    return replace(problem, orders={code: order for code, order in problem.orders.items() if code not in causes})


def earliest_timetable(problem: Problem, heats: Sequence[Heat]) -> list[Slot]:
    """The heats in their order, each as soon as it may be, and in the tundish before it unless it opens a sequence."""
    caster = caster_of(problem)
    steels = [Steel.of(problem, heat) for heat in heats]
    free, before = seconds(caster.start), Steel.before(caster)
    slots: list[Slot] = []

    def run(first: int, taken: int, room: int) -> int:
        """Where the sequence ends that goes on with this heat."""
        end, last = first, before
        while end < len(heats) and (room := room - duration(caster, steels[end])) >= 0:
            life = caster.tundish_life(steels[end].extra_machinability)
            if taken and (taken >= life or heats[end].opens_sequence or not may_follow(problem, last, steels[end])):
                break
            end, taken, last = end + 1, taken + 1, steels[end]
        return end

    sequence, end = 0, run(0, caster.tundish.heats, hours.tundish_lasts_until(caster) - free) if caster.tundish else 0
    for at, steel in enumerate(steels):
        if at == end:
            sequence, end = sequence + 1, run(at, 0, hours.longest_stretch(caster))
            if at == end:
                raise UnplannableError(f"heat {heats[at].number or at + 1} is longer than any stretch of caster.hours")
            earliest = max(free + pause(caster, before, steel), release(problem, heats[at:end]))
            if waits_until := heats[at].not_before:
                earliest = max(earliest, seconds(waits_until))
            free = hours.first_fit(caster, earliest, sum(duration(caster, each) for each in steels[at:end]))
            # The night on which the clocks go back is longer than any other.
            end = run(at, 0, next(hours.stretches(caster, free))[1] - free)
        slots.append(Slot(sequence, moment(free), moment(free + duration(caster, steel))))
        free, before = free + duration(caster, steel), steel
    return slots


def timetable_faults(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> Iterator[str]:
    caster = caster_of(problem)
    if len(slots) != len(heats):
        yield "the timetable does not list every heat"
        return
    free, before, last_sequence = seconds(caster.start), Steel.before(caster), -1
    for sequence, group in groupby(zip(heats, slots, strict=True), lambda pair: pair[1].sequence):
        own, times = zip(*group, strict=True)
        first, start, end = Steel.of(problem, own[0]), seconds(times[0].start), seconds(times[-1].end)
        taken = caster.tundish.heats if caster.tundish and not sequence else 0
        if sequence <= last_sequence or not (sequence or taken):
            yield f"sequence {sequence} is out of its place"
        if taken + len(own) > caster.tundish_life(first.extra_machinability):
            yield f"sequence {sequence} has more heats than a tundish lasts"
        opens, closes = next(hours.stretches(caster, start)) if sequence else (start, hours.tundish_lasts_until(caster))
        if start < opens or end > closes:
            yield f"sequence {sequence} is outside working hours"
        if sequence and start < max(free + pause(caster, before, first), release(problem, own)):
            yield f"sequence {sequence} starts too soon"
        for at, (heat, slot) in enumerate(zip(own, times, strict=True)):
            steel, name = Steel.of(problem, heat), f"heat {heat.number or at + 1} of sequence {sequence}"
            if (at or not sequence) and not (seconds(slot.start) == free and may_follow(problem, before, steel)):
                yield f"{name} cannot follow the heat before it in one tundish"
            free, before = seconds(slot.end), steel
            if free - seconds(slot.start) != duration(caster, steel):
                yield f"{name} has the wrong duration"
        last_sequence = sequence


class LateLine(NamedTuple):
    order: Order
    kg: int
    seconds: int

    @property
    def tonne_days(self) -> Decimal:
        return Decimal(self.kg * self.seconds) / (1000 * DAY)


def late_lines(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> Iterator[LateLine]:
    caster = caster_of(problem)
    for heat, slot in zip(heats, slots, strict=True):
        for code, kg in heat.lines:
            if (late := seconds(slot.end) - hours.cast_by(caster, problem.orders[code])) > 0:
                yield LateLine(problem.orders[code], kg, late)


@dataclass(frozen=True, slots=True)
class TimetableScore:
    sequences: int = 0
    """Without one that has already begun."""
    billet_changes: int = 0
    transition_cost: Decimal = Decimal(0)
    late_kg: int = 0
    late_tonne_days: Decimal = Decimal(0)
    cost: Decimal = Decimal(0)
    """What the timetable adds to the objective."""


def timetable_score(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> TimetableScore:
    caster, rules = caster_of(problem), problem.rules
    steels = [Steel.of(problem, heat) for heat in heats]
    pairs = list(zip([Steel.before(caster), *steels], steels, strict=False))
    sequences = len({slot.sequence for slot in slots} - {0})
    billet_changes = sum(changes_billet(*pair) for pair in pairs)
    transition_cost = sum((transition(caster, *pair).cost for pair in pairs), Decimal(0))
    late = list(late_lines(problem, heats, slots))
    lateness = sum((line.order.priority * line.tonne_days for line in late), Decimal(0))
    fixed = rules.sequence_cost * sequences + rules.billet_change_cost * billet_changes + transition_cost
    return TimetableScore(
        sequences=sequences,
        billet_changes=billet_changes,
        transition_cost=transition_cost,
        late_kg=sum(line.kg for line in late),
        late_tonne_days=round(sum((line.tonne_days for line in late), Decimal(0)), 6),
        cost=fixed + round(rules.late_cost * lateness, 6),
    )
