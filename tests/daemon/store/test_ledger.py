import asyncio
import json
import random

import asyncpg
import pytest

from heatplan.daemon.audit.replay import differences, replay
from heatplan.daemon.errors import CommandError
from heatplan.daemon.store import inbox
from heatplan.daemon.store.database import SQL, transaction
from heatplan.daemon.store.leadership import DeposedError, lead
from heatplan.daemon.store.migrate import migrate
from heatplan.schemas.cloudevents import event_headers
from tests.books import ROOT
from tests.dry import cancelled
from tests.ledgers import leading, take
from tests.running import Plant, order, prescription


async def test_an_event_its_effect_and_its_offset_are_stored_together_or_not_at_all(plant):
    async with leading(plant) as ledger:
        await take(ledger, order("A", 10))
        await ledger.term.writer.execute("ALTER TABLE outbox ADD CHECK (false)")
        with pytest.raises(asyncpg.CheckViolationError):
            await take(ledger, order("B", 10), b"garbled", first_offset=1)
    state = await plant.state()
    assert (list(state.orders), state.positions["mes.orders/0"].offset, len(await plant.log())) == (["A"], 0, 1)


async def test_a_large_record_is_stored_whole_and_with_the_quick_compression_where_the_server_has_it(plant):
    event = order("A", 10)
    event["data"]["remark"] = "call before loading " * 500
    async with leading(plant) as ledger:
        await take(ledger, event)
    ((methods,),) = await plant.fetch("SELECT enumvals FROM pg_settings WHERE name = 'default_toast_compression'")
    ((raw, method),) = await plant.fetch("SELECT raw, pg_column_compression(raw) FROM log")
    assert (json.loads(raw), method) == (event, "lz4" if "lz4" in methods else "pglz")


async def test_an_event_is_known_by_source_and_id_across_terms(plant):
    first = order("A", 10, id="1")
    async with leading(plant) as ledger:
        await take(ledger, first, prescription(), order("B", 10), order("B", 11, id="2"))
    async with leading(plant) as ledger:
        entries = await take(
            ledger,
            first,
            order("A", 20, revision=2, id="1"),
            order("A", 20, revision=2, id="1", source="another"),
            order("B", 11, revision=2, id="2"),
            prescription(),
        )
    assert [entry.outcome for entry in entries] == ["repeated", "rejected", "applied", "applied", "repeated"]


async def test_an_order_that_left_the_working_set_is_still_known(plant):
    async with leading(plant) as ledger:
        await take(ledger, cancelled("A", 5))
        del ledger.state.orders["A"]
        assert [entry.outcome for entry in await take(ledger, order("A", 10))] == ["stale"]


async def test_a_leader_of_an_earlier_epoch_can_write_nothing(plant):
    async with leading(plant) as ledger:
        await take(ledger, b"garbled")
        await plant.fetch(SQL["begin_epoch"], "a successor")
        assert await plant.fetch(SQL["unsent"], ledger.term.epoch, "dead-letters", 10) == []
        await plant.fetch(SQL["mark_sent"], ledger.term.epoch, "dead-letters", [1], [0])
        with pytest.raises(DeposedError):
            await take(ledger, order("A", 10))
    assert (len(await plant.log()), (await plant.fetch(SQL["outbox_backlog"]))[0]["pending"]) == (1, 1)


async def test_one_daemon_leads_each_plant(plant, database_url):
    async with Plant(database_url) as other, leading(plant) as ledger, leading(other):
        await take(ledger, order("A", 10))
        assert await other.log() == []
        with pytest.raises(DeposedError):
            async with lead(plant.database, wait=False):
                pass


async def test_a_successor_ends_the_transaction_that_a_frozen_leader_left_open(plant):
    async with plant.database.connect("writer") as frozen:
        await frozen.execute("BEGIN; UPDATE leadership SET head = head")
        async with leading(plant) as ledger:
            assert [entry.outcome for entry in await take(ledger, order("A", 10))] == ["applied"]


async def test_an_inbox_event_that_commits_late_is_not_skipped(plant):
    await plant.start()
    async with plant.database.connect() as slow, transaction(slow):
        await inbox.submit(slow, [json.dumps(order("SLOW", 10)).encode()], via="http", actor="test")
        await plant.apply(order("QUICK", 10))
    assert set((await plant.settled(2)).orders) == {"SLOW", "QUICK"}


@pytest.mark.parametrize("statement", ["UPDATE log SET kind = 'x'", "DELETE FROM log", "TRUNCATE log"])
async def test_the_database_refuses_to_change_the_log(plant, statement):
    with pytest.raises(asyncpg.RaiseError, match="append-only"):
        await plant.fetch(statement)


async def test_daemons_that_start_together_migrate_once_and_a_newer_format_is_refused(database_url):
    database = Plant(database_url).database
    async with database.connect() as one, database.connect() as other:
        await asyncio.gather(migrate(database, one), migrate(database, other))
        await one.execute("INSERT INTO migrations (version) VALUES (9999)")
        with pytest.raises(CommandError, match="newer heatplan"):
            await migrate(database, one)


ODDITIES = [
    *(None, True, 0, -1, 2**70, 1e308, float("nan"), float("inf"), 0.0005, "", " ", "\0", "\ud800", "\U0010ffff"),
    *("'; DROP TABLE log; --", "1e999999999", "-0", "sNaN", "9" * 5000, "2009-10-31", "0001-01-01", [], {}, {"C": {}}),
]


def mutated(chance, value):
    if isinstance(value, dict) and value and chance.random() < 0.9:
        key = "data" if "data" in value and chance.random() < 0.8 else chance.choice(list(value))
        rest = {name: inner for name, inner in value.items() if name != key}
        luck = chance.random()
        return (
            rest
            if luck < 0.1
            else rest | {key if luck < 0.9 else str(chance.choice(ODDITIES)): mutated(chance, value[key])}
        )
    return chance.choice(ODDITIES)


def arbitrary(chance, examples, count):
    example = chance.choice(examples) | {"id": str(count)}
    value = json.dumps(mutated(chance, example) if chance.random() < 0.8 else example).encode()
    luck, at = chance.random(), chance.randrange(len(value))
    if luck < 0.1:
        return chance.choice([None, b"", b"\0", b"\1"]) if luck < 0.01 else chance.randbytes(chance.randrange(200))
    return value[:at] + chance.randbytes(chance.randrange(3)) + value[at + 1 :] if luck < 0.3 else value


@pytest.mark.parametrize("seed", range(3))
async def test_any_record_becomes_an_event_or_a_dead_letter(plant, seed):
    chance = random.Random(seed)
    examples = [json.loads(path.read_text()) for path in sorted((ROOT / "schemas/generated/examples").iterdir())]
    entries = []
    async with leading(plant) as ledger:
        for round in range(10):
            names = chance.sample(["ce_id", "ce_\0", "ce_type", "content-type"], round % 3 // 2 * 3)
            headers = event_headers((name, chance.choice([None, b"\0", chance.randbytes(5)])) for name in names)
            records = [arbitrary(chance, examples, 200 * round + count) for count in range(200)]
            entries += await take(ledger, *records, headers=headers)
    rejected = [entry.words for entry in entries if entry.outcome == "rejected"]
    assert len(await plant.log()) == 2000 > len(rejected) + 100
    assert [letter["data"]["reason"] for letter in await plant.output("dead-letters")] == rejected
    assert not [words for words in rejected if "heatplan failed" in words]
    async with plant.database.connect() as connection, transaction(connection, snapshot=True):
        assert await differences(connection, await replay(connection)) == []
