"""What the daemon would publish if a dated plant had other orders or another deadline: its own replan, on a copy."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal

from heatplan.daemon.planner.replan import replan
from heatplan.daemon.planner.search import Searcher, solve_in_this_process
from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries.file_plan import as_record
from heatplan.daemon.settings import SolverSettings
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Result
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.rules.score import score


@dataclass(frozen=True, slots=True)
class Replans:
    state: State
    problem: Problem
    """The state's."""
    known: Mapping[str, OrderRecord]
    """Orders that have left the working set, and that a question may bring back."""
    solver: SolverSettings

    def __call__(self, asked: Problem) -> Result:
        state = self._with(asked)
        found = asyncio.run(replan(state, Searcher(solve_in_this_process, self.solver)))
        if found.findings.alerts:
            raise WorkerError(found.findings.alerts[0].message)
        if found.decision:
            apply(state, state.plant.entry + 1, state.plant.clock or datetime.now(UTC), found.decision.entry)
        then = problem_of(state)
        if not (timing := Layout(replace(asked, published=then.published, draws=then.draws)).timing):
            raise WorkerError("the replan left a heat that no timetable can hold")
        total = score(asked, timing.heats, timing.slots, timing.draws)
        bound = Decimal(str(state.plan.lower_bound))
        return Result(tuple(timing.heats), total, bound, (), 0, 0, tuple(timing.slots), tuple(timing.draws))

    def _with(self, asked: Problem) -> State:
        state, entry = self.state.copy(), self.state.plant.entry + 1
        changed = {code: order for code, order in asked.orders.items() if order != self.problem.orders.get(code)}
        gone = self.problem.orders.keys() - asked.orders.keys()
        for code, order in changed.items():
            record = state.orders.get(code) or self.known.get(code) or OrderRecord(code, entry, "")
            state.load(replace(as_record(record, order), entry=entry, cancelled=False, finished=False, closed_by=None))
        for code in gone:
            state.load(replace(state.orders[code], entry=entry, cancelled=True))
        if moves := asked.deadline != self.problem.deadline:
            state.plant.deadline = state.plant.deadline_override = asked.deadline
        state.plant.entry, state.plant.cause_count = entry, state.plant.cause_count + len(changed) + len(gone) + moves
        return state
