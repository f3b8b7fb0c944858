"""Adds a history up: over any days, by week or by month."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from typing import Generic, TypeVar

from heatplan.daemon.report.causes import late_causes, waste_causes
from heatplan.daemon.report.history import History, Stocked
from heatplan.daemon.report.kept import kept
from heatplan.daemon.report.loads import loads
from heatplan.daemon.report.objective import score_of
from heatplan.schemas.fields import tonnes
from heatplan.schemas.figures import Figures, Period

_DAY = timedelta(days=1)
_A_SHIFT = timedelta(hours=8)
T = TypeVar("T")


def period_start(day: date, period: Period) -> date:
    return day - day.weekday() * _DAY if period == "week" else day.replace(day=1)


def _periods(first: date, last: date, period: Period) -> Iterator[tuple[date, date]]:
    while first <= last:
        following = period_start(period_start(first, period) + (7 if period == "week" else 31) * _DAY, period)
        yield first, min(last, following - _DAY)
        first = following


class _InOrder(Generic[T]):
    def __init__(self, facts: Iterable[T], at: Callable[[T], datetime]) -> None:
        timed = sorted(((at(fact).timestamp(), fact) for fact in facts), key=lambda pair: pair[0])
        self._times, self.facts = [at for at, _ in timed], [fact for _, fact in timed]

    def count_before(self, at: datetime) -> int:
        return bisect_left(self._times, at.timestamp())

    def between(self, begins: datetime, ends: datetime) -> list[T]:
        return self.facts[self.count_before(begins) : self.count_before(ends)]


class Tally:
    def __init__(self, history: History) -> None:
        self._zone, self._until = history.zone, history.until
        self._rosters = history.rosters
        self._steps = (
            [step for heat in history.heats for step in heat.steps] if any(r.units for r in history.rosters) else []
        )
        self._heats = _InOrder(history.heats, lambda heat: heat.start)
        self._draws = _InOrder(history.draws, lambda draw: draw.at)
        self._replans = _InOrder(history.replans, lambda replan: replan.at)
        self._shifts = _InOrder(history.shifts, lambda shift: shift.start)
        taken = (Stocked(draw.at, -draw.part.kg) for draw in history.draws)
        self._yard = _InOrder([*history.lots, *taken], lambda move: move.at)
        self._levels = [0, *accumulate(move.kg for move in self._yard.facts)]

    def by_period(self, first: date, last: date, period: Period) -> list[Figures]:
        return [self.of_days(*days) for days in _periods(first, last, period)]

    def of_days(self, first: date, last: date) -> Figures:
        begins, ends = (datetime.combine(day, time(), self._zone) for day in (first, last + _DAY))
        heats, replans = self._heats.between(begins, ends), self._replans.between(begins, ends)
        draws, shifts = self._draws.between(begins, ends), self._shifts.between(begins, ends)
        drawn = [draw.part for draw in draws]
        lines = [part for heat in heats for part in heat.parts]

        weight_kg = sum(heat.weight_kg for heat in heats)
        non_planned_kg = weight_kg - sum(part.kg for part in lines)
        early_kg = sum(part.kg for part in lines if part.early)
        late = [part for part in (*lines, *drawn) if part.late_seconds]
        made_kg, late_kg = sum(part.kg for part in (*lines, *drawn)), sum(part.kg for part in late)
        openings = [heat.changeover.opens_sequence for heat in heats if heat.changeover]
        reports_charges = any(shift.charges or shift.upset for shift in shifts)
        revised, cancelled = sum(replan.revised for replan in replans), sum(replan.cancelled for replan in replans)
        score = score_of(heats, draws)
        return Figures(
            first_day=first,
            last_day=last,
            heats=len(heats),
            weight_t=tonnes(weight_kg),
            non_planned_t=tonnes(non_planned_kg),
            early_t=tonnes(early_kg),
            non_planned_and_early_share=_ratio(non_planned_kg + early_kg, weight_kg),
            waste_by_cause=waste_causes(heats),
            on_time_t=tonnes(made_kg - late_kg),
            late_t=tonnes(late_kg),
            on_time_share=_ratio(made_kg - late_kg, made_kg),
            late_share=_ratio(late_kg, made_kg),
            late_under_8h_t=tonnes(sum(part.kg for part in late if part.late_seconds < _A_SHIFT.total_seconds())),
            late_by_cause=late_causes(late),
            sequences=sum(openings),
            heats_per_tundish=_ratio(len(openings), sum(openings)),
            off_spec_heats=sum(heat.off_spec for heat in heats),
            drawn_t=tonnes(sum(part.kg for part in drawn)),
            yard_t=tonnes(self._levels[self._yard.count_before(ends)]),
            issued=sum(replan.issued for replan in replans),
            revised=revised,
            cancelled=cancelled,
            changes_per_day=round((revised + cancelled) / ((last - first).days + 1), 6),
            changes_per_heat=_ratio(revised + cancelled, len(heats)),
            kept_8h_share=_ratio(*kept(shifts, _A_SHIFT, self._until)),
            kept_24h_share=_ratio(*kept(shifts, _DAY, self._until)),
            upset_after_charging=sum(len(shift.upset) for shift in shifts) if reports_charges else None,
            called_too_late=sum(shift.called_too_late for shift in shifts) if reports_charges else None,
            cost_per_1000_t=_ratio(1e6 * float(score.objective), made_kg),
            scrap_t=tonnes(score.scrap_kg),
            washes=score.timetable.washes,
            upgrade_cost=round(float(score.upgrade_cost), 6),
            units=loads(self._rosters, self._steps, begins, ends),
        )


def _ratio(part: float, whole: int) -> float | None:
    return round(part / whole, 6) if whole else None
