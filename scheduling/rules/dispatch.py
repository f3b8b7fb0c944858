"""Gives heats in a casting order their times, each as soon as its caster and the melt shop allow.

`casting.timing` is this, compiled.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from heatplan.scheduling.caster import Caster, Slot
from heatplan.scheduling.firm import FIRM_WAITS, LADLE_WAITS
from heatplan.scheduling.model import Heat, Problem, UnplannableError
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.feeding import Booking, Route, Units, shop_start, unit_calendars
from heatplan.scheduling.rules.hours import DAY, MINUTE, NEVER, WEEK, WorkingTime, moment, seconds
from heatplan.scheduling.rules.timetable import Steel, cast_from, duration, may_follow, needed_by, pause, release
from heatplan.scheduling.rules.washes import washes
from heatplan.scheduling.shop import Visit

PATIENCE = WEEK + DAY
"""Once all stops and other heats are past, each week is like the last, so what does not fit one never will."""


def earliest_timetable(problem: Problem, heats: Sequence[Heat]) -> list[Slot]:
    """A slot for each heat. Each caster's heats are in their order, and those of several casters may alternate."""
    turns = in_sequences(heats)
    slots = dict(zip(turns, dispatch(problem, [heats[at] for at in turns]), strict=True))
    return [slots[at] for at in range(len(heats))]


def in_sequences(heats: Sequence[Heat]) -> list[int]:
    """The heats' places, with those together that are meant for one tundish."""
    first: dict[str | None, int] = {}
    turns = []
    for at, heat in enumerate(heats):
        if heat.opens_sequence or heat.caster not in first:
            first[heat.caster] = at
        turns.append((first[heat.caster], at))
    return [at for _, at in sorted(turns)] if len(first.keys() - {None}) > 1 else list(range(len(heats)))


def dispatch(problem: Problem, heats: Sequence[Heat]) -> list[Slot]:
    """Sequence by sequence, so that an earlier one has the first claim to the units."""
    slots = _Dispatcher(problem, heats).slots()
    for at in washes(problem, heats, slots):
        slots[at] = slots[at]._replace(wash=True)
    return slots


def as_timed(problem: Problem, heats: Sequence[Heat], slots: Sequence[Slot]) -> list[tuple[Heat, Slot]]:
    """In order of start, and with all that it takes for `earliest_timetable` to give each heat its slot again."""
    opened, timed = {0}, []
    for heat, slot in sorted(zip(heats, slots, strict=True), key=lambda pair: pair[1].start):
        opens = slot.sequence not in opened
        opened.add(slot.sequence)
        waits_until = slot.start if opens and problem.keeps_times else None
        visits = visits_of(problem, slot)
        timed.append(
            (replace(heat, caster=slot.caster, opens_sequence=opens, not_before=waits_until, visits=visits), slot)
        )
    return timed


def visits_of(problem: Problem, slot: Slot) -> tuple[Visit, ...]:
    stages, following, visits = {stage.name: stage for stage in problem.shop.stages}, slot.start, list[Visit]()
    for step in reversed(slot.steps):
        if (stage := stages.get(step.stage)) and stage.after_casting:
            visits.append(Visit(step.stage, step.unit))
        elif stage:
            wait = seconds(following) - seconds(step.end) - MINUTE * stage.transfer_minutes
            visits.append(Visit(step.stage, step.unit, min(max(0, wait), MINUTE * stage.max_wait_minutes)))
            following = step.start
    return tuple(reversed(visits))


def fitting_casters(problem: Problem, steel: Steel) -> list[Caster]:
    """Those that take its billet, and that work long enough at a stretch."""
    return [c for c in problem.casters if c.takes(steel.billet) and duration(c, steel) <= hours.longest_stretch(c)]


def opens_by(problem: Problem, heat: Heat, route: Route) -> int:
    """Liquid steel cannot wait for a full tundish beyond this, and a crew that is ready for a heat should not."""
    if route.ready > -NEVER:
        return route.ready + route.lead + MINUTE * max(stage.max_wait_minutes for stage in problem.shop.stages)
    if heat.charge and heat.charge.ready:
        return seconds(heat.charge.ready + LADLE_WAITS)
    return seconds(heat.firmness.start + FIRM_WAITS) if heat.firmness.start else NEVER


def last_stop(problem: Problem, heats: Sequence[Heat]) -> int:
    calendars: list[Caster | hours.Calendar] = [*problem.casters, *unit_calendars(problem, heats).values()]
    return max((seconds(stop.end) for calendar in calendars for stop in calendar.stops), default=0)


@dataclass(slots=True)
class _Strand:
    """A caster after the heats that it has so far."""

    caster: Caster
    working: WorkingTime
    free: int
    steel: Steel
    taken: int
    """The heats that its tundish has had."""
    until: int
    """That tundish can go on until then, and for so many heats in all."""
    life: int
    sequence: int = 0

    @classmethod
    def of(cls, caster: Caster) -> "_Strand":
        free, taken = seconds(caster.start), caster.tundish.heats if caster.tundish else 0
        lasts = hours.tundish_lasts_until(caster), caster.life_in_use
        return cls(caster, WorkingTime(caster, free), free, Steel.before(caster), taken, *lasts)


class _Dispatcher:
    def __init__(self, problem: Problem, heats: Sequence[Heat]) -> None:
        self._problem, self._heats = problem, heats
        self._steels = [Steel.of(problem, heat) for heat in heats]
        strands = {caster.name: _Strand.of(caster) for caster in problem.casters}
        self._strands = [strands[self._caster(at).name] for at in range(len(heats))]
        self._lengths = [duration(s.caster, steel) for s, steel in zip(self._strands, self._steels, strict=True)]
        self._lives = [s.caster.tundish_life(own.members) for s, own in zip(self._strands, self._steels, strict=True)]
        self._routes = [Route.of(problem.shop.stages, s.members, h) for s, h in zip(self._steels, heats, strict=True)]
        self._units = Units(unit_calendars(problem, heats), shop_start(problem) - 1)
        self._quiet = last_stop(problem, heats)
        self._slots: list[Slot] = []
        self._steps: list[dict[str, Booking]] = []

    def _caster(self, at: int) -> Caster:
        heat = self._heats[at]
        if not (able := fitting_casters(self._problem, self._steels[at])):
            raise UnplannableError(f"no caster takes heat {heat.number or at + 1} within one stretch of its hours")
        return next((caster for caster in able if caster.name == heat.caster), able[0])

    def slots(self) -> list[Slot]:
        while (first := len(self._slots)) < len(self._heats):
            if not (self._go_on(first) or self._open(first)):
                name = self._heats[first].number or first + 1
                raise UnplannableError(f"the hours of the stages and the caster leave no way to make heat {name}")
        steps = self._units.without_needless_waits(self._routes, self._steps, [seconds(s.start) for s in self._slots])
        opened = sorted(self._slots, key=lambda slot: slot.start)
        numbers = {sequence: at for at, sequence in enumerate(dict.fromkeys([0, *(s.sequence for s in opened)]))}
        place = {stage.name: at for at, stage in enumerate(self._problem.shop.stages)}
        return [
            slot._replace(
                sequence=numbers[slot.sequence],
                steps=tuple(sorted([*heat.entered, *own], key=lambda step: place[step.stage])),
            )
            for heat, slot, own in zip(self._heats, self._slots, steps, strict=True)
        ]

    def _run(self, first: int, taken: int, room: int) -> int:
        """Where the heats end that the caster's rules let through one tundish from this one on."""
        strand, end, last = self._strands[first], first, self._strands[first].steel
        life = strand.life if taken else NEVER
        while end < len(self._heats) and self._strands[end] is strand and (room := room - self._lengths[end]) >= 0:
            steel, life = self._steels[end], min(life, self._lives[end])
            is_spent = taken >= life or self._heats[end].opens_sequence
            if taken and (is_spent or not may_follow(self._problem, last, steel, strand.caster)):
                break
            end, taken, last = end + 1, taken + 1, steel
        return end

    def _go_on(self, first: int) -> bool:
        """In the tundish that is on the caster, which cannot wait."""
        strand = self._strands[first]
        longest = self._run(first, strand.taken, strand.until - strand.free) if strand.taken else first
        ends = (end for end in range(longest, first, -1) if self._delivered(first, end) <= strand.free)
        return any(not self._cast(first, end, strand.free) for end in ends)

    def _delivered(self, first: int, end: int) -> int:
        """The first start from which the furnace can deliver these heats back to back."""
        offsets = accumulate(self._lengths[first:end], initial=0)
        return max(
            cast_from(self._problem, h) - offset for h, offset in zip(self._heats[first:end], offsets, strict=False)
        )

    def _open(self, first: int) -> bool:
        """A fresh tundish waits until the shop can feed all of its heats, and has fewer if it never can."""
        strand, heat, route = self._strands[first], self._heats[first], self._routes[first]
        caster, ready = strand.caster, strand.free + pause(strand.caster, strand.steel, self._steels[first])
        for end in range(self._run(first, 0, hours.longest_stretch(caster)), first, -1):
            length = sum(self._lengths[first:end])
            start = max(
                ready, release(caster, needed_by(self._problem, self._heats[first:end]), length, strand.working)
            )
            start = max(start, seconds(heat.not_before)) if heat.not_before else start
            start = max(start, cast_from(self._problem, heat))
            give_up = max(start, self._quiet, self._delivered(first, end)) + PATIENCE
            if end > first + 1 and (latest := opens_by(self._problem, heat, route)) < NEVER:
                give_up = max(strand.working.first_fit(start, self._lengths[first])[0], latest) + 1
            start = max(start, self._delivered(first, end))
            while start < give_up and (fit := strand.working.first_fit(start, length))[0] < give_up:
                start, until = fit
                # The first heat is the likeliest to find its units taken, and alone it is quickly tried.
                shift = self._feed(first, first + 1, start)[1] if end > first + 1 else 0
                if not (shift := shift or self._cast(first, end, start, until)):
                    return True
                start += shift
        return False

    def _feed(self, first: int, end: int, start: int) -> tuple[list[dict[str, Booking]], int]:
        return self._units.feed(self._routes[first:end], list(accumulate(self._lengths[first:end], initial=start)))

    def _cast(self, first: int, end: int, start: int, fresh_until: int | None = None) -> int:
        """Returns 0 once the heats are cast from then on, or else how much later that is worth trying."""
        steps, shift = self._feed(first, end, start)
        if shift:
            return shift
        strand = self._strands[first]
        if fresh_until is not None:
            strand.sequence, strand.taken, strand.until, strand.life = first + 1, 0, fresh_until, NEVER
        strand.life = min(strand.life, *self._lives[first:end])
        for at, own in enumerate(steps, first):
            self._slots.append(
                Slot(strand.sequence, moment(start), moment(start + self._lengths[at]), strand.caster.name)
            )
            self._steps.append(own)
            self._units.book(own.values())
            start += self._lengths[at]
            self._quiet = max(self._quiet, start, *(step.end for step in own.values()))
        strand.free, strand.steel, strand.taken = start, self._steels[end - 1], strand.taken + end - first
        return 0
