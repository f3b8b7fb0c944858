"""The checker passes the daemon's plans, and catches each kind of broken one."""

import pytest

from tests.checker.plans import breaches
from tests.checker.rules import Rules
from tests.dry import DryPlant, cancelled, cast, started
from tests.referee import as_it_happened
from tests.running import DUE, LATER, event, order, prescription
from tests.world import World

RULES = Rules("2009-10-31", narrowest_window={"C": 0.02})


def steel(code, **windows):
    elements = {e: {"customer_min": low, "customer_max": high} for e, (low, high) in windows.items()}
    return event("prescription.published", code=code, revision=1, elements=elements)


def plan(*heats, objective=None, **changes):
    """The output for heats of {order: tonnes} of P. An order named Q is of Q, and one named L is later."""
    sheets = [
        {
            "number": str(number),
            "revision": 1,
            "cover_prescription": "P",
            "weight_t": 53,
            "non_planned_t": 53 - sum(heat.values()),
            "limits": {"C": {"min": 0.4, "max": 0.5}},
            "chemical_limitations": [],
            "lines": [
                {
                    "order": code,
                    "prescription": "Q" if code == "Q" else "P",
                    "quantity_t": tonnes,
                    "delivery_date": LATER if code == "L" else DUE,
                }
                for code, tonnes in heat.items()
            ],
        }
        | changes
        for number, heat in enumerate(heats, 1)
    ]
    rest, early = sum(sheet["non_planned_t"] for sheet in sheets), sum(heat.get("L", 0) for heat in heats)
    extra = sum(map(len, heats)) - len({code for heat in heats for code in heat})
    score = {"extra_parts": extra, "non_planned_t": rest, "early_t": early}
    score["objective"] = objective or 4 * extra + rest + early
    closing = {"plan": 1, "deadline": RULES.deadline, "score": score, "lower_bound": 0, "stale_groups": []}
    closing["casting_order"] = [sheet["number"] for sheet in sheets]
    return [*(event("work-order.issued", **sheet) for sheet in sheets), event("plan.published", **closing)]


A, B, Q, L = order("A", 30), order("B", 24), order("Q", 10, "Q"), order("L", 4, delivery_date=LATER)
MIXED = [A, Q, *plan({"A": 30, "Q": 10})]
ONLY_A = [A, *plan({"A": 30})]
WITHDRAWN = event("work-order.cancelled", number="1", revision=2)
BROKEN = {
    "different families": [prescription("Q", family="other"), *MIXED],
    "no common window for C": [steel("Q", C=(0.5, 0.6)), *MIXED],
    "Pb as a residual": [steel("Q", C=(0.4, 0.5), Pb=(0.02, 0.3)), *MIXED],
    "too narrow a window for C": [steel("Q", C=(0.49, 0.6)), *MIXED],
    "wrong limits": [steel("Q", C=(0.45, 0.6)), *MIXED],
    "should have the cover Q": [steel("Q", C=(0.42, 0.48)), *MIXED],
    "wrong chemical limitations": [A, *plan({"A": 30}, chemical_limitations=["C"])],
    "wrong weight": [prescription(revision=2, extra_machinability=True), *ONLY_A],
    "overfilled": [A, B, *plan({"A": 30, "B": 24})],
    "cannot absorb": [A, *plan({"A": 30}, absorbable=True)],
    "holds no due order": [L, *plan({"L": 4})],
    "cancelled or waiting": [cancelled("A"), *ONLY_A],
    "above its quantity": [A, *plan({"A": 31})],
    "B is due, and lacks 24000 kg": [B, *ONLY_A],
    "small but split": [A, B, L, *plan({"A": 30, "L": 2}, {"B": 24, "L": 2})],
    "later and partly cast": [A, L, *plan({"A": 30, "L": 2})],
    "short in a heat with room": [A, *plan({"A": 29})],
    "another short order": [A, B, *plan({"A": 29.5, "B": 23.5})],
    "not together": [A, B, *plan({"A": 15}, {"B": 24}, {"A": 15})],
    "objective should be 23": [A, *plan({"A": 30}, objective=22)],
    "deadline should be": [event("deadline.set", deadline="2009-11-04"), *ONLY_A],
    "changed after it was started": [*ONLY_A, started("1"), WITHDRAWN],
    "is locked": [*ONLY_A, event("work-order.locked", number="1"), WITHDRAWN],
    "A is due, and lacks 30000 kg": [*ONLY_A, cast("1", analysis={"C": 0.51}), *plan()],
    "A is due, and lacks 10000 kg": [*ONLY_A, cast("1", weight_t=20), *plan()],
}


@pytest.mark.parametrize("words", BROKEN)
def test_a_broken_plan_is_caught(words):
    assert words in "\n".join(breaches(RULES, [prescription(), *BROKEN[words]]))


def test_a_sound_plan_passes():
    assert not list(breaches(RULES, [prescription(), A, B, *plan({"A": 30, "B": 23}), cast("1"), *plan()]))


@pytest.mark.parametrize("seed", range(2))
async def test_the_daemons_plans_for_an_untidy_plant_pass(seed):
    plant, world = DryPlant(narrowest_window=RULES.narrowest_window), World(seed, pool=40, alloys=True)
    await plant.send(*world.opening())
    sent = []
    for _ in range(60):
        # A dry plant has no log in which to know a repeat by its id.
        events = [event for event in world.events(10) if event not in sent]
        sent += events
        await plant.plan(*events)
        world.hear(plant.output())
    assert plant.state.plan.number > 40
    assert list(breaches(RULES, as_it_happened(plant.batch.rows, plant.output()))) == []
