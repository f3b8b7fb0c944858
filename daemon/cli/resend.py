"""`heatplan resend`: has the daemon send published events again, byte for byte."""

import argparse

from heatplan.daemon.cli.connected import run_connected
from heatplan.daemon.cli.options import add_config
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL, Connection, Database
from heatplan.schemas.outputs import OUTPUT_TOPICS, WORK_ORDERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--from", dest="first", type=int, required=True, metavar="SEQUENCE", help="the first to send")
    parser.add_argument("--topic", choices=OUTPUT_TOPICS, default=WORK_ORDERS, help="default: %(default)s")


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.first < 2**63:
        raise BadInputError("--from must be a sequence number, 1 or above")

    async def mark(_settings: Settings, _database: Database, connection: Connection) -> int:
        count = await connection.fetchval(SQL["resend"], arguments.topic, arguments.first, timeout=3600)
        print(f"The daemon will send {count} events again.")
        return 0

    return run_connected(arguments, mark)
