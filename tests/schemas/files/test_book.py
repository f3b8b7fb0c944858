import csv
import re
from datetime import date
from decimal import Decimal

import pytest

from heatplan.scheduling.model import Rules
from heatplan.schemas.files import FileErrors, read_book
from heatplan.schemas.files.transitions import read_transitions
from tests.books import BOOKS, ROOT

HEADER = "order,prescription,quantity_t,delivery_date\n"
DEADLINE = date(2009, 10, 31)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(prescriptions, orders, **keywords):
        paths = tmp_path.joinpath("p.csv").relative_to(tmp_path), tmp_path.joinpath("o.csv").relative_to(tmp_path)
        for path, text in zip(paths, (prescriptions, orders), strict=True):
            path.write_text(text)
        return read_book(*paths, **keywords)

    return read


@pytest.mark.parametrize("name", ["october-2009", "plant-2000"])
def test_a_clean_book_is_read_exactly_and_without_a_note(name):
    book = read_book(BOOKS[name] / "prescriptions.csv", BOOKS[name] / "orders.csv")
    orders = book.problem(DEADLINE, Rules()).orders.values()
    rows = csv.reader((BOOKS[name] / "orders.csv").read_text().splitlines()[1:])
    assert [[o.code, o.prescription.code, o.kg, str(o.delivery_date)] for o in orders] == [
        [order, prescription, Decimal(tonnes) * 1000, day] for order, prescription, tonnes, day in rows
    ]
    assert not book.notes


def test_all_errors_of_both_files_come_at_once(read):
    with pytest.raises(FileErrors) as errors:
        read("code,C,Si\nP,0.4,x\n", HEADER + "A,P,none,never\nA,Q,1,2009-10-30\n", complete=True)
    assert [line.partition(":")[0] for line in str(errors.value).splitlines()] == [
        "p.csv, row 2, column B (C)",
        "p.csv, row 2, column C (Si)",
        "o.csv, row 2, column C (quantity_t)",
        "o.csv, row 2, column D (delivery_date)",
        "o.csv, row 3, column A (order)",
        "o.csv, row 3, column B (prescription)",
    ]


def test_a_long_run_of_one_error_still_names_every_row(read):
    with pytest.raises(FileErrors) as errors:
        read("code,C\nP,\n", HEADER + "".join(f"A{n},P,1,soon\n" for n in range(300)))
    lines = str(errors.value).splitlines()
    assert len(lines) == 101
    assert lines[-1].startswith("o.csv, rows 102-301, column D (delivery_date): 200 more")


def test_an_order_may_wait_for_its_prescription_but_cannot_be_planned_without(read):
    book = read("code,C\n0732,MAX 1\n", HEADER + "A,732,1,2009-10-30\n")
    assert len(book.orders) == 1
    with pytest.raises(FileErrors, match=r'o\.csv, row 2, column B .*"732" is not in .*, though "0732" is'):
        book.problem(DEADLINE, Rules())


def test_a_missing_file_is_named_and_not_blamed_on_the_orders(tmp_path):
    with pytest.raises(FileErrors) as errors:
        read_book(tmp_path / "none.csv", BOOKS["october-2009"] / "orders.csv", complete=True)
    assert str(errors.value) == f"{tmp_path}/none.csv: cannot be read (No such file or directory); check the path"


def test_the_manuals_examples_are_sound_books(read, tmp_path):
    pages = "".join((ROOT / "docs" / name).read_text() for name in ("how-to/files.md", "reference/files.md"))
    orders, wide, _stock, long, _minutes, transitions = re.findall(r"```csv\n(.*?)```", pages, re.DOTALL)
    for prescriptions in wide, long:
        book = read(prescriptions, orders, complete=True)
        assert (len(book.prescriptions), len(book.orders), book.notes) == (2, 2, [])
    (tmp_path / "transitions.csv").write_text(transitions)
    rows, notes = read_transitions(tmp_path / "transitions.csv")
    assert (list(rows), notes) == ([("615", "503"), ("705", "*")], [])
