"""Why an order draws or does not, and why a sequence waits."""

import random
from dataclasses import replace
from decimal import Decimal

import pytest

from heatplan.daemon.queries.comparing import concerned
from heatplan.daemon.queries.promises import forecast
from heatplan.scheduling.chemistry import SharingRules, Window
from heatplan.scheduling.model import Heat, Line, Outlook
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.lots import drawing, holding, misfits
from heatplan.scheduling.reasons.moves import Place, move
from heatplan.scheduling.reasons.room import room
from heatplan.scheduling.reasons.waiting import waiting
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.solve import solve
from heatplan.scheduling.yard import Draw, Lot, suits
from tests.scheduling.test_dated_reasons import MONDAY, ONE, TWO, at, dated, needed, queue
from tests.scheduling.test_reasons import LATER, LOW, order, problem, steel, why, with_orders

RULES = SharingRules()


def lot(code, tonnes, carbon="0.45", **more):
    return Lot(code, round(tonnes * 1000), {"C": Decimal(carbon)} if carbon else {}, **more)


def with_yard(book, *lots, draws=()):
    drawn = tuple(Draw(code, order, round(t * 1000)) for code, order, t in draws)
    return replace(book, lots={each.code: each for each in lots}, draws=drawn)


def waits_until(book, number, hour):
    heats = (replace(h, opens_sequence=True, not_before=at(hour)) if h.number == number else h for h in book.published)
    return replace(book, published=tuple(heats), outlook=Outlook(14, keeps_yard=True))


@pytest.mark.parametrize(
    ("steel_lot", "said"),
    [
        (lot("L", 9, "0.52"), "the lot has 0.52 of C, where low needs 0.40 to 0.50"),
        (lot("L", 9, billet="180"), "the lot is of billet 180, and the order is for no named billet"),
        (lot("L", 9, family="7"), "the lot is of family 7, and low of no family"),
        (lot("L", 9, None), "C was not measured, where low needs"),
        (lot("L", 9, None, below={"C": Decimal("0.01")}), "known only to have under 0.01 of C"),
        (lot("L", 9, None, limits={"C": Window(Decimal("0.4"), Decimal("0.6"))}), "its heat was made to 0.40 to 0.60"),
        (Lot("L", 9, {"C": Decimal("0.45"), "Cr": Decimal(1)}), "1.00 of Cr, which low does not list"),
    ],
)
def test_a_lot_that_does_not_suit_names_the_cause(steel_lot, said):
    [words] = misfits(steel_lot, order("A", 5), RULES)
    assert said in words


def test_there_is_a_cause_in_words_exactly_where_the_rule_refuses():
    dice, verdicts = random.Random(0), set()

    def some(values):
        return {element: dice.choice(values) for element in ("C", "Cr") if dice.random() < 0.5}

    figures = [Decimal(figure) for figure in ("0.1", "0.4", "0.6")]
    for _ in range(500):
        made_to = some([Window(*figures[:2]), Window(*figures[1:])])
        each = Lot("L", 1, some(figures), "", "", dice.random() < 0.7, made_to, some(figures))
        wanted = order("A", 5, steel("P", "", dice.random() < 0.3, **some(["0-0.4", "0.1-0.6"])))
        verdicts.add(fits := suits(each, wanted.prescription, "", RULES))
        assert fits == (not misfits(each, wanted, RULES))
    assert verdicts == {True, False}


def test_an_order_from_the_yard_is_placed_and_a_later_one_is_told_to_wait():
    book = with_yard(problem([order("A", 20), order("B", 8, LOW, LATER)]), lot("L", 30), draws=[("L", "A", 20)])
    assert "It draws 20 t from lot L, whose analysis meets low. 10 t of the lot stay free." in why(book, "A")
    assert "in no heat yet" not in why(book, "A")
    assert "only once it is due. Today that has 10 t free that suit it, in lot L." in why(book, "B")
    assert "B may draw from it once due." in holding(Layout(book), book.lots["L"])


@pytest.mark.parametrize(
    ("free_t", "tonnes", "said"),
    [
        (0, 20, "all of it is reserved for R"),
        (3, 4, "an order of up to 5 t is never split"),
        (0.2, 20, "no part may be under 0.5 t"),
        (10, 20, "would raise the objective by 9. That heat would be cast all the same."),
        (20, 20, "would save 43; the search has not found that"),
    ],
)
def test_a_lot_that_suits_and_is_passed_over_gives_the_rule_or_the_price(free_t, tonnes, said):
    book = problem([order("A", tonnes), order("R", 6)], {"A": tonnes})
    book = with_yard(book, lot("L", 6 + free_t), draws=[("L", "R", 6)])
    fits, [words] = drawing(Layout(book), book.orders["A"], book.lots["L"])
    assert fits
    assert said in words


def test_the_price_of_a_draw_is_the_difference_of_the_whole_plans_scores():
    book = problem([order("A", 70), order("B", 30), order("R", 6)], {"A": 53}, {"A": 12, "B": 30})
    book = with_yard(book, lot("L", 20), lot("M", 9), draws=[("L", "R", 6), ("M", "A", 5)])
    heats = [book.published[0], Heat((Line("B", 30_000),))]
    after = score(book, heats, draws=[*book.draws, Draw("L", "A", 12_000)])
    moved = move(Layout(book), book.orders["A"], 12_000, Place("heat", "2"), Place("lot", "L"))
    assert moved.cost == after.objective - score(book, book.published, draws=book.draws).objective


def test_a_what_if_takes_in_the_groups_that_compete_for_a_lot():
    edge, other = steel("edge", C="0.50-0.55"), steel("other", "7", C="0.4-0.5")
    book = problem([order("A", 20), order("O", 20, other)], {"O": 20})
    book = with_yard(book, lot("L", 20, "0.50"), lot("M", 5, family="7"), draws=[("L", "A", 20)])
    _, after = concerned(book, with_orders(book, order("N", 20, edge)))
    assert (set(after.orders), set(after.lots), after.draws) == ({"A", "N"}, {"L"}, book.draws)


def test_a_sequence_with_a_late_order_is_not_said_to_wait_for_orders():
    [words] = waiting(Layout(waits_until(queue(20), "3", 24)).timing, "3")
    assert "on purpose" not in words and "it keeps its time until a replan gains" in words


def test_a_sequence_that_waits_on_purpose_says_for_what_and_how_much_time_is_in_hand():
    book = waits_until(queue(30), "3", 24)
    [words] = waiting(Layout(book).timing, "3")
    assert "waits until Tue 2009-10-27 00:00 on purpose" in words
    assert "Its tightest order, A, is to be cast by Tue 2009-10-27 06:00 and has 5 h in hand." in words
    assert words in why(book, "A")
    assert not list(waiting(Layout(book).timing, "1"))
    said = " ".join(room(Layout(book), "3"))
    assert "Its 5 t of room are not lost yet" in said
    assert "goes to the yard as lot 3" in said


def test_an_order_that_is_late_behind_a_wait_is_told_what_giving_it_up_would_do():
    assert "Letting no sequence wait would have it ready on time" in why(waits_until(queue(20), "3", 24), "A")


def test_what_the_yard_holds_is_promised_for_the_first_day_however_busy_the_caster_is():
    busy = dated([needed("B", 53 * 30, TWO, 1)], *[{"B": 53}] * 30, placed=30)
    before = with_yard(busy, lot("L", 20, family="1"))
    found = forecast(before, with_orders(before, order("N", 20, ONE)), ["N"], ["N"], solve)
    assert found.comparison.with_change.draws == (Draw("L", "N", 20_000),)
    assert found.earliest["N"] == MONDAY.date()
    assert not found.delays
