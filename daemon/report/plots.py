"""Lays out line plots of the figures by week or month. A template draws them as SVG, with no script."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import ClassVar, NamedTuple, Self

from heatplan.daemon.report import measures
from heatplan.daemon.report.figures import period_start
from heatplan.daemon.report.measures import Measure
from heatplan.schemas.figures import Figures, Period

Series = Mapping[str, Sequence[Figures]]
"""The periods of each of the things that are compared, by its name."""

_PLOTTED = {
    measures.SHARE: "Non-planned and early, % of the steel melted",
    measures.ON_TIME: "On time, % of the tonnes for orders",
    measures.KEPT: "Next 24 hours kept, % of the heats planned",
    measures.COST: "Cost for each 1,000 t",
    measures.TUNDISH: "Heats per tundish",
    measures.YARD: "In the yard, t",
    measures.CHANGES: "Work orders revised or cancelled, per day",
    measures.WEIGHT: "Melted, t",
    measures.OFF_SPEC: "Off-spec heats",
}
_MOST_DATES = 5
_MOST_STEPS = 5


class Tick(NamedTuple):
    place: float
    label: str


class Point(NamedTuple):
    x: float
    y: float
    words: str


class Curve(NamedTuple):
    stretches: list[list[Point]]
    """A period without a figure breaks the line."""


@dataclass(frozen=True, slots=True)
class Plot:
    title: str
    measure: Measure
    dates: list[Tick]
    levels: list[Tick]
    curves: list[Curve]

    WIDTH: ClassVar[int] = 400
    HEIGHT: ClassVar[int] = 220
    LEFT: ClassVar[int] = 48
    RIGHT: ClassVar[int] = 380
    TOP: ClassVar[int] = 10
    BOTTOM: ClassVar[int] = 194

    @classmethod
    def all_of(cls, series: Series, period: Period, left_out: Collection[Measure]) -> list[Self]:
        if not any(series.values()):
            return []
        return [cls.of(measure, series, period) for measure in _PLOTTED if measure not in left_out]

    @classmethod
    def of(cls, measure: Measure, series: Series, period: Period) -> Self:
        starts = period_starts(series, period)
        values = [value for periods in series.values() for each in periods if (value := measure.of(each)) is not None]
        levels = _levels(measure, values)

        def x(start: date) -> float:
            along = (start - starts[0]) / (starts[-1] - starts[0]) if len(starts) > 1 else 0.5
            return round(cls.LEFT + along * (cls.RIGHT - cls.LEFT), 1)

        def y(value: float) -> float:
            return round(cls.BOTTOM - (value - levels[0]) / (levels[-1] - levels[0]) * (cls.BOTTOM - cls.TOP), 1)

        def point(name: str, figures: Figures) -> Point | None:
            if (value := measure.of(figures)) is None:
                return None
            words = f"{name}, {figures.first_day} to {figures.last_day}: {measure.spelled(figures)}"
            return Point(x(period_start(figures.first_day, period)), y(value), words)

        curves = [
            Curve([list(filter(None, run)) for known, run in groupby((point(name, f) for f in periods), bool) if known])
            for name, periods in series.items()
        ]
        labelled = starts[:: math.ceil(len(starts) / _MOST_DATES)]
        by_day = period == "week" and (starts[-1] - starts[0]).days < 200
        dates = [Tick(x(start), f"{start.day} {start:%b}" if by_day else f"{start:%b %Y}") for start in labelled]
        return cls(_PLOTTED[measure], measure, dates, [Tick(y(v), f"{v:,.10g}") for v in levels], curves)


def period_starts(series: Series, period: Period) -> list[date]:
    return sorted({period_start(each.first_day, period) for periods in series.values() for each in periods})


def _levels(measure: Measure, values: Sequence[float]) -> list[float]:
    """Round figures that span the values. They begin at 0, but for shares that are read down from 100."""
    is_read_down = measure in (measures.ON_TIME, measures.KEPT)
    low, high = (min([99, *values]), 100) if is_read_down else (min([0, *values]), max([1, *values]))
    power = 10 ** math.floor(math.log10((high - low) / _MOST_STEPS))
    # Heats are counted, so their axis has no halves.
    power = max(power, 1) if measure is measures.OFF_SPEC else power
    step = next(power * times for times in (1, 2, 5, 10) if (high - low) / (power * times) <= _MOST_STEPS + 1e-9)
    first, last = math.floor(round(low / step, 9)), math.ceil(round(high / step, 9))
    return [round(count * step, 6) for count in range(first, last + 1)]
