"""Debezium's snapshots and truncations, with the markers, positions and headers that version 3.7 was seen to send."""

import pytest

from tests.daemon.intake.mapped import test_rows as rows
from tests.daemon.intake.mapped.test_ordering import DEBEZIUM, change, row, snapshot, source
from tests.feeds import feeding, limits_in

DELETING = source('format = "debezium"\nmissing_rows = "delete"')
UNCOUNTED = rows.limits('format = "debezium"\nquiet_seconds = 1')
COUNTED = rows.limits('format = "debezium"', ', rows = "n"')
HEADERS = """
[sources.specs]
topic = "specs"
format = "debezium"
rules = [{type = "prescription.header", fields = {code = "spec"}}]
"""
BOOK = [row(no, 1000 * no) for no in (1, 2, 3, 4)]
ALL = {"1": 1, "2": 2, "3": 3, "4": 4}


def run(name):
    return [("__debezium.context.runId", name.encode())]


def with_source(records, **more):
    return [(key, value | {"source": value["source"] | more}) for key, value in records]


def truncate(lsn):
    return None, change("t", lsn, id=1)[1]


def read(after, marker, later_ms=0):
    source = {"lsn": 1, "ts_ms": 1_255_939_200_000 + later_ms, "snapshot": marker}
    return {"spec": after["spec"], "el": after.get("el")}, {"op": "r", "after": after, "source": source}


async def at_rest(feed):
    for seconds in (2, 10, 2):
        await feed.wait(seconds)


@pytest.mark.parametrize("settings", [DEBEZIUM, DELETING], ids=["alert", "delete"])
async def test_a_row_that_a_second_snapshot_lacks_is_not_overlooked(database_url, settings):
    async with feeding(database_url, settings) as feed:
        await feed.send("erp", *snapshot(1, *BOOK), headers=run("first"))
        await feed.wait(2)
        second = snapshot(5, row(1, 1000), row(3, "unreadable"), row(4, 4400))
        assert await feed.send("erp", *second[:2], headers=run("second")) == ["repeated", "rejected"]
        await feed.wait(100)
        assert (len(feed.tonnes()), feed.alerts) == (4, [])
        await feed.send("erp", second[2], change("c", 6, row(5, 5000)), headers=run("second"))
        await at_rest(feed)
        # Its last record, sent twice, is no snapshot of one row.
        await feed.send("erp", second[2], headers=run("second"))
        await at_rest(feed)
        (alert,) = feed.alerts
        assert (alert.kind, "of the keys 2;" in alert.message) == ("rows-missing", True)
        assert feed.tonnes() == {"1": 1, "3": 3, "4": 4.4, "5": 5} | ({} if settings is DELETING else {"2": 2})


@pytest.mark.parametrize(
    ("runs", "more", "taken", "reason"),
    [
        ("aa", {}, 3, "on demand"),
        ("ab", {"sequence": '["22546680","22546736"]'}, 3, "on demand"),
        ("ab", {}, 1, "lacks more rows than it has"),
        ("ab", {"table": "other"}, 3, "several tables"),
    ],
)
async def test_a_snapshot_of_some_rows_cancels_no_other_order(database_url, runs, more, taken, reason):
    async with feeding(database_url, DELETING) as feed:
        await feed.send("erp", *snapshot(1, *BOOK), headers=run(runs[0]))
        await feed.wait(2)
        await feed.send("erp", *with_source(snapshot(5, *BOOK[:taken]), **more), headers=run(runs[1]))
        await at_rest(feed)
        (alert,) = feed.alerts
        assert (feed.tonnes(), "nothing is called off" in alert.message, reason in alert.message) == (ALL, True, True)


async def test_a_snapshot_on_demand_is_known_even_if_its_partition_is_read_first(database_url):
    async with feeding(database_url, DELETING) as feed:
        await feed.send("erp", *snapshot(5, *BOOK[:3]), *snapshot(1, *BOOK), headers=run("a"))
        await at_rest(feed)
        assert feed.tonnes() == ALL


async def test_a_row_whose_record_is_garbled_is_not_missing(database_url):
    async with feeding(database_url, DELETING) as feed:
        await feed.send("erp", *snapshot(1, *BOOK))
        first, (key, _), *others = snapshot(5, *BOOK)
        await feed.send("erp", first, (key, b"garbled"), *others)
        await at_rest(feed)
        assert feed.tonnes() == ALL


async def test_a_row_that_comes_after_the_snapshot_s_last_is_not_missing(database_url):
    async with feeding(database_url, DELETING) as feed:
        await feed.send("erp", *snapshot(1, *BOOK))
        await feed.wait(2)
        late, *others = snapshot(5, *BOOK)
        await feed.send("erp", *others)
        await feed.wait(5)
        await feed.send("erp", *with_source([late], ts_ms=late[1]["source"]["ts_ms"] + 386))
        await at_rest(feed)
        assert (feed.tonnes(), feed.state.orders["1"].revision, feed.alerts) == (ALL, 1, [])


async def test_a_chunk_that_is_read_after_the_last_row_does_not_hold_up_the_prescriptions(database_url):
    async with feeding(database_url, UNCOUNTED) as feed:
        await feed.send("limits", read(rows.row("C"), "last"), read(rows.row("S"), "true", 386))
        await feed.wait(2)
        assert (limits_in(feed.state, "P"), feed.alerts) == (rows.WHOLE, [])


@pytest.mark.parametrize("settings", [COUNTED, UNCOUNTED], ids=["counted", "uncounted"])
async def test_a_first_table_of_one_row_does_not_hold_up_the_prescriptions(database_url, settings):
    async with feeding(database_url, settings + HEADERS) as feed:
        await feed.send("specs", read({"spec": "P"}, "first"))
        await feed.send("limits", read(rows.row("C"), "first_in_data_collection"), read(rows.row("S"), "last"))
        await feed.wait(2)
        assert (limits_in(feed.state, "P"), feed.alerts) == (rows.WHOLE, [])
        assert not any(record.open for record in feed.state.sources.values())


@pytest.mark.parametrize(("markers", "seconds"), [(["first"], 2), (["first", "true"], 32)])
async def test_counted_rows_do_not_wait_for_ever_for_a_snapshot_s_last_record(database_url, markers, seconds):
    async with feeding(database_url, COUNTED) as feed:
        await feed.send("limits", *(read(rows.row(e, n=len(markers)), m) for e, m in zip("CS", markers, strict=False)))
        await feed.wait(seconds)
        assert (len(limits_in(feed.state, "P")), feed.alerts) == (len(markers), [])


async def test_uncounted_rows_wait_for_a_snapshot_that_stalls(database_url):
    async with feeding(database_url, UNCOUNTED) as feed:
        await feed.send("limits", read(rows.row("C"), "first"))
        await feed.wait(600)
        assert limits_in(feed.state, "P") is None and "snapshot of limits has not ended" in feed.alerts[0].message
        await feed.send("limits", read(rows.row("S"), "last"))
        await feed.wait(2)
        assert limits_in(feed.state, "P") == rows.WHOLE


@pytest.mark.parametrize(("marker", "is_over"), [("last", True), ("last_in_data_collection", False)])
async def test_only_the_last_row_of_all_ends_another_table_s_snapshot(database_url, marker, is_over):
    async with feeding(database_url, UNCOUNTED + HEADERS) as feed:
        await feed.send("limits", read(rows.row("C"), "first"), read(rows.row("S"), "true"))
        await feed.send("specs", read({"spec": "P"}, marker))
        await feed.wait(32)
        assert limits_in(feed.state, "P") == (rows.WHOLE if is_over else None)


async def test_a_truncate_cancels_the_orders_that_are_not_written_again_and_leaves_the_others_alone(database_url):
    history = [change("c", 1, each) for each in BOOK]
    async with feeding(database_url, DEBEZIUM) as feed:
        await feed.send("erp", *history[:3])
        # The truncation has no key, and so may be read after a row that followed it.
        await feed.send("erp", change("c", 6, BOOK[0]), truncate(5), change("c", 7, BOOK[1], id=20))
        await at_rest(feed)
        (alert,) = feed.alerts
        assert alert.message.startswith("after a TRUNCATE of erp, ") and "of the keys 3;" in alert.message
        assert (feed.tonnes(), [feed.state.orders[no].revision for no in "12"]) == ({"1": 1, "2": 2}, [1, 1])
        await feed.send("erp", *history, truncate(5))
        await at_rest(feed)
        assert feed.tonnes() == {"1": 1, "2": 2}


async def test_limits_that_are_truncated_and_loaded_again_make_one_change(database_url):
    def created(lsn, element, **more):
        return change("c", lsn, rows.row(element, **more), id=element)

    async with feeding(database_url, UNCOUNTED) as feed:
        await feed.send("limits", created(1, "C"), created(2, "S"))
        await feed.wait(2)
        await feed.send("limits", truncate(3), created(4, "C", hi=0.45))
        feed.use(feed.settings.model_dump(include={"sources"}))
        await at_rest(feed)
        assert (limits_in(feed.state, "P"), feed.state.prescriptions["P"].revision) == ({"C": (0.4, 0.45)}, 2)
