import asyncio

from heatplan.daemon.intake.rules import log_deadline
from heatplan.daemon.planner import loop, replan
from heatplan.daemon.planner.search import Searcher
from tests.dry import InProcess
from tests.ledgers import leading, take
from tests.running import Plant, eventually, order, prescription


async def test_a_plan_too_large_for_kafka_raises_an_alert_and_never_enters_the_outbox(database_url, monkeypatch):
    monkeypatch.setattr(replan, "MAX_OUTPUT_BYTES", 2500)
    async with Plant(database_url) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_deadline(batch, plant.settings)
        await take(ledger, prescription(), *(order(code, 2000) for code in "ABCDE"))
        solver = plant.settings.solver
        planning = asyncio.create_task(loop.Planner(ledger, Searcher(InProcess(), solver), solver, [], print).run())
        try:
            (entry,) = await eventually(lambda: plant.log("alert"))
        finally:
            planning.cancel()
        assert (entry.alerts[0].kind, await plant.output()) == ("plan-too-large", [])


async def test_a_lone_change_is_searched_at_once_but_not_published_before_a_burst_could_show(database_url):
    class Counting(InProcess):
        calls = 0

        def solve(self, *arguments):
            result = super().solve(*arguments)
            self.calls += 1
            return result

    class Watching(loop.Planner):
        """The test decides when the time to watch for a burst is over."""

        async def _is_a_burst(self):
            head = self._ledger.head
            await time_is_over.wait()
            return self._ledger.head > head

    time_is_over = asyncio.Event()
    time_is_over.set()
    async with Plant(database_url) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_deadline(batch, plant.settings)
        await take(ledger, prescription(), order("A", 30))
        solver, worker = plant.settings.solver, Counting()
        planning = asyncio.create_task(Watching(ledger, Searcher(worker, solver), solver, [], print).run())
        try:
            await eventually(lambda: plant.log("plan"))
            time_is_over.clear()
            await take(ledger, order("B", 20))
            await eventually(lambda: worker.calls == 2)
            await take(ledger, order("C", 3))
            time_is_over.set()
            await eventually(lambda: plant.fetch("SELECT FROM log WHERE kind = 'plan' OFFSET 1"))
            assert [row.kind for row in await plant.rows()][-4:] == ["plan", "input", "input", "plan"]
        finally:
            planning.cancel()
