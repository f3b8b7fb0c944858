"""The timetable as a wall chart: for each day a lane of each caster, or of each unit too, with all that lies on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from itertools import groupby, pairwise

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.shop_now import TUNDISH_WAITS, members_of
from heatplan.daemon.queries.view import PlantView
from heatplan.daemon.web.board.gaps import Gap, Gaps
from heatplan.daemon.web.board.spans import DAY, Span, by_day, edges_of, minute
from heatplan.scheduling.caster import ONLY_CASTER, Step
from heatplan.scheduling.rules.hours import moment, seconds
from heatplan.scheduling.rules.timetable import caster_named, caster_of

_LEAST_DAYS = 7
_MOST_EMPTY_DAYS = 3
"""A longer run of days without a heat is left out."""


@dataclass(frozen=True, slots=True)
class Cast:
    """A heat and its times, which are planned, reported or both."""

    record: WorkOrderRecord
    start: datetime
    end: datetime
    sequence: int | None = None
    """The caster reports none, so those before the last have no number."""
    caster: str = ONLY_CASTER
    steps: Sequence[Step] = ()


@dataclass(frozen=True, slots=True)
class Block:
    cast: Cast
    span: Span
    is_rest: bool
    """The lesser piece of a heat that runs over midnight."""


@dataclass(frozen=True, slots=True)
class Bar:
    """What one day holds of a sequence."""

    casts: Sequence[Cast]
    """All of the sequence's, on whichever day."""
    blocks: Sequence[Block]
    span: Span
    kind: str = "sequence"


@dataclass(frozen=True, slots=True)
class Stay:
    """What one day holds of a heat's step."""

    cast: Cast
    step: Step
    span: Span
    is_rest: bool
    kind: str = "step"


@dataclass(frozen=True, slots=True)
class Lane:
    name: str
    is_caster: bool
    items: list[Bar | Stay | Gap]
    """In the order of time."""


@dataclass(frozen=True, slots=True)
class Day:
    date: date
    lanes: list[Lane]
    heats: list[WorkOrderRecord]
    """Those that start on it."""
    now: Span | None
    skipped: int
    """The empty days that are left out before it."""

    @property
    def is_closed(self) -> bool:
        closed = (
            any(i.kind == "closed" and i.span == (0, 24 * 60) for i in lane.items)
            for lane in self.lanes
            if lane.is_caster
        )
        return all(closed) and not self.heats


@dataclass(frozen=True, slots=True)
class Chart:
    days: list[Day]
    billets: list[str]
    """In the order of their colours."""
    waits: list[str]
    later: date | None
    """Where the chart goes on."""
    has_units: bool

    @classmethod
    def of(
        cls,
        view: PlantView,
        since: date,
        past: Iterable[WorkOrderRecord] = (),
        now: datetime | None = None,
        most_days: int | None = None,
        units: bool = False,
    ) -> "Chart":
        caster, casts = caster_of(view.problem), casts_of(view, past)
        pieces: dict[tuple[date, str], list[Bar | Stay]] = defaultdict(list)
        for sequence in _sequences(casts):
            for on, bar in _bars(sequence, caster.zone):
                pieces[on, sequence[0].caster].append(bar)
        for cast in casts if units else ():
            for step in cast.steps:
                for on, span, is_rest in by_day(step.start, step.end, caster.zone):
                    pieces[on, step.unit].append(Stay(cast, step, span, is_rest))
        dates = _dates(since, (on for on, _ in pieces))
        shown = [day for day in dates if most_days is None or (day - since).days < most_days]
        # Heats that are over may have been on a caster or a unit that the settings no longer have.
        lanes = _lanes(view, now or caster.start, units)
        casters = {each.name for each in view.problem.casters} | {cast.caster for cast in casts}
        names = dict.fromkeys([*lanes, *(name for _, name in pieces)])
        days = []
        for before, day in pairwise([since - DAY, *shown]):
            edges, drawn = edges_of(day, caster.zone), []
            for name in names:
                items = [*pieces.get((day, name), ()), *(lanes[name].on(edges) if name in lanes else ())]
                drawn.append(Lane(name, name in casters, sorted(items, key=lambda item: item.span)))
            heats = [cast.record for cast in casts if cast.start.date() == day]
            at = Span(*[minute(seconds(now), caster.zone)] * 2) if now and edges[0] <= seconds(now) < edges[1] else None
            days.append(Day(day, drawn, heats, at, (day - before).days - 1))
        billets = {cast.record.sheet.billet or "" for cast in casts} | {o.billet for o in view.problem.orders.values()}
        gaps = (item for day in days for lane in day.lanes for item in lane.items if isinstance(item, Gap))
        waits = list(dict.fromkeys(gap.words for gap in gaps if gap.kind == "wait"))
        # Heats that are over were fetched only for the days shown, so the next page must leave no day out.
        goes_on = most_days and (dates[len(shown) :] or (now and (now.date() - since).days >= most_days))
        later = since + most_days * DAY if most_days and goes_on else None
        return cls(days, sorted(billets), waits, later, units)


def _lanes(view: PlantView, now: datetime, units: bool) -> dict[str, Gaps]:
    """In the order in which a heat passes them."""
    stages = view.problem.shop.stages if units else ()
    before, after = (
        {unit: Gaps.of_unit(view, s, unit, now) for s in stages if s.after_casting == is_after for unit in s.units}
        for is_after in (False, True)
    )
    return before | {caster.name: Gaps.of_caster(view, caster, now) for caster in view.problem.casters} | after


def casts_of(view: PlantView, past: Iterable[WorkOrderRecord] = ()) -> list[Cast]:
    """The view's heats and these that are over, by their start."""
    found = []
    for record in {record.key: record for record in (*past, *view.heats)}.values():
        sequence, start, end, name, steps = view.times.of_heat(record)
        if end and (start or record.status == "cast"):
            caster = caster_named(view.problem, name)
            members = members_of(view.state, tuple(line.prescription for line in record.sheet.lines))
            minutes = max(map(caster.minutes, members), default=caster.heat_minutes)
            start = start or moment(seconds(end) - 60 * minutes).astimezone(caster.zone)
            found.append(Cast(record, start, end, sequence, name or caster.name, steps))
    found.sort(key=lambda cast: seconds(cast.start))
    for name, last in view.state.casters.items():
        begun = [at for at, cast in enumerate(found) if cast.record.status != "planned" and cast.caster == name]
        if last.heats and begun and found[begun[-1]].record.key == last.heat:
            for at in begun[-last.heats :]:
                found[at] = replace(found[at], sequence=last.sequence)
    return found


def _sequences(casts: Sequence[Cast]) -> list[list[Cast]]:
    runs: list[list[Cast]] = []
    for cast in sorted(casts, key=lambda cast: cast.caster):
        if runs and runs[-1][-1].caster == cast.caster and _goes_on(runs[-1][-1], cast):
            runs[-1].append(cast)
        else:
            runs.append([cast])
    return runs


def _goes_on(before: Cast, cast: Cast) -> bool:
    alike = (before.sequence, before.record.sheet.billet) == (cast.sequence, cast.record.sheet.billet)
    return alike and seconds(cast.start) - seconds(before.end) < TUNDISH_WAITS.total_seconds()


def _bars(casts: Sequence[Cast], zone: tzinfo) -> Iterator[tuple[date, Bar]]:
    blocks = [
        (day, Block(cast, span, rest)) for cast in casts for day, span, rest in by_day(cast.start, cast.end, zone)
    ]
    for day, pairs in groupby(sorted(blocks, key=lambda pair: pair[0]), lambda pair: pair[0]):
        own = [block for _, block in pairs]
        yield day, Bar(casts, own, Span(own[0].span.start, max(block.span.end for block in own)))


def _dates(since: date, busy: Iterable[date]) -> list[date]:
    dates = {since + n * DAY for n in range(_LEAST_DAYS)} | {day for day in busy if day >= since}
    for before, day in pairwise(sorted(dates)):
        if (gap := (day - before).days) <= _MOST_EMPTY_DAYS + 1:
            dates.update(before + n * DAY for n in range(gap))
    return sorted(dates)
