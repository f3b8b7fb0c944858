import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from heatplan.daemon.queries.comparing import compare, concerned
from heatplan.scheduling.chemistry import Prescription, Window, can_share_heat
from heatplan.scheduling.model import Heat, Line, Order, Problem, Rules
from heatplan.scheduling.reasons.filling import near_misses, offers
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.placement import placement
from heatplan.scheduling.reasons.sharing import clashes, sharing
from heatplan.scheduling.solve import solve
from heatplan.schemas.files import read_book
from tests.books import OCTOBER

DEADLINE, DUE, LATER = date(2009, 10, 31), date(2009, 10, 30), date(2009, 11, 20)


def steel(code, family="", extra_machinability=False, **windows):
    windows = {element: Window(*map(Decimal, text.split("-"))) for element, text in windows.items()}
    return Prescription(code, windows, family, extra_machinability)


LOW, MID, HIGH = steel("low", C="0.40-0.50"), steel("mid", C="0.45-0.55"), steel("high", C="0.51-0.60")


def order(code, tonnes, prescription=LOW, delivery_date=DUE):
    return Order(code, prescription, round(tonnes * 1000), delivery_date)


def problem(orders, *heats, pinned=(), rules=None):
    published = tuple(
        Heat(tuple(Line(code, round(t * 1000)) for code, t in lines.items()), str(number), number in pinned)
        for number, lines in enumerate(heats, 1)
    )
    return Problem({each.code: each for each in orders}, DEADLINE, rules or Rules(), published)


def why(problem, code):
    return " ".join(placement(Layout(problem), problem.orders[code]))


def with_orders(problem, *orders):
    return replace(problem, orders={**problem.orders, **{each.code: each for each in orders}})


def test_a_clash_names_the_element_both_prescriptions_and_both_limits():
    known = {p.code: p.prescription for p in read_book(OCTOBER / "prescriptions.csv", None).prescriptions}
    can_share, reasons = sharing(Layout(problem([])), known["732.12.5"], known["732.66.0"])
    assert not can_share
    assert "C: 732.66.0 allows at most 0.50, 732.12.5 needs at least 0.51" in reasons


def test_touching_windows_and_other_families_are_reasons_of_their_own():
    can_share, reasons = sharing(Layout(problem([])), LOW, steel("next", "7", C="0.5-0.6"))
    assert not can_share
    assert reasons == [
        "low is of no family and next is of family 7; only one family goes into a heat.",
        "C: low allows at most 0.50, next needs at least 0.50, and windows that only touch cannot be melted",
    ]


def test_orders_that_could_share_are_told_what_keeps_them_apart():
    book = problem([order("A", 30, MID), order("B", 20, HIGH), order("C", 40)], {"A": 30, "B": 20}, {"C": 40})
    can_share, reasons = sharing(Layout(book), book.orders["A"], book.orders["C"])
    assert can_share
    assert reasons[1:] == [
        "Heat 1, which holds A, cannot take C (C: low allows at most 0.50, high needs at least 0.51).",
        "Heat 2, which holds C, has 13 t free; A weighs 30 t.",
    ]
    assert sharing(Layout(book), book.orders["A"], book.orders["B"])[1][-1] == "They share heat 1."


@pytest.mark.parametrize(
    ("book", "said"),
    [
        (problem([order("A", 70)], {"A": 53}, {"A": 17}), "At 53 t a heat, it needs at least 2 heats."),
        (problem([order("A", 55)], {"A": 53}), "It ends 2 t short, which is within the tolerance of 5 %"),
        (problem([order("A", 60)], {"A": 53}), "7 t of it are in no heat yet"),
        (problem([order("A", 4)], {"A": 4}), "An order of up to 5 t is never split."),
        (problem([order("A", 9)], {"A": 9}, pinned=[1]), "That heat is locked or frozen"),
        (problem([order("A", 9), order("B", 9, HIGH)], {"A": 9}, {"B": 9}), "Heat 2, for one, is ruled out by C: low"),
        (problem([order("A", 9), order("B", 50)], {"A": 9}, {"B": 50}), "the most that is free is 3 t"),
        (problem([order("A", 9), order("B", 9)], {"A": 9}, {"B": 9}), "heat 2, which has room, would save 53;"),
        (
            problem([order("A", 9), order("B", 40), order("C", 40)], {"A": 9, "B": 40}, {"C": 40}),
            "would leave the objective as it is",
        ),
        (
            problem([order("A", 9), order("B", 9, LOW, LATER), order("C", 40)], {"A": 9, "B": 9}, {"C": 40}),
            "would break a rule (heat 1 holds no due order)",
        ),
        (
            problem([order("A", 20), order("B", 43), order("C", 43)], {"A": 10, "B": 43}, {"A": 10, "C": 43}),
            "It is split over 2 heats where 1 could hold it",
        ),
        (problem([order("A", 9, HIGH, LATER), order("B", 9)], {"B": 9}), "no planned heat can be melted to high"),
        (problem([order("A", 9, LOW, LATER), order("B", 53)], {"B": 53}), "could be melted to low is full (1)"),
        (problem([order("A", 4, LOW, LATER), order("B", 50)], {"B": 50}), "is cast whole or not at all"),
        (
            problem([order("A", 9, LOW, LATER), order("B", 40)], {"B": 40}, rules=Rules(early_cost=Decimal(2))),
            "Casting 9 t of it in heat 1 would raise the objective by 9.",
        ),
    ],
)
def test_a_placement_gives_the_rule_or_the_price_that_decides_it(book, said):
    assert said in why(book, "A")


def test_an_extra_machinability_offer_is_smaller_by_the_weight_that_the_heat_loses():
    free_cutting = steel("free", extra_machinability=True, C="0.4-0.5")
    layout = Layout(problem([order("A", 40)], {"A": 40}), [MID, HIGH, free_cutting, steel("alien", "9", C="0.4-0.5")])
    found = [(offer.prescription.code, offer.kg, offer.narrows) for offer in offers(layout, "1")]
    assert found == [("low", 13_000, ()), ("mid", 13_000, ("C",)), ("free", 10_000, ())]


def test_a_near_miss_is_one_element_missed_narrowly_by_an_order_that_would_fit():
    host = steel("host", C="0.40-0.50", Si="0.1-0.2")
    orders = [
        order("host", 50, host),
        order("near", 20, HIGH, LATER),
        order("too small to split", 4, HIGH, LATER),
        order("far", 20, steel("far", C="0.7-0.8"), LATER),
        order("twice", 20, steel("twice", C="0.51-0.6", Si="0.21-0.3"), LATER),
    ]
    found = near_misses(Layout(problem(orders, {"host": 50})), "1")
    assert [(miss.order.code, miss.kg, miss.clash.element) for miss in found] == [("near", 3000, "C")]


def random_problem(dice):
    def window():
        low = dice.randint(10, 14)
        return f"0.{low}-0.{low + dice.randint(1, 5)}"

    steels = [steel(f"P{n}", dice.choice("aab"), dice.random() < 0.2, C=window(), Si=window()) for n in range(6)]
    sizes = [dice.choice([2, 5, 11, 30, 55, 120]) + dice.randint(0, 999) / 1000 for _ in range(14)]
    return problem([order(f"O{n}", t, dice.choice(steels), dice.choice([DUE, LATER])) for n, t in enumerate(sizes)])


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow
def test_reasons_agree_with_the_rules_even_when_the_orders_have_moved_on(seed):
    dice = random.Random(seed)
    book = random_problem(dice)
    book = replace(book, published=tuple(replace(h, number=str(n)) for n, h in enumerate(solve(book).heats)))
    moved_on = replace(book, orders=dict(list(random_problem(dice).orders.items())[2:]))
    for current in (book, moved_on):
        layout, rules = Layout(current), current.rules.sharing
        for each in current.orders.values():
            reasons = " ".join(placement(layout, each))
            assert all(f"Heat {number} takes" in reasons for number in list(layout.parts.get(each.code, ()))[:4])
            for other in current.orders.values():
                pair = [each.prescription, other.prescription]
                assert sharing(layout, each, other)[0] == can_share_heat(pair, rules)
                assert can_share_heat(pair, rules) == (not clashes(pair, rules) and pair[0].family == pair[1].family)
        for number, members in layout.members.items():
            assert not any(
                can_share_heat([*members, miss.order.prescription], rules) for miss in near_misses(layout, number)
            )
            for offer in offers(layout, number):
                joined = [*members, offer.prescription]
                assert current is not book or can_share_heat(joined, rules)
                assert layout.heats[number].ordered_kg + offer.kg == current.rules.weight_kg(joined)


def test_a_what_if_concerns_only_the_groups_that_it_touches_or_joins():
    alien = steel("alien", "9", C="0.4-0.5")
    before = problem([order("A", 9), order("B", 9, HIGH), order("C", 9, alien)], {"A": 9}, {"B": 9}, {"C": 9})
    alone, _ = concerned(before, with_orders(before, order("N", 5)))
    assert (list(alone.orders), [heat.number for heat in alone.published]) == (["A"], ["1"])
    _, bridged = concerned(before, with_orders(before, order("N", 5, MID)))
    assert sorted(bridged.orders) == ["A", "B", "N"]
    assert not concerned(before, replace(before, deadline=date(2009, 11, 5)))[1].orders


def test_a_change_is_not_credited_with_what_a_replan_would_save_anyway():
    wasteful = problem([order("A", 20), order("B", 20)], {"A": 20}, {"B": 20})
    found = compare(wasteful, with_orders(wasteful, order("N", 10)), "swarm", 0, 5)
    assert (found.without.score.heats, found.with_change.score.heats) == (1, 1)
    assert found.with_change.score.non_planned_kg - found.without.score.non_planned_kg == -10_000


def test_a_what_if_respects_a_lock():
    locked = problem([order("A", 20)], {"A": 20}, pinned=[1])
    found = compare(locked, with_orders(locked, order("N", 10)), "swarm", 0, 5)
    assert (found.without.score.heats, found.with_change.score.heats, found.disturbed) == (1, 2, ())
