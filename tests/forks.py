"""Starts daemons and commands as forks of a process that has imported heatplan and loaded the solver.

A new interpreter needs seconds for that, and the tests start hundreds. A fork is a real process all the same, with its
own id, signals, environment and exit code. The tests of the demo and of the solver's process start new interpreters.
"""

import asyncio
import gc
import importlib
import os
import pkgutil
import runpy
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from multiprocessing.connection import Client, Connection
from pathlib import Path

from heatplan.daemon.local.process import Child


@contextmanager
def fork_server(folder):
    """Yields its address. Its forks end with it."""
    address = str(folder / "socket")
    # A fork would lack the threads that numpy starts for its algebra.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    server = Child([sys.executable, "-P", __file__, address], env=environment, stdout=subprocess.PIPE)
    try:
        assert server.process.stdout.readline(), "the fork server did not start"
        yield address
    finally:
        server.end()


class Fork:
    """As much of `Popen` as the tests use, for `python -m MODULE ...` and `python -c CODE ...`."""

    def __init__(self, address, command, *, env, stdout, stderr):
        self.args, self.returncode = command, None
        self._parent = Client(address)
        self._parent.send((command[1:], dict(env), Path.cwd(), stdout.name, stderr.name))
        self.pid = self._parent.recv()

    def poll(self):
        if self.returncode is None and self._parent.poll():
            self.returncode = self._parent.recv()
            self._parent.close()
        return self.returncode

    def wait(self, timeout=None):
        if self.returncode is None and not self._parent.poll(timeout):
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _load():
    for package in map(importlib.import_module, ("heatplan.daemon", "heatplan.scheduling")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    importlib.import_module("heatplan.scheduling.solve").warm_up()
    pages = importlib.import_module("heatplan.daemon.web.board.render")._environment(True)
    for name in pages.list_templates():
        pages.get_template(name)
    gc.freeze()


def _serve(address):
    """Returns only in a fork, with what that is to run. A process in between waits for it and reports its end."""
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        print("ready", flush=True)
        while (client := Connection(listener.accept()[0].detach())) and os.fork():
            client.close()
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    with client:
        request = client.recv()
        if not (pid := os.fork()):
            return request
        try:
            client.send(pid)
            # It is not reaped while the client may still signal it, so that its id cannot pass to a stranger.
            end = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            client.send(end.si_status if end.si_code == os.CLD_EXITED else -end.si_status)
            client.poll(None)
        finally:
            os.waitpid(pid, 0)
            os._exit(0)


def _run(words, environment):
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    flag, target, *arguments = words
    sys.argv = [flag, *arguments]
    if flag == "-c":
        exec(target, {"__name__": "__main__"})
    else:
        if not hasattr(sys.modules.get(target), "__path__"):
            sys.modules.pop(target, None)
        runpy.run_module(target, run_name="__main__")


def _with_forked_children(*command, start=asyncio.create_subprocess_exec, **options):
    """The solver and the reader of uploads are loaded too, so they run on from the fork and never come to the exec."""

    def run_on():
        try:
            gc.freeze()  # What the daemon had open must not be closed once more, when its number means another file.
            gc.enable()
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))
            os.nice = lambda _: 0  # Other tests keep all cores busy, and would starve it.
            _run(command[2:], options["env"])
            sys.stdout.flush()
            os._exit(0)
        finally:
            os._exit(1)

    return start(*command, **options, preexec_fn=run_on if command[1:3] == ("-P", "-m") else None)


if __name__ == "__main__":
    gc.disable()
    _load()
    gc.enable()
    words, environment, folder, *outputs = _serve(sys.argv[1])
    os.chdir(folder)
    for descriptor, path in enumerate(outputs, 1):
        with Path(path).open("ab") as output:
            os.dup2(output.fileno(), descriptor)
    asyncio.create_subprocess_exec = _with_forked_children
    _run(words, environment)
