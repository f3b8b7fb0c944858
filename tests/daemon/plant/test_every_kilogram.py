"""Reports, corrections, counts, draws, cancellations and imports in any order: steel is counted once.

The plans are made once, and a seed only sends events. `KILOGRAM_SEEDS=10000` runs that many.
"""

import json
import os
import random
from datetime import UTC
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from heatplan.daemon.imports.compare import compare
from heatplan.daemon.imports.holdings import Holdings
from heatplan.daemon.imports.rows import event_data
from heatplan.daemon.intake.admit import arrive
from heatplan.daemon.plant.entries import Origin
from heatplan.daemon.simulation.memory import PlantInMemory
from heatplan.schemas.files import read_book
from tests.dry import DryPlant, cancelled, cast, corrected, counted, drawn, started
from tests.running import DUE, event, order, prescription

SEEDS = range(int(os.environ.get("KILOGRAM_SEEDS", "100")))
BOOKS = [
    {"A": 53},
    {"A": 30, "N": 15},
    {"A": 24, "B": 19, "N": 10},
    {"A": 28, "B": 25, "C": 31, "N": 18},
    {"A": 70, "B": 12, "N": 20},
]
"""Tonnes by order. N has the narrower window, and the last book has an order in two heats."""
CARBON = 0.45, 0.48, 0.6
"""Good for all, for all but N, and for none."""


def steel_of(code):
    return "N" if code == "N" else "P"


@pytest.fixture
async def plants():
    plants = []
    for book in BOOKS:
        plants.append(plant := DryPlant(yard=True))
        orders = (order(code, tonnes, steel_of(code)) for code, tonnes in book.items())
        await plant.plan(prescription(), prescription("N", (0.44, 0.46)), *orders)
        await plant.send(*map(started, plant.heats()), order("X", 500, delivery_date="2011-01-01"))
    return plants


class Export(NamedTuple):
    order: str
    ordered_kg: int
    open_kg: int


class Story:
    """What really happened to a plant's heats, and the facts that tell of it. Some of them mend others."""

    def __init__(self, plant, rng):
        self.plant, self.rng = plant, rng
        self.lines = {number: heat.lines for number, heat in plant.state.work_orders.items()}
        self.kg = {number: rng.choice([53_000, rng.randint(30_000, 62_000)]) for number in self.lines}
        self.carbon = {number: rng.choice([0.45, *CARBON]) for number in self.lines}
        self.facts = []
        """Each a list of events that keep their order, and with the heat whose report comes before it."""
        for number in self.lines:
            self._report(number)
        for code, record in plant.state.orders.items():
            if record.pours:
                self._change(code, record)

    def _report(self, number):
        rng, kg, carbon = self.rng, self.kg[number], self.carbon[number]
        truth = {"weight_t": kg / 1000, "analysis": {"C": carbon}}
        slips = {"weight_t": rng.choice([5.3, 35, 45, 53, 60]), "analysis": {"C": rng.choice(CARBON)}}
        first = {}
        for name, true in truth.items():
            match rng.choice(["right", "wrong", "wrong twice", "late"]):
                case "right":
                    first[name] = true
                case "late":
                    self.facts.append((number, [cast(number, **{name: true})]))
                case how:
                    first[name] = slips[name]
                    again = {"weight_t": 41, "analysis": {"C": 0.6}}[name]
                    figures = [again, true] if how == "wrong twice" else [true]
                    self.facts.append((number, [corrected(number, **{name: each}) for each in figures]))
        self.facts.append((None, [cast(number, **first)]))
        for _ in range(rng.randint(0, 2)):
            self.facts.append((None, [drawn(number, "X", rng.randint(1, kg // 3) / 1000)]))

    def _change(self, code, record):
        rng, kg = self.rng, record.wanted_kg
        less_kg = rng.randint(kg // 2, kg)
        match rng.choice(["none", "none", "cancelled", "cut", "export", "draw"]):
            case "cancelled":
                self.facts.append((None, [cancelled(code)]))
            case "cut":
                self.facts.append((None, [order(code, less_kg / 1000, steel_of(code), revision=2)]))
            case "export":
                self.facts.append((None, [Export(code, less_kg, rng.randint(1, less_kg))]))
            case "draw":
                self.facts.append((None, [drawn("OLD", code, rng.randint(1, kg // 2) / 1000)]))

    def shuffled(self):
        waiting, reported = [(after, list(events)) for after, events in self.facts], {None}
        while ready := [events for after, events in waiting if events and after in reported]:
            fact = self.rng.choice(ready).pop(0)
            if not isinstance(fact, Export) and fact["type"] == "heat.cast":
                reported.add(fact["data"]["number"])
            yield fact

    async def told(self, count):
        """The state after all the facts in a new order. Now and then the yard reports `count` for a lot."""
        plant = PlantInMemory(self.plant.settings, None, state=self.plant.state)
        for revision, fact in enumerate(self.shuffled(), 1):
            await send(plant, imported(plant.state, fact) if isinstance(fact, Export) else [fact])
            number = self.rng.choice(list(self.lines))
            if self.rng.random() < 0.3 and (kg := count(plant.state, number)) is not None:
                await send(plant, [counted(number, kg / 1000, revision)])
            check_books(plant.state)
        return plant.state

    def true_count(self, state, number):
        """What lies there beside the billets that heatplan shows as the orders'."""
        return max(0, self.kg[number] - given_kg(state, number)) if state.work_orders[number].report else None


async def send(plant, events):
    for each in events:
        last = await plant.take([arrive(Origin("http", actor="test"), json.dumps(each).encode(), {})])
        assert plant.batch.entries[last].outcome != "rejected", plant.batch.entries[last].words


def imported(state, row):
    text = "order,prescription,quantity_kg,open_quantity_kg,delivery_date\n"
    text += f"{row.order},{steel_of(row.order)},{row.ordered_kg},{row.open_kg},{DUE}\n"
    book = read_book(None, Path("export.csv"), load=lambda _: text.encode())
    holdings = Holdings(0, True, {("order", row.order): state.orders[row.order]})
    differences = compare(book, {"order": "export.csv"}, holdings, UTC).differences
    assert all(each.row.status == "conflict" for each in differences)
    return [event(each.type, **event_data(each.type, each.values).model_dump(mode="json")) for each in differences]


def held_kg(state, number):
    return sum(each.pours[number].kg for each in state.orders.values() if number in each.pours)


def given_kg(state, number):
    return held_kg(state, number) + sum(each.drawn.get(number, 0) for each in state.orders.values())


def check_books(state):
    for number, heat in state.work_orders.items():
        if heat.report:
            lot = state.lots[number]
            assert held_kg(state, number) + lot.cast_kg == (heat.report.weight_t or 53) * 1000
            assert held_kg(state, number) + lot.drawn_kg == given_kg(state, number)
            assert lot.cast_kg >= 0
    assert all(pour.kg >= 0 for each in state.orders.values() for pour in each.pours.values())


def places(state):
    orders = {code: (each.pours, each.drawn, each.settled_kg) for code, each in state.orders.items()}
    return orders, {code: lot.kg for code, lot in state.lots.items()}


@pytest.mark.slow
async def test_every_kilogram_is_in_one_place_and_the_order_of_arrival_does_not_matter(plants):
    for seed in SEEDS:
        rng = random.Random(seed)
        story = Story(rng.choice(plants), rng)
        first, second = await story.told(story.true_count), await story.told(story.true_count)
        for state in first, second:
            for number, kg in story.kg.items():
                assert given_kg(state, number) + state.lots[number].kg == kg, f"seed {seed}"
                for code in story.lines[number]:
                    is_good = story.carbon[number] <= (0.46 if code == "N" else 0.5)
                    assert is_good or not state.orders[code].pours[number].kg, f"seed {seed}"
            for each in state.orders.values():
                delivered_kg = (each.data.delivered_t or Decimal(0)) * 1000
                assert each.settled_kg <= max(each.wanted_kg, delivered_kg, each.drawn_kg), f"seed {seed}"
                assert each.settled_kg == max(each.poured_kg + each.drawn_kg, delivered_kg), f"seed {seed}"
        # Which of two heats an order's loss or surplus falls on does depend on which was reported first.
        if all(len(each.pours) < 2 for each in first.orders.values()):
            assert places(first) == places(second), f"seed {seed}"


@pytest.mark.slow
async def test_no_report_makes_more_of_a_heat_than_the_caster_or_the_yard_has_seen(plants):
    """Whatever the yard counts, and even before the heat is reported."""
    for seed in SEEDS:
        rng = random.Random(seed)
        story, seen = Story(rng.choice(plants), rng), {}

        def any_count(state, number, rng=rng, seen=seen):
            kg = rng.choice([0, 53_000, rng.randint(1, 20_000)])
            # Before its report, a heat's orders may yet get all of a heavy one.
            seen[number] = kg + given_kg(state, number) + (0 if state.work_orders[number].report else 62_000)
            return kg

        state = await story.told(any_count)
        for number, kg in story.kg.items():
            assert given_kg(state, number) + state.lots[number].kg <= max(kg, seen.get(number, 0)), f"seed {seed}"


@pytest.mark.parametrize(("firm_hours", "revision", "lots"), [(8, 1, {"0000001": 0.8}), (0, 2, {})])
async def test_a_heavy_heats_gain_goes_to_the_yard_rather_than_revise_a_firm_heat(firm_hours, revision, lots):
    caster = {"start": "2009-10-30T06:00:00", "notice_minutes": 0}
    plant = DryPlant(caster=caster, yard=True, firm_hours=firm_hours)
    await plant.plan(prescription(), order("A", 106))
    await plant.plan(cast("0000001", weight_t=53.8, at="2009-10-30T08:06:00"))
    assert (plant.state.work_orders["0000002"].sheet.revision, plant.lots()) == (revision, lots)
    plant.check_replay()
