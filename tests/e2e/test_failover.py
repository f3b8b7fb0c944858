"""Daemons, the solver, the broker and the database fail; nothing is lost."""

import os
import signal

from heatplan.daemon.bus import clients
from heatplan.daemon.local.kafka import LocalKafka
from heatplan.daemon.settings import KafkaSettings
from tests.proxy import Proxy
from tests.referee import check_plans
from tests.running import TELLS_OF_ITS_LOOKS, Plant, eventually, order, prescription

QUICK_TO_GIVE_UP = {"health": {"silence_seconds": 6}}


async def ready(daemon):
    return (await daemon.get("/readyz")).json()


async def test_a_standby_takes_over_from_a_frozen_leader_and_from_a_killed_one(plant):
    first = await plant.start(**QUICK_TO_GIVE_UP)
    second = await plant.start(until="standing by")
    await plant.apply(prescription(), order("A", 10))
    assert [(await ready(daemon))["role"] for daemon in (first, second)] == ["leader", "standby"]

    first.process.send_signal(signal.SIGSTOP)
    await plant.apply(order("B", 10))
    assert (await second.said("leading"))["epoch"] == 2
    first.process.send_signal(signal.SIGCONT)
    await first.said("standing by", times=2)
    await plant.apply(order("C", 10))

    await second.stop(signal.SIGKILL)
    state = await plant.apply(order("D", 10))
    assert (await first.said("leading", times=2))["epoch"] == 3

    # The solver dies between two replans.
    os.kill((await first.said("solver ready"))["pid"], signal.SIGKILL)
    state = await plant.apply(order("E", 10))
    assert [line.order for line in state.planned()[0].sheet.lines] == list("ABCDE")
    assert len(await plant.log("input")) == 6
    assert check_plans(await plant.rows(), await plant.output()) == state.plan.number


async def test_a_stuck_solver_holds_up_neither_intake_nor_probes_and_its_result_is_not_passed_off_as_current(plant):
    daemon = await plant.start(command=TELLS_OF_ITS_LOOKS, health={"stall_seconds": 2})
    await plant.apply(prescription(), order("A", 10))
    solver = (await daemon.said("solver ready"))["pid"]
    os.kill(solver, signal.SIGSTOP)
    try:
        for count, revision in enumerate([2, 3], 3):
            await plant.send(order("A", 10 * revision, revision=revision))

            async def logged(count=count):
                return len(await plant.log("input")) == count

            await eventually(logged, every=0.4)
        # A solver within its time is no standstill, as in a long first compile.
        await daemon.has_looked(4)
        assert (await ready(daemon))["ready"]
        assert await daemon.metric("heatplan_standstill_seconds") <= 2
    finally:
        os.kill(solver, signal.SIGCONT)
    await plant.settled(4)
    assert [e["data"]["lines"][0]["quantity_t"] for e in await plant.output() if "lines" in e["data"]] == [10, 30]


async def test_a_hung_bootstrap_server_is_not_waited_for(plant, bootstrap_servers):
    async with Proxy(bootstrap_servers) as hung, Proxy(bootstrap_servers) as sound:
        hung.freeze()
        servers = {"bootstrap_servers": f"{hung.address},{sound.address},{bootstrap_servers}"}
        # Each client has a time limit that is shorter than the wait for a hung server.
        for _ in range(20):
            async with clients.admin(KafkaSettings(**servers)) as admin:
                assert plant.topic("orders") in await admin.list_topics()
        daemon = await plant.start(kafka=servers)
        assert (await plant.apply(prescription(), order("A", 10))).plan.number == 1
        assert [line for line in daemon.lines() if "no answer" in line.get("cause", "")] == []
        doctor = await plant.command("doctor", kafka=servers)
        assert f"warn  Kafka at {hung.address}: no answer in time" in doctor.stdout, doctor.stdout


async def test_a_database_that_stops_answering_is_waited_out(database_url):
    async with Proxy() as proxy, Plant(database_url) as plant:
        daemon = await plant.start(database={"url": proxy.in_front_of(database_url)}, **QUICK_TO_GIVE_UP)
        await plant.apply(prescription(), order("A", 10))
        proxy.freeze()
        await plant.send(order("B", 10))
        await daemon.said("reaching the database failed; waiting")

        async def red():
            return (await ready(daemon))["database"] == "down"

        await eventually(red)
        assert (await daemon.get("/healthz")).status_code == 200
        proxy.thaw()
        assert len((await plant.settled(3)).planned()[0].sheet.lines) == 2
        password = database_url.split(":")[2].partition("@")[0]
        assert f":{password}@" not in daemon.log_file.read_text()


async def test_a_stopped_broker_turns_readyz_red_and_is_waited_out(database_url, needs_local_kafka, tmp_path):
    with LocalKafka(tmp_path) as kafka:
        async with Plant(database_url, kafka.bootstrap_servers) as plant:
            daemon, leaving = await plant.start(), await plant.start(until="standing by")
            await plant.apply(prescription(), order("A", 10))
            await eventually(daemon.is_ready)
            assert await daemon.metric("heatplan_broker_up") == 1

            kafka.stop()

            async def red():
                return (await daemon.get("/readyz")).status_code == 503

            await eventually(red)
            assert ((await ready(daemon))["broker"], await daemon.metric("heatplan_broker_up")) == ("down", 0)
            await daemon.said("reaching the broker failed; waiting")
            await plant.command("resend", "--from", 1)
            assert await leaving.stop() == 0

            kafka.start()
            state = await plant.apply(order("B", 10))
            await eventually(daemon.is_ready)
            assert await daemon.metric("heatplan_broker_up") == 1
            output = await plant.output()
            assert check_plans(await plant.rows(), output) == state.plan.number
            assert [int(event["sequence"]) for event in output][:4] == [1, 2, 1, 2]

            # With a send under way that can never be acknowledged, it must still stop.
            kafka.kill()
            await plant.command("resend", "--from", 1)
            assert await daemon.stop() == 0
