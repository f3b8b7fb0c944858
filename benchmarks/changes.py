"""Times the pricing of changes and what-ifs in a dated plan over HTTP, against a real daemon on an embedded PostgreSQL.

Run it as `python -m benchmarks.changes [BOOK]`.
"""

import argparse
import asyncio
import json
import random
import statistics
import tempfile
import tomllib
from pathlib import Path

import httpx

from benchmarks.what_if import report, timed
from heatplan.daemon.local.postgres import LocalPostgres
from tests.books import DATED
from tests.running import Plant, book_events

TOKEN = "planner-0123456789abcdef"


def dated_plant(database_url, folder):
    sections = json.loads(json.dumps(tomllib.loads((folder / "plant.toml").read_text()), default=str))
    return Plant(database_url, **sections, http={"tokens": {"planner": TOKEN}})


async def measure(database_url, book, moves):
    dice = random.Random(0)
    prescriptions, orders = book_events(DATED[book])
    async with dated_plant(database_url, DATED[book]) as plant:
        await plant.send(*prescriptions, *orders)
        daemon = await plant.start()
        numbers = (await plant.settled(len(prescriptions) + len(orders), seconds=600)).plan.casting_order
        print(f"{len(orders)} orders in {len(numbers)} heats")
        headers = {"Authorization": f"Bearer {TOKEN}"}
        async with httpx.AsyncClient(base_url=daemon.url, headers=headers, timeout=120) as client:

            def move(sequence):
                rows = plan.timetable
                one = dice.choice(rows)
                after = dice.choice([row.number for row in rows if row.sequence != one.sequence])
                return {"kind": "move-heat", "number": one.number, "after": after, "sequence": sequence}

            def priced(sequence):
                return timed(client.post("/change", json=move(sequence)))

            def asked():
                like = dice.choice([each["data"] for each in orders if each["data"]["order"] in planned])
                trial = {name: like[name] for name in ("prescription", "quantity_t", "billet", "delivery_date")}
                return timed(client.post("/api/what-if", json={"orders": [trial]}))

            async def made(change):
                preview = (await client.post("/api/changes/preview", json=change)).raise_for_status().json()
                body = {"change": change, "seen": preview["seen"], "confirmed": True}
                receipt = (await client.post("/api/changes", json=body)).raise_for_status().json()
                return preview["price"]["score"]["objective"], receipt["entry"], (await plant.settled()).plan

            state = await plant.state()
            plan, planned = state.plan, {code for heat in state.planned() for code in heat.lines}
            report("first move, which loads the solver", [await priced(False)])
            report("a heat moved", [await priced(False) for _ in range(moves)])
            report("a sequence moved", [await priced(True) for _ in range(moves)])
            report("a what-if for one new order", [await asked() for _ in range(moves)])
            errors, left = [], []
            for count in range(moves):
                foretold, entry, moved = await made(move(bool(count % 2)))
                errors.append(abs(moved.score.objective - foretold))
                before, plan = plan, (await made({"kind": "undo", "entry": entry}))[2]
                left.append(plan.score.objective - before.score.objective)
        print(f"objective {plan.score.objective:,.0f}")
        print(f"price against the real replan: median {statistics.median(errors):.1f}, most {max(errors):.1f} off")
        print(f"objective after undoing, less before: median {statistics.median(left):.1f}, most {max(left):.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("book", nargs="?", choices=[name for name in DATED if "fortnight" in name], default="fortnight")
    parser.add_argument("--moves", type=int, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, LocalPostgres(Path(folder)) as postgres:
        asyncio.run(measure(postgres.url, arguments.book, arguments.moves))
