"""The checker passes the daemon's plans, and catches each kind of broken one."""

import pytest

from tests.checker.lives import lived_through
from tests.checker.plans import breaches
from tests.checker.rules import Rules
from tests.checker.samples import DEADLINE, plan, scored
from tests.dry import cancelled, cast, started
from tests.running import LATER, event, order, prescription

RULES = Rules(DEADLINE, shortfall_cost=2, narrowest_window={"C": 0.02})


def steel(code, **windows):
    elements = {e: {"customer_min": low, "customer_max": high} for e, (low, high) in windows.items()}
    return event("prescription.published", code=code, revision=1, elements=elements)


A, B, Q, L = order("A", 30), order("B", 24), order("Q", 10, "Q"), order("L", 4, delivery_date=LATER)
MIXED = [A, Q, *plan({"A": 30, "Q": 10})]
ONLY_A = [A, *plan({"A": 30})]
SHORT = [order("A", 107), *plan({"A": 53}, {"A": 53})]
WITHDRAWN = event("work-order.cancelled", number="1", revision=2)
EDITED = event("work-order.edited", number="1", revision=1, lines=[{"order": "A", "quantity_t": 20}])
TWO = [A, B, *plan({"A": 30}, {"B": 24})]
LATER_Q = MIXED[2]["data"]["lines"][1] | {"delivery_date": LATER}
BROKEN = {
    "different families": [prescription("Q", family="other"), *MIXED],
    "no common window for C": [steel("Q", C=(0.5, 0.6)), *MIXED],
    "Pb as a residual": [steel("Q", C=(0.4, 0.5), Pb=(0.02, 0.3)), *MIXED],
    "too narrow a window for C": [steel("Q", C=(0.49, 0.6)), *MIXED],
    "wrong limits": [steel("Q", C=(0.45, 0.6)), *MIXED],
    "should have the cover Q": [steel("Q", C=(0.42, 0.48)), *MIXED],
    "wrong chemical limitations": [A, *plan({"A": 30}, chemical_limitations=["C"])],
    "wrong weight": [prescription(revision=2, extra_machinability=True), *ONLY_A],
    "later order makes heat 1 extra": [
        prescription("Q", extra_machinability=True),
        order("Q", 10, "Q", delivery_date=LATER),
        A,
        *plan({"A": 30, "Q": 10}, lines=[*MIXED[2]["data"]["lines"][:1], LATER_Q]),
    ],
    "overfilled": [A, B, *plan({"A": 30, "B": 24})],
    "cannot absorb": [A, *plan({"A": 30}, absorbable=True)],
    "holds no due order": [L, *plan({"L": 4})],
    "cancelled or waiting": [cancelled("A"), *ONLY_A],
    "of another billet": [order("A", 30, billet="140"), *plan({"A": 30}, billet="180")],
    "a sliver of 400 kg": [A, *plan({"A": 29.6}, {"A": 0.4})],
    "1000 to 1000 kg short": SHORT,
    "objective should be 6": scored(SHORT, short_t=1),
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
    "not as the planner edited it": [*ONLY_A, EDITED, ONLY_A[-1]],
    "not where the planner put it": [*TWO, event("work-order.moved", number="2", after=None), TWO[-1]],
    "holds A, which is unknown": [*ONLY_A, event("order.closed", order="A"), ONLY_A[-1]],
    "A is due, and lacks 5000 kg": [*ONLY_A, cast("1"), event("heat.corrected", number="1", weight_t=25), *plan()],
    "A is due, and lacks 30000 kg": [*ONLY_A, cast("1", analysis={"C": 0.51}), *plan()],
    "A is due, and lacks 10000 kg": [*ONLY_A, cast("1", weight_t=20), *plan()],
}


@pytest.mark.parametrize("words", BROKEN)
def test_a_broken_plan_is_caught(words):
    assert words in "\n".join(breaches(RULES, [prescription(), *BROKEN[words]]))


def test_a_sound_plan_passes():
    short = scored(plan({"A": 30, "B": 23}), short_t=1, objective=2)
    assert not list(breaches(RULES, [prescription(), A, B, *short, cast("1"), *plan()]))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
async def test_the_daemons_plans_for_an_untidy_plant_pass(seed):
    plant, book, found = await lived_through("undated", seed, 60)
    assert found == []
    assert plant.state.plan.number > 40
    assert book.seen["that revise a charged heat"]
