"""How far a changed order disturbs a dated plan: through the daemon's intake and planner, on a state in memory."""

import asyncio
import json
import time
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

from heatplan.daemon.planner.search import solve_in_this_process
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.loading import load_settings
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules.succession import moved_heats
from heatplan.scheduling.solve import solve
from heatplan.schemas.files import read_book
from tests.books import DATED, stock_file
from tests.dry import DryPlant, counted
from tests.running import book_events, event


def dated_churn(book: str, changes: int, seed: int) -> dict[str, object]:
    return asyncio.run(_churn(book, changes, Random(seed)))


async def _churn(book: str, changes: int, random: Random) -> dict[str, object]:
    settings, counts = load_settings(DATED[book] / "plant.toml"), _counts(book)
    start = settings.caster.start.replace(tzinfo=ZoneInfo(settings.plant.time_zone))
    plant = DryPlant(solve_in_this_process, now=start)
    plant.use(_looking_ahead(settings, start) if counts else settings)
    prescriptions, placed = book_events(DATED[book])
    await plant.plan(*prescriptions, *counts, *placed)
    orders = {each["data"]["order"]: each["data"] for each in placed}

    touched, redrawn, moved, seconds = [], [], [], []
    for number in range(changes):
        change = _change(random, problem_of(plant.state), orders, f"new-{number}")
        before, draws = list(plant.heats()), plant.draws()
        sent, started = len(plant.batch.outbox), time.monotonic()
        await plant.plan(change)
        seconds.append(time.monotonic() - started)
        *work_orders, last = (json.loads(row.event) for row in plant.batch.outbox[sent:])
        if last["type"] != "plan.published" or last["data"]["stale_groups"] or not last["data"]["timetable"]:
            raise RuntimeError(f"no whole, dated plan followed {change}")
        touched.append(len(work_orders))
        redrawn.append(len(dict(draws.items() ^ plant.draws().items())))
        moved.append(moved_heats(before, last["data"]["casting_order"]))

    fresh = replace(problem_of(plant.state), published=(), draws=(), on_time=frozenset())
    return {
        "touched": touched,
        "redrawn": redrawn if counts else [],
        "moved": moved,
        "seconds": seconds,
        "objective": last["data"]["score"]["objective"],
        "objective_afresh": float(solve(fresh).score.objective),
    }


def _counts(book: str) -> list[dict]:
    counts = []
    for lot in read_book(None, None, stock=stock_file(book)).lots if stock_file(book) else ():
        steel = {"billet": lot.billet, "family": lot.family, "extra_machinability": lot.extra_machinability}
        counts.append(
            counted(lot.code, lot.kg / 1000, analysis={e: float(v) for e, v in lot.analysis.items()}, **steel)
        )
    return counts


def _looking_ahead(settings: Settings, start: datetime) -> Settings:
    """A plant with a yard, whose rolling deadline is the book's on its first day."""
    rolling = {"deadline": None, "horizon_days": (settings.planning.deadline - start.date()).days}
    planning, stock = settings.planning.model_copy(update=rolling), settings.stock.model_copy(update={"enabled": True})
    return settings.model_copy(update={"planning": planning, "stock": stock})


def _change(random: Random, problem: Problem, orders: dict[str, dict], new_code: str) -> dict:
    """A due order is placed, cancelled, resized or moved by up to a week, or a later one turns due: each as often.

    No date lies before the book's first. `orders` holds what was last said of each, and is kept up to date.
    """
    due = [order for order in problem.orders.values() if problem.is_due(order)]
    later = [order for order in problem.orders.values() if not problem.is_due(order)]
    kind = random.choice(["placed", "cancelled", "resized", "moved", "brought forward"])
    order = random.choice(later if kind == "brought forward" and later else due)
    data = orders[order.code] | {"revision": orders[order.code]["revision"] + 1}
    if kind == "cancelled":
        return event("order.cancelled", order=order.code, revision=data["revision"])
    if kind == "placed":
        data |= {"order": new_code, "revision": 1, "quantity_t": random.choice(due).kg / 1000}
    if kind == "resized":
        data["quantity_t"] = max(1, round(order.kg * random.uniform(0.5, 1.5))) / 1000
    elif kind == "moved":
        day = order.delivery_date + timedelta(random.choice([-1, 1]) * random.randint(1, 7))
        first = min(each.delivery_date for each in due)
        data["delivery_date"] = str(day if day >= first else order.delivery_date + (order.delivery_date - day))
    else:
        data["delivery_date"] = str(random.choice(due).delivery_date)
    orders[data["order"]] = data
    return event("order.placed" if kind == "placed" else "order.changed", **data)
