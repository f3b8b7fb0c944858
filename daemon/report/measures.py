"""The figures by their names, so that a terminal, a page and a plot call and round them alike."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from heatplan.schemas.figures import Figures

Row = tuple[str, ...]
"""A title, and a cell for each of the things that are compared."""


class Measure(NamedTuple):
    field: str
    title: str
    unit: Literal["t", "%", ""] = ""
    places: int = 0

    def of(self, document: object) -> float | None:
        figure: float | None = getattr(document, self.field)
        return 100 * figure if figure is not None and self.unit == "%" else figure

    def spelled(self, document: object) -> str:
        figure = self.of(document)
        return "-" if figure is None else f"{figure:,.{self.places}f} {self.unit}".rstrip()

    def row(self, documents: Sequence[object]) -> Row:
        return self.title, *map(self.spelled, documents)


HEATS = Measure("heats", "heats")
WEIGHT = Measure("weight_t", "melted", "t", 1)
SHARE = Measure("non_planned_and_early_share", "non-planned and early", "%", 2)
ON_TIME = Measure("on_time_share", "share on time", "%", 2)
TUNDISH = Measure("heats_per_tundish", "heats per tundish", "", 2)
YARD = Measure("yard_t", "in the yard at the end", "t", 1)
CHANGES = Measure("changes_per_day", "work-order changes per day", "", 1)
OFF_SPEC = Measure("off_spec_heats", "off-spec heats")
OF_THE_CASTER = [Measure("sequences", "sequences"), TUNDISH]
OF_THE_YARD = [Measure("drawn_t", "drawn", "t", 1), YARD]

_LOAD = Measure("load", "load", "%", 1)
_SECTIONS = {
    "Steel": [
        HEATS,
        WEIGHT,
        Measure("non_planned_t", "non-planned", "t", 1),
        Measure("early_t", "early", "t", 1),
        SHARE,
        OFF_SPEC,
    ],
    "Delivery": [Measure("on_time_t", "on time", "t", 1), Measure("late_t", "late", "t", 1), ON_TIME],
    "Caster": OF_THE_CASTER,
    "Yard": OF_THE_YARD,
    "Work orders": [*(Measure(name, name) for name in ("issued", "revised", "cancelled")), CHANGES],
}


def sections(compared: Sequence[Figures], left_out: Collection[Measure]) -> dict[str, list[Row]]:
    found = {
        heading: [measure.row(compared) for measure in measures if measure not in left_out]
        for heading, measures in _SECTIONS.items()
    }
    loads = [{each.unit: each for each in figures.units} for figures in compared]
    found["Load of each unit"] = [
        (unit, *(_LOAD.spelled(own[unit]) if unit in own else "-" for own in loads))
        for unit in dict.fromkeys(unit for own in loads for unit in own)
    ]
    return {heading: rows for heading, rows in found.items() if rows}
