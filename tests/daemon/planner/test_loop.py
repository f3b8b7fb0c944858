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

        async def call(self, *arguments, **options):
            result = await super().call(*arguments, **options)
            self.calls += 1
            return result

    async with Plant(database_url) as plant, leading(plant) as ledger:
        async with ledger.batch() as batch:
            log_deadline(batch, plant.settings)
        await take(ledger, prescription(), order("A", 30))
        solver, worker = plant.settings.solver.model_copy(), Counting()
        planning = asyncio.create_task(loop.Planner(ledger, Searcher(worker, solver), solver, [], print).run())
        try:
            await eventually(lambda: plant.log("plan"))
            vars(solver)["settle_seconds"] = 3600
            await take(ledger, order("B", 20))
            await eventually(lambda: worker.calls == 2)
            await asyncio.sleep(0.2)
            assert len(await plant.log("plan")) == 1
        finally:
            planning.cancel()
