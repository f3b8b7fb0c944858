"""A melt shop on real servers."""

import json

from tests.dry import cast, entered, started
from tests.e2e.test_restore import as_the_manual_says, empty_database
from tests.referee import check_plans, check_schemas
from tests.running import Plant, event, order, prescription, sheets

SHOP = {
    "caster": {"start": "2009-10-19T06:00:00", "heat_minutes": 60},
    "stages": {
        "EAF": {"units": ["EAF-1", "EAF-2"], "minutes": 50},
        "LF": {"units": ["LF-1", "LF-2"], "minutes": 30},
        "hoods": {"units": ["H1", "H2", "H3", "H4", "H5", "H6"], "minutes": 120, "after_casting": True},
    },
    "casters": {"CC1": {"billets": ["140"]}, "CC2": {"billets": ["180"]}},
}


def at(clock):
    return f"2009-10-19T{clock}:00Z"


def on(state, caster):
    return {row.number: f"{row.start:%H:%M}" for row in state.plan.timetable if row.caster == caster}


async def test_a_shop_is_followed_through_a_late_step_a_stop_and_a_restore(database_url, bootstrap_servers, tmp_path):
    async with Plant(database_url, bootstrap_servers, **SHOP) as plant:
        book = order("A", 159, "P", "2009-10-18", billet="140"), order("B", 159, "Q", "2009-10-18", billet="180")
        await plant.send(prescription("P", family="p"), prescription("Q", family="q"), *book)
        daemon = await plant.start()
        state = await plant.settled(4)
        issued, (one, *_), (two, *_) = sheets(state), on(state, "CC1"), on(state, "CC2")
        as_the_manual_says("pg_dump", plant, tmp_path)

        state = await plant.apply(entered(one, "EAF", at=at("06:10")))
        assert [*on(state, "CC1").values(), on(state, "CC2")[two]] == ["07:50", "08:50", "09:50", "07:40"]
        await plant.apply(started(two, at=at("07:40")), started(one, at=at("07:50")))
        stop = {"stop": "mould", "revision": 1, "unit": "CC2", "from": at("08:40"), "to": at("12:00")}
        lost = await plant.apply(cast(two, at=at("08:40")), event("caster.stopped", **stop))
        assert [[*on(lost, caster).values()] for caster in ("CC1", "CC2")] == [["08:50", "09:50"], ["12:00", "13:00"]]
        assert sheets(lost).items() < issued.items()

        words = (await plant.command("status")).stdout
        assert f"CC1: heat {one} is under way" in words
        assert f"heat {two} cools until Mon 2009-10-19 10:40" in words
        assert "CC2: Mon 2009-10-19 08:40 to Mon 2009-10-19 12:00" in words
        assert "entered EAF on EAF-" in (await plant.command("audit", "work-order", one)).stdout
        output = await plant.output()
        check_schemas(output)
        assert check_plans(await plant.rows(), output) == lost.plan.number
        logged = json.loads((await plant.command("audit", "plan", "--format", "json")).stdout)
        assert logged["timetable"] == output[-1]["data"]["timetable"]
        await daemon.stop()
        url, inputs = await empty_database(plant, database_url), len(await plant.log("input"))

    async with Plant(url, bootstrap_servers, name=plant.name, **SHOP) as restored:
        await restored.fetch(f"DROP SCHEMA heatplan_{plant.name} CASCADE")
        restored.database.close()
        as_the_manual_says("pg_restore", restored, tmp_path)
        await restored.start()
        state = await restored.settled(inputs)
        assert (state.plan.timetable, sheets(state)) == (lost.plan.timetable, sheets(lost))
        assert state.routes[two].steps == lost.routes[two].steps
        assert (await restored.command("audit", "replay")).returncode == 0
