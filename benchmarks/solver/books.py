"""The problems that are measured: the sample books, harder variants of them, and public bin-packing instances."""

import csv
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random

from heatplan.daemon.settings.loading import load_settings
from heatplan.scheduling.chemistry import Prescription, SharingRules, Window
from heatplan.scheduling.model import Order, Problem, Rules
from heatplan.schemas.files import read_book
from tests.books import BOOKS, REFERENCE, reference_config


def references() -> dict[str, dict[str, str]]:
    with REFERENCE.open(newline="") as file:
        return {row["book"]: row for row in csv.DictReader(file)}


def book(name: str) -> Problem:
    return book_in(BOOKS[name])


def book_in(folder: Path) -> Problem:
    planning = load_settings(reference_config(folder)).planning
    found = read_book(folder / "prescriptions.csv", folder / "orders.csv")
    return found.problem(planning.deadline, planning.rules({}))


def variants() -> dict[str, Problem]:
    random, plant, spring, small = Random(0), book("plant-2000"), book("spring-400"), book("spring-120")

    def changed(problem: Problem, change) -> Problem:
        return replace(problem, orders={code: change(order) for code, order in sorted(problem.orders.items())})

    def mixed(order: Order) -> Order:
        extra = Random(order.prescription.code).random() < 0.3
        return replace(order, prescription=replace(order.prescription, extra_machinability=extra))

    def window() -> Window:
        low = random.randrange(20)
        return Window(Decimal(low), Decimal(low + random.randint(6, 16)))

    scattered = [Prescription(f"P{at}", {element: window() for element in ("C", "Si", "Mn")}) for at in range(300)]
    return {
        "plant-2000, 30 % extra-machinability": changed(plant, mixed),
        "plant-2000, non_planned_cost 3": replace(plant, rules=replace(plant.rules, non_planned_cost=Decimal(3))),
        "spring-400, 300 random prescriptions": changed(
            spring, lambda order: replace(order, prescription=random.choice(scattered))
        ),
        "spring-120, all orders 20 to 45 t": changed(
            small, lambda order: replace(order, kg=random.randint(20_000, 45_000))
        ),
    }


def repeated(problem: Problem, times: int) -> Problem:
    """The same prescriptions with each order several times over, so that every group grows."""
    orders = (replace(order, code=f"{code}-{copy}") for code, order in problem.orders.items() for copy in range(times))
    return replace(problem, orders={order.code: order for order in orders})


def public_optima(folder: Path) -> dict[str, int]:
    with (folder / "optima.csv").open(newline="") as file:
        return {row["file"]: int(row["fewest_heats"]) for row in csv.DictReader(file)}


def public_instance(path: Path) -> Problem:
    """A BPPLIB file (count, capacity, weights) or one with conflicts (count and capacity, then id, weight, conflicts).

    A unit of weight becomes a kilogram, and no order may be split or fall short.
    """
    head, *rows = ([int(word) for word in line.split()] for line in path.read_text().splitlines() if line.strip())
    if len(head) == 1:
        capacity, weights, conflicts = rows[0][0], dict(enumerate(row[0] for row in rows[1:])), []
    else:
        capacity, weights = head[1], {row[0]: row[1] for row in rows}
        conflicts = [(row[0], other) for row in rows for other in row[2:]]
    windows = _windows(list(weights), conflicts)
    prescriptions = {window: Prescription(f"{window.low}-{window.high}", {"C": window}) for window in windows.values()}
    orders = [Order(str(item), prescriptions[windows[item]], kg, date.min) for item, kg in weights.items()]
    rules = Rules(capacity, capacity, capacity, Decimal(0), sharing=SharingRules(narrowest_window={"C": Decimal(0)}))
    return Problem({order.code: order for order in orders}, date.min, rules)


def _windows(items: list[int], conflicts: list[tuple[int, int]]) -> dict[int, Window]:
    """Carbon windows that overlap exactly where items do not conflict.

    The published conflicts are threshold graphs: sorted by their number of conflicts, an item suits all items up to
    some place and none beyond. One that suits all before it gets a window from 0 to that place, any other a
    window at its own place alone.
    """
    against: dict[int, set[int]] = {item: set() for item in items}
    for one, other in conflicts:
        against[one].add(other)
        against[other].add(one)
    ranked = sorted(items, key=lambda item: len(against[item]))
    places = {}
    for place, item in enumerate(ranked):
        clashes_before = not against[item].isdisjoint(ranked[:place])
        places[item] = (place, place + 1) if clashes_before else (0, len(items) - len(against[item]))
    for one in items:
        apart = {o for o in items if max(places[one][0], places[o][0]) >= min(places[one][1], places[o][1])}
        if apart != against[one]:
            raise ValueError("the conflicts are no threshold graph, so one element's windows cannot express them")
    return {item: Window(Decimal(low) / 1000, Decimal(high) / 1000) for item, (low, high) in places.items()}
