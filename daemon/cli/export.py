"""`heatplan export`: the plan in force, for a spreadsheet."""

import argparse
from typing import cast, get_args

from heatplan.daemon.cli.connected import run_connected
from heatplan.daemon.cli.destination import Destination, add_destination
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.cli.output import note
from heatplan.daemon.errors import CommandError
from heatplan.daemon.queries.export import Form, exported
from heatplan.daemon.queries.reader import Reader
from heatplan.daemon.queries.view import UnanswerableError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import Connection, Database
from heatplan.scheduling.words import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_destination(parser, get_args(Form))


def run(arguments: argparse.Namespace) -> int:
    destination = Destination.of(arguments, get_args(Form), [arguments.config])

    async def write(_settings: Settings, database: Database, _connection: Connection) -> int:
        view = await Reader(database).view()
        try:
            destination.write(exported(view, cast(Form, destination.format)))
        except UnanswerableError as error:
            raise CommandError(str(error)) from None
        if pending := view.summary.pending_changes:
            note(f"this is plan {view.summary.plan}, which has yet to answer {counted(pending, 'change')}")
        return 0

    return run_connected(arguments, write)
