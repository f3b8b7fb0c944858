"""Heats under way: late steps, stopped units and ladles that wait."""

from tests.daemon.planner.shops import (
    CASTER,
    CASTERS,
    STAGES,
    STEELS,
    alerts,
    at,
    check,
    on,
    report,
    route,
    rows,
    shop,
    starts,
    stopped,
    unit,
    until,
)
from tests.dry import DryPlant, cancelled, cast, charged, entered, moved, started
from tests.running import event, order


async def test_a_late_step_moves_the_times_behind_it_and_revises_nothing():
    plant, (first, *_), _ = await shop()
    decision = await report(plant, "06:20", entered(first, "EAF"))
    assert route(plant, first) == ["EAF 06:20-07:10", "LF 07:20-07:50", "hoods 09:00-11:00"]
    assert (decision.changes, starts(plant, "CC1")) == ((), ["08:00", "09:00", "10:00"])
    check(plant)


async def test_a_heat_that_is_quicker_than_planned_leaves_its_unit_when_it_enters_the_next():
    plant, (first, *_), _ = await shop()
    await report(plant, "06:40", entered(first, "LF"))
    assert route(plant, first)[:2] == ["EAF 06:00-06:40", "LF 06:40-07:10"]
    check(plant)


async def test_reports_of_two_stages_may_come_in_either_order():
    plant, (first, *_), _ = await shop()
    await report(plant, "07:05", entered(first, "LF", at=at("07:05")), entered(first, "EAF", at=at("06:10")))
    assert route(plant, first)[:2] == ["EAF 06:10-07:00", "LF 07:05-07:35"]
    assert (await plant.send(entered(first, "LF", at=at("07:05")))).outcome == "repeated"
    check(plant)


async def test_a_heat_that_is_presumed_in_the_furnace_keeps_its_lines_and_its_turn():
    plant = DryPlant(caster=CASTER, stages=STAGES, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 30, "P", "2009-10-19"))
    rush = order("RUSH", 53, "Q", "2009-10-19", cast_by=at("08:00"), priority=100)
    await report(plant, "06:10", rush, order("B", 20, "P", "2009-10-19"))
    assert next(iter(plant.heats().items())) == ("0000001", {"A": 30})
    assert route(plant, "0000001")[0] == "EAF 06:00-06:50"
    assert all(row.steps[0].start >= until("06:10") for row in plant.state.plan.timetable[1:])
    check(plant)


async def test_a_heat_in_the_furnace_that_loses_all_its_orders_is_cast_all_the_same():
    plant, (first, *_), _ = await shop()
    before = rows(plant)[first]
    decision = await report(plant, "06:10", cancelled("A"))
    assert (rows(plant)[first], first in {change.number for change in decision.changes}) == (before, False)
    check(plant)


async def test_a_presumed_step_yields_to_another_heat_that_is_reported_on_its_unit():
    plant, (first, second, _), _ = await shop()
    await report(plant, "06:05", entered(second, "EAF", unit=unit(plant, first)))
    assert on(plant, "CC1")[:2] == [second, first]
    assert starts(plant, "CC1")[0] == "07:45"
    check(plant)


async def test_a_crew_casts_more_slowly_for_a_ladle_that_is_some_minutes_late():
    plant, (first, second, _), _ = await shop()
    sequence = rows(plant)[first].sequence
    await report(plant, "07:40", started(first))
    await report(plant, "08:10", entered(second, "LF"))
    assert (starts(plant, "CC1"), rows(plant)[second].sequence) == (["08:50", "09:50"], sequence)
    await report(plant, "08:40", cast(first))
    await report(plant, "08:50", started(second))
    assert plant.state.casters["CC1"].heats == 2
    check(plant)


async def test_a_ladle_that_is_an_hour_late_costs_the_tundish():
    plant, (first, second, third), _ = await shop()
    sequence = rows(plant)[first].sequence
    await report(plant, "07:40", started(first))
    await report(plant, "08:40", cast(first), entered(second, "EAF"))
    assert on(plant, "CC1") == [third, second]
    assert sequence not in {row.sequence for row in rows(plant).values()}
    check(plant)


async def test_heats_that_lose_their_tundish_keep_the_time_that_the_next_plan_gave_them():
    plant = DryPlant(caster=CASTER, stages=STAGES, now=at("06:00"), deadline=None)
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-22"))
    await report(plant, "06:10", started("0000001"))
    before = plant.state.plan.timetable
    await plant.plan(event("work-order.locked", number=before[-1].number))
    assert plant.state.plan.timetable == before
    check(plant)


async def test_a_heat_that_is_stuck_in_a_stopped_furnace_lets_the_others_pass():
    plant, (first, *_), _ = await shop()
    furnace = unit(plant, first)
    assert (await report(plant, "06:20", stopped(furnace, "06:20", "14:20"))).changes == ()
    assert route(plant, first)[0] == "EAF 06:00-14:50"
    assert sum(row.end < until("14:20") for row in rows(plant).values()) >= 2
    assert rows(plant)[first].start < until("17:30"), "its ladle waits no longer than it must after the repair"
    assert all(unit(plant, n) != furnace for n, row in rows(plant).items() if row.end < until("14:20"))
    await report(plant, "06:50", stopped(furnace, "06:20", "06:50", revision=2))
    assert route(plant, first)[0] == "EAF 06:00-07:20"
    check(plant)


async def test_a_furnace_that_stops_for_some_minutes_costs_no_tundish():
    plant, (first, second, third), _ = await shop()
    before = {number: row.sequence for number, row in rows(plant).items()}
    await report(plant, "07:40", started(first), stopped(unit(plant, second), "07:40", "07:50"))
    assert (on(plant, "CC1"), starts(plant, "CC1")[0]) == ([second, third], "08:50")
    assert rows(plant)[third].sequence == before[third]
    check(plant)


async def test_a_step_is_not_presumed_in_a_unit_that_stood_still():
    plant, (first, *_), _ = await shop()
    furnace = unit(plant, first)
    await report(plant, "06:30", stopped(furnace, "05:50", "20:00"))
    assert furnace not in {unit(plant, number) for number in rows(plant)}
    check(plant)


async def test_a_ladle_that_has_to_wait_too_long_raises_one_alert_which_closes_when_the_stop_is_called_off():
    plant, (first, *_), _ = await shop()
    await report(plant, "06:30", stopped("CC1", "06:30", "10:00"))
    await report(plant, "06:40", stopped("CC1", "06:30", "10:30", revision=2))
    assert [message[:25] for message in alerts(plant, "ladle-waits")] == [f"heat {first} has to wait "]

    def is_open():
        return any(c.kind == "ladle-waits" for r in plant.state.acknowledgements.values() for c in r.concerns.values())

    assert is_open()
    await report(plant, "06:45", stopped("CC1", "06:30", "06:30", revision=3))
    assert not is_open()
    check(plant)


async def test_a_heat_that_is_moved_to_the_first_place_does_not_pass_liquid_steel():
    plant, ones, (*_, last) = await shop()
    await report(plant, "06:30", moved(last, None, caster="CC1"))
    assert on(plant, "CC1") == [ones[0], last, *ones[1:]]
    check(plant)


async def test_a_heat_that_is_overdue_waits_in_its_ladle_and_is_not_melted_anew():
    plant, (first, *_), _ = await shop()
    assert await report(plant, "07:50") is None
    await report(plant, "07:55")
    assert (starts(plant, "CC1")[0], route(plant, first)[0]) == ("07:55", "EAF 06:00-06:50")
    check(plant)


async def test_a_moved_heat_that_has_missed_its_melting_does_not_keep_a_ladle_waiting():
    plant = DryPlant(caster=CASTER, stages={"EAF": {"minutes": 50, "max_wait_minutes": 120}}, now=at("06:00"))
    await plant.plan(*STEELS, order("A", 53, "P", "2009-10-19"), order("B", 53, "Q", "2009-10-21"))
    first, second = plant.heats()
    await plant.plan(moved(first, None))
    await report(plant, "06:05", charged(second))
    assert list(plant.heats()) == [second, first]
    check(plant)


async def test_ladles_that_wait_for_a_stopped_caster_are_cast_before_the_unmelted_rest_of_their_sequence():
    caster = CASTER | {"tundish_heats": 6, "billet_change_minutes": 300}
    plant = DryPlant(caster=caster, stages=STAGES, casters=CASTERS, now=at("06:00"))
    orders = order("A", 318, "P", "2009-10-18", billet="140"), order("B", 318, "Q", "2009-10-18", billet="180")
    await plant.plan(*STEELS, *orders)
    first, *rest = on(plant, "CC2")
    await report(plant, "07:40", started(first), started(on(plant, "CC1")[0]))
    await report(plant, "08:40", cast(first), stopped("CC2", "08:40", "12:00"))
    assert set(rest) & set(plant.output()[-1]["data"]["charged"]) == set(rest[:2])
    assert (on(plant, "CC2")[:2], starts(plant, "CC2")[0]) == (rest[:2], "12:00")
    check(plant)


async def test_a_ladle_that_another_one_passes_says_so():
    plant, (first, second, *_), (other, *_) = await shop()
    taken = entered(other, "LF", unit=unit(plant, first, "LF"), at=at("07:00"))
    await report(plant, "08:20", taken)
    reasons = {each["number"]: each["reason"] for each in plant.output()[-1]["data"]["gave_way"]}
    assert (on(plant, "CC1")[:2], reasons[first]) == ([second, first], "another ladle is ready before it")
    check(plant)
