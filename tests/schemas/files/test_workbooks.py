import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from heatplan.scheduling.chemistry import Window

HEADER = ["Order", "Prescription", "Quantity", "Delivery date"]
ORDER = ["A1", "732.01.0", 16.639, date(2009, 10, 30)]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*rows, **formats):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for place, number_format in formats.items():
        book.active[place].number_format = number_format
    return book


def with_sheet(book, title, *rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    return sheet


def edited(book, old, new):
    """The saved workbook with its first sheet's XML changed, as other programs write it."""
    saved, out = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(out, "w") as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == SHEET else source.read(name))
    return out.getvalue()


def zipped(name, chunks):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open(name, "w") as file:
        file.writelines(chunks)
    return out.getvalue()


def test_a_workbook_gives_the_text_files_orders(orders):
    book = workbook(["Orders for October"], [], HEADER, ORDER, [], ["Total", None, "=SUM(C4:C5)"])
    book.active.merge_cells("A1:D1")
    book.active.merge_cells("A6:B6")
    book.active["XFD900"].font = Font(bold=True)
    assert orders(book) == orders("order,prescription,quantity_t,delivery_date\nA1,732.01.0,16.639,2009-10-30\n")


@pytest.mark.parametrize(
    ("value", "number_format", "code"),
    [
        (855022, "0000000000", "0000855022"),
        (901000085507, "General", "901000085507"),
        (901000085507, "0.00E+00", "901000085507"),
        (855022, "#,##0.00", "855022"),
        (732010, '000"."00"."0', "732.01.0"),
        (91, '"R"0000', "R0091"),
        (732.1, "0.00", "732.10"),
    ],
)
def test_a_code_stored_as_a_number_is_read_as_it_shows(orders, value, number_format, code):
    assert orders(workbook(HEADER, [value, *ORDER[1:]], A2=number_format))[0].order == code


def test_zeros_that_may_be_lost_are_noted(orders):
    orders(workbook(HEADER, [855022, *ORDER[1:]]))
    assert "row 2, column A (Order): codes stored as numbers" in orders.notes


@pytest.mark.parametrize(
    ("value", "number_format", "tonnes"),
    [(1.234, "0.0", "1.234"), (1.1 + 2.2, "General", "3.3"), (1234, '#,##0" kg"', "1.234"), (5, '0.000\\ "t"', "5")],
)
def test_a_stored_quantity_keeps_its_places_and_its_formats_unit(orders, value, number_format, tonnes):
    book = workbook(HEADER, ["A1", "P", value, ORDER[3]], C2=number_format)
    assert orders(book, decimal_mark="comma")[0].quantity_t == Decimal(tonnes)


@pytest.mark.parametrize(
    ("name", "value", "number_format"),
    [
        ("P max", 0.035, "0.00"),
        ("P max", 0.00035, "0.000%"),
        ("P max", 0.035, '0.000"%"'),
        ("P", 0.035, '"max. "0.000'),
    ],
)
def test_a_stored_limit_means_what_it_shows(prescriptions, name, value, number_format):
    (read,) = prescriptions(workbook(["code", name], ["A", value], B2=number_format))
    assert read.window("P") == Window(0, Decimal("0.035"))


def test_a_number_format_with_a_condition_is_refused(orders):
    book = workbook(HEADER, ["A1", "P", 53, ORDER[3]], C2='[>=1000]#,##0" kg";0.0" t"')
    assert "row 2, column C (Quantity): has a number format with a condition" in orders.refusal(book)


def test_dates_count_from_the_workbooks_own_day_zero(orders):
    book = workbook(HEADER, ["A1", "P", 1, datetime.fromisoformat("2009-10-30 14:00")], ["A2", "P", 1, 38654])
    book.epoch = CALENDAR_MAC_1904
    assert [order.delivery_date for order in orders(book)] == [date(2009, 10, 30)] * 2


def test_dates_that_a_foreign_locale_half_converted_are_refused(orders):
    book = workbook(HEADER, ["A1", "P", 1, date(2009, 3, 11)], ["A2", "P", 1, "30/10/2009"])
    assert "may have been swapped" in orders.refusal(book)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("A2", date(2009, 1, 10), "turned this code into the date"),
        ("A2", 12345678901234567890, "rounded this code"),
        ("C2", date(2009, 5, 3), "turned this quantity into the date"),
        ("C2", "=2*8", "formula whose result was not saved"),
        ("B2", "#REF!", "shows the error #REF!"),
    ],
)
def test_a_value_that_the_spreadsheet_spoiled_is_refused(orders, place, value, cause):
    book = workbook(HEADER, ORDER)
    book.active[place] = value
    refusal = orders.refusal(book)
    assert refusal.startswith(f'orders.xlsx, sheet "Sheet", row 2, column {place[0]}')
    assert cause in refusal


@pytest.mark.parametrize(("value", "cause"), [(date(2009, 2, 1), "into the date"), ('="MAX "&1', "formula")])
def test_a_spoiled_limit_is_never_taken_for_no_limit(prescriptions, value, cause):
    assert cause in prescriptions.refusal(workbook(["code", "Mn"], ["A", value]))


def test_a_formula_counts_as_its_saved_result_unless_that_is_a_placeholder(orders):
    book = workbook(HEADER, ["A1", "P", "=2*8", ORDER[3]])
    assert orders(edited(book, b"</f><v />", b"</f><v>16</v>"))[0].quantity_t == 16
    assert "result was not saved" in orders.refusal(edited(book, b"</f><v />", b"</f><v>0</v>"))


def test_a_wrongly_declared_size_loses_no_row(orders):
    assert len(orders(edited(workbook(HEADER, ORDER, ["A2", *ORDER[1:]]), b'ref="A1:D3"', b'ref="A1:B2"'))) == 2


def test_merged_cells_hold_for_all_that_they_cover(prescriptions):
    book = workbook(
        ["Code", "Family", "Composition (wt%)"],
        [None, None, "C", None, "P", "S"],
        [None, None, "min", "max", "max", "max"],
        ["A", 108, 0.4, 0.5, 0.035],
        ["B", None, 0.3, 0.4, 0.02, 0.01],
    )
    for cells in ["A1:A3", "B1:B3", "C1:F1", "C2:D2", "B4:B5", "E4:F4"]:
        book.active.merge_cells(cells)
    clean = "code,family,C,P,S\nA,108,0.4-0.5,MAX 0.035,MAX 0.035\nB,108,0.3-0.4,MAX 0.02,MAX 0.01\n"
    assert prescriptions(book) == prescriptions(clean)


def test_a_merged_quantity_is_not_counted_twice(orders):
    book = workbook(HEADER, ORDER, ["A2", *ORDER[1:]])
    book.active.merge_cells("C2:C3")
    assert "row 3, column C (Quantity): is merged" in orders.refusal(book)


def test_a_hidden_row_is_read_with_a_note_and_a_struck_one_is_refused(orders):
    book = workbook(HEADER, ORDER)
    book.active.row_dimensions[2].hidden = True
    assert len(orders(book)) == 1
    assert "row 2: hidden" in orders.notes
    book.active["A2"].font = Font(strike=True)
    assert "struck through" in orders.refusal(book)


def test_each_file_finds_its_own_sheet_among_the_visible_ones(orders, prescriptions):
    book = workbook(["Read me first"])
    with_sheet(book, "Old", HEADER, ["Z9", *ORDER[1:]]).sheet_state = "hidden"
    with_sheet(book, "Steels", ["code", "C"], ["732.01.0", "0.4-0.5"])
    with_sheet(book, "October", HEADER, ORDER)
    assert [order.order for order in orders(book)] == ["A1"]
    assert 'not from "Sheet", "Old", "Steels"' in orders.notes
    assert [prescription.code for prescription in prescriptions(book)] == ["732.01.0"]


def test_of_two_sheets_of_orders_the_user_chooses(orders):
    book = workbook(HEADER, ORDER)
    with_sheet(book, "November", HEADER, ["N1", *ORDER[1:]])
    assert "--orders-sheet" in orders.refusal(book)
    assert orders(book, orders_sheet="november")[0].order == "N1"
    assert 'its sheets are "Sheet", "November"' in orders.refusal(book, orders_sheet="May")


def test_a_workbook_that_would_fill_the_memory_is_refused(orders):
    assert "unzips to more than 200 MB" in orders.refusal(zipped(SHEET, [bytes(10**6)] * 201))
    book = workbook(HEADER, ORDER)
    doctype = b'<!DOCTYPE worksheet [<!ENTITY a "aaaa">]><worksheet'
    assert "damaged workbook" in orders.refusal(edited(book, b"<worksheet", doctype))
    book.active["Z400000"] = "far"
    assert "more than 5,000,000 cells" in orders.refusal(book)


def test_another_kind_of_zip_file_is_named(orders):
    assert "no spreadsheet" in orders.refusal(zipped("content.xml", [b""]))
    assert "no xlsx workbook" in orders.refusal(zipped("orders.csv", [b""]))
    assert "damaged workbook" in orders.refusal(edited(workbook(HEADER), b"<row", b"<row")[:-200])
