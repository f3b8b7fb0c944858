"""What billets, an order's own terms, prices, tundish lives and washes add to the reasons."""

from dataclasses import replace
from decimal import Decimal

import pytest

from heatplan.scheduling.billets import BilletSize
from heatplan.scheduling.caster import Tundish
from heatplan.scheduling.model import Rules
from heatplan.scheduling.reasons.changeover import washing
from heatplan.scheduling.reasons.filling import offers
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.lots import drawing, holding
from heatplan.scheduling.reasons.room import room
from heatplan.scheduling.reasons.waiting import waiting
from tests.scheduling.test_dated_reasons import ONE, dated
from tests.scheduling.test_reasons import DUE, LATER, LOW, MID, order, problem, steel, why
from tests.scheduling.test_yard_reasons import lot, with_yard

RULES = Rules(billets={"180": BilletSize(Decimal(250), Decimal(6))})
DEAR = replace(MID, cost_per_t=Decimal("0.4"))


def cut(code, count, length_m=6, day=DUE, **terms):
    each = RULES.cut("180", Decimal(length_m))
    return replace(order(code, count * each.kg / 1000, LOW, day), billet="180", cut=each, **terms)


def book(*orders, tonnes):
    return problem(orders, {"A": tonnes}, rules=RULES)


@pytest.mark.parametrize(
    ("plan", "code", "said"),
    [
        (book(cut("A", 30, ordered_kg=40_000), tonnes=45), "A", "40 t that are ordered, it needs 30 billets of 6 m"),
        (book(cut("A", 30), tonnes=45), "A", "Heat 1 takes 45 t (30 billets) of it"),
        (book(cut("A", 30, single_heat=True), tonnes=45), "A", "An order for a single heat is never split."),
        (
            book(cut("A", 38, tolerance=Decimal("0.1")), tonnes=52.5),
            "A",
            "4.5 t (3 billets) short, which is within its own tolerance of 10 %",
        ),
        (book(cut("A", 35), cut("B", 9, day=LATER), tonnes=52.5), "B", "one of its billets weighs 1.5 t, and the most"),
        (book(cut("A", 30), cut("B", 9, day=LATER), tonnes=45), "B", "Casting 7.5 t (5 billets) of it in heat 1 would"),
        (
            book(cut("A", 30), cut("B", 9, day=LATER, single_heat=True), tonnes=45),
            "B",
            "an order for a single heat is cast whole or not at all",
        ),
        (
            problem([order("A", 45), order("B", 5.5, DEAR, LATER)], {"A": 45}),
            "B",
            "would raise the objective by 18. mid costs 0.4 more a tonne than heat 1",
        ),
        (
            problem([order("A", 45), order("B", 8, DEAR)], {"A": 45, "B": 8}),
            "A",
            "at the price of mid, 0.4 more a tonne, which costs 18.",
        ),
    ],
)
def test_an_order_is_told_in_its_own_terms(plan, code, said):
    assert said in why(plan, code)


def test_room_is_told_and_offered_in_whole_billets():
    roomy, full = (Layout(book(cut("A", count), tonnes=1.5 * count)) for count in (30, 35))
    assert "As it stands, its rest gives 5 billets of 6 m and 0.5 t of scrap." in room(roomy, "1")
    assert [offer.kg for offer in offers(roomy, "1")] == [7500]
    assert [*room(full, "1")] == [
        "Its 0.5 t of room are less than one billet of 6 m, which weighs 1.5 t. They are scrap."
    ]
    assert not offers(full, "1")


def test_a_dear_filler_is_named_with_its_cost_and_offered_last():
    layout = Layout(problem([order("A", 45), order("B", 5.5, DEAR, LATER)], {"A": 45}))
    assert "the heat's 45 t would be melted dearer, which costs 18." in " ".join(room(layout, "1"))
    assert [(offer.prescription.code, offer.upgrade_cost) for offer in offers(layout, "1")] == [("low", 0), ("mid", 18)]


def test_a_lot_of_another_length_is_not_drawn():
    short = lot("L", 9, billet="180", cut=RULES.cut("180", Decimal(4)))
    plan = with_yard(book(cut("A", 4), tonnes=6), short)
    said = "the lot's billets are of 4 m, and the order is for billets of 6 m"
    assert drawing(Layout(plan), plan.orders["A"], short) == (False, [f"Lot L does not suit it: {said}."])
    assert said in why(plan, "A")
    assert [*holding(Layout(plan), short)][-1] == "Its steel would suit A, but not its length."


@pytest.mark.parametrize(("taken", "opener"), [(0, "3"), (1, "2")])
def test_a_sequence_ends_with_the_shortest_life_among_its_heats(taken, opener):
    brief = replace(ONE, code="brief", tundish_heats=2)
    orders = [order("A", 53, brief), order("B", 106, ONE)]
    begun = {"tundish": Tundish(taken, (ONE,)), "last_family": "1", "last_billet": ""} if taken else {}
    timing = Layout(dated(orders, {"A": 53}, {"B": 53}, {"B": 53}, **begun)).timing
    assert [*waiting(timing, opener)][-1].endswith("with brief, a tundish lasts 2 heats (tundish_heats).")


def test_a_wash_names_the_heat_before_and_the_element():
    nickel, bearing = steel("nickel", "1", Ni="1.30-1.70"), steel("bearing", "2", Ni="0-0.15")
    orders, rules = [order("A", 53, nickel), order("B", 53, bearing)], Rules(carry_over={"Ni": Decimal("0.12")})
    timing = Layout(dated(orders, {"A": 53}, {"B": 53}, rules=rules)).timing
    assert not [*washing(timing, "1")]
    assert "It follows heat 1 and would inherit 0.156 % of Ni, where its limit is 0.15" in next(washing(timing, "2"))
