"""A yard on Kafka, through a restart and a restore."""

import json

from tests.dry import cancelled, cast, counted, drawn
from tests.e2e.test_restore import as_the_manual_says, empty_database
from tests.referee import check_plans, check_schemas
from tests.running import Plant, order, prescription

FIRST = "0000001"
YARD = {"stock": {"enabled": True}}


def yard(state):
    lots = {code: lot.kg / 1000 for code, lot in state.lots.items() if lot.kg}
    return lots, {(draw.lot, draw.order): draw.kg / 1000 for draw in state.draws()}


async def test_no_steel_is_promised_twice_across_a_restart_and_a_restore(database_url, bootstrap_servers, tmp_path):
    async with Plant(database_url, bootstrap_servers, **YARD) as plant:
        daemon = await plant.start()
        await plant.apply(prescription(), order("A", 30))
        await plant.apply(cast(FIRST, weight_t=53.5, analysis={"C": 0.45}))
        before = await plant.apply(order("B", 20))
        assert yard(before) == ({FIRST: 23.5}, {(FIRST, "B"): 20})
        assert (await daemon.metric("heatplan_yard_tonnes"), await daemon.metric("heatplan_reserved_tonnes")) == (
            23.5,
            20,
        )
        as_the_manual_says("pg_dump", plant, tmp_path)

        await daemon.stop()
        daemon = await plant.start()
        state = await plant.apply(drawn(FIRST, "B", 20))
        assert (yard(state), state.plan.number) == (({FIRST: 3.5}, {}), before.plan.number + 1)
        await plant.apply(cancelled("A"), prescription("H", (0.6, 0.7)), counted("OLD", 9, analysis={"C": 0.65}))
        lost = await plant.apply(order("C", 33), order("D", 8, "H"))
        assert yard(lost) == ({FIRST: 33.5, "OLD": 9}, {(FIRST, "C"): 33, ("OLD", "D"): 8})
        await daemon.stop()
        check_schemas(await plant.output())
        check_plans(await plant.rows(), await plant.output())
        await plant.send(order("WHILE-DOWN", 20))

        url = await empty_database(plant, database_url)
        async with Plant(url, bootstrap_servers, name=plant.name, **YARD) as restored:
            await restored.fetch(f"DROP SCHEMA heatplan_{plant.name} CASCADE")
            restored.database.close()
            as_the_manual_says("pg_restore", restored, tmp_path)
            await restored.start()
            state = await restored.settled(len(await plant.log("input")) + 1)

            assert (state.plan.number, yard(state)[0]) == (lost.plan.number + 1, yard(lost)[0])
            assert yard(state)[1][("OLD", "D")] == 8
            assert sum(tonnes for (lot, _), tonnes in yard(state)[1].items() if lot == FIRST) <= 33.5
            assert "B" not in {*state.reserved, *(line.order for r in state.planned() for line in r.sheet.lines)}
            assert (await restored.command("audit", "replay")).returncode == 0
            status = json.loads((await restored.command("status", "--format", "json")).stdout)
            assert status["yard"]["draws"] == (await restored.output())[-1]["data"]["draws"]
            story = (await restored.command("audit", "lot", "1")).stdout
            for words in ("23.5 t of it are for the yard", "reserved 20 t", "drew 20 t", "Order A was cancelled"):
                assert words in story
