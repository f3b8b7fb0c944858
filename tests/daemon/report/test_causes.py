"""How far a shift could trust its plan, and where late tonnes and waste came from. No server is needed."""

from dataclasses import replace
from datetime import date, timedelta

from heatplan.daemon.audit.replay import replay_entry
from heatplan.daemon.plant.entries import InputEntry, WorkOrderChange
from heatplan.daemon.plant.shifts import note_plan
from heatplan.daemon.plant.state import State
from heatplan.daemon.report.figures import Tally
from heatplan.daemon.report.real import history_of
from heatplan.daemon.report.stored import Stored
from heatplan.daemon.store.log import write_body
from tests.dry import DryPlant, cancelled, cast, counted, drawn, started
from tests.running import event, order, prescription

NIGHT = "2009-10-19T04:00:00+00:00"
MINUTE = timedelta(minutes=1)


def figures_of(plant, state=None, *, days_later=7):
    stored = Stored(plant.state.zone)
    stored.state = state or plant.state
    for row in plant.batch.rows:
        stored.read(row.entry, row.at, row.read(), row.subjects)
    plant.check_replay()
    history = history_of(stored, plant.now + timedelta(days=days_later))
    return Tally(history).of_days(date(2009, 10, 19), date(2009, 11, 30))


def causes(by_cause):
    return {name.removesuffix("_t"): tonnes for name, tonnes in by_cause if tonnes}


def charged(number, revision=1):
    return event("heat.charged", number=number, revision=revision)


async def planned(*orders, **settings):
    plant = DryPlant(now=NIGHT, caster={}, **settings)
    await plant.plan(prescription(), prescription("Q", carbon=(0.1, 0.2)), *orders)
    return plant


async def cast_next(plant, *, number=None, slip=0, **report):
    row = plant.state.timetable()[0]
    number = number or row.number
    revision = plant.state.work_orders[number].sheet.revision
    plant.batch.set_time(max(plant.now, row.start))
    await plant.plan(started(number, revision))
    plant.batch.set_time(plant.now + (row.end - row.start) + slip * MINUTE)
    await plant.plan(cast(number, revision, **report))


async def cast_all(plant):
    while plant.state.timetable():
        await cast_next(plant)


async def three_heats_found_by_the_morning_shift():
    plant = DryPlant(now=NIGHT, caster={"hours": ["Mon 09:00 - Sat 22:00"]})
    await plant.plan(prescription(), *(order(code, 53, delivery_date="2009-10-20") for code in "ABC"))
    plant.wait(150)
    return plant


async def test_a_heat_that_passes_two_others_is_one_heat_not_kept():
    plant = await three_heats_found_by_the_morning_shift()
    await cast_next(plant, number=plant.state.timetable()[-1].number)
    await cast_all(plant)
    assert (figures_of(plant).kept_8h_share, figures_of(plant).kept_24h_share) == (0.666667, 0.666667)
    assert figures_of(plant, days_later=0).kept_8h_share is None


async def test_a_heat_whose_own_order_changes_does_not_count_against_the_plan():
    plant = await three_heats_found_by_the_morning_shift()
    await plant.plan(order("C", 40, delivery_date="2009-10-20", revision=2))
    await cast_all(plant)
    figures = figures_of(plant)
    assert (figures.kept_8h_share, figures.changes_per_heat) == (1, 0.333333)
    assert causes(figures.waste_by_cause) == {"order_changed": 13}


async def test_a_charge_that_comes_over_20_minutes_after_its_time_is_called_too_late():
    plant = await three_heats_found_by_the_morning_shift()
    assert (figures_of(plant).called_too_late, figures_of(plant).upset_after_charging) == (None, None)
    for row, late in zip(plant.state.timetable(), (20, 21), strict=False):
        plant.batch.set_time(row.start + (late - 120) * MINUTE)
        await plant.send(charged(row.number))
    assert (figures_of(plant).called_too_late, figures_of(plant).upset_after_charging) == (1, 0)


async def test_a_charged_heat_that_a_plan_cancels_alters_or_lets_be_passed_is_upset_once():
    plant = await three_heats_found_by_the_morning_shift()
    first, second, third = rows = plant.state.timetable()
    await plant.send(charged(first.number))
    sheet = plant.state.work_orders[first.number].sheet

    def upset(changes, timetable):
        """The planner makes no such plan."""
        state = plant.state.copy()
        for _ in range(2):
            note_plan(state, plant.batch.head, changes, timetable)
        return figures_of(plant, state).upset_after_charging

    revised = WorkOrderChange("work-order.revised", first.number, 2, "", sheet)
    assert upset([revised], [first, third, second]) == 0
    assert upset([], [second, first, third]) == 1
    assert upset([replace(revised, sheet=sheet.model_copy(update={"limits": {}}))], rows) == 1
    assert upset([WorkOrderChange("work-order.cancelled", first.number, 2, "")], rows[1:]) == 1


async def test_an_off_spec_heat_is_waste_and_its_remake_is_late_and_has_room_for_that_reason():
    plant = await planned(order("A", 50, cast_by="2009-10-19T07:00:00Z"))
    await cast_next(plant, analysis={"C": 0.9})
    await cast_all(plant)
    figures = figures_of(plant)
    assert causes(figures.waste_by_cause) == {"off_spec": 50, "remake": 3, "room": 3}
    assert (causes(figures.late_by_cause), figures.late_under_8h_t) == ({"remake": 50}, 50)


async def test_an_order_at_short_notice_is_the_cause_of_its_own_lateness_and_room():
    plant = await planned(order("A", 53))
    await plant.plan(order("B", 20, "Q", delivery_date="2009-10-17"))
    await cast_all(plant)
    figures = figures_of(plant)
    assert (causes(figures.late_by_cause), figures.late_under_8h_t) == ({"short_notice": 20}, 0)
    assert causes(figures.waste_by_cause) == {"short_notice": 33}


async def test_what_no_plan_had_on_time_is_planned_late_whatever_happens_afterwards():
    plant = await planned(order("A", 106, delivery_date="2009-10-17"))
    await cast_next(plant, slip=25, weight_t=53)
    await cast_all(plant)
    assert causes(figures_of(plant).late_by_cause) == {"planned": 106}


async def test_a_slip_makes_its_own_heat_late_and_the_next():
    orders = order("A", 53, cast_by="2009-10-19T06:10:00Z"), order("B", 53, cast_by="2009-10-19T07:20:00Z")
    plant = await planned(*orders)
    await cast_next(plant, slip=25, weight_t=54)
    await cast_all(plant)
    figures = figures_of(plant)
    assert (causes(figures.late_by_cause), causes(figures.waste_by_cause)) == ({"slips": 106}, {"overweight": 1})


async def test_an_order_that_a_stop_has_made_late_is_held_up_by_it():
    plant = await planned(order("A", 53, delivery_date="2009-10-19"))
    await plant.plan(event("caster.stopped", stop="S", revision=1, **{"from": NIGHT, "to": "2009-10-20T04:00:00Z"}))
    await cast_all(plant)
    assert causes(figures_of(plant).late_by_cause) == {"stop": 53}


async def test_the_cost_is_the_objective_of_what_happened_for_each_1000_t_that_orders_got():
    plant = await planned(order("A", 40), order("B", 10))
    await cast_all(plant)
    await plant.plan(cancelled("B"))
    figures = figures_of(plant)
    assert causes(figures.waste_by_cause) == {"order_changed": 10, "room": 3}
    # One tundish, and 13 t that are non-planned and stay in the yard.
    assert figures.cost_per_1000_t == 1000 * (15 + 13 * 1.5) / 40


async def test_the_log_of_an_earlier_release_tells_no_causes_and_no_shifts():
    plant = await planned(order("A", 150, delivery_date="2009-10-17"))
    await cast_all(plant)
    state = State()
    for row in plant.batch.rows:
        entry = row.read()
        replay_entry(
            state, row._replace(body=write_body(replace(entry, edition=2))) if isinstance(entry, InputEntry) else row
        )
    figures = figures_of(plant, state)
    assert (state.shifts, state.plan.why_late, figures.kept_24h_share) == ({}, {}, None)
    assert (causes(figures.late_by_cause), causes(figures.waste_by_cause)) == ({"unknown": 150}, {"unknown": 9})


async def test_what_is_drawn_beyond_an_order_has_left_the_yard_but_is_not_delivered():
    lots = (counted(code, 40, analysis={"C": 0.45}) for code in "XY")
    plant = await planned(order("A", 10), *lots, yard=True)
    await plant.plan(drawn("X", "A", 6), drawn("Y", "A", 3), drawn("Y", "A", 30))
    figures = figures_of(plant)
    assert (figures.on_time_t, figures.drawn_t, figures.yard_t) == (10, 10, 41)
