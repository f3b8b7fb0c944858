"""`heatplan doctor`: checks an installation, and says how to mend it."""

import argparse
import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from heatplan.daemon.cli.options import add_config, count
from heatplan.daemon.doctor.broker import check_broker
from heatplan.daemon.doctor.database import check_database
from heatplan.daemon.doctor.finding import Finding
from heatplan.daemon.doctor.mappings import LATEST, check_sources, try_source
from heatplan.daemon.doctor.unread import check_unread
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.logs import configure_logs, redacted, secrets_of
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.daemon.web.access import check_exposure
from heatplan.schemas.fields import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--source", metavar="NAME", help="only try this source's mapping, and show each result")
    parser.add_argument("samples", nargs="*", type=Path, metavar="FILE", help="sample records; default: its topic's")
    parser.add_argument("--latest", type=count, metavar="N", help=f"how many of the topic's; default: {LATEST}")


def run(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config)
    configure_logs(settings, logging.CRITICAL)
    checks = [_check_settings, check_database, check_unread, check_broker, check_sources]
    if not (arguments.source or arguments.samples or arguments.latest):
        return asyncio.run(_report(settings, [check(settings) for check in checks]))
    if arguments.samples and arguments.latest:
        raise BadInputError("give sample files or --latest, not both")
    if arguments.samples and not arguments.source and len(settings.sources) > 1:
        raise BadInputError(f"say with --source which of {', '.join(settings.sources)} these records are of")
    if not settings.sources:
        raise BadInputError("the settings have no source to try")
    topics = [settings.source(arguments.source).topic] if arguments.source else settings.source_topics()
    trials = [try_source(settings, topic, arguments.samples, arguments.latest or LATEST) for topic in topics]
    return asyncio.run(_report(settings, trials))


async def _report(settings: Settings, checks: Sequence[AsyncIterator[Finding]]) -> int:
    secrets = list(secrets_of(settings))
    failed = False
    for check in checks:
        async for level, what, mend in check:
            failed |= level == "FAIL"
            print(f"{level:5} {printable(redacted(what, secrets))}" + (f"\n      {mend}" if mend else ""), flush=True)
    return int(failed)


async def _check_settings(settings: Settings) -> AsyncIterator[Finding]:
    now = datetime.now(UTC)
    yield Finding("ok", f"the settings are valid: plant {settings.plant.name}, deadline {settings.deadline(now)}")
    if settings.deadline(now).toordinal() < now.toordinal() - 1:
        mend = "Remove planning.deadline, so that it rolls, unless you are planning an old book."
        yield Finding("warn", "the fixed deadline has passed, so newer orders never fall due", mend)
    try:
        check_exposure(settings.http)
    except BadInputError as error:
        yield Finding("FAIL", str(error))
    if not settings.http.tokens:
        yield Finding("warn", "nobody can lock a work order or send an event over HTTP", "Add one to http.tokens.")
