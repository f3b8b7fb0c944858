"""The daemon's rules without its services: its plant in memory, with what tests need to drive and read it."""

import json
from datetime import datetime, timedelta

from heatplan.daemon.audit.replay import replay_entry
from heatplan.daemon.intake.admit import arrive
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.plant.state import State
from heatplan.daemon.settings import Settings
from heatplan.daemon.simulation import memory
from heatplan.daemon.store.state import read_record, write_record
from tests.referee import check_plans
from tests.running import DUE, event


class InProcess(memory.InProcess):
    def __init__(self, iterations=2):
        super().__init__(iterations)
        self.problems = []

    def solve(self, problem, solver, seed):
        self.problems.append(problem)
        return super().solve(problem, solver, seed)


def _settings(*, caster=None, stages=(), casters=(), billets=(), time_zone="UTC", yard=False, **planning):
    planning = {"deadline": "2009-10-31"} | planning
    shop = {"caster": caster, "stages": dict(stages), "casters": dict(casters), "billets": dict(billets)}
    return Settings(planning=planning, **shop, plant={"time_zone": time_zone}, stock={"enabled": yard})


class DryPlant(memory.PlantInMemory):
    """Keywords are planning settings, the shop's sections, `time_zone` and `yard`. Only `wait` moves `now`."""

    def __init__(self, worker=None, *, now=None, **settings):
        self.worker = worker or InProcess()
        now = datetime.fromisoformat(now) if isinstance(now, str) else now
        super().__init__(_settings(**settings), self.worker, now, holds=True)

    def configure(self, **settings):
        self.use(_settings(**settings))

    def wait(self, minutes=0, *, until=None):
        self.wait_until(until or self.now + timedelta(minutes=minutes))

    def _arrivals(self, events):
        values = [event if isinstance(event, bytes) else json.dumps(event).encode() for event in events]
        return [arrive(Origin("http", actor="planner"), value, {}, self.settings.dialect()) for value in values]

    async def send(self, *events):
        """Returns the last one's entry."""
        return self.batch.entries[await self.take(self._arrivals(events))]

    async def plan(self, *events, meanwhile=()):
        """Send the events and replan, while others arrive. Returns the decision, if there is one."""
        if events:
            await self.send(*events)
        return await self.replan(self._arrivals(meanwhile))

    def output(self, topic="work-orders"):
        return [json.loads(row.event) for row in self.batch.outbox if row.topic == topic]

    def check(self):
        return check_plans(self.batch.rows, self.output())

    def put_history_away(self):
        """As the daemon does: what is over leaves the working set, and has to be fetched."""
        self.batch.stored |= self.state.unsaved
        self.state.forget_history()

    def check_replay(self):
        """The log gives every record that was written, and each reads back as it is."""
        state = State()
        for row in self.batch.rows:
            replay_entry(state, row)
        assert state.unsaved == {key: read_record(r.kind, write_record(r)) for key, r in self.state.unsaved.items()}

    def heats(self):
        """The tonnes of each order in each work order not yet started, in casting order."""
        return {r.key: {line.order: line.quantity_t for line in r.sheet.lines} for r in self.state.planned()}

    def draws(self):
        return {(draw.lot, draw.order): draw.kg / 1000 for draw in self.state.draws()}

    def lots(self):
        return {code: lot.kg / 1000 for code, lot in self.state.lots.items() if lot.kg}

    def number_of(self, code):
        return next(number for number, lines in self.heats().items() if code in lines)


def charged(number, revision=1, **report):
    return event("heat.charged", number=number, revision=revision, **report)


def entered(number, stage, **report):
    return event("heat.entered", number=number, stage=stage, **report)


def started(number, revision=1, **report):
    return event("heat.started", number=number, revision=revision, **report)


def cast(number, revision=1, **report):
    return event("heat.cast", number=number, revision=revision, **report)


def aborted(number):
    return event("heat.aborted", number=number)


def counted(lot, quantity_t=None, revision=1, **steel):
    return event("stock.counted", lot=lot, revision=revision, quantity_t=quantity_t, **steel)


def drawn(lot, code, quantity_t=None, **more):
    return event("stock.drawn", lot=lot, order=code, quantity_t=quantity_t, **more)


def cancelled(code, revision=2):
    return event("order.cancelled", order=code, revision=revision)


def _edit(number, revision=1, **tonnes):
    lines = [{"order": code, "quantity_t": quantity_t} for code, quantity_t in tonnes.items()]
    return {"number": number, "revision": revision, "lines": lines}


def edited(number, lines, revision=1, also=None, **more):
    """`lines` has tonnes by order, and `also` such lines by work order."""
    others = [_edit(other, **own) for other, own in (also or {}).items()]
    return event("work-order.edited", **_edit(number, revision, **lines), also=others, **more)


def moved(number, after, **more):
    return event("work-order.moved", number=number, after=after, **more)


def corrected(number, reason="a slip", **report):
    return event("heat.corrected", number=number, reason=reason, **report)


def amended(code, quantity_t, prescription="P", delivery_date=DUE, **more):
    fields = {"prescription": prescription, "quantity_t": quantity_t, "delivery_date": delivery_date}
    return event("order.amended", order=code, **fields, **more)


def kinds(entry):
    return [alert.kind for alert in entry.alerts]
