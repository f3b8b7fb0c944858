"""A child process that runs the solver, so that a slow, stuck or crashed search cannot take the daemon with it."""

import asyncio
import contextlib
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

import structlog

log = structlog.get_logger()
T = TypeVar("T")

_START_SECONDS = 600  # The first start on a machine compiles the solver.
_LENGTH = 8


class WorkerError(Exception):
    """The call raised, took too long, or the process died."""


class Worker:
    """Runs one call at a time. It starts on first use, and again after a failure."""

    def __init__(self, niceness: int = 0) -> None:
        self._niceness = niceness
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    @property
    def busy(self) -> bool:
        """Loading, compiling or solving. Each has a time limit of its own."""
        return self._turn.locked()

    async def start(self) -> None:
        """Load the solver ahead of the first call."""
        async with self._turn:
            await self._running()

    async def call(self, function: Callable[..., T], *arguments: object, timeout: float) -> T:
        """Run a module-level function. Arguments and result are pickled; starting is not counted in the timeout."""
        async with self._turn:
            process = await self._running()
            result: T = await self._exchange(process, pickle.dumps((function, arguments)), timeout)
            return result

    async def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    async def _running(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", __name__, str(self._niceness)),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env={name: value for name, value in os.environ.items() if not name.upper().startswith("HEATPLAN_")},
                # Ctrl-C is for the daemon, which then ends this process itself. In a session of its own it would be
                # scheduled apart, and its niceness would count for nothing.
                process_group=0,
            )
            is_told = False
            while await self._exchange(self._process, None, _START_SECONDS) == "compiling":
                if not is_told:
                    log.info("compiling the solver, which happens once")
                is_told = True
            log.info("solver ready", pid=self._process.pid)
        return self._process

    async def _exchange(self, process: asyncio.subprocess.Process, request: bytes | None, timeout: float) -> Any:
        assert process.stdin and process.stdout
        try:
            async with asyncio.timeout(timeout):
                if request is not None:
                    process.stdin.write(len(request).to_bytes(_LENGTH) + request)
                    await process.stdin.drain()
                length = int.from_bytes(await process.stdout.readexactly(_LENGTH))
                failure, result = pickle.loads(await process.stdout.readexactly(length))
        except TimeoutError:
            await self.close()
            raise WorkerError(f"the solver gave no answer in {timeout:.0f} s") from None
        except (asyncio.IncompleteReadError, OSError):
            await self.close()
            raise WorkerError(f"the solver's process ended with status {process.returncode}") from None
        except asyncio.CancelledError:
            # Its late answer would be taken for that of the next call.
            await self.close()
            raise
        if failure:
            raise WorkerError(failure)
        return result


def _serve(niceness: int) -> None:
    os.nice(niceness)
    # A library that prints must not corrupt the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def answer(result: object, failure: str | None = None) -> None:
        message = pickle.dumps((failure, result))
        answers.write(len(message).to_bytes(_LENGTH) + message)
        answers.flush()

    from heatplan.scheduling.solve import warm_up

    warm_up(lambda progress: answer(progress.stage) if progress.stage == "compiling" else None)
    answer("ready")
    while length := int.from_bytes(sys.stdin.buffer.read(_LENGTH)):
        request = sys.stdin.buffer.read(length)
        try:
            function, arguments = pickle.loads(request)
            answer(function(*arguments))
        except Exception as error:
            answer(None, traceback.format_exception_only(error)[-1].strip())


if __name__ == "__main__":
    try:
        _serve(int(sys.argv[1]))
    except BrokenPipeError:
        os._exit(0)  # The daemon is gone.
