"""The casters' rules: which heats go through one tundish, how soon they may be cast, and what that costs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from heatplan.scheduling.caster import Caster, Slot, Transition
from heatplan.scheduling.chemistry import Prescription, can_share_heat
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.hours import DAY, MINUTE, NEVER, WorkingTime, seconds
from heatplan.scheduling.rules.washes import washes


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


def caster_named(problem: Problem, name: str | None) -> Caster:
    """The first, if none has that name."""
    return next((caster for caster in problem.casters if caster.name == name), problem.casters[0])


def may_follow(problem: Problem, before: Steel, after: Steel, caster: Caster | None = None) -> bool:
    """Whether the second can be cast through the tundish of the first, on this caster or by the common rules."""
    if (before.billet, before.extra_machinability) != (after.billet, after.extra_machinability):
        return False
    if listed := (caster or caster_of(problem)).transition(before.family, after.family or ""):
        return listed.same_tundish
    if before.family != after.family:
        return False
    members = [*before.members, *after.members]
    return bool(before.family) or can_share_heat(members, problem.rules.sharing.in_a_tundish())


def usual_life(caster: Caster, orders: Iterable[Order]) -> int:
    """For estimates, before the orders have heats: what most of them let a tundish last, the plain ones first."""
    prescriptions = [order.prescription for order in orders]
    plain = [each for each in prescriptions if not each.extra_machinability]
    return median_low([caster.tundish_life([each]) for each in plain or prescriptions] or [caster.tundish_heats])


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


def needed_by(problem: Problem, heats: Sequence[Heat]) -> int:
    """The earliest cast-by time among their orders. Liquid steel is needed at once, and so is a firm heat."""
    times = (hours.cast_by(caster_of(problem), problem.orders[code]) for heat in heats for code, _ in heat.lines)
    return -NEVER if any(heat.is_liquid or heat.is_firm for heat in heats) else min(times)


def cast_from(problem: Problem, heat: Heat) -> int:
    """When the furnace of a shop without stages can deliver it."""
    ready = heat.charge.ready if heat.charge else problem.shop.first_cast
    return seconds(ready) if ready else -NEVER


def release(caster: Caster, needed: int, length: int, working: WorkingTime | None = None) -> int:
    """No sequence that is needed then and takes so many seconds starts before this."""
    now, ahead = seconds(caster.now or caster.start), caster.ahead_days * DAY
    if needed - ahead <= now:
        return now
    working = working or WorkingTime(caster, seconds(caster.start))
    return max(now, working.last_end(needed, length) - ahead)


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
    """Without those that have already begun."""
    billet_changes: int = 0
    transition_cost: Decimal = Decimal(0)
    late_kg: int = 0
    late_tonne_days: Decimal = Decimal(0)
    cost: Decimal = Decimal(0)
    """What the timetable adds to the objective."""
    washes: int = 0


def timetable_score(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> TimetableScore:
    rules, billet_changes, transition_cost = problem.rules, 0, Decimal(0)
    for caster in problem.casters:
        own = (Steel.of(problem, heat) for heat, slot in zip(heats, slots, strict=True) if slot.caster == caster.name)
        for before, after in pairwise([Steel.before(caster), *own]):
            billet_changes += changes_billet(before, after)
            transition_cost += transition(caster, before, after).cost
    sequences = len({slot.sequence for slot in slots} - {0})
    late = list(late_lines(problem, heats, slots))
    lateness = sum((line.order.priority * line.tonne_days for line in late), Decimal(0))
    fixed = rules.sequence_cost * sequences + rules.billet_change_cost * billet_changes + transition_cost
    washed = len(washes(problem, heats, slots))
    return TimetableScore(
        sequences=sequences,
        billet_changes=billet_changes,
        transition_cost=transition_cost,
        late_kg=sum(line.kg for line in late),
        late_tonne_days=round(sum((line.tonne_days for line in late), Decimal(0)), 6),
        cost=fixed + rules.wash_cost * washed + round(rules.late_cost * lateness, 6),
        washes=washed,
    )
