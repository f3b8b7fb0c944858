"""The flags that name the files, and those that settle what a file leaves open."""

import argparse
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, get_args

from heatplan.daemon.cli import dialogue
from heatplan.daemon.cli.output import note
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.files import FileSettings, known_encoding
from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.files import Book, FileErrors, merged, read_book
from heatplan.schemas.files.options import JOINED, KINDS, Unit, WeekDay
from heatplan.schemas.files.source import read_bytes


def add_file_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    for name in ("prescriptions", "orders"):
        parser.add_argument(f"--{name}", type=Path, required=required, metavar="FILE", help="CSV, TSV or a workbook")
    parser.add_argument("--stock", type=Path, metavar="FILE", help="the lots in the billet yard")
    unclear = parser.add_argument_group("where a file can be read in two ways")
    unclear.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="of text that is not Unicode, such as cp1250"
    )
    unclear.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 03/04/09")
    unclear.add_argument("--decimal-mark", choices=["point", "comma"], help="how to read a quantity of 1.234")
    for name in KINDS:
        unclear.add_argument(f"--{name}-sheet", metavar="NAME", help=f"the workbook's sheet of {name}")
        unclear.add_argument(f"--{name}-has-header", action=argparse.BooleanOptionalAction, help="it has by default")
    for name in ("orders", "stock"):
        unclear.add_argument(f"--{name}-unit", choices=get_args(Unit), help=f"of the quantities in the {name} file")
    unclear.add_argument("--week-day", choices=get_args(WeekDay), metavar="DAY", help="of a calendar week: friday")
    for flag, meaning in [
        ("--bare-maxima", "a lone number under an element is its maximum"),
        ("--ignore-footnotes", "read 0.035* as 0.035"),
        ("--ignore-other-columns", "no column that is not understood bears on the plan"),
        ("--orders-number-rows", "each row is an order of its own: A/1, A/2"),
    ]:
        unclear.add_argument(flag, action=argparse.BooleanOptionalAction, help=meaning)
    columns = parser.add_argument_group("columns, by title or as 'column F'; each flag may be repeated")
    for name in KINDS:
        columns.add_argument(f"--{name}-ignore", action="append", metavar="TITLE", help="do not read this column")
        columns.add_argument(
            f"--{name}-column", action="append", type=_pair, metavar="TITLE=NAME", help="read it as if it had this name"
        )
        for state, meaning in ("open", "count"), ("closed", "are left out"):
            columns.add_argument(
                f"--{name}-{state}", action="append", type=_pair, metavar="TITLE=VALUE", help=f"such rows {meaning}"
            )
    for name in ("prescriptions", "orders"):
        meaning = "a row without a code takes this cell from the row above"
        columns.add_argument(f"--{name}-fill-down", action="append", metavar="TITLE", help=meaning)
    for name, code in JOINED.items():
        meaning = f"the next part of the {'prescription' if code == 'code' else code}'s code"
        columns.add_argument(f"--{name.replace('_', '-')}", action="append", metavar="TITLE", help=meaning)


def book_from(
    arguments: argparse.Namespace,
    settings: Settings | None = None,
    *,
    complete: bool = False,
    history: bool = False,
    tell: Callable[[str], None] = note,
) -> Book:
    """Read the files and print their notes. `complete` and `history` are as for `read_book`."""
    book = read_files(arguments, settings, complete=complete, history=history)
    for text in (*book.notes, *book.summary):
        tell(text)
    return book


def read_files(
    arguments: argparse.Namespace, settings: Settings | None = None, *, complete: bool = False, history: bool = False
) -> Book:
    """At a terminal, what the files leave open is asked. A later reading by the same command has the answers."""
    options = (settings or load_settings(arguments.config)).read_options().answered(_flags(arguments))
    earlier, answers = getattr(arguments, "answers", {}), dict[str, Any]()
    read = partial(read_book, complete=complete, stock=arguments.stock, history=history, load=cache(read_bytes))
    while True:
        try:
            book = read(arguments.prescriptions, arguments.orders, options.answered(earlier).answered(answers))
        except FileErrors as errors:
            more = merged(answers, dialogue.ask(errors)) if errors.questions and dialogue.can_ask() else answers
            if more != answers:
                answers = more
                continue
            if answers:
                dialogue.offer_to_save(answers, arguments.config, None)
            error = BadInputError(str(errors))
            if errors.settings:
                error.add_note(f"\n# Check these against the values, and add them to the settings.\n{errors.settings}")
            raise error from None
        if answers:
            dialogue.offer_to_save(answers, arguments.config, book)
        arguments.answers = merged(earlier, answers)
        return book


def _flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """As settings. A flag goes before its setting, and one that can be repeated adds to it."""
    flags: dict[str, Any] = {}
    for name in FileSettings.model_fields:
        option, given = name.partition("_")[2], getattr(arguments, name)
        if given and option in ("open", "closed"):
            flags[name] = {title: [value for each, value in given if each == title] for title, _ in given}
        elif given is not None:
            flags[name] = dict(given) if option == "column" else given
    return flags


def _pair(text: str) -> tuple[str, str]:
    title, equals, value = text.partition("=")
    if not (title and equals):
        raise argparse.ArgumentTypeError(f"{text!r} needs a column's title and an equals sign, as in Status=B")
    return title, value


def _encoding(name: str) -> str:
    try:
        return known_encoding(name)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
