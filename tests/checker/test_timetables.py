"""The checker passes the daemon's timetables, and catches each kind of broken one."""

import pytest

from tests.checker.lives import lived_through
from tests.checker.plans import breaches
from tests.checker.rules import Caster, Rules
from tests.checker.samples import DEADLINE, at, plan, timetable
from tests.running import event, order, prescription

BOOK = [prescription(), prescription("Q"), order("A", 53), order("B", 53), order("Q", 53, "Q")]
*SHEETS, _ = plan({"A": 53}, {"B": 53}, {"Q": 53})


def started(number, hour):
    return event("heat.started", number=str(number), revision=1, at=at(hour))


def stopped(begins, ends, revision=1):
    return event("caster.stopped", stop="S", revision=revision, **{"from": at(begins), "to": at(ends)})


def found(*events, frozen_heats=0, **caster):
    """Without a notice and a firm shift, which have tests of their own."""
    caster = Caster(**{"start": at(0), "heat_minutes": 60, "notice_minutes": 0} | caster)
    rules = Rules(DEADLINE, frozen_heats=frozen_heats, firm_hours=0, caster=caster)
    return "\n".join(breaches(rules, [*BOOK, *SHEETS, *events]))


SOUND = timetable({1: 1, 2: 2, 3: 3})
APART = timetable({1: 1, 2: 2}, {3: 4})
BEGUN = [SOUND, started(1, 1)]
ENDS_LATE = event("heat.cast", number="1", revision=1, at=at(2.5))
OTHER_FAMILY = prescription("Q", revision=2, family="q")
URGENT = order("Q", 53, "Q", revision=2, cast_by=at(-20), priority=2)
REVISED = event("work-order.revised", **SHEETS[2]["data"] | {"revision": 2})
TO_Q = {"from": "*", "to": "q"}

BROKEN = [
    ("does not list the casting order", [event("plan.published", **SOUND["data"] | {"timetable": []})], {}),
    ("should take 60 minutes", [timetable({1: 1}, {2: 3}, {3: 5}, minutes=50)], {}),
    ("3 should take 90 minutes", [prescription("Q", revision=2, heat_minutes=90), SOUND], {}),
    ("not cast back to back", [timetable({1: 1, 2: 2, 3: 3.5})], {}),
    ("may not follow", [OTHER_FAMILY, SOUND], {}),
    ("outlasts its tundish", [SOUND], {"tundish_heats": 2}),
    ("outlasts its tundish", [APART, started(1, 1), timetable({2: 2, 3: 3}, sequences=0)], {"tundish_heats": 2}),
    ("pause of 60 minutes", [timetable({1: 1, 2: 2}, {3: 3.9})], {}),
    ("pause of 120 minutes", [SOUND], {"last_billet": "140"}),
    ("pause of 90 minutes", [OTHER_FAMILY, APART], {"transitions": [TO_Q | {"minutes": 30}]}),
    ("outside working hours", [SOUND], {"hours": ["Sun 22:00 - Mon 03:30"]}),
    ("outside working hours", [SOUND], {"hours": ["Mon 00:00 - Mon 04:00"], "time_zone": "Europe/Ljubljana"}),
    ("runs into a stop", [SOUND], {"stops": [{"from": at(2), "to": at(2.1)}]}),
    ("runs into a stop", [stopped(3.9, 5, revision=2), stopped(8, 9), SOUND], {}),
    ("more than 4 days before", [SOUND], {"ahead_days": 4}),
    ("before the caster is free", [*BEGUN, timetable({2: 1.5, 3: 2.5}, sequences=0)], {}),
    ("before the caster is free", [*BEGUN, ENDS_LATE, timetable({2: 2, 3: 3}, sequences=0)], {}),
    ("cannot go on in the caster's tundish", [*BEGUN, ENDS_LATE, timetable({2: 9, 3: 10}, sequences=0)], {}),
    ("1 as sequences", [timetable({1: 1, 2: 2, 3: 3}, sequences=0)], {}),
    ("1 as billet_changes", [timetable({1: 2, 2: 3, 3: 4})], {"last_billet": "140"}),
    ("5 as transition_cost", [OTHER_FAMILY, APART], {"transitions": [TO_Q | {"cost": 5}]}),
    ("53000 kg late", [URGENT, SOUND], {}),
    ("53.000000 late tonne-days", [URGENT, SOUND], {}),
    ("objective should be 68", [URGENT, timetable({1: 1, 2: 2, 3: 3}, late_t=53, late_tonne_days=53)], {}),
    ("has begun is not finished first", [*BEGUN, timetable({3: 2, 2: 3}, sequences=0)], {}),
    ("moved its own sequence", [*BEGUN, timetable({2: 3, 3: 4})], {}),
    ("frozen heats lost their places", [SOUND, timetable({2: 1, 1: 2, 3: 3})], {"frozen_heats": 1}),
    ("work orders changed: 3", [*BEGUN, REVISED, timetable({2: 2, 3: 3}, sequences=0)], {}),
    ("work orders changed: 3", [*BEGUN, ENDS_LATE, REVISED, timetable({2: 2.5, 3: 3.5}, sequences=0)], {}),
    ("work orders changed: 3", [SOUND, stopped(8, 9), REVISED, SOUND], {}),
]


@pytest.mark.parametrize(("words", "events", "settings"), BROKEN, ids=[words for words, *_ in BROKEN])
def test_a_broken_timetable_is_caught(words, events, settings):
    assert words in found(*events, **settings)


def test_sound_timetables_pass():
    waits = event("plan.published", **timetable({2: 5, 3: 6})["data"], charged=["2"], firm=["2"])
    assert not found(*BEGUN, timetable({2: 2, 3: 3}, sequences=0), ENDS_LATE, stopped(3, 5), waits)
    assert not found(SOUND, hours=["Sun 22:00 - Mon 02:30", "Mon 02:30 - Mon 04:00"])
    out_of_turn = [timetable({1: 1}, {2: 3, 3: 4}), started(2, 1), timetable({3: 2}, {1: 4}, sequences=1)]
    assert not found(*out_of_turn, frozen_heats=2)
    assert not found(OTHER_FAMILY, SOUND, transitions=[TO_Q | {"same_tundish": True}])


def test_the_days_ahead_count_from_the_last_time_at_which_the_sequence_could_end():
    assert not found(SOUND, ahead_days=4, hours=["Mon 00:00 - Thu 22:00"])
    assert not found(stopped(90, 200), SOUND, ahead_days=4)
    assert not found(SOUND, ahead_days=4, hours=["Mon 00:00 - Thu 22:00", "Fri 10:00 - Fri 12:00"])
    assert "4 days before" in found(SOUND, ahead_days=4, hours=["Mon 00:00 - Thu 22:00", "Fri 10:00 - Fri 13:00"])


@pytest.mark.parametrize("is_moved", [True, False])
def test_only_a_moved_heat_may_follow_another_sequence_past_a_frozen_one(is_moved):
    apart = timetable({1: 1}, {2: 3}, {3: 5})
    move = [event("work-order.moved", number="3", after="2"), apart] if is_moved else []
    words = found(apart, *move, started(2, 1), timetable({3: 3}, {1: 5}), frozen_heats=2)
    assert ("frozen heats lost their places" not in words) == is_moved


@pytest.mark.slow
async def test_the_daemons_timetables_for_an_untidy_plant_pass():
    _, book, found = await lived_through("dated", 0, 60)
    assert found == []
    assert min(book.seen[kind] for kind in ("with a begun sequence", "caused by times alone", "with a firm heat")) > 5
