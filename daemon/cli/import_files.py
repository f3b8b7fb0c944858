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
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.daemon.store.inbox import outcomes
from heatplan.daemon.store.leadership import current_leader
from heatplan.schemas.fields import printable

_WAIT_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_options(parser, required=False)
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.prescriptions or arguments.orders):
        raise BadInputError("give --prescriptions, --orders or both")
    book = book_from(arguments)

    async def send(_settings: Settings, database: Database, connection: Connection) -> int:
        tickets = await import_book(connection, book, _user())
        rows = len(book.prescriptions) + len(book.orders)
        print(f"{len(tickets)} of {rows} rows are new or changed.", flush=True)
        if not tickets:
            return 0
        logged = await outcomes(database, tickets, _WAIT_SECONDS if await current_leader(database, connection) else 0)
        if logged is None:
            print("They are stored, and wait for the daemon to take them in.")
            return 0
        refused = [e for row in logged if isinstance(e := row.read(), InputEntry) and e.outcome != "applied"]
        for entry in refused:
            print(f"heatplan: not applied, as another sender was quicker: {entry.words}", file=sys.stderr)
        return 1 if refused else 0

    return run_connected(arguments, send, create=True)


def _user() -> str:
    try:
        return printable(getpass.getuser())
    except (KeyError, OSError):
        return f"uid {os.getuid()}"  # A container's user often has no name.
