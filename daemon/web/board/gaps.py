"""Why a caster or a unit is empty: it is closed or stopped, turns round, or waits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile
from typing import Literal

from heatplan.daemon.plant.stops import stop_of
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.board.spans import Span, within
from heatplan.scheduling.caster import Caster, Stop
from heatplan.scheduling.reasons.waiting import wait_before
from heatplan.scheduling.rules.hours import Calendar, Stretch, seconds, stretches
from heatplan.scheduling.rules.timetable import Steel, caster_of, changes_billet, pause
from heatplan.scheduling.shop import Stage
from heatplan.scheduling.words import billet_name, clock, span

_WAITS = {"hours": "too short", "ahead_days": "not needed yet", "look_ahead": "waits for orders", "kept": "as planned"}


@dataclass(frozen=True, slots=True)
class Gap:
    kind: Literal["closed", "stop", "turnaround", "billet-change", "wait"]
    label: str
    words: str = ""
    span: Span = Span(0, 0)  # noqa: RUF009
    stop: str = ""
    """Its code, if the plant reported it."""


@dataclass(frozen=True, slots=True)
class Gaps:
    """Of one caster or unit."""

    calendar: Caster | Calendar
    timed: Sequence[tuple[Stretch, Gap]]

    @classmethod
    def of_caster(cls, view: PlantView, caster: Caster, now: datetime) -> "Gaps":
        # The problem no longer has the stops that are past.
        settings = view.state.plant.casters.get(caster.name, view.state.plant.caster)
        planned = settings.calendar(caster.zone).stops if settings else caster.stops
        return cls(caster, [*_stops(view, planned, (None, caster.name), now), *_between_sequences(view, caster)])

    @classmethod
    def of_unit(cls, view: PlantView, stage: Stage, unit: str, now: datetime) -> "Gaps":
        zone, settings = caster_of(view.problem).zone, view.state.plant.stages.get(stage.name)
        planned = settings.calendar(zone).stops if settings else stage.stops
        return cls(Calendar(zone, stage.hours), list(_stops(view, planned, (unit,), now)))

    def on(self, day: Stretch) -> Iterator[Gap]:
        zone = self.calendar.zone
        edges = [
            day[0],
            *(edge for each in _working(Calendar(zone, self.calendar.hours), day) for edge in each),
            day[1],
        ]
        closed = [
            (each, Gap("closed", "closed", "Outside working hours"))
            for each in zip(edges[::2], edges[1::2], strict=True)
        ]
        for stretch, gap in (*closed, *self.timed):
            parts = _working(self.calendar, within(stretch, day)) if gap.kind == "wait" else [within(stretch, day)]
            yield from (replace(gap, span=Span.of(part, zone)) for part in parts if part[0] < part[1])


def _between_sequences(view: PlantView, caster: Caster) -> Iterator[tuple[Stretch, Gap]]:
    if not (timing := view.layout.timing):
        return
    for first, *_ in timing.sequences:
        heat, slot = timing.heats[first], timing.slots[first]
        published = view.times.of_heat(view.state.work_orders[heat.number or ""]).start
        # Until a change is answered, the rules may give other times than those that are drawn.
        if (
            slot.caster != caster.name
            or not slot.sequence
            or not published
            or seconds(published) != seconds(slot.start)
        ):
            continue
        (before, free), steel = timing.steel_before(first), Steel.of(timing.problem, heat)
        takes = pause(caster, before, steel)
        if changes_billet(before, steel):
            words = f"Change to {billet_name(steel.billet or '')}, {span(takes)}"
            yield (free, free + takes), Gap("billet-change", f"→ {steel.billet or 'none'}", words)
        else:
            yield (free, free + takes), Gap("turnaround", "", f"Turnaround, {span(takes)}")
        if wait := wait_before(timing, first):
            label = _WAITS.get(wait.cause, f"waits for {wait.waits_for}")
            yield (wait.since, seconds(slot.start)), Gap("wait", label, wait.words)


def _stops(
    view: PlantView, planned: Sequence[Stop], units: Sequence[str | None], now: datetime
) -> Iterator[tuple[Stretch, Gap]]:
    zone = caster_of(view.problem).zone
    own = (r for _, r in sorted(view.state.stops.items()) if r.data.unit in units and r.data.end != r.data.start)
    reported = [(stop_of(record.data, now), record.key, record.data.end is None) for record in own]
    for stop, code, is_open in (*((stop, "", False) for stop in planned), *reported):
        until = "until further notice" if is_open else f"to {clock(stop.end, zone)}"
        label = f"Stop {code}".strip()
        words = f"{label}, from {clock(stop.start, zone)} {until}"
        yield (seconds(stop.start), seconds(stop.end)), Gap("stop", label + ", no end yet" * is_open, words, stop=code)


def _working(calendar: Caster | Calendar, edges: Stretch) -> list[Stretch]:
    if edges[0] >= edges[1]:
        return []
    return [within(each, edges) for each in takewhile(lambda s: s[0] < edges[1], stretches(calendar, edges[0]))]
