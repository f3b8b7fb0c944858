"""Plays the melt shop: it charges and casts what the timetable says, and reports what comes of it.

The stages keep to the timetable, so of a heat's way to the caster only the charge is reported.
"""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial

from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.shifts import charge_due
from heatplan.daemon.plant.shop_now import MINUTE, TUNDISH_WAITS, members_of, step
from heatplan.daemon.simulation.agenda import Agenda, Happening
from heatplan.daemon.simulation.luck import Luck
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import CasterStopped, HeatCast, HeatCharged, HeatStarted, StockDrawn
from heatplan.schemas.plan import DrawRow, WorkOrder
from heatplan.schemas.timetable import TimetableRow

_TUNDISH_IS_GONE = 5 * MINUTE
"""A stop of any length tells the plant that a tundish is lost."""


class Crew:
    def __init__(self, agenda: Agenda, luck: Luck) -> None:
        self._agenda, self._luck, self._plant, self._state = agenda, luck, agenda.plant, agenda.plant.state
        self.sequences: dict[str, int] = {}
        """Of each heat that was started, in their order. They are counted without the gaps that plans leave."""
        self._fresh = itertools.count(1)
        self._to_charge: deque[tuple[datetime, TimetableRow]] = deque()
        self._to_start: dict[str, deque[TimetableRow]] = {}
        self._casting: set[str] = set()
        self._ready: dict[str, datetime] = {}
        """When the furnace of a shop without stages delivers each heat that it has charged."""
        self._is_first_plan = True

    def read_plan(self, *, is_first: bool) -> None:
        state, self._is_first_plan = self._state, is_first
        rows = [row for row in state.timetable() if (r := state.work_orders.get(row.number)) and r.status == "planned"]
        due = ((charge_due(state, row), row) for row in rows if state.work_orders[row.number].charged is None)
        self._to_charge = deque(sorted(((at, row) for at, row in due if at), key=lambda pair: pair[0]))
        self._to_start = defaultdict(deque)
        for row in rows:
            self._to_start[row.caster].append(row)

    def next_task(self) -> Happening | None:
        return min(self._tasks(), key=lambda task: task[:2], default=None)

    def _tasks(self) -> Iterator[Happening]:
        now = self._plant.now
        if self._to_charge:
            yield Happening(max(now, self._to_charge[0][0].astimezone(UTC)), 0, self._charge)
        for caster, rows in self._to_start.items():
            if rows and caster not in self._casting:
                at = max(now, rows[0].start, self._ready.get(rows[0].number, now))
                yield Happening(at.astimezone(UTC), 1, partial(self._start, caster))

    async def _charge(self) -> bool:
        due, row = self._to_charge.popleft()
        # A first plan takes the furnace to be at work already.
        at, sheet = due if self._is_first_plan else self._plant.now, self._state.work_orders[row.number].sheet
        if not (row.steps and row.steps[0].start < row.start):
            self._ready[row.number] = at + (row.start - due)
        await self._agenda.send([HeatCharged(number=sheet.number, revision=sheet.revision, at=at)])
        return at > due

    async def _start(self, caster: str) -> bool:
        row, now, last = self._to_start[caster].popleft(), self._plant.now, self._state.casters[caster]
        sheet, turn = self._state.work_orders[row.number].sheet, len(self.sequences)
        goes_on = last.heat and last.end and last.sequence == row.sequence and now - last.end <= TUNDISH_WAITS
        self.sequences[row.number] = self.sequences[last.heat or ""] if goes_on else next(self._fresh)
        self._casting.add(caster)
        self._ready.pop(row.number, None)
        due = now + (row.end - row.start)
        end = due + self._luck.slip(turn)
        self._agenda.add(end, self._end, caster, sheet, turn, end > due)
        while (due := due + _whole_minutes(step(self._state.plant.caster_settings[caster]))) < end:
            self._agenda.add(due, self._look_at_the_clock)
        await self._agenda.send([HeatStarted(number=sheet.number, revision=sheet.revision, at=now)])
        return now > row.start

    async def _look_at_the_clock(self) -> bool:
        """As the daemon does, while a heat's report is overdue."""
        head = self._plant.batch.head
        self._plant.wait_until(self._plant.now)
        return self._plant.batch.head > head

    async def _end(self, caster: str, sheet: WorkOrder, turn: int, has_slipped: bool) -> bool:
        self._casting.remove(caster)
        members = members_of(self._state, tuple(line.prescription for line in sheet.lines))
        weight_t, miss = self._luck.weight_t(turn, sheet.weight_t), self._luck.miss(turn, members)
        analysis, now = mid_analysis(sheet) | miss, self._plant.now
        billets = billets_cut(sheet, kilograms(weight_t or sheet.weight_t))
        report = HeatCast(
            number=sheet.number, revision=sheet.revision, weight_t=weight_t, billets=billets, analysis=analysis, at=now
        )
        stops = [
            CasterStopped.model_validate(
                {"stop": f"{kind} {sheet.number}", "revision": 1, "from": now, "to": now + length, "unit": unit}
            )
            for kind, unit, length in self._stops(caster, turn)
        ]
        await self._agenda.send([report, *stops])
        return bool(has_slipped or weight_t or miss or stops)

    def _stops(self, caster: str, turn: int) -> Iterator[tuple[str, str, timedelta]]:
        """A caster stops only between two heats."""
        if self._state.begun(caster) and self._luck.loses_tundish(turn):
            yield "tundish", caster, _TUNDISH_IS_GONE
        units = [caster, *(unit for stage in stages_of(self._state) for unit in stage.units)]
        if breakdown := self._luck.breakdown(turn, units):
            yield "breakdown", *breakdown


def _whole_minutes(length: timedelta) -> timedelta:
    return length + -length % MINUTE


def billets_cut(sheet: WorkOrder, kg: int) -> int | None:
    """Of a heat of this weight. The lines are cut first, as far as the steel goes, and then the rest."""
    if sheet.rest is None:
        return None
    count = 0
    for line in sheet.lines:
        assert line.cut
        own = min(kilograms(line.quantity_t), kg) // line.cut.kg
        count, kg = count + own, kg - own * line.cut.kg
    return count + kg // sheet.rest.cut.kg


def as_drawn(draw: DrawRow) -> StockDrawn:
    """The yard's report that it has given out just what was reserved."""
    return StockDrawn.model_validate(draw.model_dump(exclude={"billet_length_m"}))


def mid_analysis(sheet: WorkOrder) -> dict[str, Decimal]:
    """Of a heat that hits the middle of each window."""
    return {element: (Decimal(str(w.min)) + Decimal(str(w.max))) / 2 for element, w in sheet.limits.items()}
