"""The flags that name the order and prescription files, and those that settle what a file leaves open."""

import argparse
import sys
from pathlib import Path

from heatplan.daemon.errors import BadInputError
from heatplan.schemas.files import Book, FileErrors, ReadOptions, read_book


def add_file_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    for name in ("prescriptions", "orders"):
        parser.add_argument(f"--{name}", type=Path, required=required, metavar="FILE", help="CSV, TSV or xlsx")
    unclear = parser.add_argument_group("where a file can be read in two ways")
    unclear.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="of text that is not Unicode, such as cp1250"
    )
    unclear.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 03/04/09")
    unclear.add_argument("--decimal-mark", choices=["point", "comma"], help="how to read a quantity of 1.234")
    for name in ("prescriptions", "orders"):
        unclear.add_argument(f"--{name}-sheet", metavar="NAME", help=f"the workbook's sheet of {name}")


def book_from(arguments: argparse.Namespace, *, complete: bool = False) -> Book:
    """Read the files and print their notes. With `complete`, every order must find its prescription in them."""
    options = ReadOptions(
        encoding=arguments.encoding,
        date_order=arguments.date_order,
        decimal_mark=arguments.decimal_mark,
        prescriptions_sheet=arguments.prescriptions_sheet,
        orders_sheet=arguments.orders_sheet,
    )
    try:
        book = read_book(arguments.prescriptions, arguments.orders, options, complete=complete)
    except FileErrors as errors:
        raise BadInputError(str(errors)) from None
    for note in book.notes:
        print(f"heatplan: note: {note}", file=sys.stderr)
    return book


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is not an encoding; try cp1250 or cp1252") from None
    return name
