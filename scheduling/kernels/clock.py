"""The time that a search may take, and the threads that it spends it on."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Self

import numpy as np

_FIRST_GUESS = 2e7
"""Units of work per second, until some have been timed."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Clock:
    def __init__(self, started: float, seconds: float | None) -> None:
        self.started = started
        self.deadline = math.inf if seconds is None else started + seconds
        self.halt = np.zeros(1, dtype=np.int64)
        """Kernels cannot read the time. They watch this instead."""
        self._work = self._busy = 0.0
        self._threads = ThreadPoolExecutor(cores(), thread_name_prefix="heatplan-search")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.halt[0] = 1
        self._threads.shutdown(cancel_futures=True)

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Within the block, only so much of what is left may be spent."""
        deadline = self.deadline
        if share < 1:
            self.deadline = time.monotonic() + share * self.left
        try:
            yield
        finally:
            self.deadline = deadline

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def spent(self) -> float:
        """The share of the time that is gone, or 0 without a limit."""
        return min(1.0, (time.monotonic() - self.started) / max(1e-9, self.deadline - self.started))

    @property
    def rate(self) -> float:
        """Work per second on all threads together, as lately seen."""
        return (self._work + _FIRST_GUESS * 0.002) / (self._busy + 0.002)

    def run(self, tasks: Sequence[Callable[[], float]], *, spare: float = 0.0, timed: bool = True) -> None:
        """Run tasks that return the work they did. They are told to halt `spare` seconds before the deadline."""
        began = time.monotonic()
        self.halt[0] = self.left <= spare
        futures = [self._threads.submit(task) for task in tasks]
        wait(futures, timeout=None if self.left > 1e6 else max(0.0, self.left - spare))
        self.halt[0] = 1
        work = sum(future.result() for future in futures)
        if timed and work:
            self._work = self._work / 2 + work
            self._busy = self._busy / 2 + time.monotonic() - began
