"""The checker passes the daemon's draws and its account of the steel, and catches each kind of broken one."""

from collections import Counter

import pytest

from tests.checker.book import Book
from tests.checker.lives import lived_through
from tests.checker.plans import breaches, breaches_in
from tests.checker.rules import Rules
from tests.checker.samples import DEADLINE, plan, scored
from tests.dry import cancelled, cast, counted, drawn
from tests.running import LATER, event, order, prescription

RULES = Rules(DEADLINE, keeps_yard=True)
A, B = order("A", 30), order("B", 10)
FITS = {"analysis": {"C": 0.5}}
LOT = counted("Y", 10, **FITS)
CAST_A = [A, *plan({"A": 30}), cast("1")]


def drawing(*draws, **figures):
    """A plan without heats, for draws of (lot, order, tonnes)."""
    rows = [dict(zip(("lot", "order", "quantity_t"), draw, strict=True)) for draw in draws]
    figures = {"yard_t": 0, "objective": figures.get("yard_t", 0) / 2} | figures
    return event("plan.published", **scored(plan(), **figures)[0]["data"] | {"draws": rows})


ALL_OF_IT = drawing(("Y", "B", 10))
BROKEN = [
    ("promised 1000 kg too much", [B, LOT, counted("Y", 9, revision=2), ALL_OF_IT]),
    ("promised 2000 kg too much", [B, LOT, drawn("Y", "other", 2), ALL_OF_IT]),
    ("promised 7000 kg too much", [B, A, *plan({"A": 30}), cast("1", weight_t=33), drawing(("1", "B", 10))]),
    ("promised 10000 kg too much", [A, *plan({"A": 30}), counted("1", 0), cast("1"), B, drawing(("1", "B", 10))]),
    ("stands twice", [B, LOT, drawing(("Y", "B", 5), ("Y", "B", 5))]),
    ("or not due", [order("B", 10, delivery_date=LATER), LOT, ALL_OF_IT]),
    ("wrong billet", [B, counted("Y", 10, billet="140", **FITS), ALL_OF_IT]),
    ("wrong family", [B, counted("Y", 10, family="other", **FITS), ALL_OF_IT]),
    ("lacks the machinability", [B, prescription(revision=2, extra_machinability=True), LOT, ALL_OF_IT]),
    ("the right C", [B, counted("Y", 10, analysis={"C": 0.501}), ALL_OF_IT]),
    ("the right C", [B, counted("Y", 10, analysis={"Mn": 1}), ALL_OF_IT]),
    ("the right C", [*CAST_A, B, prescription(carbon=(0.41, 0.5), revision=2), drawing(("1", "B", 10), yard_t=13)]),
    ("too much Cr", [B, counted("Y", 10, analysis={"C": 0.5, "Cr": 0.31}), ALL_OF_IT]),
    ("23000 to 23000 kg in the yard", [*CAST_A, drawing()]),
    ("53000 to 53000 kg in the yard", [*CAST_A, cancelled("A"), drawing(yard_t=23)]),
    ("objective should be 11.5", [*CAST_A, drawing(yard_t=23, objective=0)]),
    ("above its quantity", [B, counted("Y", 11, **FITS), drawn("Y", "B", 1), ALL_OF_IT]),
    ("short in a heat with room", [B, LOT, drawing(("Y", "B", 9.9), yard_t=0.1)]),
    ("1 to 1 extra parts", [B, LOT, drawn("Y", "B", 4), drawing(("Y", "B", 6))]),
]


@pytest.mark.parametrize(("words", "events"), BROKEN, ids=[words for words, _ in BROKEN])
def test_a_broken_draw_is_caught(words, events):
    assert words in "\n".join(breaches(RULES, [prescription(), *events]))


def test_sound_draws_pass():
    events = [*CAST_A, B, drawing(("1", "B", 10), yard_t=13), drawn("1", "B", 10), drawing(yard_t=13)]
    assert not list(breaches(RULES, [prescription(), *events]))


@pytest.mark.parametrize(
    ("poured", "left", "words"),
    [(30_000, 23_000, ""), (30_000, 22_999, "heat 1 weighed 53000 kg"), (29_999, 23_001, "order A should have 30000")],
)
def test_a_kilogram_that_is_lost_or_misplaced_is_caught(poured, left, words):
    book = Book(RULES, Counter())
    assert not list(breaches_in(book, [prescription(), *CAST_A]))
    found = list(book.account.discrepancies({"A": {"pours": {"1": {"kg": poured}}}}, {"1": {"cast_kg": left}}))
    assert words in found[0] if words else not found


def test_what_a_cancelled_line_leaves_is_drawn_before_a_heavy_heats_gain():
    heat = [order("A", 60), B, *plan({"A": 43, "B": 10}), cancelled("B"), cast("1", weight_t=54)]
    book = Book(RULES, Counter())
    list(breaches_in(book, [prescription(), *heat, drawn("1", "other", 10), drawn("1", "other", 0.25)]))
    assert book.made("A") == (43_750, 43_750)


@pytest.mark.slow
async def test_the_daemons_draws_and_books_for_an_untidy_plant_pass():
    plant, book, found = await lived_through("yard", 3, 60)
    assert found == []
    assert plant.check() > 40
    assert min(book.seen[kind] for kind in ("with draws", "after the deadline rolled", "caused by times alone")) > 3
