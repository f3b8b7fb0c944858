"""What the local servers have in common: a folder of their own, lasting ports, a log, and a way to start and stop."""

import fcntl
import os
import random
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, ClassVar, Self

from heatplan.daemon.errors import CommandError
from heatplan.daemon.local.process import Child, last_words

HOST = "127.0.0.1"
START_SECONDS = 120
# Below the range that systems lend to outgoing connections, one of which could take the port of a stopped server.
_PORTS = range(15_000, 32_000)


def free_port() -> int:
    """A loopback port on which nothing listens."""
    for port in random.SystemRandom().sample(_PORTS, 200):
        if _is_free(port):
            return port
    raise CommandError(f"no port of {HOST} between {_PORTS[0]} and {_PORTS[-1]} can be opened")


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True


def write_private(path: Path, text: str) -> None:
    """Write a file that only its owner can read."""
    path.unlink(missing_ok=True)
    path.touch(0o600, exist_ok=False)
    path.write_text(text, encoding="utf-8")


class LocalServer(ABC):
    """A server on loopback that keeps its data and its ports in `folder`."""

    name: ClassVar[str]
    _ready_line: ClassVar[str]
    _stop_signal: ClassVar[signal.Signals]
    _abort_signal: ClassVar[signal.Signals]

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.log = self.folder / "server.log"
        self._ports: dict[str, int] = {}
        self._child: Child | None = None
        self._while_running = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int | None:
        """The server's process id, or None unless it is running."""
        return self._child.process.pid if self._child and self._child.process.poll() is None else None

    def start(self) -> None:
        """Return once the server answers."""
        if self.pid:
            return
        self.kill()
        try:
            try:
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                self._lock()
                self._launch()
                self._wait_until_ready()
            except OSError as error:
                place = error.filename or self.folder
                raise CommandError(f"could not start {self.name}: {place}: {error.strerror or error}") from None
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Shut down in good order."""
        self._end(self._stop_signal, self._abort_signal)

    def kill(self) -> None:
        """End the server as a crash would. The next start has to recover."""
        self._end(self._abort_signal)

    def failure(self, what: str) -> CommandError:
        """An error that says what the server did and quotes the end of its log."""
        return CommandError(f"{self.name} {what}; {self.log} ends:\n{last_words(self._read_log())}")

    @abstractmethod
    def _launch(self) -> None:
        """Prepare the folder and call `_spawn`."""

    def _spawn(self, command: Sequence[str | Path], **options: Any) -> None:
        with suppress(FileNotFoundError):
            self.log.replace(self.log.with_suffix(".previous.log"))
        write_private(self.log, "")
        with self.log.open("ab") as log:
            self._child = Child(command, abort=self._abort_signal, stdout=log, stderr=subprocess.STDOUT, **options)

    def _port(self, role: str) -> int:
        """The port of an earlier run while it is free. Once chosen it stays, because clients hold on to it."""
        if role not in self._ports:
            note = self.folder / f"{role}.port"
            earlier = note.read_bytes().strip() if note.exists() else b""
            usable = earlier.isdigit() and 0 < int(earlier) < 2**16 and _is_free(int(earlier))
            self._ports[role] = int(earlier) if usable else free_port()
            note.write_text(f"{self._ports[role]}\n")
        return self._ports[role]

    def _address(self, role: str) -> str:
        if role not in self._ports:
            raise RuntimeError(f"{self.name} has no address before its first start")
        return f"{HOST}:{self._ports[role]}"

    def _lock(self) -> None:
        # Root could go on, but would leave files behind that shut the owner out.
        if (owner := self.folder.stat().st_uid) != os.geteuid():
            raise CommandError(f"{self.folder} belongs to user {owner}; run as that user or choose another folder")
        lock = os.open(self.folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        self._while_running.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(lock, 20).decode(errors="replace").strip()
            raise CommandError(
                f"{self.folder} is in use by another heatplan (process {holder}); stop it or choose another folder"
            ) from None
        os.ftruncate(lock, 0)
        os.write(lock, b"%d\n" % os.getpid())

    def _wait_until_ready(self) -> None:
        # The log rather than the port: whatever answers there may be a stranger that took it first.
        deadline = time.monotonic() + START_SECONDS
        while self._ready_line not in self._read_log():
            if not self.pid:
                raise self.failure("did not start")
            if time.monotonic() > deadline:
                raise self.failure(f"did not answer within {START_SECONDS} s")
            time.sleep(0.05)

    def _read_log(self) -> str:
        return self.log.read_text(encoding="utf-8", errors="replace")

    def _end(self, *signals: signal.Signals) -> None:
        child, self._child = self._child, None
        with self._while_running:
            if child:
                child.end(*signals)
