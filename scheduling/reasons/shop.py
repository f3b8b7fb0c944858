"""Which stage of the melt shop holds heats up. It is found by timing them again with one stage's limits at a time."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules.dispatch import dispatch
from heatplan.scheduling.rules.feeding import shop_start
from heatplan.scheduling.rules.hours import DAY, NEVER, moment, seconds
from heatplan.scheduling.shop import Shop, Stage
from heatplan.scheduling.words import clock, listed


class Holdup(NamedTuple):
    name: str
    words: str


def soonest_fed(timing: Timing, places: Sequence[int], since: int, stages: Collection[Stage]) -> int:
    """When these heats could go through one tundish, if no other moved and only these stages could be in the way."""
    shop, names, until = timing.problem.shop, {stage.name for stage in stages}, timing.slots[places[-1]].end
    others = (step for at, slot in enumerate(timing.slots) if at not in places for step in slot.steps)
    near = moment(since - DAY), moment(seconds(until) + DAY)
    caster = replace(timing.caster(places[0]), start=moment(since), now=None, turnaround_minutes=0, tundish=None)
    eased = Shop(
        tuple(stage if stage.name in names else replace(stage, hours=(), stops=()) for stage in shop.stages),
        (replace(caster, last_family=None, last_billet=None),),
        {unit: shop.stops.get(unit, ()) for stage in stages for unit in stage.units},
        tuple(s for s in (*shop.busy, *others) if s.stage in names and s.end > near[0] and s.start < near[1]),
        moment(shop_start(timing.problem)),
    )
    heats = [replace(timing.heats[at], opens_sequence=False, not_before=None) for at in places]
    slots = dispatch(replace(timing.problem, shop=eased), heats)
    return seconds(slots[0].start) if slots[0].sequence == slots[-1].sequence else NEVER


def holdup(timing: Timing, places: Sequence[int], since: int) -> Holdup:
    """What keeps these heats from being cast back to back from then on, given that the shop does."""
    shop, zone, first = timing.problem.shop, timing.caster(places[0]).zone, timing.slots[places[0]]
    passed = {step.stage for at in places for step in timing.slots[at].steps}
    route = [stage for stage in shop.stages if stage.name in passed]
    alone = [soonest_fed(timing, places, since, [stage]) for stage in route]
    names = listed([stage.name for stage in route if not stage.after_casting], 8)
    if (unhindered := soonest_fed(timing, places, since, [])) == NEVER:
        hoods = listed([stage.name for stage in route if stage.after_casting])
        slow = [f"{names} cannot keep up without a ladle waiting too long"] * bool(names)
        return Holdup("the shop", ", or ".join(slow + [f"the units of {hoods} are too few"] * bool(hoods)))
    if max(alone, default=since) <= unhindered:
        if unhindered > since:
            return Holdup("its steel", f"the steel has still to pass {names}")
        return Holdup("the shop", f"{listed([stage.name for stage in route], 8)} are not all free at the right times")
    stage = route[alone.index(max(alone))]
    stops = [(stage.name, stop) for stop in stage.stops] + [(u, s) for u in stage.units for s in shop.stops.get(u, ())]
    begins = since - (seconds(first.start) - min((seconds(step.start) for step in first.steps), default=since))
    ends = max(step.end for at in places for step in timing.slots[at].steps)
    for name, stop in sorted(stops, key=lambda pair: pair[1].end, reverse=True):
        if stop.start < ends and seconds(stop.end) > begins:
            return Holdup(stage.name, f"{name} is stopped from {clock(stop.start, zone)} to {clock(stop.end, zone)}")
    taken = f"{stage.name} is" if len(stage.units) == 1 else f"{listed(stage.units, 6)} are"
    closed = " or outside working hours" if stage.hours else ""
    return Holdup(stage.name, f"{taken} taken by other heats{closed}")
