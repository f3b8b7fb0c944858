"""Heats in a casting order, timed and priced by the plain rules, so that two such orders can be compared."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, Self

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.reasons.words import listed, span
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import TimetableScore, caster_of, earliest_timetable, timetable_score


class Delay(NamedTuple):
    """An order that turns late, or later than it was. Moments are seconds, as in `hours`."""

    order: str
    ready_before: int
    ready: int
    cast_by: int

    @property
    def seconds(self) -> int:
        return self.ready - self.ready_before

    @property
    def was_late(self) -> bool:
        return self.ready_before > self.cast_by

    @property
    def words(self) -> str:
        state = "late already" if self.was_late else f"then {span(self.ready - self.cast_by)} late"
        return f"{self.order} by {span(self.seconds)} ({state})"


def delays_in_words(delays: Sequence[Delay]) -> str:
    return f"It would delay {listed([d.words for d in delays])}." if delays else "No order would turn late, or later."


@dataclass(frozen=True)
class Timing:
    problem: Problem
    heats: Sequence[Heat]
    slots: Sequence[Slot]

    @classmethod
    def of(cls, problem: Problem, heats: Sequence[Heat]) -> Self:
        return cls(problem, heats, earliest_timetable(problem, heats))

    @cached_property
    def score(self) -> TimetableScore:
        return timetable_score(self.problem, self.heats, self.slots)

    @cached_property
    def ready(self) -> dict[str, int]:
        """When each order's last heat ends."""
        ends = (hours.seconds(slot.end) for slot in self.slots)
        return {code: end for heat, end in zip(self.heats, ends, strict=True) for code, _ in heat.lines}

    @cached_property
    def head(self) -> int:
        """How many heats keep their places."""
        return max((at for at, heat in enumerate(self.heats, 1) if heat.placed), default=0)

    def cast_by(self, order: Order) -> int:
        return hours.cast_by(caster_of(self.problem), order)

    def places(self, order: Order) -> list[int]:
        return [at for at, heat in enumerate(self.heats) if any(code == order.code for code, _ in heat.lines)]

    def late_places(self, order: Order) -> list[int]:
        return [at for at in self.places(order) if hours.seconds(self.slots[at].end) > self.cast_by(order)]

    def is_whole(self, order: Order) -> bool:
        """Whether the heats hold all that will be cast of the order."""
        kg = sum(kg for heat in self.heats for code, kg in heat.lines if code == order.code)
        return kg >= max(1, self.problem.rules.least_kg(order) if self.problem.is_due(order) else order.open_kg)

    def rearranged(self, heats: Iterable[tuple[Heat, int]]) -> "Timing":
        """Each heat comes with a sequence's number, and opens a sequence where that changes."""
        flagged, last = [], 0
        for heat, sequence in heats:
            opens = sequence != last
            flagged.append(heat if heat.opens_sequence == opens else replace(heat, opens_sequence=opens))
            last = sequence
        return Timing.of(self.problem, flagged)

    def cost_of_refilling(self, changed: Mapping[str, Heat]) -> Decimal:
        """What the timetable's cost gains if these heats, by number, get other lines. One with none is not cast."""
        heats = (changed.get(heat.number or "", heat) for heat in self.heats)
        kept = ((heat, slot.sequence) for heat, slot in zip(heats, self.slots, strict=True) if heat.lines)
        return self.rearranged(kept).score.cost - self.score.cost

    def delays_since(self, before: "Timing") -> list[Delay]:
        """Those first that were on time, then the longest."""
        later = (code for code, end in self.ready.items() if end > before.ready.get(code, end))
        found = (Delay(c, before.ready[c], self.ready[c], self.cast_by(self.problem.orders[c])) for c in later)
        return sorted((d for d in found if d.ready > d.cast_by), key=lambda d: (d.was_late, -d.seconds, d.order))
