"""When to replan, and how a plan stays current without a stream of changes starving it.

A replan has two rounds. In the first, events keep coming in while the solver works. In the second the intake waits,
only the jobs that changed meanwhile are solved again, and the decision is logged. So a plan is always made from the
state just before its own entry, and it takes two searches at most.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import NoReturn

from heatplan.daemon.backoff import woken
from heatplan.daemon.planner.decide import decide
from heatplan.daemon.planner.findings import Findings
from heatplan.daemon.planner.holding import is_held
from heatplan.daemon.planner.rounds import Round, is_worth_publishing, prepare
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.plant.entries import AlertEntry
from heatplan.daemon.plant.state import State
from heatplan.daemon.settings import SolverSettings
from heatplan.daemon.store.ledger import Batch, Ledger
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.outputs import Alert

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

    async def _first_round(self) -> tuple[float, Findings, Round]:
        """Once events have settled. It comes with the time at which it began."""
        await self._catch_up()
        give_up = time.monotonic() + self._settings.max_settle_seconds
        state, alerts = await self._ledger.snapshot(), []
        if state.plan.number and state.plant.cause_count < _BURST:
            # Most changes come alone, so their search need not wait to learn that.
            began, findings = time.monotonic(), Findings()
            watching = asyncio.create_task(self._is_a_burst())
            try:
                current = await self._round(state, findings, None)
                if not await watching:
                    return began, findings, current
            finally:
                watching.cancel()
            alerts = findings.alerts
        while await self._is_a_burst() and time.monotonic() < give_up:
            pass
        began, findings = time.monotonic(), Findings(alerts=alerts)
        return began, findings, await self._round(await self._ledger.snapshot(), findings, None)

    async def _replan(self) -> None:
        began, findings, current = await self._first_round()
        await self._catch_up()
        async with self._ledger.batch() as batch:
            if batch.state.plant.entry != current.state.plant.entry:
                current = await self._round(batch.state.copy(), findings, current)
            self._ledger.unplanned.clear()
            if findings.alerts:
                batch.append(AlertEntry(tuple(findings.alerts)))
            if not is_worth_publishing(current, findings):
                return
            await self._publish(batch, current, findings)
        self._timed(time.monotonic() - began)

    async def _round(self, state: State, findings: Findings, earlier: Round | None) -> Round:
        current = await asyncio.to_thread(prepare, state, findings, earlier)
        await self._searcher.search(current.tasks, findings, current.dated)
        return current

    async def _publish(self, batch: Batch, current: Round, findings: Findings) -> None:
        decision = await asyncio.to_thread(decide, replace(current, state=batch.state.copy()), findings)
        if len(decision.published.model_dump_json().encode()) > MAX_OUTPUT_BYTES - 1000:
            message = f"a plan of {len(decision.entry.casting_order):,} heats is too large for one Kafka message"
            batch.append(AlertEntry((Alert(kind="plan-too-large", message=message),)))
            return
        if not is_held(batch, decision.entry):
            decision.publish(batch)
