"""Runs a command against the plant's database, and reports an outage in words."""

import argparse
import asyncio
import getpass
import logging
import os
from collections.abc import Awaitable, Callable
from datetime import datetime
from zoneinfo import ZoneInfo

from heatplan.daemon.backoff import in_words
from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.errors import CommandError
from heatplan.daemon.logs import configure_logs, redacted, secrets_of
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.store.database import OUTAGES, Connection, Database
from heatplan.daemon.store.migrate import migrate, require_schema
from heatplan.schemas.fields import printable

Command = Callable[[Settings, Database, Connection], Awaitable[int]]


def run_connected(arguments: argparse.Namespace, command: Command, *, create: bool = False) -> int:
    settings = load_settings(arguments.config)
    configure_logs(settings, logging.ERROR)
    database = Database(settings)

    async def connected() -> int:
        try:
            async with database.connect() as connection:
                await (migrate if create else require_schema)(database, connection)
                return await command(settings, database, connection)
        finally:
            database.close()

    try:
        return asyncio.run(connected())
    except BrokenPipeError:
        raise
    except (*OUTAGES, BrokerError) as error:
        service = "broker" if isinstance(error, BrokerError) else "database"
        cause = redacted(in_words(error), secrets_of(settings))
        raise CommandError(f"the {service} failed: {cause}; `heatplan doctor` can tell more") from None


def user_name() -> str:
    """For the log."""
    try:
        return printable(getpass.getuser())
    except (KeyError, OSError):
        return f"uid {os.getuid()}"  # A container's user often has no name.


def local_time(moment: datetime, settings: Settings) -> str:
    return moment.astimezone(ZoneInfo(settings.plant.time_zone)).isoformat(" ", "seconds")
