"""Child processes that do not outlive this one, however it ends."""

import os
import re
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from heatplan.daemon.errors import CommandError

# The guard's input is a pipe from this process, which the kernel closes even after a kill -9. The guard then signals
# its own process group. Linux's parent-death signal would not do: it fires when the starting *thread* ends, and
# asyncio code starts servers from short-lived threads.
_GUARD = 'trap "" HUP; read -r _; kill -s "$1" 0'


class Child:
    """A process in a group of its own, so that Ctrl-C reaches only us and we choose the order of stopping."""

    def __init__(
        self, command: Sequence[str | Path], *, abort: signal.Signals = signal.SIGKILL, **options: Any
    ) -> None:
        """`abort` ends the process at once. `options` go to Popen."""
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "heatplan-guard", abort.name.removeprefix("SIG")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        try:
            self.process = subprocess.Popen(
                command, process_group=self._guard.pid, **{"stdin": subprocess.DEVNULL, **options}
            )
        except BaseException:
            self._end_group()
            raise

    def end(self, *signals: signal.Signals, patience: float = 20) -> None:
        """Try each signal in turn, then kill whatever is left of the group."""
        try:
            for number in signals:
                self.process.send_signal(number)
                self.process.send_signal(signal.SIGCONT)
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(patience)
        finally:
            self._end_group()
            self.process.wait()

    def _end_group(self) -> None:
        # The guard is not reaped before this, so the group's id cannot have passed to a stranger.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._guard.communicate()


def run_step(purpose: str, command: Sequence[str | Path], *, timeout: float = 120, **options: Any) -> str:
    """Run a command to its end and return what it printed. `purpose` completes the words "could not"."""
    try:
        child = Child(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    except OSError as error:
        raise CommandError(f"could not {purpose}: {command[0]}: {error.strerror}") from None
    try:
        output: str = child.process.communicate(timeout=timeout)[0].decode(errors="replace")
    except subprocess.TimeoutExpired:
        raise CommandError(f"could not {purpose} within {timeout:g} s") from None
    finally:
        child.end()
    if child.process.returncode:
        raise CommandError(f"could not {purpose}:\n{last_words(output) or f'exit code {child.process.returncode}'}")
    return output


def last_words(output: str) -> str:
    """The end of a failed program's output, without Java's stack frames or Maven's colours."""
    output = re.sub(r"\x1b\[[0-9;]*m", "", output)
    lines = [line for line in output.splitlines() if line.strip() and not line.startswith(("\tat ", "\t... "))]
    return "\n".join(f"  {line[:500]}" for line in lines[-12:])
