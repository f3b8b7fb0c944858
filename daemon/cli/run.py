"""`heatplan run`: the daemon."""

import argparse
import asyncio
import gc

import structlog

from heatplan.daemon.cli.options import add_config
from heatplan.daemon.errors import CommandError
from heatplan.daemon.logs import configure_logs
from heatplan.daemon.service import Daemon
from heatplan.daemon.settings.loading import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config)
    configure_logs(settings)
    # A batch of events is tens of thousands of short-lived objects. By default the collector would walk the whole
    # working set several times for each.
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)
    try:
        asyncio.run(Daemon(settings).run())
    except CommandError:
        raise
    except Exception:
        structlog.get_logger().exception("stopped by a fault in heatplan")
        return 1
    return 0
