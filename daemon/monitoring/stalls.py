"""Times how long work has waited without advancing. It knows no causes, so it shows the unforeseen ones too."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

Work = Literal["lead", "start-up", "intake", "open-transaction", "inbox", "outbox", "planner"]


class Queue(NamedTuple):
    work: Work
    name: str = ""
    """A partition or topic. Each is timed alone, so that a busy one cannot hide one that is stuck."""


class Stalls:
    def __init__(self) -> None:
        self._heads: dict[Queue, object] = {}
        self.seconds: dict[Queue, float] = {}

    def note(self, elapsed: float, heads: Mapping[Queue, object], excused: Collection[Work] = ()) -> None:
        """`heads` has, for each queue that is not empty, a value that changes when it advances.

        The clocks of excused work stand, but are not set back.
        """
        self.seconds = {
            queue: self.seconds[queue] + (0 if queue.work in excused else elapsed)
            if queue in self._heads and self._heads[queue] == head
            else 0
            for queue, head in heads.items()
        }
        self._heads = dict(heads)


class Failures:
    """A run of attempts to lead that failed, each soon after the one before."""

    QUIET_SECONDS = 15
    """Ends a run. It is longer than the wait between two attempts plus the time to connect."""

    def __init__(self) -> None:
        self._run: tuple[float, float] | None = None

    def add(self, now: float) -> None:
        self._run = (self._run[0] if self._run and self.going_on(now) else now), now

    def forget(self) -> None:
        self._run = None

    def going_on(self, now: float) -> bool:
        return self._run is not None and now - self._run[1] < self.QUIET_SECONDS

    def seconds(self, now: float) -> float:
        """From the first to the latest, so that a single failure counts for nothing."""
        return self._run[1] - self._run[0] if self._run and self.going_on(now) else 0
