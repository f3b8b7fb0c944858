"""The next shift is firm, and a plan keeps time in hand for the plant's own setbacks."""

from datetime import UTC, datetime, timedelta

import pytest

from heatplan.daemon.queries.view import PlantView
from tests.daemon.planner.test_charged import published
from tests.daemon.planner.test_timetable import CASTER, STEELS, at, check, stopped, until
from tests.dry import DryPlant, cast, charged, counted, moved, started
from tests.running import event, order, prescription


@pytest.fixture
async def plant():
    """A and B have a heat with room each, and wait until the afternoon for their cast-by time."""
    plant = DryPlant(caster=CASTER, now=at("06:00"), deadline=None, yard=True, reserve_hours=0)
    book = order("A", 30, "P", cast_by=at("12:00")), order("B", 30, "Q", cast_by=at("14:00"))
    await plant.plan(*STEELS, prescription("R", family="r"), *book, order("FAR", 30, "R", "2009-10-27"))
    assert starts(plant)[:2] == [("A", "11:00"), ("B", "13:00")]
    yield plant
    check(plant)


def starts(plant):
    return [("+".join(plant.heats()[row.number]), f"{row.start:%H:%M}") for row in plant.state.timetable()]


def reasons(plant):
    return {"+".join(plant.heats().get(each["number"], ())): each["reason"] for each in published(plant)["gave_way"]}


async def test_the_plan_names_the_heats_of_the_next_shift(plant):
    assert published(plant)["firm"] == [plant.number_of("A"), plant.number_of("B")]


async def test_a_firm_heat_does_not_change_even_to_save_a_whole_heat(plant):
    await plant.plan(order("C", 20, "P", "2009-10-24"), counted("L", 30, family="q", analysis={"C": 0.45}))
    assert (starts(plant)[:2], reasons(plant)) == ([("A", "11:00"), ("B", "13:00")], {})


async def test_a_heat_further_off_does(plant):
    await plant.plan(order("C", 20, "R", "2009-10-27"))
    assert plant.heats()[plant.number_of("FAR")] == {"C": 20, "FAR": 30}


async def test_a_firm_heat_follows_its_own_order_and_keeps_its_time(plant):
    await plant.plan(order("A", 25, "P", cast_by=at("12:00"), revision=2))
    assert (starts(plant)[:2], reasons(plant)) == ([("A", "11:00"), ("B", "13:00")], {"A": "order A was changed"})


async def test_a_firm_heat_that_waits_does_not_hold_up_a_rush_order(plant):
    await plant.plan(order("RUSH", 53, "R", cast_by=at("09:30")))
    assert [each for each in starts(plant) if each[0] in "AB"] == [("A", "11:00"), ("B", "13:00")]
    assert plant.state.plan.score.late_t == 0


@pytest.mark.parametrize(("priority", "holds"), [(0.1, {"B": 30}), (20, {"B": 30, "RUSH": 10})])
async def test_a_firm_heat_gives_way_only_to_lateness_that_is_worth_the_upset(plant, priority, holds):
    plant.wait(240)
    await plant.plan(order("RUSH", 10, "Q", cast_by=at("14:00"), priority=priority))
    assert plant.heats()[plant.number_of("B")] == holds
    assert reasons(plant) == ({"B+RUSH": "order RUSH would have been later"} if "RUSH" in holds else {})


@pytest.mark.parametrize("priority", [2, 10])
async def test_on_a_full_caster_a_rush_order_takes_the_line_of_one_that_can_wait(priority):
    one_heat_a_day = [f"{day} 11:00 - {day} 12:00" for day in ("Mon", "Tue", "Wed", "Thu", "Fri")]
    plant = DryPlant(caster=CASTER | {"hours": one_heat_a_day}, now=at("06:00"), deadline=None, reserve_hours=0)
    await plant.plan(*STEELS, order("A", 38, cast_by=at("12:00")), order("CAN WAIT", 15, "P", "2009-10-27"))
    firm = plant.number_of("A")
    await plant.plan(order("RUSH", 15, cast_by=at("12:00"), priority=priority))
    assert (plant.heats()[firm], plant.state.plan.score.late_t) == ({"A": 38, "RUSH": 15}, 0)
    check(plant)


async def test_a_firm_heat_gives_way_to_the_planner_who_is_named(plant):
    far = plant.number_of("FAR")
    await plant.plan(moved(far, None))
    assert (starts(plant)[0][0], reasons(plant)["A"]) == ("FAR", f"a planner moved work order {far}")


async def test_what_a_light_heat_leaves_wanting_does_not_revise_the_next_one():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 80, "P", "2009-10-19"))
    full = next(number for number, lines in plant.heats().items() if lines["A"] == 53)
    plant.wait(60)
    await plant.plan(started(full))
    plant.wait(60)
    assert (await plant.plan(cast(full, weight_t=52.4))).changes == ()
    check(plant)


async def test_nor_does_it_once_a_stop_has_put_that_heat_off():
    plant = DryPlant(caster=CASTER, now=at("06:00"), yard=True)
    await plant.plan(*STEELS, order("A", 80, "P", "2009-10-19"))
    full = next(number for number, lines in plant.heats().items() if lines["A"] == 53)
    plant.wait(60)
    await plant.plan(started(full))
    plant.wait(60)
    await plant.plan(cast(full, weight_t=52.4))
    await plant.plan(event("caster.stopped", stop="S", revision=1, **{"from": at("08:00"), "to": at("08:00", 21)}))
    for news in order("B", 20, "Q"), order("C", 20, "Q"):
        await plant.plan(news)
        assert plant.heats()[plant.number_of("A")] == {"A": 27}
    assert published(plant)["firm"] == []
    check(plant)


async def in_hand(plant, code, **fields):
    await plant.plan(order(code, 53, "P", cast_by=at("12:00", 28), **fields))
    return until("12:00", 28) - next(r.end for r in plant.state.timetable() if code in plant.heats()[r.number])


async def test_the_time_in_hand_grows_with_the_plant_s_setbacks_and_with_what_a_delay_would_cost():
    found = {}
    for name, stop, priority in [("smooth", None, 1), ("rough", "12:00", 1), ("dear", "12:00", 50)]:
        plant = DryPlant(caster=CASTER, now=at("06:00"), deadline=None)
        await plant.send(*STEELS, *([stopped("06:00", stop)] if stop else []))
        found[name] = await in_hand(plant, "A", priority=priority)
        check(plant)
    assert timedelta(hours=4) == found["smooth"] < found["rough"] < found["dear"]


@pytest.mark.parametrize(
    "stops", [[stopped("20:00", "23:00")], [stopped("06:00", "12:00"), stopped("06:00", "06:00", 2)]]
)
async def test_a_stop_that_is_announced_ahead_or_called_off_is_no_setback(stops):
    plant = DryPlant(caster=CASTER, now=at("06:00"), deadline=None)
    await plant.send(*STEELS, *stops)
    assert await in_hand(plant, "A") == timedelta(hours=4)


async def test_the_board_shows_a_heat_as_firm_once_its_time_is_near_although_nothing_was_logged():
    now = datetime.now(UTC)
    plant = DryPlant(caster=CASTER, now=now - timedelta(hours=10), deadline=None, reserve_hours=0)
    await plant.plan(*STEELS, order("A", 53, "P", str(now.date()), cast_by=(now + timedelta(hours=6)).isoformat()))
    view = PlantView.of_state(plant.state)
    assert (published(plant)["firm"], view.firm, view.charged) == ([], set(plant.heats()), set())


async def test_a_heat_that_was_taken_out_of_turn_is_named_although_it_was_aborted():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    book = order("A", 53, "P", cast_by=at("09:00")), order("B", 106, "Q", cast_by=at("13:00"))
    await plant.plan(*STEELS, *book)
    second = list(plant.heats())[1]
    await plant.plan(started(second), event("heat.aborted", number=second), charged(list(plant.heats())[2]))
    assert reasons(plant)["A"].startswith(f"the shop took heat {second}")
