"""The daemon without its services: the real intake, planner and ledger batch, on a state in memory."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import TypeVar

from heatplan.daemon.clock import log_time
from heatplan.daemon.intake.admit import Arrival, admit
from heatplan.daemon.intake.rules import log_deadline, log_settings
from heatplan.daemon.planner.findings import Findings
from heatplan.daemon.planner.replan import draft, replan
from heatplan.daemon.planner.search import Searcher, Solve
from heatplan.daemon.plant.entries import PlanEntry, alerts_of
from heatplan.daemon.plant.overrides import AcknowledgementRecord, unacknowledged
from heatplan.daemon.plant.records import Record, RevisionRecord, WorkOrderRecord, revision_key
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import LogRow
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Budget, Progress, Result

T = TypeVar("T")


class InProcess:
    """Solves where the daemon's worker would, on a budget of iterations and so repeatably."""

    def __init__(self, iterations: int | None, progress: Callable[[Progress], None] | None = None) -> None:
        self._budget = Budget(iterations=iterations)
        self._progress = progress
        self.seconds = 0.0
        """Spent in searches so far."""

    async def __call__(self, problem: Problem, solver: str, seed: int, seconds: float) -> Result:
        return self.solve(problem, solver, seed)

    def solve(self, problem: Problem, solver: str, seed: int) -> Result:
        # The solver takes a while to load, which a refusal of bad input should not wait for.
        from heatplan.scheduling.solve import solve

        result = solve(problem, solver=solver, seed=seed, budget=self._budget, progress=self._progress)
        self.seconds += result.seconds
        return result


async def _at_once(function: Callable[..., T], *arguments: object) -> T:
    return function(*arguments)


class _BatchInMemory(Batch):
    """It is never committed, so it holds all of the log."""

    def __init__(self, state: State) -> None:
        super().__init__("dry", state, _ArchiveInMemory(self), state.plant.entry, "")
        self.stored: dict[Key, Record] = {}
        """The records that may have left the working set."""


class _ArchiveInMemory:
    def __init__(self, batch: _BatchInMemory) -> None:
        self._batch = batch

    async def records(self, keys: Collection[Key]) -> list[Record]:
        stored, entries = self._batch.stored, self._batch.entries
        alerts = [key for kind, key in keys if kind == AcknowledgementRecord.kind and (kind, key) not in stored]
        blank = [unacknowledged(key) for key in alerts if (entry := entries.get(int(key))) and alerts_of(entry)]
        return [*(stored[key] for key in keys if key in stored), *blank]

    async def known_events(self, keys: Collection[bytes]) -> Sequence[tuple[bytes, int, str]]:
        wanted = set(keys)
        return [(key, row.entry, row.body) for row in self._batch.rows if (key := row.event_key) and key in wanted]

    async def entries(self, numbers: Collection[int]) -> list[LogRow]:
        return [row for row in self._batch.rows if row.entry in numbers]

    async def taken_about(self, subjects: Collection[str]) -> list[LogRow]:
        return [row for row in self._batch.rows if row.event_key and any(name in subjects for name in row.subjects)]


class PlantInMemory:
    """Its clock stands at `now` until `wait_until` moves it. Unless it `holds`, every replan counts as approved."""

    def __init__(
        self,
        settings: Settings,
        worker: Solve,
        now: datetime | None = None,
        *,
        state: State | None = None,
        holds: bool = False,
    ) -> None:
        """It goes on from a copy of `state`, under the settings that are in force there."""
        self._holds = holds
        self.state = state.copy() if state else State()
        self.batch = _BatchInMemory(self.state)
        if now:
            self.batch.set_time(now)
        self.settings = settings
        if state is None:
            self.use(settings)
        self.searcher = Searcher(worker, settings.solver)
        self.findings = Findings()
        """Of the last replan."""

    def use(self, settings: Settings) -> None:
        self.settings = settings
        log_settings(self.batch, settings)
        log_deadline(self.batch, settings)

    @property
    def now(self) -> datetime:
        return self.batch.at

    def wait_until(self, at: datetime) -> None:
        """Let time pass, and look at the clock as the daemon does."""
        self.batch.set_time(at)
        log_deadline(self.batch, self.settings)
        log_time(self.batch)

    async def take(self, arrivals: Sequence[Arrival]) -> int:
        """Returns the number of the last entry that they made."""
        await admit(self.batch, arrivals)
        last = self.batch.head
        log_deadline(self.batch, self.settings)
        return last

    async def replan(self, meanwhile: Sequence[Arrival] = ()) -> PlanEntry | None:
        """Some events may arrive while the solver works. Returns the decision, if there is one."""
        earlier = await draft(self.state.copy(), self.searcher, None, _at_once) if meanwhile else None
        if meanwhile:
            await self.take(meanwhile)
        replanned = await replan(self.state, self.searcher, earlier, _at_once)
        self.findings = replanned.findings
        return replanned.log(self.batch, may_hold=self._holds)

    def forget(self) -> None:
        """Keep the working set as small as the daemon's, and drop what a year could not hold in memory.

        That is the log, the output and withdrawn sheets. So no event may come twice, or name such a sheet.
        """
        batch, unsaved = self.batch, self.state.unsaved
        batch.stored |= unsaved
        for record in unsaved.values():
            if isinstance(record, WorkOrderRecord):
                batch.stored.pop((RevisionRecord.kind, revision_key(record.key, record.last_revision - 1)), None)
                if record.status == "cancelled":
                    del batch.stored[record.kind, record.key]
        for kept in (unsaved, batch.rows, batch.outbox, batch.entries):
            kept.clear()
        self.state.forget_history()
