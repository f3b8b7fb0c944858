"""A planner's change on Kafka and by the inbox, through a restart and a restore."""

import json

from heatplan.daemon.store import inbox
from tests.dry import cast, corrected, edited, moved
from tests.e2e.test_restore import as_the_manual_says, empty_database
from tests.referee import check_plans, check_schemas
from tests.running import Plant, event, eventually, order, prescription

SETTINGS = {"planning": {"deadline": "2009-10-31", "hold_above": 0.5}}


async def as_planner(plant, name, *events):
    """Returns their entries."""
    async with plant.database.reader() as connection:
        tickets = await inbox.submit(connection, [json.dumps(e).encode() for e in events], via="http", actor=name)
    return [row.read() for row in await inbox.outcomes(plant.database, tickets, 90)]


async def status(plant):
    return json.loads((await plant.command("status", "--format", "json")).stdout)


async def nothing_waits(daemon):
    return not await daemon.metric("heatplan_standstill_seconds")


def overruled(state):
    return [(record.key, record.lines, record.locked_by, record.after) for record in state.planned()]


async def test_a_planner_s_change_survives_a_restart_and_a_restore(database_url, bootstrap_servers, tmp_path):
    async with Plant(database_url, bootstrap_servers, **SETTINGS) as plant:
        daemon = await plant.start()
        state = await plant.apply(prescription(), *(order(code, 53) for code in "ABCDEFG"))
        first, second, third, *_, last = state.planned()
        await plant.apply(cast(first.key, weight_t=5.3))
        (alert,) = (await status(plant))["latest_alerts"]
        acknowledgements = [event("alert.acknowledged", entry=entry) for entry in (1, alert["entry"])]
        entries = await as_planner(plant, "ana", *acknowledgements, corrected(first.key, weight_t=53))
        assert [entry.outcome for entry in entries] == ["rejected", "applied", "applied"]
        before = await plant.settled()
        assert before.planned() == state.planned()[1:]

        await plant.send(event("deadline.set", deadline="2008-10-31"))
        await daemon.said("plan held")
        await daemon.stop()
        daemon = await plant.start()
        await eventually(lambda: daemon.metric("heatplan_plan_held"))
        held = await status(plant)
        assert (held["plan"], held["open_alerts"]) == (before.plan.number, 1)
        assert "would cancel 6" in held["held_replan"]["message"]
        assert await eventually(lambda: daemon.metric("heatplan_unplanned_age_seconds"))
        await eventually(daemon.is_ready)
        assert (await daemon.get("/readyz")).json()["plan"] == "held"
        await eventually(lambda: nothing_waits(daemon))
        assert overruled(await plant.apply(event("deadline.set", deadline=None))) == overruled(before)
        as_the_manual_says("pg_dump", plant, tmp_path)

        (one,), (other,), (closed,) = second.lines, third.lines, last.lines
        await as_planner(plant, "ana", edited(second.key, {one: 30, other: 23}, also={third.key: {one: 23, other: 30}}))
        (refused,) = await as_planner(plant, "bo", edited(second.key, {one: 50}))
        assert (refused.outcome, "edited by ana" in refused.words) == ("rejected", True)
        await as_planner(plant, "bo", moved(third.key, None))
        lost = await plant.apply(event("order.closed", order=closed))
        assert overruled(lost)[0] == (third.key, {one: 23_000, other: 30_000}, "bo", "")
        await daemon.stop()
        check_schemas(await plant.output())
        check_plans(await plant.rows(), await plant.output())
        assert [(await plant.command("audit", word)).returncode for word in ("verify", "replay")] == [0, 0]
        story = (await plant.command("audit", "work-order", third.key)).stdout
        for words in ("was held for a planner's approval", "was edited by ana", "was moved to the first place by bo"):
            assert words in story

        url = await empty_database(plant, database_url)
        async with Plant(url, bootstrap_servers, name=plant.name, **SETTINGS) as restored:
            await restored.fetch(f"DROP SCHEMA heatplan_{plant.name} CASCADE")
            restored.database.close()
            as_the_manual_says("pg_restore", restored, tmp_path)
            inputs = len(await restored.log("input"))
            await restored.start()
            assert overruled(await restored.settled(inputs + 1)) == overruled(lost)
            assert (await restored.command("audit", "replay")).returncode == 0
