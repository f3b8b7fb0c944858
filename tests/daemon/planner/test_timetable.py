"""The timetable in a running plant. Every day here is Monday, 19 October 2009, unless it says otherwise."""

from datetime import UTC, datetime, timedelta

import pytest

from heatplan.daemon.audit.replay import replay_entry
from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.plant.entries import AdoptionEntry, alerts_of
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.state import read_record, write_record
from tests.dry import DryPlant, InProcess, aborted, cancelled, cast, started
from tests.running import event, order, prescription
from tests.world import World

CASTER = {"heat_minutes": 60, "tundish_heats": 3}
FIXED = CASTER | {"start": "2009-10-19T06:00:00"}
NO_NOTICE = {"notice_minutes": 0}
STEELS = prescription("P", family="p"), prescription("Q", family="q")


def at(clock, day=19):
    return f"2009-10-{day}T{clock}:00+00:00"


def until(clock, day=19):
    return datetime.fromisoformat(at(clock, day))


def stopped(start, end=None, revision=1):
    return event("caster.stopped", stop="S", revision=revision, **{"from": at(start), "to": end and at(end)})


async def plant_of(caster=FIXED, **options):
    """Three heats of P from 07:00 in sequence 1, and two of Q from 11:00 in sequence 2. Returns their numbers too."""
    plant = DryPlant(caster=caster, now=at("06:00") if "start" not in caster else None, **options)
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-19"), order("B", 106, "Q", "2009-10-21"))
    assert times(plant) == ["1 07:00", "1 08:00", "1 09:00", "2 11:00", "2 12:00"]
    return plant, list(plant.heats())


def times(plant):
    return [f"{row.sequence} {row.start:%H:%M}" for row in plant.state.plan.timetable]


def alerts(plant, kind):
    return [a.message for entry in plant.batch.entries.values() for a in alerts_of(entry) if a.kind == kind]


def check(plant):
    """Every plan is valid, and the log and the stored records each give the state."""
    plant.check()
    state = State()
    for row in plant.batch.rows:
        replay_entry(state, row)
    stored = [read_record(record.kind, write_record(record)) for record in plant.state.records()]
    assert list(state.records()) == stored


async def test_heats_that_go_to_plan_change_nothing_else():
    plant, numbers = await plant_of()
    rows = plant.state.plan.timetable
    for done, row in enumerate(rows, 1):
        for report in (started(row.number, at=row.start.isoformat()), cast(row.number, at=row.end.isoformat())):
            assert (await plant.plan(report)).changes == ()
            assert plant.state.plan.timetable == rows[done:]
    heat = plant.state.work_orders[numbers[0]]
    assert (heat.started_at, heat.ended_at) == (until("07:00"), until("08:00"))
    check(plant)


async def test_a_late_start_and_a_late_end_move_the_rest_and_revise_nothing():
    plant, (first, *_) = await plant_of()
    assert (await plant.plan(started(first, at=at("07:20")))).changes == ()
    assert times(plant) == ["1 08:20", "1 09:20", "2 11:20", "2 12:20"]
    assert (await plant.plan(cast(first, at=at("10:00")))).changes == ()
    assert times(plant) == ["1 10:00", "1 11:00", "2 13:00", "2 14:00"]
    check(plant)


@pytest.mark.parametrize("swapped", [False, True])
async def test_reports_some_minutes_apart_keep_the_tundish_in_either_order(swapped):
    plant, (first, second, *_) = await plant_of()
    await plant.plan(started(first, at=at("07:00")))
    reports = [cast(first, at=at("08:12" if swapped else "07:58")), started(second, at=at("08:07"))]
    for report in reports[::-1] if swapped else reports:
        await plant.plan(report)
    assert (times(plant), plant.state.caster.heats) == (["1 09:07", "2 11:07", "2 12:07"], 2)


async def test_a_heat_that_starts_long_after_the_last_has_a_fresh_tundish():
    plant, (first, second, *_) = await plant_of()
    await plant.plan(started(first, at=at("07:00")), cast(first, at=at("08:00")), started(second, at=at("09:30")))
    assert (times(plant), plant.state.caster.heats) == (["2 10:30", "3 12:30", "3 13:30"], 1)


async def test_the_time_of_a_report_is_its_own_then_its_event_s_then_its_arrival():
    plant, numbers = await plant_of(CASTER)
    plant.wait(until=until("09:05"))
    await plant.plan(
        started(numbers[0], at=at("07:01")) | {"time": at("07:30")},
        started(numbers[1]) | {"time": at("08:02")},
        started(numbers[2]),
    )
    assert [f"{plant.state.work_orders[n].started_at:%H:%M}" for n in numbers[:3]] == ["07:01", "08:02", "09:05"]
    check(plant)


async def test_a_sequence_that_has_begun_is_finished_before_an_urgent_order():
    plant, (first, second, third, *_) = await plant_of()
    await plant.plan(started(first, at=at("07:00")))
    decision = await plant.plan(order("URGENT", 53, "Q", "2009-10-19", cast_by=at("09:00"), priority=100))
    assert decision.casting_order[:2] == (second, third)
    assert times(plant)[:3] == ["1 08:00", "1 09:00", "2 11:00"]
    check(plant)


async def test_a_heat_out_of_order_begins_its_own_sequence_under_its_own_number():
    plant, numbers = await plant_of(FIXED | NO_NOTICE, firm_hours=0)
    decision = await plant.plan(started(numbers[3], at=at("07:00")))
    assert (decision.changes, decision.casting_order) == ((), (numbers[4], *numbers[:3]))
    assert times(plant) == ["2 08:00", "3 10:00", "3 11:00", "3 12:00"]
    check(plant)


async def test_an_aborted_heat_ends_the_tundish():
    plant, (first, *_) = await plant_of()
    await plant.plan(started(first, at=at("07:00")))
    await plant.plan(aborted(first) | {"time": at("07:30")})
    assert (times(plant)[0], len(plant.heats())) == ("2 08:30", 5)
    check(plant)


async def test_a_stop_ends_the_tundish_and_its_highest_revision_holds():
    plant, (first, *_) = await plant_of()
    await plant.plan(started(first, at=at("07:00")), cast(first, at=at("08:00")))
    assert (await plant.plan(stopped("08:00"))).changes == ()
    assert times(plant)[0] == "2 12:00"
    await plant.plan(stopped("08:00", "15:00", revision=3))
    assert (await plant.send(stopped("08:00", "10:00", revision=2))).outcome == "stale"
    assert (await plant.send(stopped("08:00", "10:00", revision=3))).outcome == "rejected"
    assert times(plant) == ["2 15:00", "2 16:00", "3 18:00", "3 19:00"]
    await plant.plan(stopped("08:00", "08:00", revision=4))
    assert times(plant)[:2] == ["1 08:00", "1 09:00"]
    check(plant)


async def test_heats_that_lose_their_tundish_and_are_not_needed_for_days_do_not_keep_the_caster_idle():
    plant = DryPlant(caster=FIXED | NO_NOTICE | {"ahead_days": 2}, firm_hours=0)
    book = order("A", 53, "P", "2009-10-19"), order("FAR", 53, "P", "2009-10-30"), order("B", 53, "Q", "2009-10-20")
    await plant.plan(*STEELS, *book)
    first, far, needed = map(plant.number_of, ["A", "FAR", "B"])
    await plant.plan(started(first, at=at("08:00")))
    assert plant.state.begun() == [far]
    decision = await plant.plan(cast(first, at=at("09:00")), stopped("09:00", "12:00"))
    assert (decision.casting_order, times(plant)[0][2:], plant.state.begun()) == ((needed, far), "12:00", [])
    check(plant)


@pytest.mark.slow
async def test_a_stop_without_an_end_stays_ahead_of_the_clock():
    plant, (first, *_) = await plant_of(CASTER)
    await plant.plan(stopped("06:00"))
    firsts = []
    for _ in range(8 * 12):
        plant.wait(5)
        firsts += [times(plant)[0]] if await plant.plan() else []
    assert firsts == ["1 14:00", "1 18:00"]
    await plant.plan(started(first))
    assert "stop S has no end" in alerts(plant, "stop-not-ended")[0]
    check(plant)


@pytest.mark.slow
async def test_silence_moves_the_timetable_in_steps_and_in_the_end_breaks_the_tundish():
    plant, (first, *_) = await plant_of(CASTER)
    seen = []
    for minute in range(1, 180):
        plant.wait(1)
        report = {80: [started(first)], 140: [cast(first)]}.get(minute, [])
        if decision := await plant.plan(*report):
            assert decision.changes == ()
            seen.append(f"{plant.now:%H:%M}: {times(plant)[0]}")
    assert seen == ["07:15: 1 07:15", "07:20: 1 08:20", "08:20: 1 08:20", "08:35: 1 08:35", "08:50: 2 09:20"]
    check(plant)


async def test_with_a_start_only_reports_move_time_on():
    plant, _ = await plant_of()
    plant.wait(600)
    assert await plant.plan() is None


async def test_a_sequence_that_runs_late_is_finished_after_hours():
    plant, (first, *_) = await plant_of(FIXED | {"hours": ["Mon 06:00 - Mon 13:00", "Tue 06:00 - Tue 13:00"]})
    await plant.plan(started(first, at=at("11:30")))
    assert times(plant) == ["1 12:30", "1 13:30", "2 06:00", "2 07:00"]
    check(plant)


@pytest.mark.parametrize("caster", [CASTER, FIXED])
async def test_a_mistyped_year_is_not_believed(caster):
    plant, (first, *_) = await plant_of(caster)
    if "start" not in caster:
        plant.wait(60)
    await plant.plan(started(first, at="2090-10-19T07:00:00Z"))
    assert times(plant)[0] == "1 08:00"
    assert "2090-10-19 07:00" in alerts(plant, "clock-skew")[0]
    check(plant)


async def test_two_reports_that_agree_move_a_plant_without_a_clock_far_on():
    plant, (first, *_) = await plant_of()
    await plant.plan(started(first, at="2009-12-01T07:00:00Z"), cast(first, at="2009-12-01T08:00:00Z"))
    assert plant.state.plan.timetable[0].start == datetime(2009, 12, 1, 8, tzinfo=UTC)


async def test_a_clock_that_runs_ahead_is_named_once_and_forgotten_when_it_is_set_right():
    plant, (first, second, *_) = await plant_of(CASTER | NO_NOTICE)
    plant.wait(60)
    await plant.plan(started(first, at=at("09:00")), cast(first, at=at("10:00")))
    plant.wait(60)
    await plant.plan(started(second))
    assert (times(plant)[0], len(alerts(plant, "clock-skew"))) == ("1 09:00", 1)


async def test_an_order_that_turns_late_raises_one_alert():
    plant, _ = await plant_of()
    assert not alerts(plant, "order-late")
    for revision, end in enumerate(["23:00", "07:00", "23:30"], 1):
        await plant.plan(stopped("06:00", end, revision))
    assert alerts(plant, "order-late") == [
        "order A turns late: it is ready on 2009-10-20 02:00, 2 h after its cast-by time"
    ]
    assert plant.state.plan.score.late_t == 159
    await plant.plan(cancelled("A"))
    assert plant.state.plan.known_late == ()
    check(plant)


async def test_many_late_orders_make_few_alerts():
    plant = DryPlant(caster=FIXED)
    await plant.plan(*STEELS, *(order(f"O{n}", 1, "P", "2009-10-01") for n in range(50)))
    assert alerts(plant, "order-late")[5:] == ["45 more orders turn late, none by more than those named"]


async def test_an_order_that_no_timetable_can_hold_waits_and_the_plant_goes_on():
    plant, numbers = await plant_of(FIXED | {"hours": ["Mon 06:00 - Mon 22:00"]})
    await plant.plan(prescription("SLOW", family="s", heat_minutes=1000), order("C", 10, "SLOW"))
    await plant.plan(order("D", 53, "Q", "2009-10-22"))
    assert ([waiting.key for waiting in plant.state.waiting()], len(plant.heats())) == (["C"], len(numbers) + 1)
    assert [len(alerts(plant, "order-uncastable")), plant.output()[-1]["data"]["waiting_orders"]] == [1, 1]
    await plant.plan(prescription("SLOW", family="s", heat_minutes=90, revision=2))
    assert (plant.number_of("C"), plant.state.waiting()) == ("0000007", [])
    check(plant)


async def test_a_caster_can_be_added_and_removed_under_running_work_orders():
    plant = DryPlant(now=at("06:00"))
    await plant.plan(*STEELS, order("A", 159, "P", "2009-10-19"), order("B", 106, "Q", "2009-10-21"))
    await plant.plan(started("0000001"))
    heats = plant.heats()
    plant.configure(caster=CASTER | NO_NOTICE)
    assert ((await plant.plan()).changes, times(plant)[0]) == ((), "1 07:00")
    plant.configure()
    assert ((await plant.plan()).changes, times(plant), plant.heats()) == ((), [], heats)
    check(plant)


async def test_billets_are_groups_of_their_own():
    plant = DryPlant(caster=FIXED)
    await plant.plan(*STEELS, order("A", 20, billet="140"), order("B", 20, billet="180"))
    decision = await plant.plan(order("C", 20, billet="180"))
    assert [group.billet for group in decision.new_groups.values()] == ["180"]
    assert (decision.score.billet_changes, await plant.plan()) == (1, None)
    check(plant)


async def test_an_adopted_timetable_is_kept():
    plant, numbers = await plant_of(FIXED, change_cost=1000)
    rows = plant.state.plan.timetable
    hour = timedelta(hours=1)
    shifts = [-4 * hour] * 2 + [3 * hour] * 3
    newer = tuple(
        row.model_copy(update={"sequence": 3 - row.sequence, "start": row.start + by, "end": row.end + by})
        for row, by in zip(rows[3:] + rows[:3], shifts, strict=True)
    )
    sequences = plant.state.plant.sequences
    plant.batch.append(AdoptionEntry(sequences, (), 1, (*numbers[3:], *numbers[:3]), (), (), newer))
    assert ((await plant.plan()).changes, plant.state.plan.timetable) == ((), newer)


async def test_a_second_round_goes_on_from_the_first_one_s_heats_and_order():
    plant = DryPlant(caster=FIXED)
    book = order("A", 106, "P", "2009-10-21"), order("B", 106, "Q", "2009-10-19")
    await plant.plan(*STEELS, *book, meanwhile=[order("C", 53, "P", "2009-10-21")])
    assert [(heat.lines[0].order, heat.unsearched) for heat in plant.worker.problems[-1].published] == [
        *[("B", True)] * 2,
        *[("A", False)] * 2,
    ]
    assert times(plant) == ["1 07:00", "1 08:00", "2 10:00", "2 11:00", "2 12:00"]
    check(plant)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
async def test_every_timetable_is_valid_whatever_happens_and_whenever(seed):
    caster = {"hours": ["Mon 06:00 - Tue 22:00", "Thu 06:00 - Sat 22:00"], "ahead_days": 10}
    plant = DryPlant(caster=caster, now=at("06:00"), frozen_heats=seed % 3, time_zone="Europe/Ljubljana")
    world = World(seed, families=2, pool=25)
    await plant.plan(*world.opening())
    for _ in range(25):
        plant.wait(world.random.choice([1, 10, 66, 600]))
        await plant.plan(*world.events(world.random.randint(1, 4)), meanwhile=world.events(world.random.randint(0, 2)))
        world.hear(plant.output())
        plant.wait()
        assert await plant.plan() is None, "a plan must answer its own state and time"
    assert not alerts(plant, "solver-failed")
    check(plant)


class Failing(InProcess):
    def __init__(self):
        super().__init__()
        self.when = lambda _: False

    def solve(self, problem, solver, seed):
        if self.when(problem):
            raise WorkerError("the solver's process ended with status -11")
        return super().solve(problem, solver, seed)


async def test_if_the_timetable_s_search_fails_new_heats_go_last():
    plant, numbers = await plant_of(worker=Failing())
    plant.worker.when = lambda problem: problem.caster
    decision = await plant.plan(order("C", 53, "Q", "2009-10-21"))
    assert (decision.casting_order, times(plant)[-1]) == ((*numbers, "0000006"), "2 13:00")
    assert [alert.kind for alert in plant.findings.alerts] == ["solver-failed"]
    check(plant)


async def test_a_group_that_fails_keeps_its_heats_in_the_timetable_even_without_their_orders():
    plant, numbers = await plant_of(worker=Failing())
    plant.worker.when = lambda problem: "POISON" in problem.orders
    decision = await plant.plan(order("POISON", 10, "P"), order("A", 100, "P", "2009-10-19", 2), order("C", 53, "Q"))
    assert (decision.stale_groups, decision.casting_order[:3]) == (("P",), tuple(numbers[:3]))
    assert await plant.plan() is None
    plant.worker.when = lambda _: True
    await plant.plan(cancelled("A", 3), stopped("06:00", "08:00"))
    assert times(plant)[:3] == ["1 08:00", "1 09:00", "1 10:00"]


async def test_a_forgotten_heat_that_is_entered_days_later_leaves_the_running_one_alone():
    plant, (first, second, *_) = await plant_of()
    await plant.plan(started(second, at=at("08:00")))
    await plant.plan(cast(first, at=at("08:00", day=16)))
    assert (plant.state.caster.heat, times(plant)[0]) == (second, "1 09:00")


async def test_a_new_heat_that_is_not_needed_for_weeks_holds_up_no_other():
    plant, _ = await plant_of()
    await plant.plan(prescription("R", family="r"), order("C", 53, "R", "2009-10-31"))
    assert times(plant)[:5] == ["1 07:00", "1 08:00", "1 09:00", "2 11:00", "2 12:00"]
    assert plant.state.plan.timetable[5].start == until("00:00", day=25)
