"""The one way from a state to a decision: the daemon's, a simulation's, and that of a price or a what-if."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any

from heatplan.daemon.planner.decide import Decision, decide
from heatplan.daemon.planner.findings import Findings
from heatplan.daemon.planner.holding import is_held, log_hold
from heatplan.daemon.planner.restoring import keep_as_restored
from heatplan.daemon.planner.rounds import Round, is_worth_publishing, prepare
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.plant.entries import AlertEntry, PlanEntry
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.schemas.cloudevents import MAX_OUTPUT_BYTES
from heatplan.schemas.outputs import Alert

Compute = Callable[..., Awaitable[Any]]
"""Calls a function with its arguments, and keeps the event loop free meanwhile."""


@dataclass(frozen=True, slots=True)
class Draft:
    """What a search has found for a state that may since have changed."""

    round: Round
    findings: Findings


@dataclass(frozen=True, slots=True)
class Replanned:
    findings: Findings
    decision: Decision | None
    """None if the published plan stands."""

    def log(self, batch: Batch, *, may_hold: bool = True) -> PlanEntry | None:
        """Returns the plan, if one is published."""
        if self.findings.alerts:
            batch.append(AlertEntry(tuple(self.findings.alerts)))
        if (decision := self.decision) is None:
            return None
        if len(decision.published.model_dump_json().encode()) > MAX_OUTPUT_BYTES - 1000:
            message = f"a plan of {len(decision.entry.casting_order):,} heats is too large for one Kafka message"
            batch.append(
                AlertEntry((Alert(kind="plan-too-large", message=message, about={"plan": str(decision.entry.plan)}),))
            )
            return None
        if may_hold and is_held(batch.state, decision.entry):
            log_hold(batch, decision.entry)
            return None
        decision.publish(batch)
        return decision.entry


async def draft(
    state: State, searcher: Searcher, earlier: Draft | None = None, compute: Compute = asyncio.to_thread
) -> Draft:
    """Only what has changed since an earlier draft is searched. Nobody may change the state meanwhile."""
    if earlier and earlier.round.state.plant.entry == state.plant.entry:
        return earlier
    findings = earlier.findings if earlier else Findings()
    current: Round = await compute(prepare, state, findings, earlier.round if earlier else None)
    if earlier and current.firm - earlier.round.firm:
        # The earlier search was free to change heats that have turned firm since.
        findings = replace(findings, solutions={}, casting=None, saved="")
        current = await compute(prepare, state, findings, None)
    await searcher.search(current.tasks, findings, current.dated)
    if state.plant.restored:
        await compute(keep_as_restored, current, findings)
    return Draft(current, findings)


async def replan(
    state: State, searcher: Searcher, earlier: Draft | None = None, compute: Compute = asyncio.to_thread
) -> Replanned:
    """The state is left as it is."""
    found = await draft(state.copy(), searcher, earlier, compute)
    return Replanned(found.findings, await compute(_decision, found))


def _decision(found: Draft) -> Decision | None:
    return decide(found.round, found.findings) if is_worth_publishing(found.round, found.findings) else None
