"""A dated plant on real servers."""

import json
import signal
from datetime import UTC, datetime, timedelta

from tests.dry import cast, started
from tests.referee import check_plans, check_schemas, plans_held
from tests.running import Plant, event, eventually, order, prescription, sheets


def at(clock):
    return f"2009-10-19T{clock}:00+02:00"


def times(state):
    return [f"{row.sequence} {row.start:%d %H:%M}" for row in state.plan.timetable]


async def test_a_late_heat_a_breakdown_and_a_restart_move_the_times_and_no_work_order(database_url, bootstrap_servers):
    caster = {"start": "2009-10-19T06:00:00", "heat_minutes": 60, "tundish_heats": 3}
    async with Plant(database_url, bootstrap_servers, caster=caster, plant={"time_zone": "Europe/Ljubljana"}) as plant:
        book = order("A", 159, "P", "2009-10-19"), order("B", 106, "Q", "2009-10-21")
        await plant.send(prescription("P", family="p"), prescription("Q", family="q"), *book)
        daemon = await plant.start()
        state = await plant.settled(4)
        assert times(state) == ["1 19 07:00", "1 19 08:00", "1 19 09:00", "2 19 11:00", "2 19 12:00"]
        issued = sheets(state)
        first, second, *_ = issued

        state = await plant.apply(started(first, at=at("07:00")), cast(first) | {"time": at("08:25")})
        assert times(state) == ["1 19 08:25", "1 19 09:25", "2 19 11:25", "2 19 12:25"]

        breakdown = {"stop": "mould", "from": at("08:30")}
        state = await plant.apply(event("caster.stopped", revision=1, **breakdown))
        assert times(state)[0] == "2 19 12:30"
        assert "it has no end yet" in (await plant.command("status")).stdout
        state = await plant.apply(event("caster.stopped", revision=2, to=at("23:30"), **breakdown))
        assert times(state) == ["2 19 23:30", "2 20 00:30", "3 20 02:30", "3 20 03:30"]
        assert await daemon.metric("heatplan_late_tonnes") == 106

        await daemon.stop(signal.SIGKILL)
        await plant.send(started(second, at=at("23:30")))
        await plant.start()
        restarted = await plant.settled(9)
        assert (restarted.plan.number, restarted.plan.timetable) == (state.plan.number + 1, state.plan.timetable[1:])

        output = await plant.output()
        check_schemas(output)
        plans = list(plans_held(output))
        assert check_plans(await plant.rows(), output) == len(plans)
        assert sum(len(changes) for _, changes, _ in plans) == len(issued)
        assert [alert["kind"] for plan, _, _ in plans for alert in plan["alerts"]] == ["order-late"]

        status = json.loads((await plant.command("status", "--format", "json")).stdout)["timetable"]
        assert (status["last_heat"]["number"], [late["order"] for late in status["late_orders"]]) == (second, ["A"])
        assert "casts it late" in (await plant.command("audit", "order", "A")).stdout
        logged = json.loads((await plant.command("audit", "plan", "--format", "json")).stdout)
        assert logged["timetable"] == plans[-1][0]["timetable"]
        assert (await plant.command("audit", "replay")).returncode == 0


async def test_the_clock_moves_the_heats_behind_one_that_overruns(database_url):
    async with Plant(database_url, caster={"heat_minutes": 1, "notice_minutes": 0}) as plant:
        await plant.send(prescription(), order("A", 106))
        await plant.start()
        first, second = sheets(await plant.settled(2))
        state = await plant.apply(started(first, at=(datetime.now(UTC) - timedelta(seconds=72)).isoformat()))
        await eventually(lambda: plant.log("clock"), every=0.5)
        moved = (await plant.settled()).plan
        assert ([cause.type for cause in moved.causes], moved.casting_order) == (["time.passed"], (second,))
        assert moved.timetable[0].start > state.plan.timetable[0].start
