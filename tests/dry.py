"""The daemon's rules without its services: the real intake, planner and ledger batch, on a state in memory."""

import json
from datetime import datetime, timedelta

from heatplan.daemon.intake.admit import admit, arrive
from heatplan.daemon.intake.rules import log_deadline, log_settings, log_time
from heatplan.daemon.planner.decide import decide
from heatplan.daemon.planner.findings import Findings
from heatplan.daemon.planner.rounds import is_worth_publishing, prepare
from heatplan.daemon.planner.search import Searcher
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.plant.state import State
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.database import SQL
from heatplan.daemon.store.ledger import Batch
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import solve
from tests.referee import check_plans
from tests.running import event


class _LogInMemory:
    """Answers what the intake asks about earlier deliveries. No record ever leaves a dry plant's working set."""

    def __init__(self):
        self.rows = []

    async def fetch(self, query, wanted, *_):
        wanted = set(wanted)
        if query == SQL["known_events"]:
            return [(row.event_key, row.entry, row.body) for row in self.rows if row.event_key in wanted]
        return [row for row in self.rows if row.entry in wanted] if query == SQL["entries_by_number"] else []


class InProcess:
    """Solves where the daemon's worker would, on a budget of iterations and so repeatably."""

    def __init__(self):
        self.problems = []

    async def call(self, _function, problem, solver, seed, _seconds, *, timeout):
        self.problems.append(problem)
        return solve(problem, solver=solver, seed=seed, budget=Budget(iterations=2))


class DryPlant:
    """Keywords are planning settings. `caster` is that section, `yard` is stock.enabled, and only `wait` moves `now`."""

    def __init__(self, worker=None, *, caster=None, now=None, time_zone="UTC", yard=False, **planning):
        self.state = State()
        self.worker = worker or InProcess()
        self.batch = Batch("dry", self.state, _LogInMemory(), 0, "")
        self.batch.connection.rows = self.batch.rows
        if now:
            self.batch.set_time(datetime.fromisoformat(now) if isinstance(now, str) else now)
        self.configure(caster=caster, time_zone=time_zone, yard=yard, **planning)
        self.searcher = Searcher(self.worker, self.settings.solver)

    def configure(self, *, caster=None, time_zone="UTC", yard=False, **planning):
        planning = {"deadline": "2009-10-31"} | planning
        self.settings = Settings(
            planning=planning, caster=caster, plant={"time_zone": time_zone}, stock={"enabled": yard}
        )
        log_settings(self.batch, self.settings)
        log_deadline(self.batch, self.settings)

    @property
    def now(self):
        return self.batch.at

    def wait(self, minutes=0, *, until=None):
        """Let time pass, and look at the clock as the daemon does."""
        self.batch.set_time(until or self.now + timedelta(minutes=minutes))
        log_deadline(self.batch, self.settings)
        log_time(self.batch)

    async def send(self, *events):
        """Returns the last one's entry."""
        values = [event if isinstance(event, bytes) else json.dumps(event).encode() for event in events]
        await admit(
            self.batch,
            [arrive(Origin("http", actor="planner"), value, {}, self.settings.dialect()) for value in values],
        )
        entry = self.batch.entries[self.batch.head]
        log_deadline(self.batch, self.settings)
        return entry

    async def plan(self, *events, meanwhile=()):
        """Send the events and replan, while others arrive. Returns the decision, if there is one."""
        if events:
            await self.send(*events)
        self.findings = Findings()
        current = prepare(self.state.copy(), self.findings, None)
        await self.searcher.search(current.tasks, self.findings, current.dated)
        if meanwhile:
            await self.send(*meanwhile)
            current = prepare(self.state.copy(), self.findings, current)
            await self.searcher.search(current.tasks, self.findings, current.dated)
        if not is_worth_publishing(current, self.findings):
            return None
        decision = decide(current, self.findings)
        decision.publish(self.batch)
        return decision.entry

    def output(self, topic="work-orders"):
        return [json.loads(row.event) for row in self.batch.outbox if row.topic == topic]

    def check(self):
        return check_plans(self.batch.rows, self.output())

    def heats(self):
        """The tonnes of each order in each work order not yet started, in casting order."""
        return {r.key: {line.order: line.quantity_t for line in r.sheet.lines} for r in self.state.planned()}

    def draws(self):
        return {(draw.lot, draw.order): draw.kg / 1000 for draw in self.state.draws()}

    def lots(self):
        return {code: lot.kg / 1000 for code, lot in self.state.lots.items() if lot.kg}

    def number_of(self, code):
        return next(number for number, lines in self.heats().items() if code in lines)


def started(number, revision=1, **report):
    return event("heat.started", number=number, revision=revision, **report)


def cast(number, revision=1, **report):
    return event("heat.cast", number=number, revision=revision, **report)


def aborted(number):
    return event("heat.aborted", number=number)


def counted(lot, quantity_t, revision=1, **steel):
    return event("stock.counted", lot=lot, revision=revision, quantity_t=quantity_t, **steel)


def drawn(lot, code, quantity_t):
    return event("stock.drawn", lot=lot, order=code, quantity_t=quantity_t)


def cancelled(code, revision=2):
    return event("order.cancelled", order=code, revision=revision)
