"""A plant that ran under release 1.0.0 is upgraded, and then given a caster and a yard, as the operations page says."""

import json

from heatplan.daemon.store.state import read_record
from heatplan.daemon.web.board.render import url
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


async def check_untimed_orders(plant, daemon):
    """Release 1.0.0 kept no times, and what it saw cast will never get one."""
    rows = await plant.fetch("SELECT record FROM state WHERE kind = 'order'")
    orders = [read_record("order", row["record"]) for row in rows]
    made = next(each for each in orders if each.finished and not each.cancelled)
    last = [number for number, pour in made.pours.items() if pour.kg][-1]
    page = (await daemon.get(url("/order", code=made.key))).text
    assert '<dt>Ready</dt><dd><span class="none">time not recorded</span>' in page
    reasons = (await daemon.get(url("/api/reasons/placement", order=made.key))).json()["reasons"]
    assert reasons[0].startswith(f"Its last heat, {last}, was cast, but no time was recorded for it.")


async def test_no_work_order_is_lost_and_the_old_consumer_follows(database_url, bootstrap_servers):
    async with Plant(database_url) as scratch:
        address = await empty_database(scratch, database_url)
    load(RELEASE, address)
    sent = [event for event in sent_by(RELEASE) if event["type"] != "event.rejected"]
    async with Plant(address, bootstrap_servers, name=plant_name(RELEASE)) as plant:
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

        daemon = await plant.start(until="plan published", caster={"start": START.isoformat()}, stock={"enabled": True})
        dated = await plant.settled()
        assert [row.number for row in dated.timetable()] == list(sheets(dated))
        assert begun(old).items() <= begun(dated).items()
        assert sheets(upgraded).keys() <= sheets(dated).keys()

        await check_untimed_orders(plant, daemon)

        first, row = dated.planned()[0], dated.timetable()[0]
        name = first.key, first.sheet.revision
        await plant.apply(started(*name, at=row.start.isoformat()), cast(*name, at=row.end.isoformat()))
        state = await plant.apply(counted("OLD", 30, family="new", analysis={"C": 0.45}))
        assert ("OLD", "NEW", 30_000) in [(draw.lot, draw.order, draw.kg) for draw in state.draws()]

        output = await plant.output()
        check_schemas(output[len(sent) :])
        assert list(plans_held(output))[-1][2].keys() == sheets(state).keys()
        # The example is the same file as in release 1.0.0.
        followed = await plant.caster_side(state.plan.number)
        assert (followed.keys(), holds_all_of(sheets(state), followed)) == (sheets(state).keys(), True)
        for action in ("verify", "replay"):
            result = await plant.command("audit", action)
            assert result.returncode == 0, result.stdout + result.stderr
