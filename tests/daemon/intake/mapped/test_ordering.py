"""Senders without revisions or ids: what is newest counts, and a repeat does no harm."""

import base64
import json
import random

import pytest

from tests.feeds import feeding
from tests.ledgers import take
from tests.running import event

RULES = """
[[sources.erp.rules]]
when = "phase == 'done'"
type = "order.closed"
fields.order = "no"
[[sources.erp.rules]]
when = "phase == 'elsewhere'"
type = "nothing"
[[sources.erp.rules]]
type = "order.placed"
fields.order = "no"
fields.prescription = "'P'"
fields.quantity_t = "tonnes(kg, 'kg')"
fields.delivery_date = "day"
fields.customer = "buyer"
"""


def source(settings=""):
    return f'[sources.erp]\ntopic = "erp"\n{settings}\n{RULES}'


DEBEZIUM = source('format = "debezium"')


def row(no, kg, **more):
    return {"no": no, "kg": kg, "day": "2009-10-30", "phase": "open", "buyer": "B"} | more


def at(minute):
    return f"2009-10-19T08:{minute:02}:00Z"


def change(op, lsn, after=None, *, id=None, snapshot="false"):
    source = {"lsn": lsn, "ts_ms": 1_255_939_200_000 + lsn * 3_600_000, "snapshot": snapshot}
    return {"id": id or after["no"]}, {"op": op, "before": None, "after": after, "source": source}


def snapshot(lsn, *rows):
    return [change("r", lsn, each, snapshot="last" if each is rows[-1] else "true") for each in rows]


@pytest.mark.parametrize("order_by", ['time = "changed"', 'revision = "n"', 'key = "no"\ntime = "changed"'])
async def test_any_order_of_arrival_with_any_repeats_ends_at_the_newest(database_url, order_by):
    chance = random.Random(0)
    history = [row(no, chance.choice([1000, 2000, 3000]), n=n, changed=at(n)) for n in range(6) for no in range(20)]
    sent = history + chance.choices(history, k=100)
    chance.shuffle(sent)
    async with feeding(database_url, source(order_by)) as feed:
        outcomes = await feed.send("erp", *sent[:100]) + await feed.send("erp", *sent[100:])
        assert set(outcomes) == {"applied", "stale", "repeated"}
        assert feed.tonnes() == {str(each["no"]): each["kg"] / 1000 for each in history}


async def test_by_offset_a_change_back_counts_and_a_topic_that_is_read_again_does_not(database_url):
    history = [row(1, 1000), row(1, 2000), row(1, 1000), row(1, 1000)]
    async with feeding(database_url, source()) as feed:
        assert await feed.send("erp", *history) == ["applied", "applied", "applied", "repeated"]
        assert await feed.send("erp", *history[:2], offset=0) == ["repeated", "repeated"]
        assert feed.tonnes() == {"1": 1}
        assert await feed.send("erp", row(1, 5000), offset=0) == ["applied"]  # A topic that was made anew.


async def test_an_id_makes_a_late_repeat_harmless_and_may_not_be_used_for_other_content(database_url):
    async with feeding(database_url, source('id = "msg"')) as feed:
        sent = row(1, 1000, msg="a"), row(1, 2000, msg="b"), row(1, 1000, msg="a"), row(1, 3000, msg="b")
        assert await feed.send("erp", *sent) == ["applied", "applied", "repeated", "rejected"]
        assert feed.tonnes() == {"1": 2}


async def test_the_log_keeps_the_record_as_it_came_and_the_event_that_it_became(database_url):
    async with feeding(database_url, source()) as feed:
        await feed.send("erp", (b"\xffkey", b' {"no": 7, "kg": 1234, "day": "2009-10-30", "phase": "", "buyer": null}'))
        raw, body = await feed.ledger.term.writer.fetchrow("SELECT raw, body FROM log WHERE kind = 'input'")
        entry = json.loads(body)
        assert raw.startswith(b' {"no": 7') and base64.b64decode(entry["mapped"]["key"]) == b"\xffkey"
        assert (entry["type"], entry["data"]["order"], entry["data"]["quantity_t"]) == ("order.placed", "7", 1.234)


async def test_a_tombstone_cancels_and_a_repeat_of_the_last_record_does_not_undo_it(database_url):
    placed = {"no": 1}, row(1, 1000, changed=at(1))
    async with feeding(database_url, source('key = "no"\ntime = "changed"')) as feed:
        assert await feed.send("erp", placed, ({"no": "1"}, None), placed) == ["applied", "applied", "stale"]
        assert feed.tonnes() == {}
        assert await feed.send("erp", ({"no": 1}, row(1, 1000, changed=at(2))), (b"1", None)) == ["applied", "rejected"]
        assert 'set key = "key()"' in feed.entries[1].words


async def test_a_flattened_delete_needs_no_time(database_url):
    async with feeding(
        database_url, source('key = "no"\ntime = "changed"\ndelete_when = "__deleted == \'true\'"')
    ) as feed:
        await feed.send("erp", row(1, 1000, changed=at(1), __deleted="false"))
        assert await feed.send("erp", {"no": 1, "changed": None, "__deleted": "true"}) == ["applied"]
        assert feed.tonnes() == {}


async def test_debezium_s_replay_after_a_crash_changes_nothing(database_url):
    stream = [change("c", 1, row(1, 1000)), change("d", 2, id=1), ({"id": 1}, None), change("c", 3, row(1, 3000))]
    async with feeding(database_url, DEBEZIUM) as feed:
        assert await feed.send("erp", *stream) == ["applied", "applied", "noted", "applied"]
        assert await feed.send("erp", *stream) == ["stale", "stale", "noted", "repeated"]
        assert feed.tonnes() == {"1": 3}


async def test_a_delete_needs_only_the_key_and_a_row_that_changes_its_code_cancels_the_old_one(database_url):
    async with feeding(database_url, DEBEZIUM) as feed:
        await feed.send("erp", change("c", 1, row("A", 1000), id=1), change("c", 2, row("B", 1000), id=2))
        await feed.send("erp", change("u", 3, row("C", 1000), id=1))
        assert feed.tonnes() == {"B": 1, "C": 1}
        await feed.send("erp", change("d", 4, id=2), change("u", 5, row("C", 1000, phase="elsewhere"), id=1))
        assert feed.tonnes() == {}


async def test_an_order_outlives_a_new_primary_key_and_two_rows_for_one_order_raise_an_alert(database_url):
    async with feeding(database_url, DEBEZIUM) as feed:
        await feed.send("erp", change("c", 1, row("A", 1000), id=1))
        await feed.send("erp", change("d", 2, id=1), change("c", 2, row("A", 1000), id=2))
        assert (feed.tonnes(), feed.alerts) == ({"A": 1}, [])
        # From another partition, the insert may overtake the delete.
        await feed.send("erp", change("c", 3, row("A", 7000), id=3), change("d", 3, id=2))
        assert feed.tonnes() == {"A": 7}
        assert [alert.kind for alert in feed.alerts] == ["source-conflict"]


def renumbering(database):
    """Lines 1 and 2 become 2 and 3 in one statement."""

    def step(op, no, kg, place):
        key, value = change(op, 5, None if op == "d" else row(no, kg), id=no)
        lsn = "00000027:00000ac0:%04x"
        own = {"commit_lsn": lsn % 9, "change_lsn": lsn % place} if database == "SQL Server" else {"txId": 7}
        value["source"] |= own | {"lsn": 5 + place}
        return [(key, value), *([(key, None)] if op == "d" else [])]

    if database == "SQL Server":
        return [*step("d", 1, 0, 1), *step("d", 2, 0, 3), *step("c", 2, 1000, 2), *step("c", 3, 2000, 4)]
    return [*step("d", 1, 0, 1), *step("c", 2, 1000, 1), *step("d", 2, 0, 2), *step("c", 3, 2000, 2)]


@pytest.mark.parametrize(("phase", "snapshot_at"), [("open", 1), ("done", 1), ("open", 6)])
@pytest.mark.parametrize("database", ["SQL Server", "PostgreSQL"])
async def test_lines_that_are_renumbered_in_one_statement_are_all_kept(database_url, database, phase, snapshot_at):
    """At 6, the snapshot has the very position of the first change after it."""
    async with feeding(database_url, DEBEZIUM) as feed:
        before = snapshot(1, row(1, 1000), row(2, 2000, phase=phase))
        for _, value in before:
            value["source"]["lsn"] = snapshot_at
        await feed.send("erp", *before)
        stream = renumbering(database)
        for start in range(len(stream)):  # The connector starts again anywhere, except between delete and tombstone.
            if stream[start][1]:
                await feed.send("erp", *stream[start:])
                assert (feed.tonnes(), feed.alerts) == ({"2": 1, "3": 2}, [])
        await feed.send("erp", change("d", 50, id=2))
        assert feed.tonnes() == {"3": 2}


async def test_a_row_that_is_created_and_deleted_in_one_transaction_is_gone_even_after_a_repeat(database_url):
    stream = [change("c", 1, row(1, 1000)), change("d", 2, id=1)]
    for _, value in stream:
        value["source"]["txId"] = 7
    async with feeding(database_url, DEBEZIUM) as feed:
        await feed.send("erp", stream[0], *stream, *stream)
        assert feed.tonnes() == {}


async def test_a_document_that_sap_has_never_changed_is_older_than_any_change(database_url):
    new, changed = row(1, 1000, changed="00000000000000"), row(1, 2000, changed="20091019081500")
    async with feeding(database_url, source('key = "no"\ntime = "changed"\ndelete_when = "kg == `0`"')) as feed:
        assert await feed.send("erp", new, changed, new) == ["applied", "applied", "stale"]
        assert feed.tonnes() == {"1": 2}
        assert (await feed.send("erp", new | {"kg": 0}), feed.tonnes()) == (["applied"], {})


async def test_a_large_column_that_is_left_out_as_unchanged_keeps_its_value(database_url):
    without = {"buyer": "__debezium_unavailable_value"}
    async with feeding(database_url, DEBEZIUM) as feed:
        sent = (
            change("c", 1, row(1, 1000)),
            change("u", 2, row(1, 2000, **without)),
            change("u", 3, row(2, 1, **without)),
        )
        assert await feed.send("erp", *sent) == ["applied", "applied", "rejected"]
        assert (feed.tonnes(), feed.state.orders["1"].data.customer) == ({"1": 2}, "B")


async def test_a_mended_dead_letter_is_taken_in_its_old_place(database_url):
    odd = {"day": "next week"}
    async with feeding(database_url, source()) as feed:
        sent = row(1, 1000, **odd), row(2, 2000, **odd), b"\0garbled", row(2, 2200), row(3, 3000)
        assert await feed.send("erp", *sent) == ["rejected", "rejected", "rejected", "applied", "applied"]
        settings = feed.settings.model_dump(include={"sources"})
        settings["sources"]["erp"]["rules"][2]["fields"]["delivery_date"] = "if(day == 'next week', '2009-11-06', day)"
        feed.use(settings)
        assert await feed.retry() == ["applied", "stale", "rejected"]
        assert await feed.retry() == ["rejected"]
        assert feed.tonnes() == {"1": 1, "2": 2.2, "3": 3}
        assert feed.state.position("erp", 0).offset == 4
        assert await feed.send("erp", sent[0], offset=0) == ["repeated"]


YARD = """
stock.enabled = true
[sources.lots]
topic = "lots"
key = "lot"
time = "at"
rules = [{type = "stock.counted", fields = {lot = "lot", quantity_t = "t", analysis = {C = "c"}}}]
[sources.moves]
topic = "moves"
key = "n"
rules = [{type = "stock.drawn", fields = {lot = "lot", order = "order", quantity_t = "t"}}]
"""


async def test_a_repeated_draw_or_count_moves_no_steel_and_a_later_count_does(database_url):
    counted, drawn = {"lot": "L", "t": 20, "c": 0.4, "at": at(1)}, {"n": 1, "lot": "L", "order": "A", "t": 5}
    async with feeding(database_url, YARD) as feed:
        await feed.send("lots", counted)
        assert await feed.send("moves", drawn, drawn, drawn | {"t": 6}) == ["applied", "repeated", "rejected"]
        assert (await feed.send("lots", counted), feed.state.lots["L"].kg) == (["repeated"], 15_000)
        assert (await feed.send("lots", counted | {"at": at(2)}), feed.state.lots["L"].kg) == (["applied"], 20_000)
        assert (await feed.send("lots", ({"lot": "L"}, None)), feed.state.lots["L"].kg) == (["applied"], 0)


async def test_an_order_that_is_closed_keeps_its_steel_and_gets_no_more_until_it_is_open_again(database_url):
    async with feeding(database_url, YARD + source('key = "no"')) as feed:
        await feed.send("erp", row("A", 9000), row("B", 9000))
        await feed.send("lots", {"lot": "L", "t": 20, "c": 0.4, "at": at(1)})
        await feed.send("moves", {"n": 1, "lot": "L", "order": "A", "t": 5})
        await feed.send("erp", *(row(no, 9000, phase="done") for no in "ABC"), ({"no": "A"}, None))
        assert (feed.tonnes(), feed.state.orders["A"].drawn_kg, feed.alerts) == ({}, 5000, [])
        assert await feed.send("erp", row("B", 9000), row("C", 9000)) == ["applied"] * 3
        assert feed.tonnes() == {"B": 9, "C": 9}


async def test_a_planner_s_amendment_outlasts_a_snapshot_and_gives_way_to_a_change(database_url):
    amended = event("order.amended", order="1", prescription="P", quantity_t=7, delivery_date="2009-10-30")
    async with feeding(database_url, DEBEZIUM) as feed:
        await feed.send("erp", change("c", 1, row(1, 1000)))
        await take(feed.ledger, amended)
        assert (await feed.send("erp", *snapshot(2, row(1, 1000))), feed.tonnes()) == (["repeated"], {"1": 7})
        assert (await feed.send("erp", change("u", 3, row(1, 2000))), feed.tonnes()) == (["applied"], {"1": 2})


async def test_a_row_that_is_deleted_and_written_anew_at_one_time_is_there(database_url):
    async with feeding(database_url, source('key = "no"\ntime = "changed"\ndelete_when = "gone"')) as feed:
        sent = [(1000, at(1), False), (1000, at(2), True), (2000, at(2), False)]
        await feed.send("erp", *(row(1, kg, changed=changed, gone=gone) for kg, changed, gone in sent))
        assert (feed.tonnes(), feed.alerts) == ({"1": 2}, [])


async def test_a_row_that_may_be_written_anew_after_a_delete_without_a_time_is_not_dropped_in_silence(database_url):
    async with feeding(database_url, source('key = "no"\ntime = "changed"')) as feed:
        await feed.send("erp", row(1, 1000, changed="20091019"), ({"no": 1}, None), row(1, 500, changed="20091018"))
        assert feed.alerts == []
        await feed.send("erp", row(1, 2000, changed="20091019"))
        (alert,) = feed.alerts
        assert (feed.tonnes(), "erp/1 has come again after its delete" in alert.message) == ({}, True)


async def test_a_key_that_two_orders_share_raises_an_alert(database_url):
    async with feeding(database_url, source('key = "doc"')) as feed:
        await feed.send("erp", row("7-10", 1000, doc=7), row("7-10", 1500, doc=7), row("7-20", 2000, doc=7))
        (alert,) = feed.alerts
        assert alert.message.startswith("erp/7 stood for order 7-10 and now for order 7-20")
