"""The stock file: a row for each lot, with its weight and its analysis."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial

from heatplan.schemas.fields import ELEMENTS, is_in_ppm
from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.codes import lookalike, read_code, read_flag
from heatplan.schemas.files.counting import counting_rows
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.options import ReadOptions
from heatplan.schemas.files.orders import casting, quantities
from heatplan.schemas.files.orders.amounts import Amounts, sums_up
from heatplan.schemas.files.orders.doubts import check_amounts
from heatplan.schemas.files.prescriptions import columns
from heatplan.schemas.files.prescriptions.limits import IN_PPM, read_content
from heatplan.schemas.files.prescriptions.remarks import speaks_of_a_limit
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.stock import doubts
from heatplan.schemas.files.stock.names import stock_heading
from heatplan.schemas.files.table import Table, filled, has_total_label
from heatplan.schemas.files.terms import read_terms
from heatplan.schemas.inputs import LotFields

_REQUIRED = ("lot", "quantity_t")
_SYMBOLS = frozenset(ELEMENTS.values())
_NO_DRAW = "so nothing is drawn from these lots"
LAYOUT = Layout(
    "stock",
    "lot,quantity_t,billet,family,C,Si,Mn",
    stock_heading,
    lambda header: [
        name for name in _REQUIRED if name not in header.fields and (name == "lot" or "billets" not in header.fields)
    ],
)


@dataclass
class Stock:
    lots: list[LotFields] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)
    """The codes of those that are counted at 0 t, or whose rows do not count."""
    rows: dict[str, int] = field(default_factory=dict)
    """By a lot's code."""


def read_stock(table: Table, options: ReadOptions) -> Stock:
    """The errors of the lots that are not sound are in the table's report."""
    lot = table.columns["lot", ""]
    listed = table.records(lot, partial(_is_total, table), partial(_is_lot, table))
    columns.drop_false_elements(table, listed)
    amounts = Amounts(table, listed, options, use="stock") if table.column("quantity_t") else None
    if amounts:
        doubts.check_free_amounts(table, listed, amounts.ordered)
    rows = counting_rows(table, listed, doubts.SIGNS)
    terms = {row.number: read_terms(table, row) for row in rows}
    weighed = [
        r for r in rows if amounts and (r.cell(amounts.ordered.place).text or terms[r.number].get("billets") is None)
    ]
    tonnes = amounts.read(weighed) if amounts else {}
    full = [row for row in rows if tonnes.get(row.number) != 0]
    casting.check_name(table, full, "billet")
    if amounts:
        check_amounts(table, full, amounts)
    elements = _element_columns(table, full)
    table.name_ignored(listed)
    billets = casting.read_billets(table, full, "serve only orders")
    content = cache(read_content)

    stock = Stock()
    for row in rows:
        code = read_code(table, row, lot)
        if code and stock.rows.setdefault(code, row.number) != row.number:
            cause = f"lot {quoted(code)} is repeated: it is in row {stock.rows[code]} too"
            remedy = "add the rows up, or name the columns that tell them apart, each with --stock-code TITLE"
            table.report.error(cause, remedy, row.number, lot.label)
        count = terms[row.number].get("billets")
        if not amounts and not row.cell(table.columns["billets", ""].place).text:
            table.report.error("is empty", "fill it in", row.number, table.columns["billets", ""].label)
        if not (tonnes.get(row.number, count) != 0 or count):
            continue
        analysis: dict[str, Decimal] = {}
        below: dict[str, Decimal] = {}
        for element, column in elements.items():
            unit = column.heading.unit if column.heading else ""
            if found := table.read(row, column, partial(content, unit=unit)):
                (below if found.is_below else analysis)[element] = found.share
                if is_in_ppm(element, found.share):
                    table.report.error(f"no steel has that much {element} in wt%", IN_PPM, row.number, column.label)
        _check_analysis(table, row, analysis.values())
        family = read_code(table, row, table.column("family"), optional=True)
        extra = read_flag(table, row, table.column("extra_machinability"))
        if code and (row.number in tonnes or count):
            stock.lots.append(
                LotFields(
                    lot=code,
                    quantity_t=tonnes.get(row.number),
                    **terms[row.number],
                    billet=billets.get(row.number),
                    family=family,
                    extra_machinability=extra,
                    analysis=analysis or None,
                    analysis_below=below or None,
                )
            )
    codes = dict.fromkeys(table.code_text(row, lot) for row in listed)
    held = {each.lot for each in stock.lots}
    stock.empty = [code for code in codes if code and code not in held]
    return stock


def note_unsuited(table: Table, stock: Stock, families: set[str], billets: set[str]) -> None:
    """A family or billet that is spelled otherwise than in the other files leaves the steel lying."""
    for name, known, owner in ("family", families, "prescription"), ("billet", billets, "order"):
        alike = {lookalike(each): each for each in sorted(known) if each}
        label = column.label if (column := table.column(name)) else ""
        for lot in stock.lots if known else ():
            if (own := getattr(lot, name) or "") not in known:
                near = f" (is it {quoted(alike[lookalike(own)])}?)" if own and lookalike(own) in alike else ""
                cause = f"no {owner} has the {name} {quoted(own)}{near}" if own else f"every {owner} has a {name}"
                cause += "" if own else ", and here is none"
                table.report.note(f"{cause}, {_NO_DRAW}", stock.rows[lot.lot], label)


def _element_columns(table: Table, rows: list[Row]) -> dict[str, Column]:
    for (name, figure), column in list(table.columns.items()):
        if figure and name in _SYMBOLS:
            del table.columns[name, figure]
            table.taken.add(column)
            if table.column(name):
                table.report.note("ignored, being a limit and not the lot's analysis", column=column.label)
            else:
                remedy = f"if it is the analysis, give {table.flag('column', column, name)}, {table.or_ignore(column)}"
                table.refuse(column, "is a limit, and a lot goes by what was measured", remedy)
    columns.check_unknown_elements(table, rows, "figures like an analysis")
    columns.check_units(table, rows)
    for column in table.unknown():
        cells = filled(rows, column)
        if cell := next((cell for cell in cells if speaks_of_a_limit(cell.text)), None):
            cause = f"{quoted(cell.text)} speaks of an element, which is not read from here"
            remedy = f"give each element a column of its own, {table.or_ignore(column)}"
            table.report.error(cause, remedy, cells[cell], column.label)
    return {name: column for (name, _), column in table.columns.items() if name in _SYMBOLS}


def _check_analysis(table: Table, row: Row, shares: Iterable[Decimal]) -> None:
    # With iron among them, rounding alone can take the sum a little above 100.
    if (total := sum(shares)) > 101:
        remedy = "correct it, or add (ppm) to the names of the columns that are"
        table.report.error(f"the analysis adds up to {total:f} wt%", remedy, row.number)
    elif not total:
        table.report.note("no analysis is given, so only orders without limits can draw from these lots", row.number)


def _is_lot(table: Table, row: Row) -> bool:
    # A title's page number or date can stand above the weights, but hardly beside a code.
    is_code = any(map(str.isdigit, code := row.cell(table.columns["lot", ""].place).text)) and " " not in code
    is_full = sum(bool(row.cell(column.place).text) for column in table.columns.values()) * 2 > len(table.columns)
    return (
        is_code
        and is_full
        and quantities.is_figure(row.cell((table.column("quantity_t") or table.columns["billets", ""]).place).text)
    )


def _is_total(table: Table, row: Row) -> bool:
    """A total either says what it is, or has nothing but its sum."""
    code = row.cell(table.columns["lot", ""].place)
    if has_total_label(Row(row.number, [code] if code.text else row.cells)):
        return True
    others = [
        column for (name, _), column in table.columns.items() if name not in ("quantity_t", "unit", "weight_unit")
    ]
    is_bare = not any(row.cell(column.place).text.strip("*") for column in others)
    return is_bare and bool(table.column("quantity_t")) and sums_up(table, row)
