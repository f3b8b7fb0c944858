"""A random world lived through in memory, and then judged.

python -m tests.checker.lives PLANT FIRST_SEED LAST_SEED [TURNS [BURST]]
"""

import asyncio
import json
import logging
import sys
from collections import Counter

from heatplan.daemon.logs import configure_logs
from heatplan.daemon.settings import Settings
from heatplan.daemon.store.state import write_record
from tests.billet_world import BILLET_PLANT, BilletWorld
from tests.checker.book import Book
from tests.checker.plans import breaches_in
from tests.checker.rules import Rules
from tests.dry import DryPlant, InProcess
from tests.referee import as_it_happened
from tests.shop_world import SHOP_PLANT, ShopWorld
from tests.world import DATED_PLANT, START, UNDATED_PLANT, DatedWorld, World
from tests.yard_world import CLOCK_PLANT, YARD_PLANT, ClockWorld, YardWorld

PLANTS = {
    "yard": (YARD_PLANT, YardWorld),
    "clock": (CLOCK_PLANT, ClockWorld),
    "dated": (DATED_PLANT, DatedWorld),
    "undated": (UNDATED_PLANT, World),
    "billets": (BILLET_PLANT, BilletWorld),
    "shop": (SHOP_PLANT, ShopWorld),
}


def with_the_clock(rows, output):
    """Input and output in one line. Each plan has the time at which the last change that it answers arrived."""
    times, last = {}, None
    for row in rows:
        if row.outcome == "applied" or row.kind in ("clock", "deadline", "settings"):
            last = row.at
        times[row.hash] = last
    for event in as_it_happened(rows, output):
        is_plan = event["type"] == "plan.published"
        yield event | {"time": times[event["data"]["audit_head"]["hash"]].isoformat()} if is_plan else event


async def lived_through(kind, seed, turns, burst=20):
    """The plant, the checker's book and the breaches. A burst of events comes in every third turn."""
    sections, make_world = PLANTS[kind]
    shop = {name: sections[name] for name in ("caster", "stages", "casters", "billets") if name in sections}
    settings = shop | sections.get("plant", {}) | sections["planning"]
    # The checker asks whether a plan is valid, and not whether it is cheap.
    plant = DryPlant(InProcess(iterations=1), now=START, yard="stock" in sections, **settings)
    world = make_world(seed, pool=40, alloys=True)
    await plant.send(*world.opening())
    for turn in range(turns):
        events = [world.routine_event()] if turn % 3 and shop else world.events(burst if turn % 3 == 0 else 3)
        plant.wait(until=world.now)
        await plant.plan(*filter(None, events))
        world.hear(plant.output())
    book = Book(Rules.of(sections), Counter())
    found = list(breaches_in(book, with_the_clock(plant.batch.rows, plant.output())))
    if book.rules.keeps_yard:
        books = plant.state.orders, plant.state.lots
        found += book.account.discrepancies(
            *({c: json.loads(write_record(r)) for c, r in own.items()} for own in books)
        )
    return plant, book, found


def main(kind, first, last, turns=90, burst=20):
    configure_logs(Settings(), logging.ERROR)
    failed = False
    for seed in range(int(first), int(last) + 1):
        _, book, found = asyncio.run(lived_through(kind, seed, int(turns), int(burst)))
        print(f"Seed {seed}: {dict(+book.seen)}", *found[:10], sep="\n  ", flush=True)
        failed |= bool(found)
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
