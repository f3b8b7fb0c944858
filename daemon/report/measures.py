"""The figures by their names, so that a terminal, a page and a plot call and round them alike."""

from collections.abc import Collection, Sequence
from operator import attrgetter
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
        figure: float | None = attrgetter(self.field)(document)
        return 100 * figure if figure is not None and self.unit == "%" else figure

    def spelled(self, document: object) -> str:
        figure = self.of(document)
        return "-" if figure is None else f"{figure:,.{self.places}f} {self.unit}".rstrip()

    def row(self, documents: Sequence[object]) -> Row:
        return self.title, *map(self.spelled, documents)


def _in_tonnes(field: str, **titles: str) -> list[Measure]:
    return [Measure(f"{field}.{name}", title, "t", 1) for name, title in titles.items()]


HEATS = Measure("heats", "heats")
WEIGHT = Measure("weight_t", "melted", "t", 1)
SHARE = Measure("non_planned_and_early_share", "non-planned and early", "%", 2)
ON_TIME = Measure("on_time_share", "share on time", "%", 2)
TUNDISH = Measure("heats_per_tundish", "heats per tundish", "", 2)
YARD = Measure("yard_t", "in the yard at the end", "t", 1)
CHANGES = Measure("changes_per_day", "work-order changes per day", "", 1)
OFF_SPEC = Measure("off_spec_heats", "off-spec heats")
KEPT = Measure("kept_24h_share", "next 24 h kept", "%", 1)
COST = Measure("cost_per_1000_t", "cost for each 1,000 t", "", 1)
OF_THE_TIMETABLE = [Measure("kept_8h_share", "next 8 h kept", "%", 1), KEPT]
OF_THE_FURNACE = [
    Measure("upset_after_charging", "heats upset after charging"),
    Measure("called_too_late", "heats called too late"),
]
OF_THE_CASTER = [Measure("sequences", "sequences"), TUNDISH]
OF_THE_YARD = [Measure("drawn_t", "drawn", "t", 1), YARD]

_SCRAP = Measure("scrap_t", "of that, scrap", "t", 1)
_WASHES = Measure("washes", "washes")
_UPGRADE = Measure("upgrade_cost", "upgrade cost", "", 1)
_LOAD = Measure("load", "load", "%", 1)
_WASTE_CAUSES = _in_tonnes(
    "waste_by_cause",
    off_spec_t="off-spec",
    order_changed_t="order cancelled or reduced",
    short_notice_t="room in heats for short-notice orders",
    remake_t="room in heats for remakes",
    overweight_t="overweight",
    room_t="ordinary room",
    unknown_t="room, cause not recorded",
    early_t="cast early to fill a heat",
)
_LATE_CAUSES = _in_tonnes(
    "late_by_cause",
    short_notice_t="ordered at short notice",
    remake_t="made again after a failed heat",
    displaced_t="made way for short notice or a remake",
    stop_t="held up by a stop or lost tundish",
    slips_t="held up by slips",
    planned_t="planned late",
    drawn_t="drawn late from the yard",
    unknown_t="cause not recorded",
)
_SECTIONS = {
    "Steel": [
        HEATS,
        WEIGHT,
        Measure("non_planned_t", "non-planned", "t", 1),
        _SCRAP,
        Measure("early_t", "early", "t", 1),
        SHARE,
        OFF_SPEC,
        _WASHES,
    ],
    "Non-planned and early, by cause": _WASTE_CAUSES,
    "Delivery": [
        Measure("on_time_t", "on time", "t", 1),
        Measure("late_t", "late", "t", 1),
        Measure("late_under_8h_t", "of that, by under 8 hours", "t", 1),
        ON_TIME,
        Measure("late_share", "share late", "%", 2),
    ],
    "Late, by cause": _LATE_CAUSES,
    "The shift's plan": [*OF_THE_TIMETABLE, *OF_THE_FURNACE],
    "Caster": OF_THE_CASTER,
    "Yard": OF_THE_YARD,
    "Work orders": [
        *(Measure(name, name) for name in ("issued", "revised", "cancelled")),
        CHANGES,
        Measure("changes_per_heat", "revisions for each heat", "", 2),
    ],
    "Cost": [COST, _UPGRADE],
}


def sections(compared: Sequence[Figures], left_out: Collection[Measure]) -> dict[str, list[Row]]:
    """A cause without any tonnes gets no row, and nor do scrap, washes and upgrades where there were none."""
    rare = *_WASTE_CAUSES, *_LATE_CAUSES, _SCRAP, _WASHES, _UPGRADE
    left_out = [*left_out, *(measure for measure in rare if not any(map(measure.of, compared)))]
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
