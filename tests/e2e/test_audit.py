"""The auditor's commands, on a short life of a plant."""

import base64
import hashlib
import json

import pytest

from heatplan.daemon.audit.verify import BrokenChainError, verify
from heatplan.daemon.store.log import chain_hash, spelled
from tests.dry import cancelled, cast, started
from tests.ledgers import leading, take
from tests.running import Plant, event, order, prescription, sheets

AS_SUPERUSER = "SET LOCAL session_replication_role = replica; "


@pytest.mark.parametrize(
    ("tampering", "first_bad"),
    [
        ("UPDATE log SET body = replace(body::text, '10.0', '11.0')::json WHERE entry = 3", 3),
        ("UPDATE log SET raw = 'x' WHERE entry = 2", 2),
        ("UPDATE log SET at = at - interval '1 day' WHERE entry = 4", 4),
        ("UPDATE log SET subjects = '{}' WHERE entry = 4", 4),
        ("UPDATE log SET outcome = 'stale' WHERE entry = 1", 1),
        ("DELETE FROM log WHERE entry = 3", 3),
        ("DELETE FROM log WHERE entry >= 4", 4),
        ("TRUNCATE log", 1),
        ("UPDATE log SET entry = -entry WHERE entry IN (2, 3); UPDATE log SET entry = 5 + entry WHERE entry < 0", 2),
        ("INSERT INTO log SELECT 6, at, kind, outcome, NULL, subjects, body, raw, hash FROM log WHERE entry = 5", 6),
    ],
)
async def test_verify_names_the_first_entry_that_a_superuser_changed_removed_or_moved(
    database_url, tampering, first_bad
):
    async with Plant(database_url) as plant, leading(plant) as ledger, plant.database.connect() as connection:
        await take(ledger, *(order(code, 10) for code in "ABCDE"))
        assert "sound: 5 entries" in (await verify(connection, []))[0]
        await connection.execute(f"BEGIN; {AS_SUPERUSER}{tampering}; COMMIT")
        with pytest.raises(BrokenChainError, match=f"broken at entry {first_bad}:"):
            await verify(connection, [])


async def rewrite_the_whole_chain(plant):
    previous = ""
    async with plant.database.connect() as connection:
        await connection.execute("SET session_replication_role = replica")
        for row in await plant.rows():
            row = row._replace(body=row.body.replace('"quantity_t":20.0', '"quantity_t":21.0'))
            previous = chain_hash(previous, row.entry, spelled(row.at), *row[2:8])
            await connection.execute(
                "UPDATE log SET body = $1, hash = $2 WHERE entry = $3", row.body, previous, row.entry
            )
        await connection.execute("UPDATE leadership SET head_hash = $1", previous)
        await connection.execute("DELETE FROM outbox")


def hash_as_the_manual_says(previous, line):
    entry = json.loads(line)
    columns = [previous, *(entry[name] for name in ("entry", "at", "kind", "outcome", "event_key", "subjects"))]
    head = json.dumps(columns, separators=(",", ":"), ensure_ascii=False)
    body = line.partition(',"body":')[2][:-1]
    return hashlib.sha256(f"{head}\n{body}\n".encode() + base64.b64decode(entry["raw"] or "")).hexdigest()


async def test_the_log_tells_the_story_rebuilds_the_state_and_shows_a_rewrite(plant):
    daemon = await plant.start()
    first = await plant.apply(prescription(), prescription("N", (0.44, 0.46)), order("A", 30, id="erp-1"))
    await plant.apply(order("Ž", 20, "N", id="erp-2"), event("work-order.locked", number="0000099"))
    await plant.apply(started("0000001", 2), event("deadline.set", deadline="2009-11-01"))
    await plant.apply(cast("0000001", 2, analysis={"C": 0.48}), event("deadline.set", deadline=None))
    # By now A has left the working set, and is fetched back.
    last = await plant.apply(cancelled("A"), order("A", 30))

    async def audit(*words, code=0):
        result = await plant.command("audit", *words)
        assert result.returncode == code, result.stderr
        return result.stdout + result.stderr

    story = await audit("order", "Ž")
    for words in [
        "Order Ž was placed: 20 t of N for 2009-10-30, revision 1 (event erp-2 from test",
        "revised work order 0000001 (revision 2) with 20 t of it, because order Ž was placed (entry",
        "Alert: heat 0000001 misses N (C 0.48 is outside 0.44-0.46), so 20 t of order Ž are planned again.",
        "issued work order 0000002 with 20 t of it, because heat 0000001 was cast",
    ]:
        assert words in story
    assert "Plan 1 issued work order 0000001 with 30 t of A" in await audit("work-order", "1")
    then = json.loads(await audit("plan", "--at", first.plan.at.isoformat(), "--format", "json"))
    assert then["work_orders"] == list(sheets(first).values())
    assert "no plan had been published" in await audit("plan", "--at", "2009-10-01T06:00", code=1)

    previous, entries = "", (await audit("export")).splitlines()
    for line in entries:
        assert (previous := hash_as_the_manual_says(previous, line)) == json.loads(line)["hash"]
    assert {json.loads(line)["kind"] for line in entries} == {"settings", "deadline", "position", "input", "plan"}
    (search,) = (await plant.log("plan"))[0].searches
    assert (search.solver, search.seed, search.budget_seconds > 0) == ("swarm", 0, True)

    assert f"agrees with {last.plan.number} published heads" in await audit("verify")
    assert "The state is what" in await audit("replay")
    assert "stop all of them" in await audit("replay", "--restore", code=1)
    await daemon.stop()
    await plant.fetch("DELETE FROM state WHERE kind IN ('order', 'position')")
    assert "order Ž is in the log, but not in the state" in await audit("replay", code=1)
    sent = await plant.output()
    await audit("replay", "--restore")
    assert "The state is what" in await audit("replay")
    assert ((await plant.state()).orders, await plant.output()) == (last.orders, sent)

    await rewrite_the_whole_chain(plant)
    assert "sound" in await audit("verify", "--offline")
    assert f"broken at entry {first.plan.entry + 1}: a plan was published with another hash" in await audit(
        "verify", code=1
    )
