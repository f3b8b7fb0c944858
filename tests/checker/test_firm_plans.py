"""The checker passes the daemon's charged and firm heats, and catches each way of upsetting them."""

import pytest

from tests.checker.lives import lived_through
from tests.checker.plans import breaches
from tests.checker.rules import Caster, Rules, Stage
from tests.checker.samples import DEADLINE, at, plan, timetable
from tests.dry import aborted, cancelled, edited, moved, started
from tests.running import event, order, prescription

BOOK = [prescription(), prescription("Q"), order("A", 53), order("B", 53), order("Q", 53, "Q")]
*SHEETS, UNDATED = plan({"A": 53}, {"B": 53}, {"Q": 53})


def published(hour, *sequences, charged="", firm="123", **more):
    """At that hour on the clock. Keywords such as `for_1` give the reason for which a heat gave way."""
    reasons = [{"number": key[4:], "reason": more.pop(key)} for key in list(more) if key.startswith("for_")]
    closing = timetable(*sequences, **more)
    shift = {"charged": list(charged), "firm": list(firm), "gave_way": reasons}
    return closing | {"time": at(hour), "data": closing["data"] | shift}


def charged(number, hour=1, revision=1):
    return event("heat.charged", number=str(number), revision=revision, at=at(hour))


def revised(number, revision=2, **changes):
    return event("work-order.revised", **SHEETS[number - 1]["data"] | {"revision": revision} | changes)


def found(*events, stages=(), **caster):
    rules = Rules(DEADLINE, caster=Caster(heat_minutes=60, **caster), stages=stages)
    return "\n".join(breaches(rules, [*BOOK, *SHEETS, *events]))


AS_PLANNED = {1: 3, 2: 4, 3: 5}
FIRST = published(0, AS_PLANNED)
CHARGED = [FIRST, charged(1)]
KEPT = published(1, AS_PLANNED, charged="1")
WITHDRAWN = event("work-order.cancelled", number="1", revision=2)
NARROWER = {"C": {"min": 0.42, "max": 0.5}}
OTHER_STEEL = [prescription("R", carbon=(0.42, 0.5)), order("A", 53, "R", revision=2)]
LINE_OF_R = SHEETS[0]["data"]["lines"][0] | {"prescription": "R"}
FOLLOWS = revised(1, limits=NARROWER, cover_prescription="R", lines=[LINE_OF_R])
SWAPPED = {1: 3, 3: 4, 2: 5}
FOR_THE_YARD = {"non_planned_t": 53, "objective": 68}
OTHER_ORDER = order("Z", 1, "unknown")

BROKEN = [
    ("is charged, and was cancelled", [*CHARGED, cancelled("A"), WITHDRAWN, published(1, {2: 4, 3: 5}, firm="23")]),
    ("has not kept the limits", [*CHARGED, *OTHER_STEEL, FOLLOWS, KEPT]),
    ("has not kept the limits", [FIRST, *OTHER_STEEL, FOLLOWS, published(1.5, AS_PLANNED, charged="1")]),
    ("has not kept the limits and weight", [*CHARGED, revised(1, weight_t=54), KEPT]),
    (
        "has not kept the limits",
        [FIRST, *OTHER_STEEL, FOLLOWS, FIRST, charged(1), revised(1, 3, limits=NARROWER), KEPT],
    ),
    ("has not gone out again", [FIRST, WITHDRAWN, published(0, {2: 4, 3: 5}), charged(1), KEPT]),
    ("limits that do not suit A", [*CHARGED, *OTHER_STEEL, revised(1, lines=[LINE_OF_R]), KEPT]),
    ("A is due, and lacks 53000 kg", [*CHARGED, *OTHER_STEEL, KEPT]),
    ("A is due, and lacks 53000 kg", [*CHARGED, prescription(revision=2, carbon=(0.42, 0.5)), KEPT]),
    ("A is due, and lacks 53000 kg", [*CHARGED, *OTHER_STEEL, started("1", at=at(3)), published(3, {2: 4, 3: 5})]),
    ("lost its turn to heat 2", [*CHARGED, published(1, {2: 3, 1: 4, 3: 5}, charged="1")]),
    ("lost its turn to heat 1", [FIRST, charged(3, 0), published(0, AS_PLANNED, charged="3")]),
    ("before its charge can be ready", [*CHARGED, published(1, {1: 2.5, 2: 3.5, 3: 4.5}, charged="1")]),
    ("brought forward within", [FIRST, published(0.5, {1: 2, 2: 3, 3: 4})]),
    ("heat 3 is added within", [published(0, {1: 3, 2: 4}), published(0, {3: 1.5}, {1: 4, 2: 5})]),
    ("heat 1 should be listed as charged", [*CHARGED, published(1, AS_PLANNED)]),
    ("heat 1 should be listed as charged", [FIRST, published(1.5, AS_PLANNED)]),
    ("neither reported nor due", [FIRST, published(0.5, AS_PLANNED, charged="1")]),
    ("heat 1 is listed as charged", [FIRST, charged(2, 1.5), published(1.5, AS_PLANNED, charged="12")]),
    ("heat 3 should be listed as firm", [published(0, AS_PLANNED, firm="12")]),
    ("not of the next shift", [published(0, {1: 7, 2: 8, 3: 9})]),
    ("heat 2 is firm, and was revised without", [FIRST, OTHER_ORDER, revised(2), FIRST]),
    ("heat 2 is firm, and was passed by heat 3", [FIRST, published(0, SWAPPED)]),
    ("not bear out", [FIRST, OTHER_ORDER, revised(2), published(0, AS_PLANNED, for_2="order Z was placed")]),
    ("not bear out", [FIRST, OTHER_ORDER, revised(2), published(0, AS_PLANNED, for_2="order B was changed")]),
    ("not bear out", [FIRST, published(0, SWAPPED, for_2="stop S was reported")]),
    ("not bear out", [FIRST, published(0, SWAPPED, for_2="a planner moved work order 3")]),
    ("not bear out", [FIRST, published(0, SWAPPED, for_2="order Z would have been later")]),
    ("it was not firm", [published(0, {1: 20, 2: 21, 3: 22}, firm=""), published(0, AS_PLANNED, for_2="none")]),
]


@pytest.mark.parametrize(("words", "events"), BROKEN, ids=[words for words, _ in BROKEN])
def test_an_upset_of_a_charged_or_firm_heat_is_caught(words, events):
    assert words in found(*events)


SOUND = {
    "a first plan is free of the notice": [published(0, {1: 1, 2: 2, 3: 3})],
    "a charge is presumed": [FIRST, published(1.5, AS_PLANNED, charged="1")],
    "steel without an order": [*CHARGED, cancelled("A"), published(1, AS_PLANNED, charged="1", **FOR_THE_YARD)],
    "a planner's move": [FIRST, moved("3", "1"), published(0, SWAPPED, for_2="a planner moved work order 3")],
    "lateness": [FIRST, published(0, SWAPPED, for_2="order Q would have been later")],
    "its own order": [
        FIRST,
        order("B", 53, revision=2),
        revised(2),
        published(0, AS_PLANNED, for_2="order B was changed"),
    ],
    "emptied before it fell due": [
        published(-6, AS_PLANNED, firm=""),
        cancelled("A"),
        edited("1", {}),
        WITHDRAWN,
        published(1.5, {2: 4, 3: 5}, firm="23"),
    ],
    "an abort ends the charge": [
        *CHARGED,
        cancelled("A"),
        aborted("1"),
        WITHDRAWN,
        published(1, {2: 4, 3: 5}, firm="23"),
    ],
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_next_shift_passes(case):
    assert not found(*SOUND[case])


def test_under_a_start_the_notice_begins_with_the_shops_first_report():
    sooner = published(0, {1: 1, 2: 2, 3: 3})
    assert not found(FIRST, sooner, start=at(0))
    assert "within the furnace's notice" in found(FIRST, charged(3, 0), sooner, start=at(0))


def with_steps(closing):
    rows = closing["data"]["timetable"]
    hours = [int(row["start"][11:13]) for row in rows]
    steps = [[{"stage": "F", "unit": "F", "start": at(hour - 1), "end": at(hour)}] for hour in hours]
    return closing | {
        "data": closing["data"] | {"timetable": [r | {"steps": s} for r, s in zip(rows, steps, strict=True)]}
    }


def test_with_stages_a_heat_is_charged_once_its_first_step_is_due():
    def judged(*plans):
        return found(*map(with_steps, (FIRST, *plans)), stages=[Stage("F", minutes=60, transfer_minutes=0)])

    assert not judged(published(2.5, AS_PLANNED, charged="1"))
    assert "should be listed as charged" in judged(published(2.5, AS_PLANNED))
    assert "first step in the past" in judged(published(1.5, {1: 2, 2: 3, 3: 4}))


def test_without_a_caster_a_charged_heat_comes_first():
    def judged(casting_order):
        closing = UNDATED["data"] | {"casting_order": list(casting_order), "charged": ["3"], "firm": ["3"]}
        events = [*BOOK, *SHEETS, UNDATED, charged(3), event("plan.published", **closing)]
        return "\n".join(breaches(Rules(DEADLINE), events))

    assert not judged("312")
    assert "lost its turn" in judged("123")


@pytest.mark.slow
async def test_the_daemons_plans_for_a_plant_that_follows_the_clock_pass():
    plant, book, found = await lived_through("clock", 0, 60)
    assert found == []
    kinds = (
        "with a reported charge",
        "with a presumed charge",
        "that revise a charged heat",
        "in which a firm heat gave way",
    )
    assert min(book.seen[kind] for kind in kinds) > 1
    plant.check_replay()
