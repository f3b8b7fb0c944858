"""xls and ods get the care that xlsx gets. LibreOffice saved the same cells in all three."""

import io
import zipfile
from datetime import date
from xml.etree.ElementTree import Element

import pytest
import xlwt

from heatplan.schemas.files.cells import Cell, Kind
from heatplan.schemas.files.workbooks import open_workbook
from heatplan.schemas.files.workbooks.number_formats import number_cell
from heatplan.schemas.files.workbooks.ods_styles import Styles
from tests.books import ROOT

SAVED = ROOT / "tests/data/workbooks"
KINDS = pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
CELLS = {
    "zeros": Cell("0000855022", Kind.NUMBER),
    "mask": Cell("732.01.0"),
    "prefix": Cell("R0091", Kind.NUMBER),
    "places": Cell("732.10", Kind.NUMBER),
    "long": Cell("901000085507", Kind.NUMBER),
    "kg": Cell("1234 kg", Kind.NUMBER),
    "sections": Cell("1234.5 kg", Kind.NUMBER),
    "percent": Cell("0.035%", Kind.NUMBER),
    "max": Cell("max. 0.035", Kind.NUMBER),
    "thousands": Cell("has a number format that shows it divided by 1,000", Kind.FAULT),
    "general kg": Cell("12.5 kg", Kind.NUMBER),
    "day": Cell("2009-10-30", Kind.DATE),
    "midnight": Cell("2009-10-30 00:00:00", Kind.DATE),
    "moment": Cell("2009-10-30 14:00:00", Kind.DATE),
    "time": Cell("01:10:00", Kind.DATE),
    "formula": Cell("16", Kind.NUMBER),
    "zero": Cell("0", Kind.NUMBER),
    "nothing": Cell(""),
    "error": Cell("shows the error #DIV/0!", Kind.FAULT),
    "text": Cell("Müller  &\nSöhne"),
    "digits": Cell("0012"),
    "struck": Cell("A1", struck=True),
    "comment": Cell("7", Kind.NUMBER),
    "comment text": Cell("x"),
}


@KINDS
def test_a_cell_means_the_same_in_every_kind_of_workbook(kind):
    sheet = open_workbook((SAVED / f"cells.{kind}").read_bytes()).sheet("Cells")
    rows = {row.cell(1).text: row for row in sheet.rows}
    assert {name: rows[name].cell(2) for name in CELLS} == CELLS
    assert sheet.hidden_rows == {rows["hidden"].number}


@KINDS
def test_the_orders_are_found_on_the_visible_sheet(orders, kind):
    saved = (SAVED / f"cells.{kind}").read_bytes()
    assert orders.words(saved) == "0000855022 K1 16.639 10-30; 0000855023 K1 5 10-30"
    assert orders(saved, orders_sheet="Old")[0].order == "Z"
    assert "damaged workbook" in orders.refusal(saved[: len(saved) // 2])


def xls(*rows, merge=None, from_1904=False):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("S")
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            sheet.write(
                number, place, value, xlwt.easyxf(num_format_str="D.M.YY" if type(value) is date else "General")
            )
    if merge:
        sheet.merge(*merge)
    book.save(out)
    return out.getvalue()


def ods(*rows, columns="", styles=""):
    spaces = ["office", "table", "text", "style", "number"]
    names = "".join(f' xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in spaces)
    table = "".join(
        row if row.startswith("<table:table-row") else f"<table:table-row>{row}</table:table-row>" for row in rows
    )
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content{names}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
            f'<office:spreadsheet><table:table table:name="S">{columns}{table}</table:table></office:spreadsheet>'
            "</office:body></office:document-content>",
        )
    return out.getvalue()


def texts(*values, more='office:value-type="string"'):
    return "".join(f"<table:table-cell {more}><text:p>{value}</text:p></table:table-cell>" for value in values)


def test_a_formula_that_nothing_has_calculated_is_never_taken_for_no_limit(prescriptions):
    assert "result was not saved" in prescriptions.refusal(xls(["code", "P max"], ["A", xlwt.Formula("1/50")]))
    formula = '<table:table-cell table:formula="of:=1/50"/>'
    assert "result was not saved" in prescriptions.refusal(ods(texts("code", "P max"), texts("A") + formula))


def test_a_merged_limit_holds_for_all_that_it_covers(prescriptions):
    spanned = texts("0.4-0.5", more='office:value-type="string" table:number-rows-spanned="2"')
    for saved in [
        xls(["code", "C"], ["A", "0.4-0.5"], ["B"], merge=(1, 2, 1, 1)),
        ods(texts("code", "C"), texts("A") + spanned, texts("B") + "<table:covered-table-cell/>"),
    ]:
        assert prescriptions.words(saved) == "A C 0.4-0.5; B C 0.4-0.5"


def test_an_xls_counts_its_dates_from_its_own_day_zero(orders):
    header = ["order", "prescription", "quantity_t", "delivery_date"]
    assert orders.words(xls(header, ["A", "P", 1, date(2009, 10, 30)], from_1904=True)) == "A P 1 10-30"


def test_an_ods_cell_has_its_columns_format_and_needs_no_type(prescriptions):
    styles = (
        '<number:number-style style:name="N"><number:text>max </number:text><number:number/></number:number-style>'
        '<style:style style:name="c" style:family="table-cell" style:data-style-name="N"/>'
    )
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="c"/>'
    row = texts("A") + texts("max 0.03", more='office:value-type="float" office:value="0.03"') + texts("1-2", more="")
    saved = ods(texts("code", "P", "Mn"), row, columns=columns, styles=styles)
    assert prescriptions.words(saved) == "A Mn 1-2 P 0-0.03"


@pytest.mark.parametrize(
    "row",
    [
        f'<table:table-row table:number-rows-repeated="999999999">{texts("A")}</table:table-row>',
        texts("A", more='office:value-type="string" table:number-columns-repeated="999999999"'),
        texts('<text:s text:c="999999999"/>'),
    ],
)
def test_an_ods_that_would_fill_the_memory_is_refused(orders, row):
    assert "has more than" in orders.refusal(ods(row))


@pytest.mark.parametrize(("condition", "kind"), [("value()>=0", Kind.NUMBER), ("value()>=1000", Kind.FAULT)])
def test_an_ods_format_may_depend_on_the_sign_alone(condition, kind):
    styles = Styles()
    styles.add(Element("style", {"name": "cell", "family": "table-cell", "data-style-name": "N"}))
    styles.add(style := Element("number-style", {"name": "N"}))
    style.append(Element("map", {"condition": condition, "apply-style-name": "NP0"}))
    assert number_cell(53, styles.number_format("cell")).kind is kind
