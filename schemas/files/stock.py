"""The stock file: a row for each lot, with its weight and its analysis."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial

from heatplan.schemas.files import counting, quantities
from heatplan.schemas.files.amounts import Amounts, amount_column, sums_up
from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.header import Column, Layout
from heatplan.schemas.files.limits import IN_PPM, element_columns, read_content
from heatplan.schemas.files.names import share_unit, stock_heading
from heatplan.schemas.files.questions import ask_about_columns
from heatplan.schemas.files.records import find_records, has_total_label
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.values import code_text, read_code, read_fields
from heatplan.schemas.inputs import LotFields
from heatplan.schemas.plausible import is_in_ppm, why_no_steel

LAYOUT = Layout(
    "stock",
    "lot,quantity_t,billet,family,C,Si,Mn",
    stock_heading,
    {"lot": ["lot"], "quantity_t": ["quantity_t", "weight", "billets"]},
    {
        "lot": "The lot's code",
        "quantity_t": "Its weight, in tonnes",
        "quantity_kg": "Its weight, in kilograms",
        "quantity": "Its weight, whose unit is in another column",
        "unit": "The weight's unit",
        "billets": "The number of billets",
        "billet": "The billet size",
        "billet_length_m": "The billet length, in metres",
        "family": "The steel's family",
        "extra_machinability": "Whether it has extra machinability",
    },
)


@dataclass
class Stock:
    lots: list[LotFields] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)
    """The codes of those that are counted at 0 t, or whose rows do not count."""
    rows: dict[str, int] = field(default_factory=dict)
    """By a lot's code."""


def read_stock(table: Table) -> Stock:
    """The errors of the lots that are not sound are in the table's report."""
    lot, weight, report = table.columns["lot", ""], amount_column(table), table.report
    amount = weight or table.columns["billets", ""]
    find_records(table, lot, partial(_is_total, table, amount), partial(_is_lot, table, amount))
    elements, rows = element_columns(table), counting.counting_rows(table, counting.FREE, counting.GONE)
    counts = {row.number: read_fields(table, row, "billets").get("billets") for row in rows}
    weighed = [row for row in rows if row.cell(amount.place).text or counts[row.number] is None]
    tonnes = Amounts(table, weight).read(weighed) if weight else {}
    ask_about_columns(table)
    stock, content = Stock(), cache(read_content)
    for row in rows:
        number, code = row.number, read_code(table, row, "lot")
        if code and stock.rows.setdefault(code, number) != number:
            cause = f"lot {quoted(code)} is repeated: it is in row {stock.rows[code]} too"
            report.error(cause, "add the rows up, or name the code's columns in files.stock_code", number, lot.label)
        if not weight and not row.cell(amount.place).text.strip("-"):
            report.error("is empty", "fill it in, or delete the row", number, amount.label)
        if not (tonnes.get(number) or counts[number]):
            continue
        analysis: dict[str, Decimal] = {}
        below: dict[str, Decimal] = {}
        for column in elements:
            if found := table.read(row, column, partial(content, unit=column.says(share_unit))):
                (below if found.is_below else analysis)[column.field] = found.share
                if is_in_ppm(column.field, found.share):
                    report.error(f"no steel has that much {column.field} in wt%", IN_PPM, number, column.label)
        # With iron among them, rounding alone can take the sum a little above 100.
        if (total := sum(analysis.values())) > 101:
            report.error(f"the analysis adds up to {total:f} wt%", IN_PPM, number)
        elif fault := why_no_steel(analysis, analysis):
            report.error(fault, "give the analysis in wt%", number)
        elif not total:
            report.note("no analysis is given, so only orders without limits can draw from these lots", number)
        given = read_fields(table, row, "billet", "billet_length_m", "family", "extra_machinability")
        given |= {"lot": code, "quantity_t": tonnes.get(number), "billets": counts[number]}
        if code:
            stock.lots.append(LotFields(**given, analysis=analysis or None, analysis_below=below or None))
    listed_lots = {"", *(each.lot for each in stock.lots)}
    stock.empty = [
        code for code in dict.fromkeys(code_text(table, r, "lot") for r in table.records) if code not in listed_lots
    ]
    return stock


def _is_lot(table: Table, amount: Column, row: Row) -> bool:
    # A title's page number or date can stand above the weights, but hardly beside a code.
    is_code = any(map(str.isdigit, code := row.cell(table.columns["lot", ""].place).text)) and " " not in code
    is_full = sum(bool(row.cell(column.place).text) for column in table.columns.values()) * 2 > len(table.columns)
    return is_code and is_full and bool(quantities.readings(row.cell(amount.place)))


def _is_total(table: Table, amount: Column, row: Row) -> bool:
    """A total either says what it is, or has nothing but its sum."""
    code = row.cell(table.columns["lot", ""].place)
    if has_total_label(*(cell.text for cell in ([code] if code.text else row.cells))):
        return True
    others = [
        c for c in table.columns.values() if c is not amount and c.field not in ("unit", "weight_unit", "billets")
    ]
    return not any(row.cell(column.place).text.strip("*") for column in others) and sums_up(table, row, amount)
