"""The checker passes the daemon's plans for a melt shop, and catches each kind of broken one."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta

import pytest

from tests.checker.lives import lived_through
from tests.checker.plans import breaches
from tests.checker.rules import Rules
from tests.checker.samples import DEADLINE, plan, scored
from tests.running import LATER, event, order, prescription

MONDAY = datetime(2009, 10, 26, tzinfo=UTC)
STAGES = {"F": {"units": ["F1", "F2"], "minutes": 60}, "H": {"after_casting": True}}
BOOK = [prescription(), prescription("Q", minutes={"H": 120}), order("A", 53), order("Q", 53, "Q")]
*SHEETS, UNDATED = plan({"A": 53}, {"Q": 53})


def at(minute):
    return (MONDAY + timedelta(minutes=minute)).isoformat()


def row(number, caster, start, **steps):
    """Steps are the minutes at which they start and end, by unit."""
    listed = [{"stage": unit[0], "unit": unit, "start": at(a), "end": at(b)} for unit, (a, b) in steps.items()]
    times = {"start": at(start), "end": at(start + 60)}
    return {"number": number, "sequence": int(number), "caster": caster, "steps": listed} | times


FIRST, SECOND = row("1", "A", 70, F1=(0, 60)), row("2", "B", 130, F1=(60, 120), H=(190, 310))


def found(*rows, events=(), furnace=(), b=()):
    sections = {
        "planning": {"deadline": DEADLINE, "firm_hours": 0},
        "caster": {"start": at(0), "heat_minutes": 60},
        "stages": STAGES | {"F": STAGES["F"] | dict(furnace)},
        "casters": {"A": {}, "B": dict(b)},
    }

    def published(rows, charged=()):
        closing = UNDATED["data"] | {"casting_order": [row["number"] for row in rows], "timetable": list(rows)}
        closing |= {"charged": charged, "firm": charged}
        score = dict.fromkeys(["billet_changes", "transition_cost", "late_t", "late_tonne_days"], 0)
        return scored([event("plan.published", **closing)], sequences=2, objective=30, **score)[0]

    before = [published([FIRST, SECOND]), *events] if events else []
    last = published(rows or [FIRST, SECOND], charged=["1"] * (ENTERED in events))
    return "\n".join(breaches(Rules.of(sections), [*BOOK, *SHEETS, *before, last]))


def stopped(unit):
    return event("caster.stopped", stop="S", revision=1, unit=unit, **{"from": at(100), "to": at(140)})


def revised(**minutes):
    return prescription("Q", revision=2, minutes={"H": 120} | minutes)


ENTERED = event("heat.entered", number="1", stage="F", unit="F2", at=at(0))
BROKEN = [
    ("not in order of start", [SECOND, FIRST], {}),
    ("there is no caster C", [FIRST, SECOND | {"caster": "C"}], {}),
    ("before the caster is free", [FIRST, row("2", "A", 70, F2=(0, 60), H=(130, 250))], {}),
    ("cast in two pieces", [FIRST, SECOND | {"sequence": 1}], {}),
    ("does not take its billet", [], {"b": {"billets": ["140"]}}),
    ("heat 2 should take 70 minutes", [], {"events": [revised(B=70)]}),
    ("should pass F, H", [FIRST, row("2", "B", 130, F1=(60, 120))], {}),
    ("on F1 should take 50 minutes", [], {"events": [revised(F=40, F1=50)]}),
    ("unit that cannot take it", [], {"events": [revised(F1=0)]}),
    ("heat 1 on F1 meets heat 2", [FIRST, row("2", "B", 129, F1=(59, 119), H=(189, 309))], {}),
    ("begins before the start", [row("1", "A", 69, F1=(-1, 59)), SECOND], {}),
    ("no time for the transfer", [], {"furnace": {"transfer_minutes": 11}}),
    ("waiting too long", [row("1", "A", 101, F1=(0, 60)), SECOND], {}),
    ("waiting for nothing", [row("1", "A", 80, F2=(0, 60)), SECOND], {}),
    ("does not begin as its casting ends", [FIRST, row("2", "B", 130, F1=(60, 120), H=(191, 311))], {}),
    ("on F1 is outside working hours", [], {"furnace": {"hours": ["Mon 00:00 - Mon 01:30"]}}),
    ("on F1 runs into a stop", [], {"events": [stopped("F1")]}),
    ("sequence of heat 2 runs into a stop", [], {"events": [stopped("B")]}),
    ("sequence of heat 1 runs into a stop", [], {"events": [stopped(None)]}),
    ("not as the shop reported it", [], {"events": [ENTERED]}),
]


@pytest.mark.parametrize(("words", "rows", "more"), BROKEN, ids=[words for words, *_ in BROKEN])
def test_a_broken_way_through_the_shop_is_caught(words, rows, more):
    assert words in found(*rows, **more)


def test_sound_ways_pass():
    assert not found(events=[stopped("F2")])
    assert not found(row("1", "A", 100, F1=(0, 60)), SECOND)
    assert not found(row("1", "A", 120, F2=(0, 60)), SECOND, events=[ENTERED])


def test_a_later_order_that_adds_a_stage_is_caught():
    sheet, closing = plan({"A": 30, "Q": 10})
    sheet["data"]["lines"][1]["delivery_date"] = LATER
    closing["data"] |= {"timetable": [], "score": defaultdict(int)}
    rules = Rules.of({"planning": {"deadline": DEADLINE}, "caster": {"start": at(0)}, "stages": STAGES})
    events = [*BOOK[:2], order("A", 30), order("Q", 10, "Q", delivery_date=LATER), sheet, closing]
    assert any("adds a stage to the route" in words for words in breaches(rules, events))


@pytest.mark.slow
async def test_the_daemons_plans_for_an_untidy_shop_pass():
    plant, book, found = await lived_through("shop", 1, 60, burst=15)
    assert found == []
    kinds = "with a begun sequence", "caused by times alone", "steps that were reported", "with a reported charge"
    assert min(book.seen[kind] for kind in kinds) > 5
    assert plant.check() > 40
    plant.check_replay()
