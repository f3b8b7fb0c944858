"""Work orders for a spreadsheet, in casting sequence. Whatever a code looks like, it stays text."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from heatplan.scheduling.chemistry import OPEN, in_customary_order
from heatplan.schemas.plan import Limit, Plan, WorkOrder

Row = tuple[str | float | date | None, ...]

# A spreadsheet set to semicolons starts a new cell at each one, inside quotes too.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")
# A workbook reads _x0041_ as "A", unless the first underscore is itself written that way.
_WORKBOOK_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def limitations_text(work_order: WorkOrder) -> str:
    """The chemical limitations as the paper prints them: `C 0.52-0.54! P MAX 0.015!`."""
    return " ".join(f"{e} {_limit_text(work_order.limits[e])}!" for e in work_order.chemical_limitations)


def csv_file(plan: Plan) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(
        [_FORMULA_START.sub(r"\1'", value) if isinstance(value, str) else value for value in row]
        for row in _lines(plan)
    )
    text = out.getvalue()
    # Excel takes a file without a byte-order mark for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def workbook_file(plan: Plan) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    sheets = {"Work orders": _lines, "Heats": _heats, "Shortfalls": _shortfalls, "Score": _score}
    for title, rows_of in sheets.items():
        sheet = workbook.create_sheet(title)
        rows = list(rows_of(plan))
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row, 1):
                if isinstance(value, str):
                    cell = sheet.cell(number, place, _WORKBOOK_ESCAPE.sub("_x005F_", value))
                    # Left alone, openpyxl stores "=…" as a formula. The format keeps it text when it is edited.
                    cell.data_type, cell.number_format = "s", "@"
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


def _limit_text(limit: Limit) -> str:
    low, high = (f"{Decimal(str(figure)).normalize():f}" for figure in (limit.min, limit.max))
    if limit.min == OPEN.low:
        return f"MAX {high}"
    return f"MIN {low}" if limit.max == OPEN.high else f"{low}-{high}"


_HEAT_COLUMNS = ("work_order", "cover_prescription", "weight_t", "non_planned_t", "chemical_limitations")


def _heat(heat: WorkOrder) -> Row:
    return heat.number, heat.cover_prescription, heat.weight_t, heat.non_planned_t, limitations_text(heat) or None


def _lines(plan: Plan) -> Iterator[Row]:
    yield *_HEAT_COLUMNS, "order", "prescription", "quantity_t", "delivery_date"
    for work_order in plan.work_orders:
        heat = _heat(work_order)
        for line in work_order.lines:
            yield *heat, line.order, line.prescription, line.quantity_t, line.delivery_date


def _heats(plan: Plan) -> Iterator[Row]:
    elements = in_customary_order(element for work_order in plan.work_orders for element in work_order.limits)
    yield *_HEAT_COLUMNS, *elements
    for work_order in plan.work_orders:
        limits = work_order.limits
        yield *_heat(work_order), *(_limit_text(limits[e]) if e in limits else None for e in elements)


def _shortfalls(plan: Plan) -> Iterator[Row]:
    yield "order", "ordered_t", "short_t"
    yield from ((short.order, short.ordered_t, short.short_t) for short in plan.shortfalls)


def _score(plan: Plan) -> Iterator[Row]:
    yield "figure", "value"
    yield "deadline", plan.deadline
    yield from plan.score
    yield "lower_bound", plan.lower_bound
    yield "gap", plan.gap
    yield "optimal", "yes" if plan.optimal else "no"
