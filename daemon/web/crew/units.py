"""What each unit of the melt shop has in it, and what comes next."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from heatplan.daemon.plant.names import stages_of
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.routes import Floor
from heatplan.daemon.plant.state import State
from heatplan.daemon.plant.stops import covers, is_over
from heatplan.daemon.queries.view import PlantView
from heatplan.scheduling.caster import Step
from heatplan.scheduling.shop import Stage
from heatplan.schemas.inputs import CasterStopped
from heatplan.schemas.plan import WorkOrder

_ROWS_ON_A_WALL = 6


@dataclass(frozen=True, slots=True)
class Turn:
    """A heat's time on one unit."""

    record: WorkOrderRecord
    status: Literal["planned", "here", "left", "casting", "cast", "aborted"]
    start: datetime | None
    end: datetime | None
    reports: Sequence[str] = ()
    """The kinds that this unit's crew can still send for it, the likeliest first."""
    notes: Sequence[str] = ()
    """What has to be done before it."""
    is_presumed: bool = False
    """Its time has come, and nobody has reported it."""


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    stage: Stage | None
    """None for a caster."""
    stops: list[CasterStopped]
    past: list[Turn] = field(default_factory=list)
    """Newest first."""
    turns: list[Turn] = field(default_factory=list)
    """The heat that is there, and those to come."""


def stages_by_unit(state: State) -> dict[str, Stage | None]:
    """In the order in which a heat passes them. A caster has none."""
    stages: dict[str, Stage | None] = {unit: stage for stage in stages_of(state) for unit in stage.units}
    before = {unit: stage for unit, stage in stages.items() if stage and not stage.after_casting}
    return {**before, **dict.fromkeys(state.casters), **stages}


class MeltShop:
    def __init__(self, view: PlantView, ended: Sequence[WorkOrderRecord], now: datetime) -> None:
        # Two moments of one zone would be compared on its wall clock.
        self._view, self._state, self._now = view, view.state, now.astimezone(UTC)
        self._ended = sorted(ended, key=lambda record: (record.ended_at or self._now, record.entry), reverse=True)
        self._rows = {row.number: row for row in view.state.timetable()}
        self._stages = stages_of(view.state)
        self._floor = Floor(view.state, self._now)
        self._routes = {r.key: self._route(r) for r in (*self._ended, *view.heats)} if self._stages else {}

    def units(self) -> Iterator[Unit]:
        for name, stage in stages_by_unit(self._state).items():
            yield self._unit(stage, name) if stage else self._caster(name)

    def _route(self, record: WorkOrderRecord) -> list[Step]:
        """A report counts at once, although the plan that answers it is yet to come."""
        steps = {step.stage: step for step in self._view.times.of_heat(record).steps}
        if record.status == "planned" and record.key in self._state.routes:
            steps |= {step.stage: step for step in self._floor.steps(record.key)}
        return [steps[stage.name] for stage in self._stages if stage.name in steps]

    def _stops(self, unit: str) -> list[CasterStopped]:
        stops = (record.data for record in self._state.stops.values())
        coming = (stop for stop in stops if covers(self._state, stop, unit) and not is_over(stop, self._now))
        return sorted(coming, key=lambda stop: stop.start)

    def _unit(self, stage: Stage, name: str) -> Unit:
        unit = Unit(name, stage, self._stops(name))
        heats = (record for record in (*self._ended, *self._view.heats) if record.status != "aborted")
        visits = [(step, record) for record in heats for step in self._routes[record.key] if step.unit == name]
        for step, record in sorted(visits, key=lambda visit: visit[0].start.timestamp()):
            turn = self._visit(stage, step, record)
            if turn.status == "left":
                unit.past.insert(0, turn)
            else:
                unit.turns.append(turn)
        return unit

    def _visit(self, stage: Stage, step: Step, record: WorkOrderRecord) -> Turn:
        route, row = self._state.routes.get(record.key), self._rows.get(record.key)
        is_reported = route is not None and stage.name in route.reported
        is_first = step == self._routes[record.key][0] and not stage.after_casting
        can_be_here = (record.status == "planned") != stage.after_casting
        reports = ["charged" if is_first and record.charged is None else "entered"] * (can_be_here and not is_reported)
        if step.end <= self._now or (record.status != "planned" and not stage.after_casting):
            return Turn(record, "left", step.start, step.end, reports)
        if is_reported or (can_be_here and step.start < self._now):
            reports += ["aborted"] * (record.status == "planned")
            return Turn(record, "here", step.start, step.end, reports, is_presumed=not is_reported)
        return Turn(record, "planned", step.start, step.end, reports, ["wash"] * bool(is_first and row and row.wash))

    def _caster(self, name: str) -> Unit:
        unit, casters = Unit(name, None, self._stops(name)), self._state.planned_casters()
        charged = self._view.charged
        first, last = self._state.caster.name, self._state.casters[name]
        sequence, billet = last.sequence if last.heat else None, last.billet
        for record in (*self._ended, *self._view.heats):
            if casters.get(record.key, record.caster or first) != name:
                continue
            times, row = self._view.times.of_heat(record), self._rows.get(record.key)
            start, end = times.start or record.started_at, times.end or record.ended_at
            if record.status == "started":
                unit.turns.append(Turn(record, "casting", start, end, ["cast", "aborted"]))
            elif record.status == "cast":
                unit.past.append(Turn(record, "cast", start, end, ["cast"]))
            elif record.status == "aborted":
                unit.past.append(Turn(record, "aborted", start, end))
            else:
                has_furnace = any(start and step.start < start for step in self._routes.get(record.key, ()))
                notes = {
                    "wash": row and row.wash and not has_furnace,
                    "billet change": row and billet and record.sheet.billet not in (None, billet),
                    "new tundish": row and row.sequence != sequence,
                }
                reports = ["charged"] * (record.charged is None and not has_furnace) + ["started", "cast"]
                reports += ["aborted"] * (record.key in charged)
                unit.turns.append(Turn(record, "planned", start, end, reports, [n for n in notes if notes[n]]))
                sequence, billet = row.sequence if row else sequence, record.sheet.billet or billet
        return unit


def heats_in_hand(units: Sequence[Unit]) -> list[WorkOrderRecord]:
    """The heat that each unit has or gets next, and as many that follow as a wall has room for."""
    before = [unit for unit in units if not (unit.stage and unit.stage.after_casting)]
    heats = {turn.record.key: turn.record for unit in before for turn in unit.turns[:1]}
    for turn in (turn for unit in before for turn in unit.turns[1:2]):
        if len(heats) < _ROWS_ON_A_WALL:
            heats[turn.record.key] = turn.record
    return list(heats.values())


def cuts_of(sheet: WorkOrder) -> dict[float, int]:
    """How many billets to cut, by their length in metres. Nothing where billets have no weight."""
    cuts = Counter[float]()
    for part in (*sheet.lines, sheet.rest):
        if part and part.billets and part.billet_length_m:
            cuts[part.billet_length_m] += part.billets
    return dict(cuts.most_common())
