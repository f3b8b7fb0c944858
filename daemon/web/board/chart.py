"""The timetable as a wall chart: a row for each day, and on it the sequences and what lies between them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import groupby, pairwise, takewhile
from typing import Literal, NamedTuple

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.standing import TUNDISH_WAITS, members_of
from heatplan.daemon.plant.stops import reported_stops
from heatplan.daemon.web.view.desk import Desk
from heatplan.scheduling.caster import Caster, Stop
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.reasons.waiting import wait_before
from heatplan.scheduling.reasons.words import billet_name, clock, span
from heatplan.scheduling.rules.hours import Stretch, moment, seconds, stretches
from heatplan.scheduling.rules.timetable import Steel, caster_of, changes_billet, pause

_DAY = timedelta(days=1)
_LEAST_DAYS = 7
_MOST_EMPTY_DAYS = 3
"""A longer run of days without a heat is left out."""


class Span(NamedTuple):
    """Minutes of a day on the wall clock."""

    start: int
    end: int

    @property
    def classes(self) -> str:
        return "h{} m{} to-h{} to-m{}".format(*divmod(self.start, 60), *divmod(self.end, 60))


def places_css() -> str:
    """What the classes of a span mean. The content policy forbids inline styles."""
    units = {"h": 25, "m": 60, "to-h": 25, "to-m": 60}
    return "".join(f".{unit}{n}{{--{unit}:{n}}}" for unit, count in units.items() for n in range(count))


@dataclass(frozen=True, slots=True)
class Cast:
    """A heat and its times, which are planned, reported or both."""

    record: WorkOrderRecord
    start: datetime
    end: datetime
    sequence: int | None = None
    """The caster reports none, so those before the last have no number."""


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
class Gap:
    kind: Literal["closed", "stop", "turnaround", "billet-change", "wait"]
    label: str
    words: str = ""
    span: Span = Span(0, 0)  # noqa: RUF009
    stop: str = ""
    """Its code, if the caster reported it."""


@dataclass(slots=True)
class Day:
    date: date
    items: list[Bar | Gap] = field(default_factory=list)
    """In the order of time."""
    heats: list[WorkOrderRecord] = field(default_factory=list)
    """Those that start on it."""
    now: Span | None = None
    skipped: int = 0
    """The empty days that are left out before it."""

    @property
    def is_closed(self) -> bool:
        return any(item.kind == "closed" and item.span == (0, 24 * 60) for item in self.items) and not self.heats


@dataclass(frozen=True, slots=True)
class Chart:
    days: list[Day]
    billets: list[str]
    """In the order of their colours."""
    waits: list[str]
    later: date | None
    """Where the chart goes on."""

    @classmethod
    def of(
        cls,
        desk: Desk,
        since: date,
        past: Iterable[WorkOrderRecord] = (),
        now: datetime | None = None,
        most_days: int | None = None,
    ) -> "Chart":
        caster = caster_of(desk.problem)
        casts = casts_of(desk, past)
        pieces: dict[date, list[Bar | Gap]] = defaultdict(list)
        for sequence in _sequences(casts):
            for on, bar in _bars(sequence, caster.zone):
                pieces[on].append(bar)
        dates = _dates(since, pieces)
        shown = [day for day in dates if most_days is None or (day - since).days < most_days]
        days = {day: Day(day, pieces[day]) for day in shown}
        for before, day in pairwise(days.values()):
            day.skipped = (day.date - before.date).days - 1
        for cast in casts:
            if cast.start.date() in days:
                days[cast.start.date()].heats.append(cast.record)

        between = list(_between_sequences(desk, desk.layout.timing)) if desk.layout.timing else []
        stops = list(_stops(desk, now or caster.start))
        for day in days.values():
            edges = _midnight(day.date, caster.zone), _midnight(day.date + _DAY, caster.zone)
            for stretch, gap in (*_closed(caster, edges), *stops, *between):
                parts = _working(caster, _within(stretch, edges)) if gap.kind == "wait" else [_within(stretch, edges)]
                day.items += [replace(gap, span=_span(part, caster.zone)) for part in parts if part[0] < part[1]]
            day.items.sort(key=lambda item: item.span)
            if now and edges[0] <= seconds(now) < edges[1]:
                day.now = Span(*[_minute(seconds(now), caster.zone)] * 2)
        billets = {cast.record.sheet.billet or "" for cast in casts} | {o.billet for o in desk.problem.orders.values()}
        waits = (
            item.words for day in days.values() for item in day.items if isinstance(item, Gap) and item.kind == "wait"
        )
        # Heats that are over were fetched only for the days shown, so the next page must leave no day out.
        goes_on = most_days and (dates[len(shown) :] or (now and (now.date() - since).days >= most_days))
        later = since + most_days * _DAY if most_days and goes_on else None
        return cls(list(days.values()), sorted(billets), list(dict.fromkeys(waits)), later)


def casts_of(desk: Desk, past: Iterable[WorkOrderRecord] = ()) -> list[Cast]:
    """The desk's heats and these that are over, by their start."""
    caster, found = caster_of(desk.problem), []
    for record in {record.key: record for record in (*past, *desk.heats)}.values():
        sequence, start, end = desk.times.of_heat(record)
        if end and (start or record.status == "cast"):
            members = members_of(desk.state, tuple(line.prescription for line in record.sheet.lines))
            minutes = max(map(caster.minutes, members), default=caster.heat_minutes)
            start = start or moment(seconds(end) - 60 * minutes).astimezone(caster.zone)
            found.append(Cast(record, start, end, sequence))
    found.sort(key=lambda cast: seconds(cast.start))
    last = desk.state.caster
    begun = [at for at, cast in enumerate(found) if cast.record.status != "planned"]
    if last.heats and begun and found[begun[-1]].record.key == last.heat:
        for at in begun[-last.heats :]:
            found[at] = replace(found[at], sequence=last.sequence)
    return found


def _sequences(casts: Sequence[Cast]) -> list[list[Cast]]:
    runs: list[list[Cast]] = []
    for cast in casts:
        if runs and _goes_on(runs[-1][-1], cast):
            runs[-1].append(cast)
        else:
            runs.append([cast])
    return runs


def _goes_on(before: Cast, cast: Cast) -> bool:
    alike = (before.sequence, before.record.sheet.billet) == (cast.sequence, cast.record.sheet.billet)
    return alike and seconds(cast.start) - seconds(before.end) < TUNDISH_WAITS.total_seconds()


def _bars(casts: Sequence[Cast], zone: tzinfo) -> Iterator[tuple[date, Bar]]:
    blocks = [pair for cast in casts for pair in _blocks(cast, zone)]
    for day, pairs in groupby(sorted(blocks, key=lambda pair: pair[0]), lambda pair: pair[0]):
        own = [block for _, block in pairs]
        yield day, Bar(casts, own, Span(own[0].span.start, max(block.span.end for block in own)))


def _blocks(cast: Cast, zone: tzinfo) -> list[tuple[date, Block]]:
    # A heat that was reported as started and cast in one breath must still be seen.
    whole = seconds(cast.start), max(seconds(cast.end), seconds(cast.start) + 60)
    days = (cast.start.date() + n * _DAY for n in range((cast.end.date() - cast.start.date()).days + 1))
    parts = {day: _within(whole, (_midnight(day, zone), _midnight(day + _DAY, zone))) for day in days}
    lengths = {day: end - start for day, (start, end) in parts.items() if start < end}
    main = max(lengths, key=lengths.__getitem__, default=None)
    return [(day, Block(cast, _span(parts[day], zone), day != main)) for day in lengths]


def _dates(since: date, busy: Iterable[date]) -> list[date]:
    dates = {since + n * _DAY for n in range(_LEAST_DAYS)} | {day for day in busy if day >= since}
    for before, day in pairwise(sorted(dates)):
        if (gap := (day - before).days) <= _MOST_EMPTY_DAYS + 1:
            dates.update(before + n * _DAY for n in range(gap))
    return sorted(dates)


def _between_sequences(desk: Desk, timing: Timing) -> Iterator[tuple[Stretch, Gap]]:
    problem, caster = timing.problem, caster_of(timing.problem)
    for places in timing.sequences:
        first = places[0]
        heat, slot = timing.heats[first], timing.slots[first]
        published = desk.times.of_heat(desk.state.work_orders[heat.number or ""]).start
        # Until a change is answered, the rules may give other times than those that are drawn.
        if not slot.sequence or not published or seconds(published) != seconds(slot.start):
            continue
        before = Steel.of(problem, timing.heats[first - 1]) if first else Steel.before(caster)
        free, steel = seconds(timing.slots[first - 1].end if first else caster.start), Steel.of(problem, heat)
        takes = pause(caster, before, steel)
        if changes_billet(before, steel):
            words = f"Change to {billet_name(steel.billet or '')}, {span(takes)}"
            yield (free, free + takes), Gap("billet-change", f"→ {steel.billet or 'none'}", words)
        else:
            yield (free, free + takes), Gap("turnaround", "", f"Turnaround, {span(takes)}")
        if wait := wait_before(timing, places):
            label = {"hours": "too short", "ahead_days": "not needed yet", "look_ahead": "waits for orders"}[wait.cause]
            yield (wait.since, seconds(slot.start)), Gap("wait", label, wait.words)


def _stops(desk: Desk, now: datetime) -> Iterator[tuple[Stretch, Gap]]:
    """Past ones too, which the problem no longer has."""
    caster, state = caster_of(desk.problem), desk.state
    reported = [record.data for _, record in sorted(state.stops.items()) if record.data.end != record.data.start]
    named: list[tuple[Stop, str, bool]] = [
        (stop, data.stop, data.end is None) for data, stop in zip(reported, reported_stops(state, now), strict=True)
    ]
    planned = state.plant.caster.caster(caster.zone, now).stops if state.plant.caster else caster.stops
    for stop, code, is_open in (*((stop, "", False) for stop in planned), *named):
        until = "until further notice" if is_open else f"to {clock(stop.end, caster.zone)}"
        label = f"Stop {code}".strip()
        words = f"{label}, from {clock(stop.start, caster.zone)} {until}"
        yield (seconds(stop.start), seconds(stop.end)), Gap("stop", label + ", no end yet" * is_open, words, stop=code)


def _closed(caster: Caster, day: Stretch) -> Iterator[tuple[Stretch, Gap]]:
    edges = [day[0], *(edge for stretch in _working(replace(caster, stops=()), day) for edge in stretch), day[1]]
    for closed in zip(edges[::2], edges[1::2], strict=True):
        yield closed, Gap("closed", "closed", "Outside working hours")


def _working(caster: Caster, within: Stretch) -> list[Stretch]:
    if within[0] >= within[1]:
        return []
    return [_within(each, within) for each in takewhile(lambda s: s[0] < within[1], stretches(caster, within[0]))]


def _within(stretch: Stretch, edges: Stretch) -> Stretch:
    return max(stretch[0], edges[0]), min(stretch[1], edges[1])


def _midnight(day: date, zone: tzinfo) -> int:
    return seconds(datetime.combine(day, time(), zone))


def _span(stretch: Stretch, zone: tzinfo) -> Span:
    # Seconds are dropped at both ends, as in every time that is shown, so that one thing ends when the next begins.
    start, end = (at - at % 60 for at in stretch)
    return Span(_minute(start, zone), _minute(max(start, end - 1), zone) + 1)


def _minute(second: int, zone: tzinfo) -> int:
    local = moment(second).astimezone(zone)
    # The hour that comes twice in autumn is drawn at half its width, so that nothing runs backwards.
    if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
        return 60 * local.hour + (60 * local.fold + local.minute) // 2
    return 60 * local.hour + local.minute
