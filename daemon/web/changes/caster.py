"""Changes to what is known of the casters and the melt shop: their stops, and their reports."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal

from heatplan.daemon.intake.changes import Step
from heatplan.daemon.plant.lots import limits_of, weight_kg
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.web.changes.book import FAR_OFF
from heatplan.daemon.web.changes.draft import Draft, RefusedError, step
from heatplan.daemon.web.view.desk import Desk, UnknownError
from heatplan.scheduling.words import clock, listed, percentage, plain, span
from heatplan.schemas.changes import AddStop, CorrectCast
from heatplan.schemas.fields import tonnes
from heatplan.schemas.inputs import CasterStopped

OWN_STOP = "desk-"
"""How the id of a stop that a planner added begins. A change to any other would use up its sender's next revision."""
_LONG_STOP = timedelta(days=3)
_ODD_WEIGHT = 0.2
"""Of the planned weight."""
_ODD_FIGURE = 3
"""A figure of an analysis that misses a limit by this factor more likely has its decimal point in the wrong place."""


def own_stops(desk: Desk) -> list[CasterStopped]:
    """Those that planners have added and that are not over."""
    if not (caster := desk.problem.caster):
        return []
    stops = (record.data for code, record in desk.state.stops.items() if code.startswith(OWN_STOP))
    coming = (stop for stop in stops if stop.end and stop.end > max(stop.start, caster.now or caster.start))
    return sorted(coming, key=lambda stop: stop.start)


def add_stop(desk: Desk, change: AddStop) -> Draft:
    if not (caster := desk.problem.caster):
        raise RefusedError("the plant has no [caster] section, so its plan has no times")
    start, end = (at.replace(tzinfo=at.tzinfo or caster.zone) for at in (change.start, change.end))
    # Two moments of one zone would be subtracted on its wall clock.
    if (seconds := end.timestamp() - start.timestamp()) <= 0:
        raise RefusedError("a stop must end after it begins")
    doubts = [f"The stop lasts {span(seconds)}. Is its end right?"] if seconds > _LONG_STOP.total_seconds() else []
    now = caster.now or caster.start
    if end <= now:
        doubts.append(f"The stop is over before {clock(now, caster.zone)}, where the plan begins. Is its day right?")
    elif start > now + FAR_OFF:
        doubts.append("The stop begins in more than half a year. Is its year right?")
    units = [*(each.name for each in desk.problem.casters), *(u for s in desk.problem.shop.stages for u in s.units)]
    if change.unit and change.unit not in units:
        raise RefusedError(f"there is no caster or unit {change.unit}; the plant has {listed(units, 12)}")
    code, unit = f"{OWN_STOP}{desk.state.plant.entry + 1}", change.unit if len(units) > 1 else None
    what = unit or ("all casters" if len(desk.problem.casters) > 1 else "the caster")
    words = f"stop {what} {_lasting(desk, start, end)}"
    return Draft(words, [_stop(code, 1, start, end, unit)], [_stop(code, 2, start, start, unit)], doubts)


def call_off_stop(desk: Desk, code: str) -> Draft:
    if code not in desk.state.stops:
        raise UnknownError(f"there is no stop {code}")
    stop = desk.state.stops[code].data
    if not code.startswith(OWN_STOP) or stop.end is None:
        raise RefusedError(f"stop {code} was reported to heatplan, so only its sender can change it")
    if stop.end == stop.start:
        raise RefusedError(f"stop {code} is called off already")
    return Draft(
        f"call off the stop {f'of {stop.unit} ' if stop.unit else ''}{_lasting(desk, stop.start, stop.end)}",
        [_stop(code, stop.revision + 1, stop.start, stop.start, stop.unit)],
        [_stop(code, stop.revision + 2, stop.start, stop.end, stop.unit)],
    )


def correct_cast(record: WorkOrderRecord, change: CorrectCast) -> Draft:
    if record.status != "cast" or not (report := record.report):
        raise RefusedError(f"heat {record.key} is {record.status}, so it has no cast report to correct")
    new: dict[str, object] = {}
    old: dict[str, object] = {}
    told, doubts = [], []
    planned_t = record.sheet.weight_t
    # Saying a doubted weight again confirms it.
    if change.weight_t and (change.weight_t != report.weight_t or record.weight_doubted):
        new["weight_t"], old["weight_t"] = change.weight_t, tonnes(weight_kg(record))
        told.append(f"weight from {plain(report.weight_t or planned_t)} t to {plain(change.weight_t)} t")
        if abs(float(change.weight_t) / planned_t - 1) > _ODD_WEIGHT:
            doubts.append(f"The heat was planned at {plain(planned_t)} t. Did it weigh {plain(change.weight_t)} t?")
    figures = {
        element: figure
        for element, figure in change.analysis.items()
        if figure != report.measured.get(element) or element in report.undetected
    }
    if figures:
        new["analysis"] = {e: figure for e, figure in (report.measured | figures).items() if figure is not None}
        new["analysis_below"] = {e: limit for e, limit in report.undetected.items() if e not in figures}
        old |= {"analysis": report.measured, "analysis_below": report.undetected}
        told += [f"{e} to {percentage(f)} %" if f is not None else f"{e} to unknown" for e, f in figures.items()]
        doubts += _odd_figures(record, figures)
    if not told:
        raise RefusedError(f"the report of heat {record.key} says that already")
    return Draft(
        f"correct heat {record.key}: {listed(told, 8)} ({change.reason})",
        [step("heat.corrected", number=record.key, reason=change.reason, **new)],
        [step("heat.corrected", number=record.key, reason="a correction was undone", **old)],
        doubts,
    )


def _odd_figures(record: WorkOrderRecord, figures: Mapping[str, Decimal | None]) -> Iterator[str]:
    windows = limits_of(record.sheet)
    for element, figure in figures.items():
        if figure is None or element not in windows:
            continue
        low, high = windows[element]
        if not low / _ODD_FIGURE <= figure <= high * _ODD_FIGURE:
            limit = f"at least {percentage(low)}" if figure < low else f"at most {percentage(high)}"
            yield f"The work order asks for {limit} % of {element}. Did the heat have {percentage(figure)} %?"


def _stop(code: str, revision: int, start: datetime, end: datetime, unit: str | None) -> Step:
    more = {"from": start, "to": end} | ({"unit": unit} if unit else {})
    return step("caster.stopped", stop=code, revision=revision, **more)


def _lasting(desk: Desk, start: datetime, end: datetime) -> str:
    return f"from {clock(start, desk.state.zone)} to {clock(end, desk.state.zone)}"
