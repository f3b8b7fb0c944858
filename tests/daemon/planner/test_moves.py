"""A planner moves heats."""

import pytest

from tests.dry import DryPlant, aborted, cancelled, cast, edited, moved, started
from tests.running import event, order, prescription

CASTER = {"heat_minutes": 60, "tundish_heats": 3, "start": "2009-10-19T06:00:00"}
STEELS = [prescription(code, family=code) for code in "PQRS"]


@pytest.fixture(params=[None, CASTER], ids=["undated", "dated"])
async def plant(request):
    """Heats 1 and 2 of P, 3 and 4 of Q, and 5 of R."""
    plant = DryPlant(caster=request.param and request.param | {"notice_minutes": 0}, late_cost=5)
    await plant.plan(
        *STEELS,
        order("A", 106, "P", "2009-10-16"),
        order("B", 106, "Q", "2009-10-19"),
        order("C", 53, "R", "2009-10-22"),
    )
    assert [*map(list, plant.heats().values())] == [["A"], ["A"], ["B"], ["B"], ["C"]]
    yield plant
    plant.check()
    plant.check_replay()


def cast_as(plant):
    return [int(number) for number in plant.state.plan.casting_order]


def follows(plant, number):
    order = [None, *cast_as(plant)]
    return order[order.index(number) - 1]


async def test_a_moved_heat_keeps_its_place_until_it_is_unlocked(plant):
    decision = await plant.plan(moved(5, None))
    assert (cast_as(plant), decision.changes) == ([5, 1, 2, 3, 4], ())
    await plant.plan(order("URGENT", 53, "S", "2009-10-01"))
    assert cast_as(plant)[0] == 5
    await plant.plan(event("work-order.unlocked", number=5))
    assert cast_as(plant)[0] != 5


async def test_a_move_moves_nothing_else_and_the_move_back_restores_the_timetable(plant):
    before = plant.state.plan.timetable
    await plant.plan(moved(1, 4))
    assert cast_as(plant) == [2, 3, 4, 1, 5]
    await plant.plan(moved(1, None, locked=False))
    assert (cast_as(plant), plant.state.plan.timetable) == ([1, 2, 3, 4, 5], before)


async def test_a_sequence_moves_whole(plant):
    await plant.plan(moved(1, 4, followed_by=[2]))
    assert (follows(plant, 1), follows(plant, 2)) == (4, 1)
    assert len({row.sequence for row in plant.state.plan.timetable if int(row.number) < 3}) <= 1


async def test_a_later_move_takes_a_place_and_leaves_the_others_theirs(plant):
    await plant.plan(moved(5, None))
    await plant.plan(moved(3, None))
    assert cast_as(plant)[:2] == [3, 5]
    await plant.plan(moved(3, 5))
    assert cast_as(plant)[:2] == [5, 3]


@pytest.mark.parametrize("gone", [cancelled("B"), aborted("0000004")], ids=["cancelled", "aborted"])
async def test_a_heat_stays_where_it_is_when_the_one_before_it_goes(plant, gone):
    await plant.plan(moved(1, 4))
    before = cast_as(plant)
    await plant.plan(gone)
    left = [None, *(number for number in before if number in cast_as(plant))]
    assert follows(plant, 1) == left[left.index(1) - 1]


async def test_a_move_holds_though_the_heat_before_it_goes_before_the_next_plan(plant):
    await plant.plan(moved(5, 2), aborted("0000002"))
    assert [number for number in cast_as(plant) if number <= 5] == [1, 5, 3, 4]


async def test_a_heat_that_was_moved_out_of_the_begun_sequence_stays_out(plant):
    await plant.plan(started("0000001", at="2009-10-19T07:00:00Z"))
    await plant.plan(moved(2, 5), edited("0000005", {}))
    assert [number for number in cast_as(plant) if number <= 5] == [3, 4, 2]


async def test_a_moved_heat_follows_a_sequence_that_begins_out_of_turn_past_the_frozen_heats(plant):
    plant.configure(caster=CASTER, late_cost=5, frozen_heats=2)
    await plant.plan(moved(5, 4))
    await plant.plan(started("0000003", at="2009-10-19T07:00:00Z"))
    assert cast_as(plant) == [4, 5, 1, 2]


async def test_a_heat_is_next_once_the_one_before_it_has_started(plant):
    await plant.plan(moved(5, 1))
    await plant.plan(started("0000001", at="2009-10-19T07:00:00Z"))
    assert cast_as(plant)[0] == 5
    await plant.plan(cast("0000001", at="2009-10-19T08:00:00Z"))
    plant.put_history_away()
    await plant.plan(order("URGENT", 53, "S", "2009-10-01"))
    assert cast_as(plant)[0] == 5


@pytest.mark.parametrize("after", [None, 1])
async def test_a_planner_may_break_into_the_sequence_that_has_begun(plant, after):
    await plant.plan(started("0000001", at="2009-10-19T07:00:00Z"))
    await plant.plan(moved(5, after))
    assert cast_as(plant)[0] == 5


async def test_a_move_without_a_lock_holds_for_one_plan(plant):
    await plant.plan(moved(5, None, locked=False))
    assert (cast_as(plant)[0], plant.state.places(), plant.output()[-1]["data"]["locks"]) == (5, {}, [])


@pytest.mark.parametrize("other", [(5, 2), (4, None)], ids=["the same heat", "the same place"])
async def test_of_two_moves_at_once_the_second_is_told_why_not(plant, other):
    seen = plant.state.plant.entry
    entry = await plant.send(moved(5, None, seen_entry=seen), moved(*other, seen_entry=seen))
    assert "work order 0000005 has changed since you saw it" in entry.words
    await plant.plan()
    assert cast_as(plant)[0] == 5


async def test_a_move_that_makes_no_sense_is_rejected(plant):
    await plant.plan(cast("0000001", at="2009-10-19T08:00:00Z"))
    for move, words in [
        (moved(1, None), "already cast"),
        (moved(2, 9), "never issued"),
        (moved(2, 2), "cannot follow itself"),
        (event("work-order.moved", number=2), "after"),
        (moved(2, None, folowed_by=[3]), "did you mean followed_by"),
    ]:
        entry = await plant.send(move)
        assert (entry.outcome, words in entry.words) == ("rejected", True)


async def test_frozen_heats_keep_their_order_when_their_sequence_breaks_off_and_one_loses_an_order():
    plant = DryPlant(caster=CASTER | {"ahead_days": 4}, frozen_heats=2)
    days = {"A": ("2009-10-19", 53), "B": ("2009-10-27", 53), "C": ("2009-10-28", 30), "D": ("2009-10-28", 23)}
    await plant.plan(*STEELS, *(order(code, tonnes, "P", day) for code, (day, tonnes) in days.items()))
    first, *rest = plant.state.plan.timetable
    assert len(rest) == 2 and {row.sequence for row in rest} == {first.sequence}
    await plant.plan(started(first.number, at=first.start.isoformat()))
    await plant.plan(aborted(first.number), cancelled("A"), cancelled("D"))
    assert list(plant.state.plan.casting_order) == [row.number for row in rest]
