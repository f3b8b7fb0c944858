"""Adds a history up: as a whole, by week or by month."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Literal

from heatplan.daemon.report.history import History
from heatplan.schemas.fields import tonnes
from heatplan.schemas.figures import Figures

Period = Literal["week", "month"]
_DAY = timedelta(days=1)


def in_all(history: History) -> Figures:
    return _figures(history, history.first_day, history.last_day)


def by_period(history: History, period: Period) -> list[Figures]:
    return [_figures(history, *days) for days in _periods(history.first_day, history.last_day, period)]


def period_start(day: date, period: Period) -> date:
    return day - day.weekday() * _DAY if period == "week" else day.replace(day=1)


def _periods(first: date, last: date, period: Period) -> Iterator[tuple[date, date]]:
    while first <= last:
        following = period_start(period_start(first, period) + (7 if period == "week" else 31) * _DAY, period)
        yield first, min(last, following - _DAY)
        first = following


def _figures(history: History, first: date, last: date) -> Figures:
    begins, ends = (datetime.combine(day, time(), history.zone) for day in (first, last + _DAY))
    heats = [heat for heat in history.heats if begins <= heat.start < ends]
    drawn = [draw.part for draw in history.draws if begins <= draw.at < ends]
    replans = [replan for replan in history.replans if begins <= replan.at < ends]
    lines = [part for heat in heats for part in heat.parts]

    weight_kg = sum(heat.weight_kg for heat in heats)
    non_planned_kg = weight_kg - sum(part.kg for part in lines)
    early_kg = sum(part.kg for part in lines if part.early)
    on_time_kg, late_kg = (sum(part.kg for part in (*lines, *drawn) if part.late == late) for late in (False, True))
    sequences = sum(heat.opens_sequence for heat in heats)
    yard_kg = sum(lot.kg for lot in history.lots if lot.at < ends)
    yard_kg -= sum(draw.part.kg for draw in history.draws if draw.at < ends)
    revised, cancelled = sum(replan.revised for replan in replans), sum(replan.cancelled for replan in replans)
    return Figures(
        first_day=first,
        last_day=last,
        heats=len(heats),
        weight_t=tonnes(weight_kg),
        non_planned_t=tonnes(non_planned_kg),
        early_t=tonnes(early_kg),
        non_planned_and_early_share=_ratio(non_planned_kg + early_kg, weight_kg),
        on_time_t=tonnes(on_time_kg),
        late_t=tonnes(late_kg),
        on_time_share=_ratio(on_time_kg, on_time_kg + late_kg),
        sequences=sequences,
        heats_per_tundish=_ratio(len(heats), sequences),
        off_spec_heats=sum(heat.off_spec for heat in heats),
        drawn_t=tonnes(sum(part.kg for part in drawn)),
        yard_t=tonnes(yard_kg),
        issued=sum(replan.issued for replan in replans),
        revised=revised,
        cancelled=cancelled,
        changes_per_day=round((revised + cancelled) / ((last - first).days + 1), 6),
    )


def _ratio(part: int, whole: int) -> float | None:
    return round(part / whole, 6) if whole else None
