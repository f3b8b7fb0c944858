"""What must hold once the faults are over."""

import asyncio
import json
import tempfile
import time
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from aiokafka import TopicPartition

from heatplan.daemon.bus import clients
from heatplan.daemon.bus.clients import BrokerError
from heatplan.daemon.store.database import OUTAGES
from heatplan.schemas.inputs import INPUT_TOPICS
from tests.checker.book import Book
from tests.checker.lives import with_the_clock
from tests.checker.plans import breaches_in
from tests.referee import check_plans, check_schemas, plans_held, without_repeats
from tests.running import eventually, sheets

_STANDSTILL_SECONDS = 45


class Deleted(NamedTuple):
    """An input topic as it was when it was deleted."""

    topic: str
    entry: int
    """The log's last one then."""
    records: list


class Takeover(NamedTuple):
    kind: str
    seconds: float
    entry: int
    """The log's last one when the leader was struck."""


async def records_on(plant, topic, offset=0):
    async with clients.consumer(plant.settings.kafka) as reader:
        return [record async for record in clients.read_to_end(reader, TopicPartition(plant.topic(topic), 0), offset)]


async def all_on(plant, topics):
    async def attempt():
        with suppress(BrokerError):
            return [[record for topic in topics for record in await records_on(plant, topic)]]

    return (await eventually(attempt))[0]


def _place(record):
    return record.topic, record.offset, record.timestamp, record.value


def _inputs(rows):
    return [(json.loads(row.body), row) for row in rows if row.kind == "input"]


def _logged_places(rows):
    origins = ((body["origin"], row.raw) for body, row in _inputs(rows))
    return Counter((origin["topic"], origin["offset"], origin["timestamp"], raw) for origin, raw in origins)


def _check_records(rows, on_kafka, deleted):
    """Every record is in the log once, unless it went with its topic and an alert says so. Returns those that did."""
    logged = _logged_places(rows)
    assert max(logged.values()) == 1, "a record is in the log twice"
    ever_sent = {_place(record) for records in (on_kafka, *(old.records for old in deleted)) for record in records}
    assert logged.keys() <= ever_sent, "the log holds a record that nobody sent"
    alerts = [(row.entry, alert) for row in rows for alert in json.loads(row.body).get("alerts", ())]
    resets = [(at, alert["message"]) for at, alert in alerts if alert["kind"] == "topic-reset"]
    for at, message in resets:
        assert any(old.entry <= at and old.topic in message for old in deleted), f"a false alarm: {message}"
    lost = []
    for old in deleted:
        if unread := [record.value for record in old.records if _place(record) not in logged]:
            told = any(old.entry <= at and old.topic in message for at, message in resets)
            assert told, f"{len(unread)} records of {old.topic} were lost without an alert"
            lost += unread
    return lost


async def _wait_until_read(plant, records):
    give_up, fewest = None, None
    while unread := set(map(_place, records)) - _logged_places(await _rows(plant)).keys():
        if len(unread) != fewest:
            give_up, fewest = time.monotonic() + _STANDSTILL_SECONDS, len(unread)
        assert time.monotonic() < give_up, f"{fewest} records are never read, such as {min(unread)}"
        await asyncio.sleep(1)


async def _rows(plant):
    async def attempt():
        with suppress(*OUTAGES):  # The pool may still hold a connection from before a restart.
            return await plant.rows()

    return await eventually(attempt)


async def head_of(plant):
    async def attempt():
        with suppress(*OUTAGES):
            return await plant.fetch("SELECT max(entry) FROM log")

    return (await eventually(attempt))[0][0]


async def through_takeovers(plant, takeovers, *, needs_charges):
    """The checker has judged what became of the heats. This tells whether the takeovers had any to put at risk."""
    plans, at_risk, lines = [plan for plan, _, _ in plans_held(await plant.output())], Counter(), []
    for takeover in takeovers:
        last = next((plan for plan in reversed(plans) if plan["audit_head"]["entry"] <= takeover.entry), {})
        charged, firm = set(last.get("charged", ())), set(last.get("firm", ()))
        following = next((plan for plan in plans if plan["audit_head"]["entry"] > takeover.entry), {})
        at_risk.update(charged=len(charged), firm=len(firm - charged))
        at_risk["still charged in the next leader's first plan"] += len(charged & set(following.get("charged", ())))
        at_risk["started by then"] += len(charged & {each["number"] for each in following.get("started", ())})
    for kind in sorted({takeover.kind for takeover in takeovers}):
        seconds = [takeover.seconds for takeover in takeovers if takeover.kind == kind]
        lines.append(f"slowest takeover after a {kind}: {max(seconds):.1f} s of {len(seconds)}")
    has_kept = at_risk["firm"] and (
        at_risk["still charged in the next leader's first plan"] or at_risk["started by then"]
    )
    assert has_kept or not needs_charges, f"no takeover had charged and firm heats to keep: {dict(at_risk)}"
    return [*lines, f"heats at the takeovers: {dict(at_risk)}"]


def _kept(events):
    """The timing of a run is the machine's, so it cannot be run again to see what happened."""
    with tempfile.NamedTemporaryFile("w", prefix="heatplan-soak-", suffix=".json", delete=False) as file:
        json.dump(events, file)
    return f"all input and output is in {file.name}"


async def _check_account(plant, account):
    """The database's books against the checker's own, to the kilogram."""
    query = "SELECT key, record::text FROM state WHERE kind = $1"
    orders, lots = [
        {key: json.loads(text) for key, text in await plant.fetch(query, kind)} for kind in ("order", "lot")
    ]
    wrong = list(account.discrepancies(orders, lots))
    assert not wrong, "\n".join(wrong[:20])
    return account.in_words(orders, lots)


async def verdict(plant, rules, world, deleted):
    on_kafka = await all_on(plant, INPUT_TOPICS)
    await _wait_until_read(plant, on_kafka)
    state = await plant.settled(seconds=300)
    rows, output, letters = await plant.rows(), await plant.output(), await plant.output("dead-letters")

    logged, lost = _inputs(rows), _check_records(rows, on_kafka, deleted)
    applied = Counter(body["id"] for body, row in logged if row.outcome in ("applied", "stale"))
    assert max(applied.values()) == 1, "an event took effect twice"
    outcomes = Counter(row.outcome for _, row in logged)
    assert len(without_repeats(letters)) == outcomes["rejected"]
    assert not [body["words"] for body, _ in logged if "heatplan failed" in body["words"]]

    book, events = Book(rules, Counter()), list(with_the_clock(rows, output))
    broken = list(breaches_in(book, events))
    assert not broken, "\n".join([*broken[:20], _kept(events)])
    account = [await _check_account(plant, book.account)] if rules.keeps_yard else []
    plans = check_plans(rows, output)
    assert plans == state.plan.number
    assert plans > 1, "no plan was made while the faults struck"
    check_schemas(output[-200:] + letters[-200:])
    held = list(plans_held(output))[-1][2]
    assert {number: sheet.model_dump(mode="json") for number, sheet in held.items()} == sheets(state)
    revisions = dict(await plant.fetch("SELECT key, (record->>'revision')::int FROM state WHERE kind = 'order'"))
    assert revisions.keys() <= world.orders.keys()
    for code, last in world.orders.items():
        assert revisions.get(code) == last["data"]["revision"] or json.dumps(last).encode() in lost, code

    for action in ("verify", "replay"):
        result = await plant.command("audit", action)
        assert result.returncode == 0, result.stdout + result.stderr
    alerts = Counter(alert["kind"] for row in rows for alert in json.loads(row.body).get("alerts", ()))
    stale = sum(bool(plan["stale_groups"]) for plan, _, _ in plans_held(output))
    repeats = len(output) - len(without_repeats(output))
    return [
        f"{len(logged)} records, each in the log once: {dict(outcomes)}",
        f"{len(lost)} more were deleted unread, with an alert, as {len(deleted)} topics were made anew",
        f"{plans} plans, all valid, and {stale} with a stale group",
        *([f"among them: {dict(book.seen)}"] if book.seen else []),
        *account,
        f"{len(output) - repeats} output events without a gap, and {repeats} repeats",
        f"alerts: {dict(alerts)}",
        "verify and replay agree",
    ]
