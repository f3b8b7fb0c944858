"""A real Apache Kafka: one KRaft node that is both broker and controller."""

import base64
import shutil
import signal
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from heatplan.daemon.local.jars import java_command, java_environment, missing_tools
from heatplan.daemon.local.process import run_step
from heatplan.daemon.local.server import HOST, LocalServer, write_private

__all__ = ["LocalKafka", "missing_tools", "new_cluster_id"]

_PROPERTIES = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "log.dirs": "data",
    "log.retention.ms": -1,
    "auto.create.topics.enable": "false",
    # One node holds one copy.
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    # The defaults suit a cluster; here they only cost time and memory.
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    # After a crash the node cannot register again until its old session has run out.
    "broker.session.timeout.ms": 2000,
    "broker.heartbeat.interval.ms": 200,
}

_LOGGING = (
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
)


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class LocalKafka(LocalServer):
    """Apache Kafka on a loopback port. It creates no topic unless asked to, and deletes no record by age."""

    name = "Apache Kafka"
    _ready_line = "Kafka Server started"
    _stop_signal = signal.SIGTERM
    _abort_signal = signal.SIGKILL

    def __init__(
        self,
        folder: Path,
        properties: Mapping[str, object] | None = None,
        *,
        listeners: Sequence[str] = (),
        format_arguments: Sequence[str] = (),
        cluster_id: str | None = None,
    ) -> None:
        """`properties` are added to the broker's, or replace them.

        `listeners` names further security protocols to serve, such as SASL_SSL, each on a port of its own.
        `format_arguments` go to Kafka's storage tool on the first start, which is where SCRAM users are made.
        `cluster_id` is for a node that `properties` join to others.
        """
        super().__init__(folder)
        self._properties = properties or {}
        self._listeners = ["PLAINTEXT", "CONTROLLER", *listeners]
        self._format_arguments = format_arguments
        self._cluster_id = cluster_id or new_cluster_id()

    @property
    def bootstrap_servers(self) -> str:
        return self.listener("PLAINTEXT")

    def listener(self, protocol: str) -> str:
        """The host and port that serve this security protocol."""
        return self._address(protocol.lower())

    def _launch(self) -> None:
        # The codecs unpack native code into the temporary folder, and a killed broker leaves it there.
        shutil.rmtree(self.folder / "unpacked", ignore_errors=True)
        (self.folder / "unpacked").mkdir()
        java = [*java_command(), *_LOGGING, "-Djava.io.tmpdir=unpacked"]
        self._write_properties()
        if not (self.folder / "data").exists():
            self._format(java)
        self._spawn([*java, "kafka.Kafka", "server.properties"], cwd=self.folder, env=java_environment())

    def _write_properties(self, name: str = "server.properties", **overrides: str) -> None:
        listeners = ",".join(f"{name}://{HOST}:{self._port(name.lower())}" for name in self._listeners)
        properties = {
            **_PROPERTIES,
            "listeners": listeners,
            "listener.security.protocol.map": ",".join(
                f"{name}:{'PLAINTEXT' if name == 'CONTROLLER' else name}" for name in self._listeners
            ),
            # A static quorum is not stored with the data, so the port may change between runs.
            "controller.quorum.voters": f"1@{self.listener('CONTROLLER')}",
            **self._properties,
            **overrides,
        }
        write_private(self.folder / name, "".join(f"{key}={_escaped(value)}\n" for key, value in properties.items()))

    def _format(self, java: list[str]) -> None:
        # Made under another name, so that an interrupted first start leaves nothing that looks like a log.
        shutil.rmtree(self.folder / "unfinished", ignore_errors=True)
        self._write_properties("format.properties", **{"log.dirs": "unfinished"})
        arguments = [
            "format",
            f"--cluster-id={self._cluster_id}",
            "--config=format.properties",
            *self._format_arguments,
        ]
        command = [*java, "kafka.tools.StorageTool", *arguments]
        run_step("prepare Kafka's storage", command, cwd=self.folder, env=java_environment())
        (self.folder / "format.properties").unlink()
        (self.folder / "unfinished").rename(self.folder / "data")


def _escaped(value: object) -> str:
    """A value as Java reads it from a properties file: Latin-1, with escapes that count UTF-16 units."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "".join(
        letter
        if " " <= letter <= "~" and letter != "\\"
        else "\\u" + letter.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")
        for letter in text
    )
