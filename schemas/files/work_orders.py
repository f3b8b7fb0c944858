"""Work orders for a spreadsheet, in casting sequence. Whatever a code looks like, it stays text."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from heatplan.scheduling.chemistry import OPEN, in_customary_order
from heatplan.schemas.late import DatedPlan
from heatplan.schemas.plan import Limit, OrderNeed, Plan, Shortfall, WorkOrder, WorkOrderLine
from heatplan.schemas.timetable import TimetableRow
from heatplan.schemas.yard import LotBalance

Row = tuple[str | float | date | None, ...]

# A spreadsheet set to semicolons starts a new cell at each one, inside quotes too.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")
# A workbook reads _x0041_ as "A", unless the first underscore is itself written that way.
_WORKBOOK_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


class Lookup(NamedTuple):
    """A further column, for every table that has the one by which it is looked up."""

    name: str
    by: str
    values: Mapping[str, str | int | None]


def limitations_text(work_order: WorkOrder) -> str:
    """The chemical limitations as the paper prints them: `C 0.52-0.54! P MAX 0.015!`."""
    return " ".join(f"{e} {_limit_text(work_order.limits[e])}!" for e in work_order.chemical_limitations)


def aims_text(work_order: WorkOrder) -> str:
    return ", ".join(f"{element} {_figure(aim)}" for element, aim in (work_order.aims or {}).items())


def csv_file(plan: Plan, lots: Sequence[LotBalance] = (), lookups: Sequence[Lookup] = ()) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(map(_csv_value, row) for row in _looked_up(_with_draws(_lines(plan), lots), lookups))
    text = out.getvalue()
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _csv_value(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    return _FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value


def workbook_file(plan: Plan, lots: Sequence[LotBalance] = (), lookups: Sequence[Lookup] = ()) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    sheets = {
        "Work orders": _lines(plan),
        "Heats": _heats(plan),
        "Shortfalls": _shortfalls(plan),
        "Score": _score(plan, has_yard=bool(lots)),
    }
    if any(row.steps for row in plan.timetable):
        sheets["Steps"] = _steps(plan)
    if isinstance(plan, DatedPlan):
        sheets["Late lines"] = _late_lines(plan)
    if lots:
        sheets |= {"Draws": _draws(lots), "Yard": _yard(lots)}
    if plan.needs:
        sheets["Needs"] = _needs(plan)
    if plan.waiting:
        sheets["Waiting"] = iter([("order", "reason"), *((each.order, each.reason) for each in plan.waiting)])
    for title, listed in sheets.items():
        sheet = workbook.create_sheet(title)
        rows = list(_looked_up(listed, lookups))
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row, 1):
                if isinstance(value, str):
                    cell = sheet.cell(number, place, _WORKBOOK_ESCAPE.sub("_x005F_", value))
                    # Left alone, openpyxl stores "=…" as a formula. The format keeps it text when it is edited.
                    cell.data_type, cell.number_format = "s", "@"
                elif isinstance(value, datetime):
                    # A workbook has no offsets, so it gets the plant's wall clock.
                    sheet.cell(number, place, value.replace(tzinfo=None)).number_format = "yyyy-mm-dd hh:mm"
                elif value is not None:
                    cell = sheet.cell(number, place, value)
                    if str(rows[0][place - 1]).endswith("_t"):
                        cell.number_format = "0.000"
        for place, column in enumerate(zip(*rows, strict=True), 1):
            sheet.cell(1, place).font = Font(bold=True)
            widest = max(len(str(value)) for value in column)
            sheet.column_dimensions[get_column_letter(place)].width = min(widest + 4, 60)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def _looked_up(rows: Iterator[Row], lookups: Sequence[Lookup]) -> Iterator[Row]:
    names = next(rows)
    added = [(lookup, names.index(lookup.by)) for lookup in lookups if lookup.by in names]
    yield *names, *(lookup.name for lookup, _ in added)
    for row in rows:
        yield *row, *(lookup.values.get(key) if isinstance(key := row[at], str) else None for lookup, at in added)


def _figure(percent: float) -> str:
    return f"{Decimal(str(percent)).normalize():f}"


def _limit_text(limit: Limit) -> str:
    low, high = _figure(limit.min), _figure(limit.max)
    if limit.min == OPEN.low:
        return f"MAX {high}"
    return f"MIN {low}" if limit.max == OPEN.high else f"{low}-{high}"


_HEAT_COLUMNS = ("work_order", "cover_prescription", "weight_t", "non_planned_t", "chemical_limitations")
_CASTER_FIGURES = ("sequences", "billet_changes", "transition_cost", "late_t", "late_tonne_days")
_RARE_FIGURES = ("upgrade_cost", "washes", "scrap_t")
_BILLET_COLUMNS = ("billets", "billet_length_m")


def _heat(heat: WorkOrder) -> Row:
    return heat.number, heat.cover_prescription, heat.weight_t, heat.non_planned_t, limitations_text(heat) or None


def _casting(plan: Plan) -> tuple[Row, dict[str, Row]]:
    """The columns that only billets or a caster add, and their values by work order."""
    names: Row = ()
    values: dict[str, Row] = {work_order.number: () for work_order in plan.work_orders}
    if any(work_order.billet for work_order in plan.work_orders):
        names, values = ("billet",), {work_order.number: (work_order.billet,) for work_order in plan.work_orders}
    if plan.timetable or isinstance(plan, DatedPlan):
        names += ("sequence", "start", "end")
        # A live plant that has just been given a caster has no times until its next plan.
        times: dict[str, Row] = {row.number: (row.sequence, row.start, row.end) for row in plan.timetable}
        values = {number: own + times.get(number, (None, None, None)) for number, own in values.items()}
    if any(row.is_in_a_shop for row in plan.timetable):
        stages = _stages(plan)
        names += ("caster", *(f"{stage}_{what}" for stage in stages for what in ("unit", "start", "end")))
        routes = {row.number: _route(row, stages) for row in plan.timetable}
        values = {number: own + routes.get(number, (None,) * (1 + 3 * len(stages))) for number, own in values.items()}
    return names, values


def _making(plan: Plan) -> tuple[Row, dict[str, Row]]:
    """The columns for a heat's rest, wash and aims, where any heat has one, and their values by work order."""
    heats, washed = plan.work_orders, {row.number for row in plan.timetable if row.wash}
    columns: dict[str, Row] = {
        "rest_billets": tuple(heat.rest.billets if heat.rest else None for heat in heats),
        "rest_length_m": tuple(heat.rest.billet_length_m if heat.rest else None for heat in heats),
        "scrap_t": tuple(heat.rest.scrap_t if heat.rest else None for heat in heats),
        "wash": tuple("yes" if heat.number in washed else None for heat in heats),
        "aims": tuple(aims_text(heat) or None for heat in heats),
    }
    used = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    return tuple(used), {heat.number: tuple(cells[at] for cells in used.values()) for at, heat in enumerate(heats)}


def _cells(row: WorkOrderLine | LotBalance | Shortfall | OrderNeed, names: Sequence[str]) -> Row:
    return tuple(getattr(row, name) for name in names)


def _stages(plan: Plan) -> list[str]:
    """In the order of the routes."""
    routes = dict.fromkeys(tuple(step.stage for step in row.steps) for row in plan.timetable)
    stages: list[str] = []
    for route in sorted(routes, key=len, reverse=True):
        place = 0
        for stage in route:
            if stage not in stages:
                stages.insert(place, stage)
            place = stages.index(stage) + 1
    return stages


def _route(row: TimetableRow, stages: Sequence[str]) -> Row:
    steps: dict[str, Row] = {step.stage: (step.unit, step.start, step.end) for step in row.steps}
    return row.caster, *(value for stage in stages for value in steps.get(stage, (None, None, None)))


def _steps(plan: Plan) -> Iterator[Row]:
    """Unit by unit, as each crew works through them."""
    yield "stage", "unit", "work_order", "start", "end"
    place = {stage: at for at, stage in enumerate(_stages(plan))}
    steps = [(step.stage, step.unit, row.number, step.start, step.end) for row in plan.timetable for step in row.steps]
    yield from sorted(steps, key=lambda step: (place[step[0]], step[1], step[3]))


def _lines(plan: Plan) -> Iterator[Row]:
    (names, casting), (more, making) = _casting(plan), _making(plan)
    counted = any(each.rest for each in plan.work_orders) or any(need.billets for need in plan.needs)
    billets = _BILLET_COLUMNS if counted else ()
    late = {(x.number, x.order): x.late_hours for x in plan.late_lines} if isinstance(plan, DatedPlan) else None
    names += () if late is None else ("late_hours",)
    yield *_HEAT_COLUMNS, "order", "prescription", "quantity_t", "delivery_date", *names, *billets, *more
    for work_order in plan.work_orders:
        heat = _heat(work_order)
        for line in work_order.lines:
            own = line.order, line.prescription, line.quantity_t, line.delivery_date
            hours = () if late is None else (late.get((work_order.number, line.order)),)
            yield *heat, *own, *casting[work_order.number], *hours, *_cells(line, billets), *making[work_order.number]


def _with_draws(lines: Iterator[Row], lots: Sequence[LotBalance]) -> Iterator[Row]:
    """In one table a draw is a line with a lot and no work order, so that an order's rows add up to what it gets."""
    if not lots:
        yield from lines
        return
    names = (*next(lines), "lot")
    yield names
    yield from ((*row, None) for row in lines)
    draw_names, *draws = _draws(lots)
    for draw in draws:
        yield tuple(map(dict(zip(draw_names, draw, strict=True)).get, names))


def _draws(lots: Sequence[LotBalance]) -> Iterator[Row]:
    own, billets = ("order", "prescription", "quantity_t", "delivery_date"), _billet_columns(lots)
    yield "lot", *own, "billet", *billets
    for lot in lots:
        yield from ((lot.lot, *_cells(line, own), lot.billet, *_cells(line, billets)) for line in lot.lines)


def _billet_columns(lots: Sequence[LotBalance]) -> tuple[str, ...]:
    return _BILLET_COLUMNS if any(lot.billet_length_m for lot in lots) else ()


def _yard(lots: Sequence[LotBalance]) -> Iterator[Row]:
    reserved = ("reserved_t",) if any(lot.reserved_t is not None for lot in lots) else ()
    yield (names := ("lot", "billet", "family", "quantity_t", "drawn_t", "left_t", *reserved, *_billet_columns(lots)))
    yield from (_cells(lot, names) for lot in lots)


def _heats(plan: Plan) -> Iterator[Row]:
    elements = in_customary_order(element for work_order in plan.work_orders for element in work_order.limits)
    (names, casting), (more, making) = _casting(plan), _making(plan)
    yield *_HEAT_COLUMNS, *names, *elements, *more
    for work_order in plan.work_orders:
        limits = work_order.limits
        windows = (_limit_text(limits[e]) if e in limits else None for e in elements)
        yield *_heat(work_order), *casting[work_order.number], *windows, *making[work_order.number]


def _shortfalls(plan: Plan) -> Iterator[Row]:
    needed = ("needed_t",) if any(short.needed_t for short in plan.shortfalls) else ()
    yield (names := ("order", "ordered_t", "short_t", *needed))
    yield from (_cells(short, names) for short in plan.shortfalls)


def _needs(plan: Plan) -> Iterator[Row]:
    yield "order", "ordered_t", "needed_t", *_BILLET_COLUMNS
    yield from ((need.order, need.ordered_t, need.quantity_t, *_cells(need, _BILLET_COLUMNS)) for need in plan.needs)


def _late_lines(plan: DatedPlan) -> Iterator[Row]:
    yield "work_order", "order", "quantity_t", "cast_by", "late_hours"
    for line in plan.late_lines:
        yield line.number, line.order, line.quantity_t, line.cast_by, line.late_hours


def _score(plan: Plan, *, has_yard: bool) -> Iterator[Row]:
    yield "figure", "value"
    yield "deadline", plan.deadline
    idle = (*(() if isinstance(plan, DatedPlan) else _CASTER_FIGURES), *(() if has_yard else ("yard_t",)))
    yield from (row for row in plan.score if row[0] not in idle and (row[1] or row[0] not in _RARE_FIGURES))
    yield "lower_bound", plan.lower_bound
    yield "gap", plan.gap
    yield "optimal", "yes" if plan.optimal else "no"
