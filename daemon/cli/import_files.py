"""`heatplan import`: order and prescription files, as events."""

import argparse
import getpass
import os
import sys

from heatplan.daemon.cli.connected import run_connected
from heatplan.daemon.cli.file_options import add_file_options, book_from
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.intake.imports import import_book
from heatplan.daemon.plant.entries import InputEntry
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.daemon.store.inbox import outcomes
from heatplan.daemon.store.leadership import current_leader
from heatplan.daemon.store.state import fetch_records
from heatplan.schemas.fields import kilograms, printable
from heatplan.schemas.files import Book

_WAIT_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, required=False)
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.prescriptions or arguments.orders or arguments.stock):
        raise BadInputError("give --prescriptions, --orders, --stock or several of them")
    book = book_from(arguments)

    async def send(settings: Settings, database: Database, connection: Connection) -> int:
        if arguments.stock and not settings.stock.enabled:
            raise BadInputError("this plant keeps no yard; set stock.enabled, or leave out --stock")
        still_planned = await _check_against_plant(connection, book)
        tickets = await import_book(connection, book, _user())
        rows = len(book.prescriptions) + len(book.orders) + len(book.counts) + len(book.empty_lots)
        print(f"{len(tickets)} of {rows} rows are new or changed.", flush=True)
        for code in still_planned:
            words = f"order {printable(code)} is closed in the file, but still planned; send order.cancelled for it"
            print(f"heatplan: {words}", file=sys.stderr)
        if not tickets:
            return 1 if still_planned else 0
        logged = await outcomes(database, tickets, _WAIT_SECONDS if await current_leader(database, connection) else 0)
        if logged is None:
            print("They are stored, and wait for the daemon to take them in.")
            return 1 if still_planned else 0
        refused = [e for row in logged if isinstance(e := row.read(), InputEntry) and e.outcome != "applied"]
        for entry in refused:
            print(f"heatplan: not applied, as another sender was quicker: {entry.words}", file=sys.stderr)
        return 1 if refused or still_planned else 0

    return run_connected(arguments, send, create=True)


async def _check_against_plant(connection: Connection, book: Book) -> list[str]:
    """Refuses a file that would lose steel or plan it twice. Returns the open orders that it shows as closed."""
    listing = book.listing
    codes = {*listing.closed, *listing.reduced, *listing.other_codes}
    records = await fetch_records(connection, [(OrderRecord.kind, code) for code in codes])
    held = {r.key: r for r in records if isinstance(r, OrderRecord) and r.data and not r.cancelled}
    errors = [
        f"order {code} is already known as {other}, and would be planned twice; keep the codes of the earlier import "
        "with --orders-column TITLE=item or --orders-ignore TITLE, or cancel that order"
        for other, code in listing.other_codes.items()
        if other in held
    ]
    # The daemon takes what it has cast off an order's quantity, and so has the ERP, once that steel is delivered.
    quantities = {order.order: kilograms(order.quantity_t) for order in book.orders}
    errors += [
        f"order {code} has steel cast, which its open quantity may leave out a second time; import the ordered "
        "quantities, with --orders-ignore for the columns of open and delivered ones"
        for code in listing.reduced
        if code in held and held[code].poured_kg and quantities[code] < held[code].wanted_kg
    ]
    if errors:
        raise BadInputError("\n".join(map(printable, errors)))
    return [code for code in listing.closed if code in held and held[code].open]


def _user() -> str:
    try:
        return printable(getpass.getuser())
    except (KeyError, OSError):
        return f"uid {os.getuid()}"  # A container's user often has no name.
