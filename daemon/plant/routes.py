"""Where the heats are in the melt shop.

A plant need not report a step, so a published one is presumed to have begun once its start has passed. Such a
presumption yields to the reports: of the heat itself, of another heat on its unit, and of a stop.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import dropwhile
from typing import NamedTuple

from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.shop_now import MINUTE, TUNDISH_WAITS, members_in, whole_minute
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import reported_stops
from heatplan.scheduling.caster import Slot, Step, Stop
from heatplan.scheduling.shop import Stage

NO_LADLE_WAITS = timedelta(hours=12)
"""A heat that would have to wait for longer is no longer presumed to be under way."""


class Ladle(NamedTuple):
    """A heat that is on its way to a caster."""

    steps: tuple[Step, ...]
    """Those that it has begun."""
    ready: datetime
    """When it can be at the caster, if no unit keeps it waiting."""
    latest: datetime
    """When it is there if it waits as long as it may."""
    is_stuck: bool
    """It is in a unit that has stopped for longer than a tundish would wait, or its caster has and another has not."""


class Floor:
    """The stages before casting, at one moment."""

    def __init__(self, state: State, time: datetime) -> None:
        self._state, self._now = state, whole_minute(time)
        self._stages = [stage for stage in stages_of(state) if not stage.after_casting]
        self._stops = {unit: sorted(reported_stops(state, time, unit)) for s in self._stages for unit in s.units}
        self._rows = {row.number: row for row in state.timetable()} if self._stages else {}
        self._reported = {
            number: {step.stage: step for step in route.steps if step.stage in route.reported}
            for number, route in state.routes.items()
            if route.open
        }

    @cached_property
    def ladles(self) -> dict[str, Ladle]:
        """Of the work orders that are not yet started."""
        due = (number for number, row in self._rows.items() if row.steps and row.steps[0].start < self._now)
        heats = (self._state.work_orders.get(number) for number in dict.fromkeys([*due, *self._reported]))
        found = ((heat.key, self.steps(heat.key)) for heat in heats if heat and heat.status == "planned")
        since = self._now - NO_LADLE_WAITS
        return {
            n: self._ladle(n, steps) for n, steps in found if steps and (steps[-1].end > since or self._reported.get(n))
        }

    def is_held_up(self, number: str) -> bool:
        """Whether a heat that is not under way has missed its first step, or a stop takes one of its steps."""
        steps = self._published(number).values()
        return any(step.start < self._now or any(_overlap(step, s) for s in self._stops[step.unit]) for step in steps)

    def steps(self, number: str) -> tuple[Step, ...]:
        """Those that a heat has begun."""
        reported, published = self._reported.get(number, {}), self._published(number)
        steps, ready, is_off_plan = list[Step](), None, False
        for stage in self._stages:
            planned = published.get(stage.name)
            if (step := reported.get(stage.name)) and step.unit in self._stops:
                steps, is_off_plan = ended_by(steps, step.start), False
            elif planned and not (is_off_plan := is_off_plan or not self._may_presume(number, planned, ready)):
                step = planned._replace(end=planned.start + self._length(number, stage, planned))
            else:
                continue
            # What has cut it short may have left the shop since.
            if planned and planned[:3] == step[:3]:
                step = step._replace(end=min(step.end, planned.end))
            steps.append(step := self._as_it_went(number, step))
            ready = step.end + MINUTE * stage.transfer_minutes
        return tuple(steps)

    def _published(self, number: str) -> dict[str, Step]:
        units = {stage.name: stage.units for stage in self._stages}
        steps = row.steps if (row := self._rows.get(number)) else ()
        return {step.stage: step.to_step() for step in steps if step.unit in units.get(step.stage, ())}

    def _length(self, number: str, stage: Stage, step: Step) -> timedelta:
        """Without the stops that a published step may include."""
        members = members_in(self._state, self._state.work_orders[number])
        return MINUTE * (stage.minutes_on(step.unit, members) if members else 0) or step.end - step.start

    def _rivals(self, number: str, step: Step) -> Iterator[Step]:
        """Other heats that are reported on its unit meanwhile."""
        others = (own.get(step.stage) for key, own in self._reported.items() if key != number)
        return (other for other in others if other and other.unit == step.unit and _overlap(step, other))

    def _may_presume(self, number: str, step: Step, ready: datetime | None) -> bool:
        # A rival that comes in the second half only shows that this heat was quicker.
        halfway = step.start + (step.end - step.start) / 2
        return (
            (ready or step.start) <= step.start < self._now
            and not any(stop.start <= step.start < stop.end for stop in self._stops[step.unit])
            and all(rival.start >= halfway for rival in self._rivals(number, step))
        )

    def _as_it_went(self, number: str, step: Step) -> Step:
        """It stands still while its unit does, and is over when the next heat is there."""
        for stop in self._stops[step.unit]:
            if step.start < stop.start < step.end:
                step = step._replace(end=step.end + (whole_minute(stop.end) - stop.start) // MINUTE * MINUTE)
        return step._replace(
            end=min([step.end, *(r.start for r in self._rivals(number, step) if r.start > step.start)])
        )

    def _ladle(self, number: str, steps: tuple[Step, ...]) -> Ladle:
        last, members = steps[-1], members_in(self._state, self._state.work_orders[number])
        stage, *coming = dropwhile(lambda stage: stage.name != last.stage, self._stages)
        ready, may_wait = last.end + MINUTE * stage.transfer_minutes, stage.max_wait_minutes
        for stage in coming if members else ():
            if minutes := min(filter(None, (stage.minutes_on(unit, members) for unit in stage.units)), default=0):
                ready = max(ready, self._now) + MINUTE * (minutes + stage.transfer_minutes)
                may_wait += stage.max_wait_minutes
        stops = (stop for stop in self._stops[last.unit] if last.start < stop.start < last.end)
        is_stuck = any(stop.end > max(self._now, stop.start) + TUNDISH_WAITS for stop in stops)
        return Ladle(steps, ready, ready + MINUTE * may_wait, is_stuck)


def _overlap(step: Step, other: Step | Stop) -> bool:
    return step.start < other.end and other.start < step.end


def ended_by(steps: Sequence[Step], at: datetime) -> list[Step]:
    """The steps of a heat that is somewhere else from then on."""
    return [step._replace(end=min(step.end, at)) for step in steps if step.start < at]


def cooling(state: State, time: datetime) -> dict[str, datetime]:
    """The heats whose steel is still in a stage after casting, each with the time at which it leaves."""
    stages = {name for name, stage in state.plant.stages.items() if stage.after_casting}
    steps = ((number, step) for number, route in state.routes.items() if route.open for step in route.steps)
    return {
        n: step.end
        for n, step in sorted(steps, key=lambda pair: pair[1].end)
        if step.stage in stages and step.end > time
    }


def long_wait(state: State, slot: Slot) -> tuple[Step, timedelta] | None:
    """The last step after which the ladle waits for longer than its stage allows, and that wait."""
    stages, following = state.plant.stages, slot.start
    for step in reversed(slot.steps):
        if (stage := stages.get(step.stage)) and not stage.after_casting:
            wait = following - step.end - timedelta(minutes=stage.transfer_minutes)
            if wait > timedelta(minutes=stage.max_wait_minutes):
                return step, wait
            following = step.start
    return None
