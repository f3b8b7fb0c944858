"""However a text file was saved, it gives the clean file's orders, or says why it cannot."""

import gzip
import random

import pytest

from heatplan.schemas.files import FileErrors, cells

HEADER = "order,prescription,quantity_t,delivery_date,customer\n"
FIRST = "0000855022,732.54.2,25,2009-10-30,Müller\n"
SECOND = "R0091,732.01.0,3.5,2009-11-08,\n"
CLEAN = HEADER + FIRST + SECOND

SAME = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": CLEAN.replace(",", ";").replace("3.5", "3,5"),
    "declared delimiter": "sep=~\n" + CLEAN.replace(",", "~"),
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "title": "Orders\nŠtore, October 2009, week 44\n\n" + CLEAN,
    "title with other delimiter": "Orders, all, of, them, so, far\n" + CLEAN.replace(",", ";"),
    "empty rows": f"\n{HEADER},,,,\n{FIRST}\n \n{SECOND},,,,\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "empty last cell left out": CLEAN.replace("08,", "08"),
    "ruled line": HEADER + "-----,---,---,---,---\n" + FIRST + SECOND,
    "joined files": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "total": CLEAN + "Total,,28.5,,\n",
    "unlabelled total": CLEAN + ",,28.5,,\n",
    "subtotal": HEADER + FIRST + ",732.54.2 Total,25,,\n" + SECOND,
    "footer": CLEAN + "Printed on 2 November 2009\n# by the ERP, at night\n",
    "footer in two cells": CLEAN + "Printed by:,the ERP\nExported on 2 November, page 1 of 1\n",
    "each line in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "invisible characters": CLEAN.replace("R0091", "\u00a0R0091\u200b ").replace("ü", "u\u0308"),
    "zeros kept by a formula": CLEAN.replace("0000855022", '="0000855022"'),
    "zeros kept by an apostrophe": CLEAN.replace("0000855022", "'0000855022"),
    "upper case": HEADER.upper() + FIRST + SECOND,
    "camel case": "OrderNo,PrescriptionCode,QuantityT,DeliveryDate,CustomerName\n" + FIRST + SECOND,
    "the paper's wording": (
        "Customer order code,Quality prescription code,Ordered quantity (tons),Delivery date,Customer\n"
        + (FIRST + SECOND)
    ),
    "row of units": "Order,Prescription,Quantity,Delivery date,Customer\n,,[t],yyyy-mm-dd,\n" + FIRST + SECOND,
    "names over two rows": "Order,Prescription,Ordered,Delivery,Customer\nno.,code,quantity,date,\n" + FIRST + SECOND,
}


@pytest.mark.parametrize("saved", SAME.values(), ids=SAME)
def test_a_file_saved_another_way_gives_the_clean_files_orders(orders, saved):
    clean = orders(CLEAN)
    assert [order.order for order in clean] == ["0000855022", "R0091"]
    assert not orders.notes
    assert orders(saved) == clean


def test_what_is_passed_over_is_named(orders):
    orders("Book\norder,Remarks,prescription,quantity_t,Date\nA1,red,P,1,2009-10-30\nTotal,,,1,\nThe end\n")
    for note in [
        "ignored column B (Remarks)",
        "row 1: ignored",
        "row 4: ignored as a total",
        "row 5: ignored as a rem",
    ]:
        assert note in orders.notes
    assert "column E (Date): taken as delivery_date" in orders.notes


@pytest.mark.parametrize(("name", "page"), [("Kovačič", "cp1250"), ("Zamość, Łańcut", "cp1250"), ("Сталь", "cp1251")])
def test_a_code_page_is_told_from_the_words_and_the_guess_is_noted(orders, name, page):
    assert orders(CLEAN.replace("Müller", f'"{name}"').encode(page))[0].customer == name
    assert f"read as windows-{page[2:]}" in orders.notes


def test_the_encoding_option_goes_before_the_detector(orders):
    saved = CLEAN.replace("R0091", "Č-1").encode("cp1250")
    assert orders(saved, encoding="cp1250")[1].order == "Č-1"


def test_a_file_that_is_not_in_the_named_encoding_is_refused_with_the_row(orders):
    with pytest.raises(FileErrors, match="row 2 is not valid ascii"):
        orders(CLEAN.encode("cp1252"), encoding="ascii")


def test_the_encoding_option_leaves_a_unicode_file_alone(orders):
    assert orders(CLEAN, encoding="cp1250")[0].customer == "Müller"


REFUSED = {
    "empty": ("", "is empty"),
    "no header": (FIRST + SECOND, "has no header (row 1 is"),
    "header sorted down": (FIRST + HEADER + SECOND, "row 1: stands above the header"),
    "missing column": (CLEAN.replace("delivery_date", "order date"), "no column for delivery_date"),
    "column twice": (CLEAN.replace("customer", "Qty"), "row 1, column E (Qty): means the same as column C"),
    "open quote": (CLEAN.replace("Müller", '"Müller'), "row 2 opens a quotation mark"),
    "quotes around rows": (HEADER + FIRST.replace("Mü", '"Mü') + SECOND[:-1] + 'A"\n', "row 2, column E"),
    "extra cell": (CLEAN.replace("Müller", "Müller, Söhne"), "row 2, column F"),
    "other delimiter": (HEADER + FIRST + SECOND.replace(",", ";"), "row 3"),
    "row typed with spaces": (CLEAN + "R0092 732.01.0 4 2009-11-08\n", "row 4"),
    "a steel named like a total": (CLEAN + "R0092,SUM 22,4,,\n", "row 4, column D (delivery_date): is empty"),
    "only a code": (CLEAN + "R0092\n", "row 4, column B (prescription): is empty"),
    "quantity that is no total": (CLEAN + ",,7,,\n", "row 4, column A (order): is empty"),
    "commented out": (CLEAN + "#R0092,P,1,2009-11-08,\n", "commented out"),
    "cut short": (CLEAN + "R0092,P,1,2009-11-1", "row 4, column E (customer): the file ends"),
    "second table": ("order,prescription,quantity_t,delivery_date\nA1,P,1,2009-10-30\n" + CLEAN, "row 3"),
    "repeated order": (CLEAN + FIRST, 'row 4, column A (order): order "0000855022" is repeated: it is in row 2'),
    "rounded code": (CLEAN.replace("R0091", "9.01E+11"), "rounded this code"),
    "code as a date": (CLEAN.replace("R0091", "12-Oct"), "into the date"),
    "failed look-up": (CLEAN.replace("732.01.0", "#N/A"), "shows the error"),
    "escape sequence": (CLEAN.replace("R0091", "R\x1b[2J"), r"R\x1b[2J"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "damaged workbook"),
    "web page": ("<html><table><tr><td>order", "web page"),
    "gzip": (gzip.compress(CLEAN.encode(), mtime=0), "gzip"),
}


@pytest.mark.parametrize(("saved", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_broken_file_is_refused_with_its_cause(orders, saved, cause):
    refusal = orders.refusal(saved)
    assert refusal.startswith("orders.csv")
    assert cause in refusal


@pytest.mark.parametrize(("limit", "cause"), [("MAX_ROWS", "rows"), ("MAX_COLUMNS", "columns"), ("MAX_CELLS", "cells")])
def test_a_file_above_a_size_limit_is_refused(orders, monkeypatch, limit, cause):
    monkeypatch.setattr(cells, limit, 2)
    assert f"more than 2 {cause}" in orders.refusal(CLEAN)


def test_a_file_above_50_mb_is_refused(orders):
    assert "larger than 50 MB" in orders.refusal(b" " * 50_000_001)


@pytest.mark.slow
def test_any_damage_gives_a_book_or_errors_and_never_a_crash(orders, prescriptions):
    wide = "code,family,extra_machinability,C,P max,B (ppm)\nA,1,no,0.4-0.5,0.03,10-30\nB,1,yes,MIN 0.1,,\n"
    long = "code,element,min,aim,max,unit\nA,C,0.4,0.45,0.5,%\nA,B,,,30,ppm\n"
    pieces = [*'\0\t\n\r",;.-/# 09e%²٣≤', "1e99", "sep=", "max", "kg", "\ufeff", "9" * 5000]
    dice = random.Random(1)
    outcomes = set()
    for _ in range(600):
        reader, text = dice.choice([(orders, CLEAN), (prescriptions, wide), (prescriptions, long)])
        for _ in range(dice.randint(1, 4)):
            at = dice.randrange(len(text))
            text = text[:at] + dice.choice(pieces) + text[at + dice.randrange(4) :]
        try:
            reader(text.encode(dice.choice(["utf-8", "cp1252", "utf-16"]), "replace"))
            outcomes.add("read")
        except FileErrors as errors:
            assert all(reader.name in line for line in str(errors).splitlines())
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
