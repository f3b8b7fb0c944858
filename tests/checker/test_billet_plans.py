"""The checker passes the daemon's plans in billets, and catches each kind of broken one."""

from collections import Counter

import pytest

from tests.checker.book import Book
from tests.checker.lives import lived_through
from tests.checker.plans import breaches, breaches_in
from tests.checker.rules import Caster, Rules
from tests.checker.samples import DEADLINE, at, plan, scored, timetable
from tests.checker.test_yards import drawing
from tests.dry import cast, counted, started
from tests.running import event, order, prescription

RULES = Rules(DEADLINE, billets={"180": {"kg_per_m": 250, "length_m": 6}}, yield_=0.9, keeps_yard=True)
A = order("A", 26, billet="180")
"""It needs 20 billets of 1.5 t."""


def cut(*heats, length_m=6, rest=None, **figures):
    """The output for heats of {order: tonnes}, with their billets."""
    *sheets, closing = plan(*heats, billet="180")
    for sheet in (each["data"] for each in sheets):
        for line in sheet["lines"]:
            line |= {"billets": line["quantity_t"] // (length_m / 4), "billet_length_m": length_m}
        billets, scrap_t = divmod(sheet["non_planned_t"], 1.5)
        sheet["rest"] = {"billets": billets, "billet_length_m": 6, "scrap_t": scrap_t} | (rest or {})
    scrap_t = sum(each["data"]["rest"]["scrap_t"] for each in sheets)
    return scored([*sheets, closing], **{"scrap_t": scrap_t} | figures)


def with_aim(aim, code="P"):
    elements = {"C": {"customer_min": 0.4, "customer_max": 0.5, "aim": aim}}
    return event("prescription.published", code=code, revision=2, elements=elements)


def terms(quantity_t=26, **own):
    return order("A", quantity_t, billet="180", **own)


LOT = {"billet": "180", "analysis": {"C": 0.45}}
PLAIN = [order("A", 27), order("Q", 18, "Q"), prescription("Q", cost_per_t=2)]
BROKEN = [
    ("lacks 3000 kg", [A, *cut({"A": 27})]),
    ("above its quantity", [A, *cut({"A": 31.5})]),
    ("above its quantity", [terms(**{"yield": 1}), *cut({"A": 30})]),
    ("a part of a billet", [A, *cut({"A": 29})]),
    ("shows wrong billets", [A, *cut({"A": 30}, length_m=4)]),
    ("should be 15 billets and 500 kg of scrap", [A, *cut({"A": 30}, rest={"billets": 14})]),
    ("should be 15 billets", [A, *cut({"A": 30}, rest={"billet_length_m": 4})]),
    ("500 kg of scrap", [A, *cut({"A": 30}, scrap_t=0)]),
    ("short in a heat with room", [A, *cut({"A": 28.5})]),
    ("lacks 1500 kg", [terms(48.6, tolerance=0), *cut({"A": 52.5})]),
    ("from a single heat", [terms(single_heat=True), *cut({"A": 15}, {"A": 15})]),
    ("from a single heat", [terms(54, single_heat=True), *cut({"A": 30}, {"A": 30})]),
    ("wrong length", [A, counted("Y", billets=30, billet_length_m=4, **LOT), drawing(("Y", "A", 30))]),
    ("lot Y gives A a part", [A, counted("Y", billets=20, **LOT), drawing(("Y", "A", 29), yard_t=1)]),
    ("promised 1500 kg too much", [A, counted("Y", billets=19, **LOT), drawing(("Y", "A", 30))]),
    ("22500 to 22500 kg in the yard", [A, *cut({"A": 30}), cast("1"), drawing(yard_t=23)]),
    ("60 to 60 as upgrade cost", [*PLAIN, *plan({"A": 30, "Q": 20})]),
    ("objective should be 63", [*PLAIN, *scored(plan({"A": 30, "Q": 20}), upgrade_cost=60)]),
    ("does not show an aim", [with_aim(0.45), order("A", 27), *plan({"A": 30})]),
    ("its cover's aim", [with_aim(0.45), order("A", 27), *plan({"A": 30}, aims={"C": 0.46})]),
    ("aims outside its window", [with_aim(0.45), order("A", 27), *plan({"A": 30}, aims={"C": 0.51})]),
]
SOUND = [
    [A, *cut({"A": 30})],
    [terms(48.6), *cut({"A": 52.5}, short_t=1.5, objective=1.25)],
    [terms(54, single_heat=True), *cut()],
    [*PLAIN, *scored(plan({"A": 30, "Q": 20}), upgrade_cost=60, objective=63)],
]


@pytest.mark.parametrize(("words", "events"), BROKEN, ids=[words for words, _ in BROKEN])
def test_a_broken_plan_is_caught(words, events):
    assert words in "\n".join(breaches(RULES, [prescription(), *events])).replace(".0", "")


@pytest.mark.parametrize("events", SOUND)
def test_a_sound_plan_passes(events):
    assert list(breaches(RULES, [prescription(), *events])) == []


def washing(closing, *numbers, **figures):
    rows = [row | {"wash": row["number"] in numbers} for row in closing["data"]["timetable"]]
    figures = {"washes": len(numbers), "objective": closing["data"]["score"]["objective"] + 50 * len(numbers)} | figures
    return scored([event("plan.published", **closing["data"] | {"timetable": rows})], **figures)[0]


NICKEL_FIRST, NICKEL_LAST = timetable({2: 1, 1: 2}), timetable({1: 1, 2: 2})
AFTER_NICKEL = [washing(NICKEL_FIRST, "1"), started("2", at=at(1))]


@pytest.mark.parametrize(
    ("words", "life", "events"),
    [
        ("", None, [NICKEL_LAST]),
        ("", 2, AFTER_NICKEL),
        ("heat 1 needs a wash", None, [NICKEL_FIRST]),
        ("heat 1 needs a wash", None, [*AFTER_NICKEL, timetable({1: 2}, sequences=0)]),
        ("heat 2 needs no wash", None, [washing(NICKEL_LAST, "2")]),
        ("should have 1 washes", None, [washing(NICKEL_FIRST, "1", washes=0)]),
        ("objective should be 65", None, [washing(NICKEL_FIRST, "1", objective=15)]),
        ("outlasts its tundish", 1, [NICKEL_LAST]),
        (
            "outlasts its tundish",
            1,
            [
                washing(timetable({2: 1}, {1: 3}), "1"),
                started("2", at=at(1)),
                washing(timetable({1: 2}, sequences=0), "1"),
            ],
        ),
    ],
)
def test_washes_and_tundish_lives_are_checked(words, life, events):
    elements = {"C": {"customer_min": 0.4, "customer_max": 0.5}, "Ni": {"customer_min": 3, "customer_max": 4}}
    nickel = event("prescription.published", code="Q", revision=1, elements=elements, tundish_heats=life)
    *sheets, _ = plan({"A": 53}, {"Q": 53})
    sheets[1]["data"]["limits"]["Ni"] = {"min": 3, "max": 4}
    caster = Caster(at(0), heat_minutes=60, notice_minutes=0)
    rules = Rules(DEADLINE, firm_hours=0, caster=caster, carry_over={"Ni": 0.1})
    found = "\n".join(breaches(rules, [prescription(), nickel, order("A", 53), order("Q", 53, "Q"), *sheets, *events]))
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("poured", "left", "words"),
    [
        (30_000, 21_200, ""),
        (30_000, 22_500, "cut into 34 billets, but orders and lots have 35"),
        (29_900, 21_300, "a part of a billet"),
    ],
)
def test_a_billet_that_is_doubled_or_cut_up_is_caught(poured, left, words):
    book = Book(RULES, Counter())
    assert not list(breaches_in(book, [prescription(), A, *cut({"A": 30}), cast("1", billets=34)]))
    found = "\n".join(book.account.discrepancies({"A": {"pours": {"1": {"kg": poured}}}}, {"1": {"cast_kg": left}}))
    assert words in found if words else not found


@pytest.mark.slow
async def test_the_daemons_plans_and_books_for_an_untidy_plant_with_billets_pass():
    plant, book, found = await lived_through("billets", 3, 30)
    assert found == []
    assert plant.check() > 20
    assert min(book.seen[kind] for kind in ("with draws", "with an upgrade cost", "with a wash")) > 0
