"""What comes between a heat and the one before it: a fresh tundish, or a wash."""

from collections.abc import Iterator

from heatplan.scheduling.caster import ONLY_CASTER, Slot
from heatplan.scheduling.reasons.shop import holdup, soonest_fed
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules.hours import WorkingTime, seconds
from heatplan.scheduling.rules.timetable import Steel, may_follow
from heatplan.scheduling.words import counted, listed, percentage, plain


def fresh_tundish(timing: Timing, first: int) -> Iterator[str]:
    """Why the heat that opens a sequence has a fresh tundish, if its steel could follow the heat before it."""
    problem, caster, earlier = timing.problem, timing.caster(first), timing.before(first)
    steel, (before, free) = Steel.of(problem, timing.heats[first]), timing.steel_before(first)
    if not (earlier and may_follow(problem, before, steel, caster)):
        return
    last = timing.heats[earlier[-1]].number or ""
    joined = [*timing.sequence_of(last), first]
    opening, own = timing.slots[joined[0]], timing.slots[first]
    members = [problem.members(timing.heats[at]) for at in joined]
    taken, life = len(joined), min(map(caster.tundish_life, members))
    if caster.tundish and not opening.sequence:
        members.append(list(caster.tundish.members))
        taken, life = taken + caster.tundish.heats, min(life, caster.life_in_use)
    cannot = f"Heat {timing.heats[first].number} cannot go on in the tundish of heat {last}"
    if taken > life:
        if codes := sorted({member.code for each in members for member in each if member.tundish_heats == life}):
            yield f"{cannot}: with {listed(codes)}, a tundish lasts {counted(life, 'heat')} (tundish_heats)."
    elif problem.shop.stages and WorkingTime(caster, free).first_fit(free, _length(own))[0] == free:
        since = seconds(opening.start)
        if soonest_fed(timing, joined, since, problem.shop.stages) > since:
            yield f"{cannot}: {holdup(timing, joined, since).words}."


def washing(timing: Timing, number: str) -> Iterator[str]:
    if cause := why_washed(timing, number):
        cost = plain(timing.problem.rules.wash_cost)
        yield f"Heat {number} needs a wash first, which costs {cost} (planning.wash_cost). {cause}"


def why_washed(timing: Timing, number: str) -> str:
    """Nothing, if the heat needs no wash."""
    at = next(at for at, heat in enumerate(timing.heats) if heat.number == number)
    if not (excesses := timing.washes.get(at)):
        return ""
    ways = [_way(timing, slot) for slot in timing.slots]
    unit, start = next(iter(ways[at].items()))
    earlier = [(way[unit], heat.number) for heat, way in zip(timing.heats, ways, strict=True) if unit in way]
    before = max((pair for pair in earlier if pair[0] < start), default=None)
    source = f"heat {before[1]}" if before else "the last heat that was started"
    place = "" if unit == ONLY_CASTER else f" on {unit}"
    inherited = [
        f"{percentage(each.inherited)} % of {each.element}, where its limit is {percentage(each.limit)} %"
        for each in excesses
    ]
    return f"It follows {source}{place} and would inherit {', and '.join(inherited)}."


def _way(timing: Timing, slot: Slot) -> dict[str, int]:
    """When a heat comes to each unit while it is liquid."""
    hoods = {stage.name for stage in timing.problem.shop.stages if stage.after_casting}
    units = {step.unit: seconds(step.start) for step in slot.steps if step.stage not in hoods}
    return units | {slot.caster: seconds(slot.start)}


def _length(slot: Slot) -> int:
    return seconds(slot.end) - seconds(slot.start)
