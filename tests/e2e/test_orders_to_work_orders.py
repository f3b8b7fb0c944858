"""The whole way, from records on Kafka to work orders on Kafka."""

import json

from aiokafka import TopicPartition

from heatplan.daemon.bus import clients
from tests.books import OCTOBER
from tests.dry import cancelled, cast, started
from tests.referee import check_plans, check_schemas, plans_held
from tests.running import Plant, book_events, eventually, order, prescription, sheets


def revised(event, **data):
    revision = event["data"]["revision"] + 1
    return event | {"id": f"{event['id']}/{revision}", "data": event["data"] | data | {"revision": revision}}


async def test_the_october_book_and_its_changes_reach_the_caster_as_valid_plans(plant):
    prescriptions, orders = book_events(OCTOBER)
    daemon = await plant.start()
    state = await plant.apply(*orders)
    assert (len(state.waiting()), await plant.output()) == (196, [])
    state = await plant.apply(*prescriptions)
    assert not state.waiting()

    async def families_sent_after(*events):
        """The families of all work orders that the events made the daemon send."""
        before = await plant.output()
        await plant.apply(*events)
        output = await plant.output()
        family = {e["subject"]: e["data"]["cover_prescription"][:3] for e in output if "lines" in e["data"]}
        assert output[-1]["type"] == "plan.published"
        return {family[event["subject"]] for event in output[len(before) :] if "subject" in event}

    due = {e["data"]["prescription"]: e for e in orders if e["data"]["delivery_date"] <= "2009-10-31"}
    spring = next(e for e in prescriptions if e["data"]["code"] == "732.54.2")
    carbon = {"C": {"customer_min": 0.49, "customer_max": 0.515}}
    changes = [
        revised(due["732.54.2"], quantity_t=2.5) | {"type": "order.changed"},
        order("NEW", 12.5, "108.15.0"),
        cancelled(due["636.11.1"]["data"]["order"]),
        revised(spring, elements=spring["data"]["elements"] | carbon),
    ]
    for change, family in zip(changes, ["732", "108", "636", "732"], strict=True):
        assert await families_sent_after(change) == {family}

    sent = await plant.output()
    assert await daemon.stop() == 0
    daemon = await plant.start()
    await plant.apply(changes[0], b"garbled")
    assert await families_sent_after(order("AFTER", 7, "523.00.0")) == {"523"}
    state, output = await plant.state(), await plant.output()
    assert (output[: len(sent)], state.plan.number) == (sent, sent[-1]["data"]["plan"] + 1)

    assert check_plans(await plant.rows(), output) == state.plan.number
    assert list(plans_held(output))[-1][0]["causes"][0]["subject"] == "AFTER"
    assert await plant.caster_side(state.plan.number) == sheets(state)
    (letter,) = await plant.output("dead-letters")
    assert (letter["data"]["topic"], letter["data"]["payload"]) == (plant.topic("orders"), "garbled")
    check_schemas([*orders, *prescriptions, *changes, *output, letter])

    (line,) = daemon.lines("plan published")
    assert (line["plan"], line["groups"], len(line["event_ids"])) == (state.plan.number, ["523.00.0"], 1)
    assert len(daemon.lines()) == len(daemon.log_file.read_text().splitlines()), "every log line is JSON"
    assert await daemon.metric("heatplan_objective") == state.plan.score.objective
    assert await daemon.metric("heatplan_dead_letters_total") == 1

    async def mirrored():
        partition = TopicPartition(plant.topic("orders"), 0)
        async with clients.admin(plant.settings.kafka) as admin:
            offsets = await admin.list_consumer_group_offsets(f"heatplan-{plant.name}")
        return partition in offsets and offsets[partition].offset == len(orders) + 6

    await eventually(mirrored, every=0.5)


async def test_a_backlog_is_read_to_its_end_and_a_steady_stream_starves_no_plan(plant):
    await plant.send(prescription(), *(order("A", 1 + n % 50, revision=n) for n in range(1, 5001)))
    await plant.start(solver={"max_settle_seconds": 0.2})
    await plant.settled(5001)
    assert [event["data"].get("revision") for event in await plant.output()] == [1, None]

    revision = 5000

    async def planned_while_sending():
        nonlocal revision
        await plant.send(*(order("A", 1 + n % 49, revision=n) for n in range(revision + 1, revision + 6)))
        revision += 5
        return (await plant.state()).plan.number > 3

    await eventually(planned_while_sending, every=0.005)
    await plant.settled(revision + 1)
    assert check_plans(await plant.rows(), await plant.output()) > 3


async def test_without_a_broker_files_are_imported_once_and_the_outbox_keeps_the_output(database_url, tmp_path):
    files = "--prescriptions", OCTOBER / "prescriptions.csv", "--orders", OCTOBER / "orders.csv"
    async with Plant(database_url) as plant:
        assert "242 of 242 rows" in (await plant.command("import", *files)).stdout
        assert "0 of 242 rows" in (await plant.command("import", *files)).stdout
        await plant.start()
        first = (await plant.settled(242)).planned()[0]
        await plant.apply(cancelled("R0091"), started(first.key), cast(first.key), order("W", 9, "unknown"))
        assert "0 of 242 rows" in (await plant.command("import", *files)).stdout

        edited = tmp_path / "orders.csv"
        edited.write_text((OCTOBER / "orders.csv").read_text().replace("R0052,625.13.1,35.196", "R0052,625.13.1,30"))
        result = await plant.command("import", "--orders", edited)
        assert (result.returncode, result.stdout) == (0, "1 of 196 rows are new or changed.\n")
        edited.write_text(edited.read_text() + "R9,732.01.0,1,2009-10-01\nR10,732.01.0,many,2009-10-01\n")
        assert (await plant.command("import", "--orders", edited)).returncode == 2

        state = await plant.settled()
        assert (state.orders["R0052"].wanted_kg, "R9" in state.orders, "R0091" in state.orders) == (
            30_000,
            False,
            False,
        )
        output = await plant.output()
        assert check_plans(await plant.rows(), output) == state.plan.number
        status = json.loads((await plant.command("status", "--format", "json")).stdout)
        assert (status["plan"], status["outbox_pending"]) == (state.plan.number, len(output))
        assert "W waits for prescription unknown" in (await plant.command("status")).stdout
