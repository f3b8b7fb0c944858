"""`heatplan services`: a local PostgreSQL and Apache Kafka, until it is told to stop."""

import argparse
import shlex
import sys
import time
from contextlib import suppress
from pathlib import Path

from heatplan.daemon.cli.stopping import interrupt_once
from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.kafka import LocalKafka, missing_tools
from heatplan.daemon.local.postgres import LocalPostgres


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir", type=Path, default=Path(".heatplan"), metavar="D", help="where the data stays (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    if reason := missing_tools():
        raise CommandError(f"Apache Kafka cannot run here: {reason}")
    interrupt_once()
    folder = arguments.dir.expanduser()
    print(f"Starting PostgreSQL and Apache Kafka in {folder}", file=sys.stderr)
    with (
        suppress(KeyboardInterrupt),
        LocalPostgres(folder / "postgres") as postgres,
        LocalKafka(folder / "kafka") as kafka,
    ):
        print(f"export HEATPLAN_DATABASE__URL={shlex.quote(postgres.url)}")
        print(f"export HEATPLAN_KAFKA__BOOTSTRAP_SERVERS={shlex.quote(kafka.bootstrap_servers)}", flush=True)
        print("Both answer. Ctrl-C stops them.", file=sys.stderr)
        while postgres.pid and kafka.pid:
            time.sleep(0.5)
        raise (kafka if postgres.pid else postgres).failure("has ended")
    return 0
