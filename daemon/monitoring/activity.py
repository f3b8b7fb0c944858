"""What a leader is busy with, as far as its health depends on that."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NoReturn, get_args

from heatplan.daemon.intake.kafka import KafkaIntake
from heatplan.daemon.monitoring.stalls import Queue, Work
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.planner.worker import Worker
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Ledger


class Activity:
    """Of one term."""

    def __init__(self, ledger: Ledger, worker: Worker) -> None:
        self.ledger = ledger
        self.intake: KafkaIntake | None = None
        self.searcher: Searcher | None = None
        """None until the start-up is over."""
        self._worker = worker
        self._read_back: dict[str, int] = {}
        self._caught_up_to = 0
        self._catching_up = False
        self._ledger_is_taken = False

    def read_back(self, topic: str, offset: int) -> None:
        """The start-up has got this far in an output topic. Reading the same again is no progress."""
        self._read_back[topic] = max(offset, self._read_back.get(topic, 0))

    def watched(self, catch_up: Callable[[], Awaitable[None]]) -> Callable[[], Awaitable[None]]:
        """While the planner waits for a backlog, the backlog's progress is its own."""

        async def watched_catch_up() -> None:
            self._catching_up = True
            try:
                await catch_up()
            finally:
                self._catching_up = False

        return watched_catch_up

    async def watch_ledger(self) -> NoReturn:
        while True:
            self._ledger_is_taken = True
            async with self.ledger.batch():
                self._ledger_is_taken = False
            await asyncio.sleep(0.5)

    def heads(self) -> dict[Queue, object]:
        """The work that the database does not show."""
        if not self.searcher:
            return {Queue("start-up"): dict(self._read_back)}
        heads: dict[Queue, object] = {}
        if self.intake and self.intake.trouble:
            heads[Queue("intake")] = None
        if self._catching_up:
            self._caught_up_to = self.ledger.head
        state, hold = self.ledger.state, self.ledger.state.plant.hold
        # A replan that is held waits for a person, and a new daemon would do no better.
        if awaits_a_plan(state) and not (hold and hold.answers == state.plant.cause_count):
            heads[Queue("planner")] = state.plan.number, hold and hold.answers, self._caught_up_to
        return heads

    def excused(self) -> set[Work]:
        if not self.searcher:
            return set(get_args(Work)) - {"start-up"}
        if not self._worker.busy:
            return set()
        # In a replan's second round everything else waits for the solver, by design.
        return set(get_args(Work)) if self._ledger_is_taken else {"planner"}


def awaits_a_plan(state: State) -> bool:
    # Before the first order there is nothing to plan, however old the settings are.
    return state.plant.unplanned_since is not None and bool(
        state.plant.last_plan or any(o.open and not state.lacks_prescription(o) for o in state.orders.values())
    )
