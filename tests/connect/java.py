"""Kafka Connect, Debezium and Apache Avro, which Maven fetches once into the user's cache."""

import os
import signal
from pathlib import Path

from heatplan.daemon.local.jars import jars_of, java_command, java_environment
from heatplan.daemon.local.server import HOST, LocalServer

_POM = Path(__file__).with_name("pom.xml")


def java():
    """The start of a command that has those jars on its class path, and Kafka's."""
    *command, kafkas = java_command()
    return [*command, f"{jars_of('connect', _POM.read_bytes()) / '*'}{os.pathsep}{kafkas}"]


class Connect(LocalServer):
    """A standalone worker with one connector."""

    name = "Kafka Connect"
    _ready_line = "Created connector"
    _stop_signal = signal.SIGTERM
    _abort_signal = signal.SIGKILL

    def __init__(self, folder, bootstrap_servers, connector):
        super().__init__(folder)
        self._bootstrap_servers, self._connector = bootstrap_servers, connector

    def forget_offsets(self):
        (self.folder / "offsets").unlink(missing_ok=True)

    def _launch(self):
        worker = {
            "bootstrap.servers": self._bootstrap_servers,
            "key.converter": "org.apache.kafka.connect.json.JsonConverter",
            "value.converter": "org.apache.kafka.connect.json.JsonConverter",
            "offset.storage.file.filename": "offsets",
            "listeners": f"http://{HOST}:{self._port('rest')}",
            "plugin.discovery": "service_load",
        }
        (self.folder / "worker.properties").write_text("".join(f"{key}={value}\n" for key, value in worker.items()))
        (self.folder / "connector.properties").write_text(self._connector)
        main = ["org.apache.kafka.connect.cli.ConnectStandalone", "worker.properties", "connector.properties"]
        self._spawn([*java(), *main], cwd=self.folder, env=java_environment())
