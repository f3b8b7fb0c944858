"""Reports, counts and planners' changes in any order: every plan is valid, and every kilogram is accounted for."""

import random

import pytest

from tests.dry import DryPlant, aborted, amended, cancelled, cast, corrected, counted, drawn, edited, moved, started
from tests.running import DUE, LATER, event, order, prescription

PLANTS = {
    "undated": {},
    "dated": {"caster": {"start": "2009-10-26T06:00:00"}, "frozen_heats": 1},
    "looking ahead": {"caster": {}, "now": "2009-10-24T06:00:00+00:00", "deadline": None},
}


def untidy_event(rng, plant, step):
    heats = [r for r in plant.state.work_orders.values() if r.open]
    orders, lots = sorted(plant.state.orders), sorted(plant.state.lots)
    kind, tonnes = rng.random(), rng.randint(500, 30_000) / 1000
    analysis = rng.choice([None, {"C": rng.randint(42, 56) / 100}])
    if kind < 0.3 and heats:
        heat = rng.choice(heats)
        report = {"weight_t": rng.choice([None, rng.randint(48_000, 55_000) / 1000]), "analysis": analysis}
        ways = [cast(heat.key, heat.sheet.revision, **report)] * 3
        return rng.choice([*ways, started(heat.key, heat.sheet.revision), aborted(heat.key)])
    if kind < 0.45 and (draws := plant.draws()):
        (lot, code), reserved = rng.choice(sorted(draws.items()))
        return drawn(lot, code, rng.choice([reserved, reserved, round(0.98 * reserved, 3), tonnes]))
    if kind < 0.55:
        return counted(rng.choice([*lots, f"L{step}"]), rng.choice([0, tonnes]), step, analysis=analysis)
    if kind < 0.6 and orders and lots:
        return drawn(rng.choice(lots), rng.choice(orders), tonnes)
    code = f"O{rng.choice([step, step, rng.randint(0, step)])}"
    if kind < 0.7:
        return cancelled(code, step + 2)
    return order(code, tonnes, rng.choice("PHN"), rng.choice([DUE, DUE, LATER]), step + 2)


def planner_s_event(rng, plant):
    planned, orders = plant.state.planned(), sorted(plant.state.orders)
    reported = [key for (kind, key), r in plant.state.unsaved.items() if kind == "work_order" and r.report]
    kind = rng.random()
    if kind < 0.2 and reported:
        report = rng.choice(
            [{"weight_t": rng.choice([5.3, 50, 53, 70])}, {"analysis": {"C": rng.choice([0.45, 0.55])}}]
        )
        return corrected(rng.choice(reported), **report)
    if kind < 0.35 or not planned:
        code = rng.choice(orders or ["NEW"])
        words = [event(type, order=code) for type in ("order.closed", "order.reopened", "order.withdrawn")]
        return rng.choice([*words, amended(code, rng.randint(1, 60))])
    heat, other = rng.choice(planned), rng.choice(planned)
    if kind < 0.55:
        return moved(heat.key, rng.choice([None, other.key]), locked=rng.random() < 0.8)
    if kind < 0.65:
        return event("work-order.unlocked", number=heat.key)
    lines = {code: kg / 1000 for code, kg in heat.lines.items() if rng.random() < 0.7}
    code, kg = rng.choice(sorted(other.lines.items()))
    return edited(heat.key, lines | {code: rng.choice([kg, kg, kg // 2 + 1]) / 1000}, heat.sheet.revision)


@pytest.mark.parametrize("seed", range(1))
@pytest.mark.parametrize("settings", PLANTS)
@pytest.mark.slow
async def test_no_steel_is_promised_twice_or_lost_and_a_planner_s_change_holds(settings, seed):
    plant, rng, reserved = DryPlant(yard=True, **PLANTS[settings]), random.Random(seed), 0
    await plant.send(prescription(), prescription("H", (0.5, 0.6)), prescription("N", (0.44, 0.46)))
    for step in range(160):
        plant.wait(10)
        entry = await plant.send(planner_s_event(rng, plant) if rng.random() < 0.3 else untidy_event(rng, plant, step))
        assert "failed" not in entry.words
        if rng.random() < 0.6 and (decision := await plant.plan()):
            assert not decision.stale_groups
            assert all(lot.reserved_kg <= lot.kg for lot in plant.state.lots.values())
            assert list(decision.casting_order) == list(plant.heats())
            if entry.outcome == "applied" and entry.type == "work-order.edited":
                assert plant.state.work_orders[entry.data.number].lines == entry.data.kg
            if entry.outcome == "applied" and entry.type == "work-order.moved" and entry.data.number in plant.heats():
                before = [None, *plant.heats()][list(plant.heats()).index(entry.data.number)]
                assert before == entry.data.after or entry.data.after not in plant.heats()
            reserved += len(decision.draws)
            plant.put_history_away()
    assert reserved
    plant.check()
    plant.check_replay()
