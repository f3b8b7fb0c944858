"""The tutorial, word for word: its commands are typed into terminals, which must show what the page shows."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

import pytest

from heatplan.daemon.local.server import free_port
from tests.books import ROOT

_STEP = re.compile(r"```sh\n(?:# terminal (\d)\n)?(.*?)```(?:(?:(?!```).)*```text\n(.*?)```)?", re.DOTALL)
_PATIENCE_SECONDS = 240


class Terminal:
    """A shell whose commands see a terminal, and so ask their questions."""

    def __init__(self, shell, screen):
        self._shell, self._screen, self._output = shell, screen, SimpleQueue()
        Thread(target=self._watch, daemon=True).start()

    def _watch(self):
        """All the time, since a daemon whose log nobody reads would stand still."""
        with suppress(OSError), os.fdopen(self._screen, "rb", buffering=0) as screen:
            while chunk := screen.read(65536):
                self._output.put(chunk.decode().replace("\r", ""))

    def run(self, commands, shown, *, goes_on):
        """What it shows until the commands end. One that `goes_on` is left running once it has shown all."""
        script = f"trap 'echo FAILED' ERR; {{ {commands}}} <&1; echo FINISHED\n"
        os.write(self._shell.stdin.fileno(), script.encode())
        seen = ""
        while "FINISHED\n" not in seen and not (goes_on and shows(seen, shown)):
            try:
                seen += self._output.get(timeout=_PATIENCE_SECONDS)
            except Empty:
                pytest.fail(f"Nothing follows this:\n{seen}")
            if (answer := answer_to(seen, shown)) is not None:
                os.write(self._screen, f"{answer}\n".encode())
        assert "FAILED" not in seen, seen
        return seen


def answer_to(seen, shown):
    """What the page has after the question that the terminal ends with. One question may come several times."""
    question = seen.rpartition("\n")[2]
    if not re.search(r"(letter:|number:|ignored\.|\[Y/n\]) $", question):
        return None
    answers = [line.removeprefix(question) for line in shown.splitlines() if line.startswith(question)]
    return answers[seen.count(question) - 1]


def shows(seen, shown):
    """Dots stand for a part of a line, or alone for any lines."""
    lines = [
        "(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in shown.splitlines()
    ]
    return re.search("".join(lines), seen)


@contextmanager
def terminal(folder, environment):
    ours, theirs = pty.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(["bash"], cwd=folder, env=environment, start_new_session=True, **streams) as shell:
        try:
            yield Terminal(shell, ours)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGINT)
            shell.stdin.close()
            shell.wait(60)
            os.close(theirs)


@pytest.mark.server
@pytest.mark.usefixtures("needs_local_kafka")
def test_the_tutorial_shows_what_its_commands_print(tmp_path):
    # As much of a clone as the tutorial uses. Its board gets a free port.
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/activate").write_text(f'PATH="{Path(sys.executable).parent}:$PATH"\n')
    port = str(free_port())
    page = (ROOT / "docs/tutorial.md").read_text().replace("8080", port)
    # What stands before the first step installs heatplan.
    steps = _STEP.findall(page.partition("\n## 1.")[2])
    assert len(steps) > 8
    with ExitStack() as stack:
        terminals = {}
        for number, commands, shown in steps:
            if (number := number or "1") not in terminals:
                terminals[number] = stack.enter_context(terminal(tmp_path, os.environ | {"HEATPLAN_HTTP__PORT": port}))
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not shows(seen := terminals[number].run(commands, shown, goes_on=number != "1"), shown):
                # These two only look, and the daemon may still be planning.
                assert commands.startswith(("heatplan status", "heatplan audit")), seen
                assert time.monotonic() < deadline, seen
