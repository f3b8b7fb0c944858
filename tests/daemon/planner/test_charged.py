"""A charged heat is a fact, and the furnace needs notice."""

from datetime import timedelta

import pytest

from heatplan.daemon.planner.jobs import cut_into_jobs
from heatplan.daemon.plant.snapshot import problem_of
from tests.daemon.planner.test_timetable import CASTER, STEELS, at, check, stopped, times, until
from tests.dry import DryPlant, aborted, cancelled, cast, charged, counted, drawn, edited, moved, started
from tests.running import event, order, prescription

WIDE, NARROW = prescription("W", (0.3, 0.6), family="p"), prescription("N", (0.44, 0.46), family="p")
FIRST, SECOND, THIRD = "0000001", "0000002", "0000003"


@pytest.fixture(params=[None, CASTER], ids=["undated", "dated"])
async def plant(request):
    """The first heat holds 30 t of A and 10 t of the narrow B, and is charged."""
    plant = DryPlant(caster=request.param, now=at("06:00"), yard=True, firm_hours=0)
    await plant.plan(*STEELS, WIDE, NARROW, order("A", 30, "W"), order("B", 10, "N"))
    await plant.plan(charged(FIRST))
    yield plant
    check(plant)


def sheet(plant, number=FIRST):
    return plant.state.work_orders[number].sheet


def published(plant):
    return plant.output()[-1]["data"]


async def test_a_charged_heat_keeps_its_limits_when_the_order_that_set_them_goes(plant):
    before = sheet(plant)
    await plant.plan(cancelled("B"))
    assert plant.heats() == {FIRST: {"A": 30}}
    assert (sheet(plant).limits, sheet(plant).non_planned_t, published(plant)["charged"]) == (
        before.limits,
        23,
        [FIRST],
    )


async def test_a_charged_heat_without_orders_is_cast_for_the_yard(plant):
    decision = await plant.plan(cancelled("A"), cancelled("B"))
    assert (decision.changes, decision.casting_order) == ((), (FIRST,))
    assert await plant.plan() is None
    await plant.plan(cast(FIRST))
    assert plant.lots() == {FIRST: 53}


async def test_the_steel_that_an_order_leaves_goes_to_one_that_the_limits_suit(plant):
    await plant.plan(prescription("H", (0.5, 0.6), family="p"), order("SUITED", 20, "W"), order("OTHER", 20, "H"))
    await plant.plan(cancelled("A"), cancelled("B"))
    assert plant.heats()[FIRST] == {"SUITED": 20}


async def test_an_order_that_grows_takes_the_room_of_its_charged_heat(plant):
    await plant.plan(order("A", 40, "W", revision=2))
    assert plant.heats() == {FIRST: {"A": 40, "B": 10}}


async def test_an_order_that_turns_to_other_steel_gets_none_of_the_charged_heat(plant):
    await plant.plan(order("A", 30, "Q", revision=2), cancelled("B"))
    await plant.plan(started(FIRST), cast(FIRST))
    assert (plant.heats(), plant.lots()) == ({SECOND: {"A": 30}}, {FIRST: 53})


async def test_the_line_that_such_an_order_has_left_on_the_sheet_is_no_cause_for_a_replan(plant):
    lot = counted("Y", 5, family="p", analysis={"C": 0.8})
    await plant.plan(prescription("H", (0.7, 0.9), family="p"), lot, order("A", 60, "H", revision=2), cancelled("B"))
    heats = plant.heats()
    assert (heats, plant.draws()) == ({FIRST: {"A": 30, "B": 10}, SECOND: {"A": 53}}, {("Y", "A"): 5})
    await plant.plan(drawn("Y", "A", 5))
    assert plant.heats() == heats
    await plant.send(started(FIRST))
    assert not plant.state.is_disturbed(plant.state.orders["A"])


async def test_no_order_is_urgent_enough_to_pass_a_charged_heat(plant):
    await plant.plan(order("RUSH", 53, "Q", "2009-10-01", priority=1000))
    assert list(plant.heats()) == [FIRST, SECOND]


async def test_only_an_abort_ends_a_charge(plant):
    assert "report it as aborted" in (await plant.send(edited(FIRST, {}))).words
    await plant.plan(order("C", 5, "Q"))
    assert "do not suit order C" in (await plant.send(edited(FIRST, {"C": 5}))).words
    await plant.plan(aborted(FIRST))
    assert FIRST not in plant.heats()


async def test_a_charge_that_is_reported_twice_changes_nothing(plant):
    assert (await plant.send(charged(FIRST))).outcome == "repeated"
    assert (await plant.send(charged(FIRST, 7))).outcome == "rejected"
    assert (await plant.send(started(FIRST), charged(FIRST))).outcome == "stale"


@pytest.mark.parametrize("news", [cancelled("A"), order("B", 10, "N")], ids=["cancelled", "revised"])
async def test_the_revision_that_was_charged_stands_and_is_sent_again(news):
    plant = DryPlant()
    await plant.plan(WIDE, NARROW, order("A", 30, "W"))
    limits = sheet(plant).limits
    await plant.plan(news)
    decision = await plant.plan(charged(FIRST, 1))
    assert [(c.type, c.revision, c.sheet.limits) for c in decision.changes if c.number == FIRST] == [
        ("work-order.revised", 3, limits)
    ]
    check(plant)


@pytest.mark.parametrize("report", [charged, started, cast])
async def test_an_order_that_the_crews_older_revision_lacks_is_replanned_for_that_reason(report):
    plant = DryPlant()
    await plant.plan(WIDE, NARROW, order("A", 30, "W"))
    await plant.plan(order("B", 10, "N"))
    (issued,) = (change for change in (await plant.plan(report(FIRST, 1))).changes if change.number == SECOND)
    assert issued.reason.startswith(f"heat {FIRST} was")
    check(plant)


async def running():
    """Three heats of P, from 07:00."""
    plant = DryPlant(caster=CASTER, now=at("06:00"), firm_hours=0)
    await plant.plan(*STEELS, *(order(code, 53, "P", "2009-10-19") for code in "ABC"))
    assert times(plant) == ["1 07:00", "1 08:00", "1 09:00"]
    return plant, [next(iter(lines)) for lines in plant.heats().values()]


async def test_a_heat_counts_as_charged_once_that_is_due_and_stays_so_when_it_is_put_off():
    plant, (first, second, third) = await running()
    plant.wait(10)
    await plant.plan(stopped("06:10", "12:00"))
    assert published(plant)["charged"] == [FIRST, SECOND]
    await plant.plan(cancelled(first), cancelled(second), cancelled(third))
    assert list(plant.heats()) == [FIRST, SECOND]
    check(plant)


async def test_a_presumption_yields_to_a_reported_charge():
    plant, _ = await running()
    plant.wait(10)
    await plant.plan(charged(THIRD))
    assert (published(plant)["charged"], plant.state.timetable()[0].start) == ([THIRD], until("08:10"))
    check(plant)


async def test_a_charged_heat_that_a_planner_holds_back_does_not_break_the_sequence_before_it():
    plant = DryPlant(caster=CASTER, now=at("04:00"), firm_hours=0)
    await plant.plan(*STEELS, order("HELD", 53, "Q", "2009-10-18"), *(order(c, 53, "P", "2009-10-19") for c in "AB"))
    held_back, first, second = plant.heats()
    await plant.plan(charged(held_back))
    await plant.plan(moved(held_back, second))
    before = plant.state.timetable()
    plant.wait(until=before[0].start)
    await plant.plan(started(first))
    assert plant.state.timetable()[0] == before[1]
    check(plant)


async def test_a_heat_that_is_moved_does_not_land_behind_a_ladle_that_is_held_back():
    plant = DryPlant(caster=CASTER, now=at("00:00"), firm_hours=0)
    await plant.plan(*STEELS, order("HELD", 53, "Q", "2009-10-18"), *(order(c, 53, "P", "2009-10-19") for c in "ABC"))
    held_back, first, second, third = plant.heats()
    await plant.plan(charged(held_back))
    await plant.plan(moved(held_back, third))
    await plant.plan(moved(second, None))
    assert list(plant.heats()) == [second, first, third, held_back]
    check(plant)


async def test_a_charge_does_not_revise_a_heat_that_holds_a_part_of_a_later_order():
    plant = DryPlant()
    await plant.plan(WIDE, order("A", 30, "W"), order("B", 60, "W"), order("LATER", 90, "W", "2009-11-20"))
    await plant.plan(edited(FIRST, {"A": 30, "LATER": 10}, revision=sheet(plant).revision))
    before = plant.heats()
    await plant.plan(charged(FIRST, sheet(plant).revision))
    assert plant.heats() == before


async def test_the_report_of_a_presumed_charge_is_no_cause_to_refill_a_heat_that_is_for_the_yard():
    plant = DryPlant(caster=CASTER, now=at("06:00"), firm_hours=0)
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"))
    plant.wait(10)
    await plant.plan(cancelled("A"))
    await plant.send(charged(FIRST))
    assert [job.is_changed for job in cut_into_jobs(plant.state, problem_of(plant.state))] == [False]


async def test_no_heat_is_added_within_the_notice():
    plant = DryPlant(caster=CASTER | {"notice_minutes": 150}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"))
    await plant.plan(event("heat.aborted", number=FIRST))
    assert plant.state.timetable()[0].start == until("06:00") + timedelta(minutes=150)
    check(plant)


async def test_a_tundish_waits_for_a_ladle_when_the_heat_before_it_ends_early():
    plant, _ = await running()
    plant.wait(60)
    await plant.plan(started(FIRST))
    plant.wait(50)
    await plant.plan(cast(FIRST))
    assert times(plant) == ["1 08:00", "1 09:00"]
    check(plant)


async def test_a_ladle_goes_to_another_caster_when_its_own_has_stopped():
    plant = DryPlant(caster=CASTER, casters={"CC1": {}, "CC2": {}}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-25"))
    (row,) = plant.state.timetable()
    stop = {"stop": "S", "revision": 1, "unit": row.caster, "from": at("06:30"), "to": at("20:00")}
    plant.wait(30)
    await plant.plan(charged(FIRST, at=at("05:00")), event("caster.stopped", **stop))
    (moved,) = plant.state.timetable()
    assert (moved.caster != row.caster, moved.start < until("08:00")) == (True, True)
    check(plant)


async def test_a_charge_that_arrives_during_a_search_is_not_cancelled_by_it():
    plant = DryPlant(caster=CASTER | {"notice_minutes": 0}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"), order("LATER", 10, "P", "2009-12-30"))
    decision = await plant.plan(cancelled("A"), meanwhile=[charged(FIRST)])
    assert decision.casting_order == (FIRST,)
    check(plant)


async def test_an_order_that_two_charged_heats_hold_is_planned_once():
    plant = DryPlant()
    await plant.plan(WIDE, order("A", 30, "W"))
    await plant.plan(cancelled("A"))
    await plant.plan(order("A", 30, "W", revision=3))
    decision = await plant.plan(charged(SECOND), charged(FIRST))
    assert (decision.score.heats, decision.score.non_planned_t) == (2, 76)
    assert await plant.plan() is None
    check(plant)


@pytest.mark.parametrize("stages", [{}, {"EAF": {"minutes": 50}}])
async def test_a_heat_that_nobody_ever_reports_is_not_presumed_to_be_charged_for_good(stages):
    plant = DryPlant(caster=CASTER, stages=stages, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"))
    plant.wait(10)
    await plant.plan(cancelled("A"))
    assert list(plant.heats()) == [FIRST]
    plant.wait(14 * 60)
    await plant.plan()
    assert plant.heats() == {}
    check(plant)


async def test_an_edit_is_judged_by_the_charge_that_fell_due_before_it_arrived():
    plant = DryPlant(caster=CASTER | {"turnaround_minutes": 180}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 30, "P", "2009-10-19"), order("B", 30, "Q", "2009-10-21"))
    assert (plant.heats()[FIRST], published(plant)["charged"]) == ({"A": 30}, [])
    plant.wait(90)
    entry = await plant.send(edited(FIRST, {"B": 30}))
    assert (entry.outcome, entry.words) == (
        "rejected",
        f"work order {FIRST} is charged, and its limits do not suit order B",
    )


async def test_the_charge_of_a_locked_heat_calls_for_no_search():
    plant = DryPlant()
    await plant.plan(*STEELS, order("A", 80), order("B", 40))
    await plant.plan(event("work-order.locked", number=FIRST))
    decision = await plant.plan(charged(FIRST))
    assert (decision.changes, [heat.unsearched for heat in plant.worker.problems[-1].published]) == ((), [True] * 3)


async def test_a_heat_on_the_caster_is_the_steel_that_it_was_charged_as():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    await plant.plan(*STEELS, WIDE, order("A", 53, "P", cast_by=at("08:00")), order("B", 53, "W", cast_by=at("09:00")))
    assert times(plant) == ["1 07:00", "1 08:00"]
    first, second = plant.heats()
    await plant.plan(
        charged(first, at=at("05:00")), prescription("P", revision=2, family="p", extra_machinability=True)
    )
    plant.wait(until=until("07:00"))
    await plant.plan(started(first))
    assert (times(plant)[0], plant.state.caster.rest) == ("1 08:00", (second,))
    check(plant)


async def test_a_charged_heat_that_is_locked_behind_another_names_that_when_it_is_passed():
    plant = DryPlant(caster=CASTER, now=at("06:00"), firm_hours=0)
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"), order("B", 53, "Q", "2009-10-27"))
    held, before = plant.number_of("A"), plant.number_of("B")
    await plant.plan(charged(held))
    await plant.plan(moved(held, before))
    await plant.plan(order("RUSH", 53, "P", cast_by=at("10:00")))
    assert list(plant.heats())[1:] == [before, held]
    assert published(plant)["gave_way"] == [
        {"number": held, "reason": f"a planner has locked it behind work order {before}"}
    ]
    check(plant)


async def test_a_charged_heat_keeps_its_minutes_when_the_order_that_set_them_goes():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    slow = prescription("SLOW", (0.3, 0.6), family="p", heat_minutes=80)
    await plant.plan(*STEELS, slow, order("A", 30, "P", "2009-10-19"), order("B", 20, "SLOW", "2009-10-19"))
    await plant.plan(charged(FIRST, at=at("05:00")))
    await plant.plan(cancelled("B"))
    await plant.plan(order("C", 30, "Q"))
    row = plant.state.timetable()[0]
    assert (plant.heats()[FIRST], row.end - row.start) == ({"A": 30}, timedelta(minutes=80))
    plant.wait(until=row.start)
    await plant.plan(started(FIRST, 2))
    assert plant.state.caster.own_minutes == (0, 80)
    check(plant)


async def test_a_draw_does_not_share_out_anew_a_heat_of_which_its_order_got_nothing():
    plant = DryPlant(yard=True, firm_hours=0)
    await plant.plan(WIDE, NARROW, order("MISSED", 1, "N"), order("A", 20, "W"), order("B", 32, "W"))
    await plant.plan(started(FIRST), order("A", 73, "W", revision=2))
    await plant.plan(started(SECOND), cast(FIRST, weight_t=48, analysis={"C": 0.5}))
    await plant.plan(aborted(SECOND), counted("Y", 1, family="p", analysis={"C": 0.45}))
    before = [plant.state.orders[code].pours for code in "AB"]
    await plant.send(order("B", 300, "W", revision=2), drawn("Y", "MISSED", 1))
    assert [plant.state.orders[code].pours for code in "AB"] == before


@pytest.mark.parametrize("tonnes", [53, 4])
async def test_a_charged_heat_whose_order_another_charge_completes_stays_non_planned_in_later_scores(tonnes):
    plant = DryPlant()
    await plant.plan(*STEELS, order("A", 106))
    await plant.plan(charged(FIRST), charged(SECOND), order("A", tonnes, revision=2))
    assert published(plant)["score"]["non_planned_t"] == 106 - tonnes
    await plant.plan(order("OTHER", 53, "Q"))
    assert (published(plant)["score"]["non_planned_t"], published(plant)["score"]["extra_parts"]) == (106 - tonnes, 0)


async def test_two_ladles_that_were_charged_minutes_apart_do_not_swap_again_for_other_news():
    plant = DryPlant(caster=CASTER, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"), order("B", 53, "Q", "2009-10-19"))
    plant.wait(5)
    await plant.plan(stopped("06:05", "10:00"))
    first, second = plant.heats()
    plant.wait(until=plant.state.timetable()[0].start - timedelta(minutes=110))
    earlier = (plant.now - timedelta(minutes=5)).isoformat()
    await plant.plan(charged(first), charged(second, at=earlier), stopped("06:05", "11:00", revision=2))
    before = plant.state.timetable()
    await plant.plan(order("LATER", 5, "P", "2010-11-20"), order("C", 53, "Q", "2009-10-30"))
    assert plant.state.timetable()[:2] == before
    check(plant)


async def test_a_remake_that_is_not_needed_after_all_names_the_heat_that_was_not_charged():
    plant = DryPlant(caster=CASTER, now=at("06:00"), firm_hours=0, frozen_heats=1)
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"), order("B", 53, "Q", "2009-10-21"))
    plant.wait(5)
    await plant.plan(prescription("P", (0.6, 0.7), revision=2, family="p"))
    decision = await plant.plan(charged(SECOND))
    assert [change.reason for change in decision.changes if change.number == THIRD] == [
        f"its group was replanned, as heat {FIRST} no longer counts as charged"
    ]


async def test_of_two_charges_for_one_order_the_first_has_it_at_once_and_keeps_it():
    plant = DryPlant(caster=CASTER, now=at("06:00"), firm_hours=0)
    await plant.plan(*STEELS, order("A", 106, "P", "2009-10-19"))
    await plant.plan(order("A", 30, "P", "2009-10-19", 2))
    (kept,) = plant.heats()
    (dropped,) = {FIRST, SECOND} - {kept}
    await plant.plan(charged(dropped, 1, at=at("04:00")), charged(kept, plant.state.work_orders[kept].sheet.revision))
    assert next(iter(plant.heats().items())) == (dropped, {"A": 30})
    assert not (await plant.plan(stopped("20:00", "21:00"))).changes
    check(plant)


async def test_heats_that_turn_firm_during_a_search_keep_their_turns():
    plant = DryPlant(caster=CASTER | {"start": at("06:00"), "notice_minutes": 0}, firm_hours=3)
    later = order("B", 159, "P", "2009-10-20", cast_by=at("20:00")), order("C", 53, "Q", "2009-10-20")
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-18"), *later)
    rows = plant.state.timetable()
    starts = [started(row.number, at=row.start.isoformat()) for row in rows[:3]]
    await plant.plan(order("C", 53, "Q", "2009-10-20", 2, cast_by=at("12:00")), meanwhile=starts)
    assert list(plant.heats())[:2] == [row.number for row in rows[3:5]]
    assert published(plant)["gave_way"] == []
    check(plant)
