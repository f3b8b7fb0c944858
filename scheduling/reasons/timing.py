"""Heats in a casting order, timed and priced by the plain rules, so that two such orders can be compared."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, Self

from heatplan.scheduling.caster import Caster, Slot
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.timetable import Steel, TimetableScore, caster_named, caster_of, timetable_score
from heatplan.scheduling.rules.washes import Excess, washes
from heatplan.scheduling.words import listed, span
from heatplan.scheduling.yard import Draw


class Delay(NamedTuple):
    """An order that turns late, or later than it was. Moments are seconds, as in `hours`."""

    order: str
    ready_before: int
    ready: int
    cast_by: int
    was_late: bool

    @property
    def seconds(self) -> int:
        return self.ready - self.ready_before

    @property
    def words(self) -> str:
        state = "late already" if self.was_late else f"then {span(self.ready - self.cast_by)} late"
        return f"{self.order} by {span(self.seconds)} ({state})" if self.seconds else f"{self.order} ({state})"


def delays_in_words(delays: Sequence[Delay], others: str = "order") -> str:
    if not delays:
        return f"No {others} would turn late, or later."
    return f"It would delay {listed([delay.words for delay in delays])}."


@dataclass(frozen=True, eq=False)
class Timing:
    problem: Problem
    heats: Sequence[Heat]
    slots: Sequence[Slot]
    draws: Sequence[Draw] = ()

    @classmethod
    def of(cls, problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw] = ()) -> Self:
        """Sequence by sequence, and those first that have begun or keep their places."""
        slots = earliest_timetable(problem, heats)
        runs = cls(problem, heats, slots).sequences
        runs.sort(key=lambda run: bool(slots[run[0]].sequence) and not heats[run[0]].placed)
        turns = [at for run in runs for at in run]
        return cls(problem, [heats[at] for at in turns], [slots[at] for at in turns], draws)

    @cached_property
    def without_waits(self) -> "Timing":
        """The same sequences, with none waiting for the sake of orders to come."""
        if not any(heat.not_before for heat in self.heats):
            return self
        return Timing.of(self.problem, [replace(heat, not_before=None) for heat in self.heats], self.draws)

    @cached_property
    def sequences(self) -> list[list[int]]:
        """The places of each one's heats."""
        runs: dict[tuple[str, int], list[int]] = {}
        for at, slot in enumerate(self.slots):
            runs.setdefault((slot.caster, slot.sequence), []).append(at)
        return list(runs.values())

    @cached_property
    def score(self) -> TimetableScore:
        return timetable_score(self.problem, self.heats, self.slots)

    @cached_property
    def washes(self) -> dict[int, list[Excess]]:
        return washes(self.problem, self.heats, self.slots)

    @cached_property
    def ready(self) -> dict[str, int]:
        """When each order's last heat ends. What is drawn from the yard is there when the plan begins."""
        caster = caster_of(self.problem)
        drawn = dict.fromkeys((draw.order for draw in self.draws), hours.seconds(caster.now or caster.start))
        ends = sorted((hours.seconds(slot.end), at) for at, slot in enumerate(self.slots))
        return drawn | {code: end for end, at in ends for code, _ in self.heats[at].lines}

    @cached_property
    def head(self) -> int:
        """How many heats stand up to the last that keeps its place."""
        return max((at for at, heat in enumerate(self.heats, 1) if heat.placed), default=0)

    def caster(self, at: int) -> Caster:
        return caster_named(self.problem, self.slots[at].caster)

    def before(self, at: int) -> list[int]:
        """The places of the earlier heats on its caster."""
        return [other for other in range(at) if self.slots[other].caster == self.slots[at].caster]

    def sequence_of(self, number: str) -> list[int]:
        return next(places for places in self.sequences if any(self.heats[at].number == number for at in places))

    def steel_before(self, at: int) -> tuple[Steel, int]:
        """What its caster casts before this heat, and when that ends."""
        if earlier := self.before(at):
            return Steel.of(self.problem, self.heats[earlier[-1]]), hours.seconds(self.slots[earlier[-1]].end)
        return Steel.before(self.caster(at)), hours.seconds(self.caster(at).start)

    def cast_by(self, order: Order) -> int:
        return hours.cast_by(caster_of(self.problem), order)

    def late_seconds(self, order: Order) -> int:
        """Only a heat can be late: steel in the yard is cast already."""
        return max(0, self.ready[order.code] - self.cast_by(order)) if self.places(order) else 0

    def places(self, order: Order) -> list[int]:
        return [at for at, heat in enumerate(self.heats) if any(code == order.code for code, _ in heat.lines)]

    def late_places(self, order: Order) -> list[int]:
        return [at for at in self.places(order) if hours.seconds(self.slots[at].end) > self.cast_by(order)]

    def is_whole(self, order: Order) -> bool:
        """Whether the heats and draws hold all that will be made of the order."""
        kg = sum(kg for heat in self.heats for code, kg in heat.lines if code == order.code)
        kg += sum(draw.kg for draw in self.draws if draw.order == order.code)
        return kg >= max(1, self.problem.rules.least_kg(order))

    def rearranged(self, heats: Iterable[tuple[Heat, Slot]]) -> "Timing":
        """Each heat goes to its slot's caster and sequence. A wait stays with its sequence."""
        waits = {self.slots[first].sequence: self.heats[first].not_before for first, *_ in self.sequences}
        flagged, last = [], dict[str, int]()
        for heat, slot in heats:
            opens = slot.sequence != last.get(slot.caster, 0)
            wait = waits.get(slot.sequence) if opens else None
            same = (heat.caster, heat.opens_sequence, heat.not_before) == (slot.caster, opens, wait)
            flagged.append(heat if same else replace(heat, caster=slot.caster, opens_sequence=opens, not_before=wait))
            last[slot.caster] = slot.sequence
        return Timing.of(self.problem, flagged, self.draws)

    def cost_of_refilling(self, changed: Mapping[str, Heat]) -> Decimal:
        """What the timetable's cost gains if these heats, by number, get other lines. One with none is not cast."""
        heats = (changed.get(heat.number or "", heat) for heat in self.heats)
        kept = ((heat, slot) for heat, slot in zip(heats, self.slots, strict=True) if heat.lines)
        return self.rearranged(kept).score.cost - self.score.cost

    def delays_since(self, before: "Timing") -> list[Delay]:
        """Those first that were not late, then the longest. An order that had no heat was not late."""
        was_cast, found = {code for heat in before.heats for code, _ in heat.lines}, []
        for code in {code for heat in self.heats for code, _ in heat.lines}:
            if (ready := self.ready[code]) > (cast_by := self.cast_by(self.problem.orders[code])):
                was = before.ready[code] if code in was_cast else ready
                was_late = code in was_cast and was > before.cast_by(before.problem.orders[code])
                found += [Delay(code, min(was, ready), ready, cast_by, was_late)] * (ready > was or not was_late)
        return sorted(found, key=lambda delay: (delay.was_late, -delay.seconds, delay.order))
