"""CP-SAT's model of a timetable: a circuit through the heats, with a start time for each.

Times are whole minutes from the caster's start. Only the casting order and where sequences open are taken from a
solution; heatplan's rules then time, check and score the plan.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from ortools.sat.python import cp_model

from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.hours import DAY, MINUTE
from heatplan.scheduling.rules.timetable import (
    Steel,
    caster_of,
    changes_billet,
    duration,
    may_follow,
    needed_by,
    pause,
    release,
    transition,
)

COST_UNIT = 100_000


class CircuitModel:
    """The heats come in a casting order, which hints every variable. It may be cut before each heat in `cuts`.

    One more node, after the last heat, closes the circuit. With every node among the cuts, this is the whole problem.
    """

    def __init__(self, problem: Problem, heats: Sequence[Heat], cuts: Collection[int]) -> None:
        self.problem, self.heats, self.caster = problem, heats, caster_of(problem)
        self.model, self.origin = cp_model.CpModel(), hours.seconds(self.caster.start)
        self.steels = [*(Steel.of(problem, heat) for heat in heats), Steel.before(self.caster)]
        self.slots = slots = earliest_timetable(problem, heats)
        self.horizon = self._minute(hours.seconds(slots[-1].end)) * 5 // 4
        self.lengths = [duration(self.caster, steel) // MINUTE for steel in self.steels[:-1]]
        self.releases = [
            max(0, self._minute(release(self.caster, needed_by(problem, [heat]), MINUTE * length)))
            for heat, length in zip(heats, self.lengths, strict=True)
        ]
        self.starts = [self._start(at) for at in range(len(heats))]
        self.opens = [self._flag(not at or slot.sequence != slots[at - 1].sequence) for at, slot in enumerate(slots)]
        nodes = len(self.steels)
        pairs = [((j - 1) % nodes, j) for j in range(nodes) if j not in cuts]
        pairs += [((i - 1) % nodes, j) for i in cuts for j in cuts if (i - 1) % nodes != j]
        self.arcs = {(i, j): self._flag(j == (i + 1) % nodes) for i, j in pairs}
        self.model.add_circuit([(i, j, taken) for (i, j), taken in self.arcs.items()])
        self.joinable = {(i, j) for i, j in self.arcs if max(i, j) < len(heats) and self._may_follow(i, j)}
        self._fix_the_rest(cuts)
        self._keep_apart()
        self._limit_tundishes()
        self._hold_back()
        self.model.minimize(sum(self._changes()) + sum(self._lateness()))

    def casting_order(self, solver: cp_model.CpSolver) -> list[Heat]:
        order = sorted(range(len(self.heats)), key=lambda at: solver.value(self.starts[at]))
        return [replace(self.heats[at], opens_sequence=bool(solver.value(self.opens[at]))) for at in order]

    def _minute(self, second: int) -> int:
        return -((self.origin - second) // MINUTE)

    def _flag(self, hint: bool) -> cp_model.IntVar:
        self.model.add_hint(flag := self.model.new_bool_var(""), hint)
        return flag

    def _number(self, low: int, high: int, hint: int) -> cp_model.IntVar:
        self.model.add_hint(number := self.model.new_int_var(low, high, ""), hint)
        return number

    def _start(self, at: int) -> cp_model.IntVar:
        """Each heat lies inside a stretch of working hours, and so do heats that are cast back to back."""
        stretches = ((self._minute(a), self._minute(b)) for a, b in hours.stretches(self.caster, self.origin))
        room = [
            [max(0, opens), min(closes, self.horizon) - self.lengths[at]]
            for opens, closes in takewhile(lambda stretch: stretch[0] < self.horizon, stretches)
        ]
        start = self.model.new_int_var_from_domain(
            cp_model.Domain.from_intervals([r for r in room if r[0] <= r[1]]), ""
        )
        self.model.add_hint(start, self._minute(hours.seconds(self.slots[at].start)))
        return start

    def _may_follow(self, before: int, after: int) -> bool:
        return may_follow(self.problem, self.steels[before], self.steels[after])

    def _fix_the_rest(self, cuts: Collection[int]) -> None:
        slots = self.slots
        for at, slot in enumerate(slots):
            if at not in cuts:
                self.model.add(self.opens[at] == (not at or slot.sequence != slots[at - 1].sequence))
            if at < min(cuts) and slot.sequence != slots[min(cuts) - 1].sequence:
                self.model.add(self.starts[at] == self._minute(hours.seconds(slot.start)))

    def _keep_apart(self) -> None:
        model, starts, count = self.model, self.starts, len(self.heats)
        may_wait = self.caster.hours or self.caster.stops or any(self.releases)
        for (i, j), taken in self.arcs.items():
            if j == count:
                continue
            free = starts[i] + self.lengths[i] if i < count else 0
            soonest = free + pause(self.caster, self.steels[i], self.steels[j]) // MINUTE
            ready = model.add(starts[j] >= soonest if may_wait else starts[j] == soonest)
            if (i, j) in self.joinable:
                ready.only_enforce_if(taken, self.opens[j])
                model.add(starts[j] == free).only_enforce_if(taken, ~self.opens[j])
            else:
                ready.only_enforce_if(taken)
                model.add_implication(taken, self.opens[j])

    def _limit_tundishes(self) -> None:
        taken: Counter[int] = Counter()
        places = []
        for steel, slot in zip(self.steels, self.slots, strict=False):
            taken[slot.sequence] += 1
            places.append(self._number(1, self.caster.tundish_life(steel.members), taken[slot.sequence]))
        for i, j in sorted(self.joinable):
            self.model.add(places[j] > places[i]).only_enforce_if(self.arcs[i, j], ~self.opens[j])

    def _hold_back(self) -> None:
        """A sequence waits for the release of any one of its heats. Each heat gives its own, or passes on the next."""
        model, count, slots, releases = self.model, len(self.heats), self.slots, self.releases
        if not any(releases):
            return
        hints = [
            min(releases[j] for j in range(i, count) if slots[j].sequence == slots[i].sequence) for i in range(count)
        ]
        waits = [self._number(0, max(releases), hint) for hint in hints]
        own = [self._flag(hint == minute) for hint, minute in zip(hints, releases, strict=True)]
        for at in range(count):
            model.add(waits[at] >= releases[at]).only_enforce_if(own[at])
            model.add(self.starts[at] >= waits[at]).only_enforce_if(self.opens[at])
            model.add_bool_or(own[at], *(self.arcs[at, j] for j in range(count) if (at, j) in self.joinable))
        for i, j in sorted(self.joinable):
            model.add(waits[i] >= waits[j]).only_enforce_if(self.arcs[i, j], ~own[i])
            model.add_bool_or(own[i], ~self.arcs[i, j], ~self.opens[j])

    def _changes(self) -> Iterator[cp_model.LinearExpr]:
        rules = self.problem.rules
        yield round(COST_UNIT * rules.sequence_cost) * sum(self.opens)
        for (i, j), taken in self.arcs.items():
            pair = self.steels[i], self.steels[j]
            cost = rules.billet_change_cost * changes_billet(*pair) + transition(self.caster, *pair).cost
            if cost and j < len(self.heats):
                yield round(COST_UNIT * cost) * taken

    def _lateness(self) -> Iterator[cp_model.LinearExpr]:
        for heat, start, length, slot in zip(self.heats, self.starts, self.lengths, self.slots, strict=True):
            tonnes: Counter[int] = Counter()
            for code, kg in heat.lines:
                order = self.problem.orders[code]
                tonnes[self._minute(hours.cast_by(self.caster, order))] += order.priority * kg / 1000
            for by, weight in tonnes.items():
                if weight and by < self.horizon:
                    late = self._number(0, self.horizon - by, max(0, self._minute(hours.seconds(slot.end)) - by))
                    self.model.add(late >= start + length - by)
                    yield round(COST_UNIT * self.problem.rules.late_cost * weight * MINUTE / DAY) * late
