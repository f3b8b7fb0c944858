"""The geometry of the two drawings: a heat as a ladle of stacked orders, and an element's windows side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.queries.view import PlantView
from heatplan.scheduling.chemistry import OPEN, Prescription, Window
from heatplan.scheduling.words import percentage
from heatplan.schemas.api import CastReport
from heatplan.schemas.plan import Limit, WorkOrder

# In the units of the templates' view boxes.
_LADLE_FLOOR, _LADLE_DEPTH = 156, 138
_MAX_LABELS, _LABEL_HEIGHT = 9, 18
_SCALE_LEFT, _SCALE_WIDTH = 66, 104
# In CSS pixels, as board.css lays a sheet out on paper.
_PAGE_WIDTH, _PAGE_HEIGHT, _SMALLEST_TENTHS = 700, 910, 5
_HEAD_HEIGHT, _LINE_HEIGHT, _CAST_HEIGHT, _READINGS_HEIGHT = 290, 24, 130, 56
_WASH_HEIGHT, _FACT_HEIGHT = 70, 46
_FIGURE_WIDTH, _FIGURE_HEIGHT, _BAR_HEIGHT = 220, 40, 15


@dataclass(frozen=True, slots=True)
class Layer:
    kind: str
    """due, early or non-planned."""
    order: str
    tonnes: float
    heats: list[str]
    """All that hold the order, if it is split."""
    top: float
    height: float

    @property
    def middle(self) -> float:
        return round(self.top + self.height / 2, 1)


@dataclass(frozen=True, slots=True)
class Ladle:
    layers: list[Layer]
    """From the top: non-planned steel on early orders on due ones."""
    labelled: list[tuple[Layer, int]]
    """Those that there is space to name, each with the row of its label."""
    unlabelled: list[Layer]
    rest: str
    """What to call the steel that no order takes. Less than a billet of it can never be sold."""

    @classmethod
    def of(cls, view: PlantView, heat: WorkOrderRecord) -> "Ladle":
        rules, sheet = view.problem.rules, heat.sheet
        per_tonne = _LADLE_DEPTH / max(sheet.weight_t, rules.heat_kg / 1000, rules.extra_machinability_heat_kg / 1000)
        early = view.early_lines(sheet, heat.causes)
        lines = sorted(sheet.lines, key=lambda line: (line in early, -line.quantity_t))
        stack = [("early" if x in early else "due", x.order, x.quantity_t) for x in lines]
        stack += [("non-planned", "", sheet.non_planned_t)] if sheet.non_planned_t else []
        layers: list[Layer] = []
        top = float(_LADLE_FLOOR)
        for kind, order, tonnes in stack:
            top -= tonnes * per_tonne
            heats = view.heats_of(order)
            split = heats if len(heats) > 1 else []
            layers.insert(0, Layer(kind, order, tonnes, split, round(top, 1), round(tonnes * per_tonne, 1)))

        notable = sorted(layers, key=lambda layer: (bool(layer.order), not layer.heats, -layer.tonnes))
        named = notable if len(layers) <= _MAX_LABELS else notable[: _MAX_LABELS - 1]
        labelled, row = [], -1
        for above, layer in enumerate(layer for layer in layers if layer in named):
            # Level with its layer if the labels above and below leave that row free.
            row = min(max(int(layer.middle // _LABEL_HEIGHT), row + 1), above + max(0, _MAX_LABELS - len(layers)))
            labelled.append((layer, row))
        rest = "scrap" if sheet.rest and not sheet.rest.billets else "non-planned"
        return cls(layers, labelled, notable[len(named) :], rest)


@dataclass(frozen=True, slots=True)
class Bar:
    prescription: str
    window: Window
    left: int
    right: int
    sets_min: bool
    sets_max: bool


@dataclass(frozen=True, slots=True)
class Windows:
    element: str
    window: Window
    """The heat's."""
    left: int
    right: int
    bars: list[Bar]

    @property
    def agreed(self) -> bool:
        return len(self.bars) <= 1

    @classmethod
    def all_of(cls, sheet: WorkOrder, members: Sequence[Prescription]) -> list["Windows"]:
        return [cls.of(element, window_of(limit), members) for element, limit in sheet.limits.items()]

    @classmethod
    def of(cls, element: str, heat: Window, members: Sequence[Prescription]) -> "Windows":
        windows = {member.code: member.window(element) for member in members}
        if len(windows) > 1 and set(windows.values()) == {heat}:
            windows = {"both" if len(members) == 2 else f"all {len(members)}": heat}
        # An open end runs to the edge. The scale is for the figures that somebody wrote down.
        figures = [figure for window in (heat, *windows.values()) for figure in window if figure not in OPEN]
        least, most = OPEN.low if heat.low == OPEN.low else min(figures), max(figures, default=OPEN.high)
        margin = (most - least) / 10 or most / 10
        least, most = max(OPEN.low, least - margin), most + margin

        def place(figure: Decimal) -> int:
            return _SCALE_LEFT + round(_SCALE_WIDTH * (min(max(figure, least), most) - least) / (most - least))

        bars = [
            Bar(code, w, place(w.low), place(w.high), OPEN.low != w.low == heat.low, OPEN.high != w.high == heat.high)
            for code, w in windows.items()
        ]
        return cls(element, heat, place(heat.low), place(heat.high), bars)


def print_scale(
    sheet: WorkOrder, windows: Sequence[Windows], cast: CastReport | None, stations: int, wash: bool
) -> int:
    """In tenths: the largest at which the sheet fits one page, of A4 or of Letter."""
    for tenths in range(10, _SMALLEST_TENTHS, -1):
        columns = _PAGE_WIDTH * 10 // tenths // _FIGURE_WIDTH
        height = _HEAD_HEIGHT + _LINE_HEIGHT * (len(sheet.lines) + (stations + 3 if stations else 0))
        height += _WASH_HEIGHT * wash + _FACT_HEIGHT * (2 * bool(sheet.rest) + math.ceil(len(sheet.aims or ()) / 9))
        height += _CAST_HEIGHT + _READINGS_HEIGHT * math.ceil(len(cast.analysis) / 7) if cast else 0
        for agreed in (False, True):
            bars = [len(each.bars) for each in windows if each.agreed == agreed]
            rows = (bars[at : at + columns] for at in range(0, len(bars), columns))
            height += sum(_FIGURE_HEIGHT + _BAR_HEIGHT * max(row) for row in rows)
        if height * tenths <= _PAGE_HEIGHT * 10:
            return tenths
    return _SMALLEST_TENTHS


def window_of(limit: Limit) -> Window:
    return Window(Decimal(str(limit.min)), Decimal(str(limit.max)))


def window_text(window: Window) -> str:
    if window.low == OPEN.low:
        return f"max {percentage(window.high)}"
    if window.high == OPEN.high:
        return f"min {percentage(window.low)}"
    return f"{percentage(window.low)}–{percentage(window.high)}"
