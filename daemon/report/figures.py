"""Adds a history up: over any days, by week or by month."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from typing import Generic, TypeVar

from heatplan.daemon.report.history import History, Stocked
from heatplan.daemon.report.loads import loads
from heatplan.schemas.fields import tonnes
from heatplan.schemas.figures import Figures, Period

_DAY = timedelta(days=1)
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
        self._zone = history.zone
        self._rosters = history.rosters
        self._steps = (
            [step for heat in history.heats for step in heat.steps] if any(r.units for r in history.rosters) else []
        )
        self._heats = _InOrder(history.heats, lambda heat: heat.start)
        self._draws = _InOrder(history.draws, lambda draw: draw.at)
        self._replans = _InOrder(history.replans, lambda replan: replan.at)
        taken = (Stocked(draw.at, -draw.part.kg) for draw in history.draws)
        self._yard = _InOrder([*history.lots, *taken], lambda move: move.at)
        self._levels = [0, *accumulate(move.kg for move in self._yard.facts)]

    def by_period(self, first: date, last: date, period: Period) -> list[Figures]:
        return [self.of_days(*days) for days in _periods(first, last, period)]

    def of_days(self, first: date, last: date) -> Figures:
        begins, ends = (datetime.combine(day, time(), self._zone) for day in (first, last + _DAY))
        heats, replans = self._heats.between(begins, ends), self._replans.between(begins, ends)
        drawn = [draw.part for draw in self._draws.between(begins, ends)]
        lines = [part for heat in heats for part in heat.parts]

        weight_kg = sum(heat.weight_kg for heat in heats)
        non_planned_kg = weight_kg - sum(part.kg for part in lines)
        early_kg = sum(part.kg for part in lines if part.early)
        on_time_kg, late_kg = (sum(p.kg for p in (*lines, *drawn) if p.late == late) for late in (False, True))
        openings = [heat.opens_sequence for heat in heats if heat.opens_sequence is not None]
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
            sequences=sum(openings),
            heats_per_tundish=_ratio(len(openings), sum(openings)),
            off_spec_heats=sum(heat.off_spec for heat in heats),
            drawn_t=tonnes(sum(part.kg for part in drawn)),
            yard_t=tonnes(self._levels[self._yard.count_before(ends)]),
            issued=sum(replan.issued for replan in replans),
            revised=revised,
            cancelled=cancelled,
            changes_per_day=round((revised + cancelled) / ((last - first).days + 1), 6),
            units=loads(self._rosters, self._steps, begins, ends),
        )


def _ratio(part: int, whole: int) -> float | None:
    return round(part / whole, 6) if whole else None
