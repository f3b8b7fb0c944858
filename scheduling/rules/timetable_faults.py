"""Holds a timetable against the rules of the casters and the melt shop, however it was made."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from heatplan.scheduling.caster import Caster, Slot, Step
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.feeding import Route, shop_start, unit_calendars
from heatplan.scheduling.rules.hours import MINUTE, WorkingTime, seconds
from heatplan.scheduling.rules.timetable import Steel, cast_from, duration, may_follow, needed_by, pause, release


def timetable_faults(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> Iterator[str]:
    if len(slots) != len(heats) or not {slot.caster for slot in slots} <= {caster.name for caster in problem.casters}:
        yield "the timetable does not list every heat, or names an unknown caster"
        return
    for caster in problem.casters:
        yield from _caster_faults(
            problem, caster, [p for p in zip(heats, slots, strict=True) if p[1].caster == caster.name]
        )
    if problem.shop.stages:
        yield from _step_faults(problem, heats, slots)


def _caster_faults(problem: Problem, caster: Caster, timed: Sequence[tuple[Heat, Slot]]) -> Iterator[str]:
    free, before, last_sequence = seconds(caster.start), Steel.before(caster), -1
    working = WorkingTime(caster, free)
    for sequence, group in groupby(timed, lambda pair: pair[1].sequence):
        own, times = zip(*group, strict=True)
        first, start, end = Steel.of(problem, own[0]), seconds(times[0].start), seconds(times[-1].end)
        taken = caster.tundish.heats if caster.tundish and not sequence else 0
        if sequence <= last_sequence or not (sequence or taken):
            yield f"sequence {sequence} is out of its place"
        if not caster.takes(first.billet):
            yield f"sequence {sequence} is on a caster that lacks its billet"
        lives = [caster.tundish_life(problem.members(heat)) for heat in own] + [caster.life_in_use] * bool(taken)
        if taken + len(own) > min(lives):
            yield f"sequence {sequence} has more heats than a tundish lasts"
        if working.opens[working.at(end)] > start if sequence else end > hours.tundish_lasts_until(caster):
            yield f"sequence {sequence} is outside working hours"
        released = release(caster, needed_by(problem, own), end - start, working)
        if sequence and start < max(free + pause(caster, before, first), released):
            yield f"sequence {sequence} starts too soon"
        for at, (heat, slot) in enumerate(zip(own, times, strict=True)):
            steel, name = Steel.of(problem, heat), f"heat {heat.number or at + 1} of sequence {sequence}"
            if (at or not sequence) and not (
                seconds(slot.start) == free and may_follow(problem, before, steel, caster)
            ):
                yield f"{name} cannot follow the heat before it in one tundish"
            if seconds(slot.start) < cast_from(problem, heat):
                yield f"{name} starts before the furnace can deliver it"
            free, before = seconds(slot.end), steel
            if free - seconds(slot.start) != duration(caster, steel):
                yield f"{name} has the wrong duration"
        last_sequence = sequence


def _step_faults(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> Iterator[str]:
    calendars = unit_calendars(problem, heats)
    working = {unit: WorkingTime(calendar, shop_start(problem) - 1) for unit, calendar in calendars.items()}
    booked: dict[str, list[Step]] = defaultdict(list)
    for position, (heat, slot) in enumerate(zip(heats, slots, strict=True), 1):
        name, route = f"heat {heat.number or position}", Route.of(problem.shop.stages, problem.members(heat), heat)
        steps, following = [step for step in slot.steps if step not in heat.entered], seconds(slot.start)
        if [step.stage for step in steps] != [leg.stage.name for leg in route.legs]:
            yield f"{name} does not take its route"
            continue
        for step, (stage, lengths, _) in zip(reversed(steps), reversed(route.legs), strict=True):
            start, end = seconds(step.start), seconds(step.end)
            booked[step.unit].append(step)
            if end - start != lengths.get(step.unit):
                yield f"{name} has the wrong unit or duration at {stage.name}"
            elif working[step.unit].opens[working[step.unit].at(end)] > start:
                yield f"{name} is on {step.unit} while that is not at work, or not free"
            wait = following - end - MINUTE * stage.transfer_minutes
            if step.start != slot.end if stage.after_casting else not 0 <= wait <= MINUTE * stage.max_wait_minutes:
                yield f"{name} is at {stage.name} too soon or too late for its casting"
            following = following if stage.after_casting else start
        if following < route.ready:
            yield f"{name} goes on before it has left the stage where it is"
    for unit, own in booked.items():
        if any(one.end > other.start for one, other in pairwise(sorted(own))):
            yield f"{unit} holds two heats at once"
