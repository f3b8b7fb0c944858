"""A plant that ran under release 1.0.0 is upgraded, and then given a caster and a yard, as the operations page says."""

import json

from tests.dry import cast, counted, started
from tests.e2e.record_release import RELEASED, load, plant_name, sent_by
from tests.e2e.test_released import holds_all_of
from tests.e2e.test_restore import empty_database
from tests.referee import check_schemas, plans_held
from tests.running import Plant, order, prescription, sheets
from tests.world import START

RELEASE = RELEASED / "1.0.0"


def begun(state):
    return {number: r.sheet for number, r in state.work_orders.items() if r.status in ("started", "cast")}


async def test_no_work_order_is_lost_and_the_old_consumer_follows(database_url, bootstrap_servers):
    async with Plant(database_url) as scratch:
        url = await empty_database(scratch, database_url)
    load(RELEASE, url)
    sent = [event for event in sent_by(RELEASE) if event["type"] != "event.rejected"]
    async with Plant(url, bootstrap_servers, name=plant_name(RELEASE)) as plant:
        producer = await plant.producer()
        for event in sent:
            await producer.send(plant.topic("work-orders"), json.dumps(event).encode())
        await producer.flush()
        assert [row["version"] for row in await plant.fetch("SELECT version FROM migrations ORDER BY 1")][:2] == [1, 2]
        old = await plant.state()
        daemon = await plant.start()
        upgraded = await plant.apply(prescription("NEW", family="new"), order("NEW", 30, "NEW"))
        assert sheets(old).items() < sheets(upgraded).items()
        await daemon.stop()

        await plant.start(until="plan published", caster={"start": START.isoformat()}, stock={"enabled": True})
        dated = await plant.settled()
        assert [row.number for row in dated.timetable()] == list(sheets(dated))
        assert begun(old).items() <= begun(dated).items()
        assert sheets(upgraded).keys() <= sheets(dated).keys()

        first, row = dated.planned()[0], dated.timetable()[0]
        name = first.key, first.sheet.revision
        await plant.apply(started(*name, at=row.start.isoformat()), cast(*name, at=row.end.isoformat()))
        state = await plant.apply(counted("OLD", 30, family="new", analysis={"C": 0.45}))
        assert ("OLD", "NEW", 30_000) in [(draw.lot, draw.order, draw.kg) for draw in state.draws()]

        output = await plant.output()
        check_schemas(output)
        assert list(plans_held(output))[-1][2].keys() == sheets(state).keys()
        # The example is the same file as in release 1.0.0.
        followed = await plant.caster_side(state.plan.number)
        assert (followed.keys(), holds_all_of(sheets(state), followed)) == (sheets(state).keys(), True)
        for action in ("verify", "replay"):
            result = await plant.command("audit", action)
            assert result.returncode == 0, result.stdout + result.stderr
