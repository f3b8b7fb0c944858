"""Benchmarks of the daemon, on a local PostgreSQL and Apache Kafka: python -m benchmarks.daemon [PART ...]"""

import argparse
import asyncio
import logging
import tempfile
from pathlib import Path

from benchmarks.daemon import intake, latency
from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.local.postgres import LocalPostgres
from heatplan.daemon.logs import configure_logs
from heatplan.daemon.settings import Settings

PARTS = {
    "intake": (intake.measure, 100_000),
    "long-intake": (intake.measure, 400_000),
    "mapped-json": (intake.measure_mapped, 100_000, "JSON"),
    "mapped-debezium": (intake.measure_mapped, 100_000, "Debezium"),
    "latency-2000": (latency.measure, "plant-2000", 100),
    "latency-14000": (latency.measure, "plant-14000", 100),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
parts = parser.parse_args().parts or list(PARTS)
if unknown := set(parts) - PARTS.keys():
    parser.error(f"no such part: {', '.join(unknown)}")
configure_logs(Settings(), logging.ERROR)
with (
    tempfile.TemporaryDirectory(prefix="heatplan-bench-") as folder,
    LocalPostgres(Path(folder, "postgres")) as postgres,
    LocalKafka(Path(folder, "kafka")) as kafka,
):
    for measure, *arguments in map(PARTS.get, parts):
        print(asyncio.run(measure(postgres.url, kafka.bootstrap_servers, *arguments)), flush=True)
