"""When to replan, and how a plan stays current without a stream of changes starving it.

A replan has two rounds. In the first, events keep coming in while the solver works. In the second the intake waits,
only the jobs that changed meanwhile are solved again, and the decision is logged. So a plan is always made from the
state just before its own entry, and it takes two searches at most.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import NoReturn

from heatplan.daemon.backoff import woken
from heatplan.daemon.planner.replan import Draft, draft, replan
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.settings import SolverSettings
from heatplan.daemon.store.ledger import Ledger

_BURST = 3
"""So many entries within `settle_seconds` are a burst, which is waited out. Fewer are a trickle, which is not."""


class Planner:
    def __init__(
        self,
        ledger: Ledger,
        searcher: Searcher,
        settings: SolverSettings,
        catch_ups: Sequence[Callable[[], Awaitable[None]]],
        timed: Callable[[float], None],
    ) -> None:
        self._ledger = ledger
        self._searcher = searcher
        self._settings = settings
        self._catch_ups = catch_ups
        self._timed = timed

    async def run(self) -> NoReturn:
        while True:
            await self._replan()
            await woken(self._ledger.unplanned, self._searcher.seconds_to_retry())

    async def _catch_up(self) -> None:
        for catch_up in self._catch_ups:
            await catch_up()

    async def _is_a_burst(self) -> bool:
        head = self._ledger.head
        await asyncio.sleep(self._settings.settle_seconds)
        await self._catch_up()
        return self._ledger.head - head >= _BURST

    async def _first_round(self) -> tuple[float, Draft]:
        """Once events have settled. It comes with the time at which it began."""
        await self._catch_up()
        give_up = time.monotonic() + self._settings.max_settle_seconds
        state, alerts = await self._ledger.snapshot(), []
        if state.plan.number and state.plant.cause_count < _BURST:
            # Most changes come alone, so their search need not wait to learn that.
            began = time.monotonic()
            watching = asyncio.create_task(self._is_a_burst())
            try:
                found = await draft(state, self._searcher)
                if not await watching:
                    return began, found
            finally:
                watching.cancel()
            alerts = found.findings.alerts
        while await self._is_a_burst() and time.monotonic() < give_up:
            pass
        began = time.monotonic()
        found = await draft(await self._ledger.snapshot(), self._searcher)
        found.findings.alerts[:0] = alerts
        return began, found

    async def _replan(self) -> None:
        began, found = await self._first_round()
        await self._catch_up()
        async with self._ledger.batch() as batch:
            replanned = await replan(batch.state, self._searcher, found)
            self._ledger.unplanned.clear()
            replanned.log(batch)
        if replanned.decision:
            self._timed(time.monotonic() - began)
