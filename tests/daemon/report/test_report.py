"""What was really cast, read from PostgreSQL. A plant in memory writes the log, so that the test can set its clock."""

import json
from collections import Counter
from datetime import date, datetime, timedelta

import pytest

from heatplan.daemon.report.report import report_of
from heatplan.daemon.report.rows import fetch_rows
from heatplan.daemon.settings import Settings
from heatplan.daemon.settings.disruptions import ASSUMED
from heatplan.daemon.simulation import days
from heatplan.daemon.simulation.memory import InProcess, PlantInMemory
from heatplan.daemon.simulation.outcome import outcome_of
from heatplan.daemon.simulation.setup import Setup
from heatplan.schemas.files import read_book
from tests.books import three_weeks_of_orders
from tests.dry import DryPlant, aborted, cast, counted, drawn, started
from tests.ledgers import store
from tests.running import LATER, Plant, event, order, prescription

MONDAY = "2009-10-19T06:00:00+00:00"
A_WEEK = 7 * 24 * 60


@pytest.fixture
def report(database_url):
    async def read(in_memory, first="2009-01-01", last="2009-11-08", by="week"):
        first, last = (day and date.fromisoformat(day) for day in (first, last))
        async with Plant(database_url) as plant:
            await store(plant, in_memory)
            async with plant.database.connect() as connection:
                rows = await fetch_rows(connection, first, last)
        return report_of(rows, plant.name, last, by)

    return read


def by_period(report, name):
    return [getattr(figures, name) for figures in report.periods]


async def one_heat(*orders, **settings):
    plant = DryPlant(now=MONDAY, **settings)
    await plant.plan(prescription(), *(orders or [order("A", 50)]))
    return plant


@pytest.mark.parametrize("rates", [{}, dict.fromkeys(ASSUMED, 0.15)], ids=["smooth", "rough"])
async def test_a_plant_that_lives_as_a_simulation_does_gets_the_simulations_figures(
    report, tmp_path, monkeypatch, rates
):
    (tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\nQ,0.1-0.2\n")
    header = "order,prescription,quantity_t,delivery_date,placed_date"
    (tmp_path / "o.csv").write_text("\n".join([header, *three_weeks_of_orders()]))
    sections = {"planning": {"horizon_days": 7}, "caster": {"lead_days": 3}, "plant": {"time_zone": "Asia/Tokyo"}}
    book = read_book(tmp_path / "p.csv", tmp_path / "o.csv", history=True)
    setup = Setup.of(Settings(**sections, stock={"enabled": True}, disruptions=rates), book, print)
    plants = []
    monkeypatch.setattr(PlantInMemory, "forget", lambda plant: plants.append(plant))
    simulated = outcome_of("", setup, await days.live_through(setup, InProcess(1), lambda _: None))
    in_all = simulated.figures
    assert in_all.early_t and in_all.late_t and in_all.drawn_t and in_all.revised and in_all.kept_24h_share
    DryPlant.check_replay(plants[0])

    real = await report(plants[0], last=str(in_all.last_day))
    assert (real.figures, real.periods) == (in_all, simulated.weeks)
    # Only part of the log is read for this one.
    week = simulated.weeks[2]
    assert (await report(plants[0], str(week.first_day), str(week.last_day))).figures == week


async def test_the_real_weight_counts_and_a_correction_mends_the_heats_own_week(report):
    plant = await one_heat()
    await plant.plan(started("0000001"), cast("0000001", weight_t=5.3, analysis={"C": 4.5}))
    before = (await report(plant)).figures
    assert (before.heats, before.weight_t, before.non_planned_t, before.off_spec_heats) == (1, 5.3, 5.3, 1)

    plant.wait(A_WEEK)
    await plant.plan(event("heat.corrected", number="0000001", reason="slip", weight_t=53, analysis={"C": 0.45}))
    after = await report(plant)
    assert by_period(after, "weight_t") == [53, 0, 0] and by_period(after, "on_time_t") == [50, 0, 0]
    assert (after.figures.off_spec_heats, after.figures.non_planned_t) == (0, 3)
    assert (await report(plant, first="2009-10-26")).figures.heats == 0


async def test_a_heat_that_is_aborted_or_under_way_does_not_count(report):
    plant = await one_heat(order("A", 106))
    await plant.plan(started("0000001"), aborted("0000001"), started("0000002"))
    assert (await report(plant)).figures.heats == 0


async def test_early_and_off_spec_go_by_the_deadline_and_the_limits_of_the_time(report):
    plant = await one_heat(order("A", 50), order("B", 3, delivery_date=LATER))
    await plant.plan(started("0000001"), event("deadline.set", deadline=LATER))
    await plant.plan(cast("0000001", analysis={"C": 0.45}), prescription(carbon=(0.1, 0.2), revision=2))
    figures = (await report(plant)).figures
    assert (figures.early_t, figures.non_planned_and_early_share, figures.off_spec_heats) == (3, 0.056604, 0)


async def test_steel_that_is_needed_before_the_deadline_is_not_early_however_late_it_is_delivered(report):
    plant = await one_heat(order("A", 53, delivery_date=LATER, cast_by="2009-10-23T12:00:00Z"), caster={})
    await plant.plan(started("0000001"), cast("0000001"))
    figures = (await report(plant)).figures
    assert (figures.on_time_t, figures.early_t) == (53, 0)


async def test_without_a_caster_steel_is_late_after_its_delivery_day_on_the_plants_clock(report):
    plant = await one_heat(order("A", 106, delivery_date="2009-10-25"), time_zone="Europe/Ljubljana")
    for number, at in ("0000001", "2009-10-25T22:59:00Z"), ("0000002", "2009-10-25T23:01:00Z"):
        plant.wait(until=plant.now.fromisoformat(at))
        await plant.plan(cast(number))
    found = await report(plant)
    assert by_period(found, "on_time_share") == [1, 0, None] and found.figures.heats_per_tundish is None


@pytest.mark.parametrize("yard", [False, True])
async def test_steel_whose_order_shrinks_afterwards_is_non_planned(report, yard):
    plant = await one_heat(order("A", 106), yard=yard)
    await plant.plan(cast("0000001"))
    plant.wait(A_WEEK)
    await plant.plan(cast("0000002"))
    await plant.plan(order("A", 43, revision=2))
    found = await report(plant)
    assert by_period(found, "non_planned_t") == [10, 53, 0]
    assert (found.has_yard, found.figures.yard_t) == (yard, 63 if yard else 0)


async def test_the_yard_follows_casts_counts_and_draws(report):
    plant = await one_heat(order("A", 30), order("B", 21, "none"), yard=True)
    await plant.plan(cast("0000001"), counted("old", 7, analysis={"C": 1}))
    plant.wait(A_WEEK)
    await plant.plan(counted("0000001", 20), drawn("0000001", "B", 5))
    plant.wait(A_WEEK)
    await plant.plan(drawn("0000001", "B", 16))
    found = await report(plant)
    assert by_period(found, "drawn_t") == [0, 5, 16] and by_period(found, "late_t") == [0, 0, 16]
    assert by_period(found, "yard_t") == [30, 22, 7]
    assert (await report(plant, first="2009-10-29", last="2009-10-31")).figures.yard_t == 22


async def test_under_its_own_clock_a_plant_is_reported_up_to_its_last_report(report):
    plant = DryPlant(caster={"start": "2009-10-26T06:00:00"}, yard=True)
    await plant.plan(prescription(), order("A", 100))
    for row in plant.state.timetable():
        await plant.plan(started(row.number, at=row.start.isoformat()), cast(row.number, at=row.end.isoformat()))
    await plant.plan(counted("old", 4))
    figures = (await report(plant, None, None)).figures
    assert (figures.first_day, figures.last_day) == (date(2009, 10, 26), row.end.date())
    assert (figures.heats_per_tundish, figures.issued, figures.yard_t) == (2, 2, 10)


@pytest.mark.parametrize("own_clock", [False, True])
async def test_a_week_is_told_from_its_own_heats_and_lots_however_long_the_history(database_url, own_clock):
    start = datetime.fromisoformat(MONDAY)
    plant = DryPlant(now=None if own_clock else start, caster={"start": start} if own_clock else {}, yard=True)
    await plant.plan(prescription())
    for step in range(24):
        at = start + timedelta(days=3 * step, hours=2)
        if not own_clock:
            plant.wait(until=at)
        await plant.plan(order(f"A{step}", 45, billet=str(step)))
        number = plant.number_of(f"A{step}")
        await plant.plan(started(number, at=at.isoformat()), cast(number, at=(at + timedelta(hours=1)).isoformat()))
        # The first lot lies there throughout, and each of the others for six days.
        if step > 2:
            await plant.plan(counted(f"{int(number) - 2:07}", 0))
    async with Plant(database_url) as stored, stored.database.connect() as connection:
        await store(stored, plant)
        last = date(2009, 12, 27)
        weeks = report_of(await fetch_rows(connection, start.date(), last), "", last, "week").periods
        assert (sum(week.heats for week in weeks), weeks[5].yard_t) == (24, 24)
        for week in weeks:
            rows = await fetch_rows(connection, week.first_day, week.last_day)
            assert report_of(rows, "", week.last_day, "week").figures == week
            assert max(Counter(kind for kind, _ in rows.records).values()) < 24 / 2


async def test_months_are_calendar_months_and_days_before_the_plants_first_are_left_off(report):
    plant = await one_heat()
    found = await report(plant, last="2010-01-15", by="month")
    assert [(str(month.first_day), month.last_day.day) for month in found.periods] == [
        ("2009-10-19", 31),
        ("2009-11-01", 30),
        ("2009-12-01", 31),
        ("2010-01-01", 15),
    ]
    assert (await report(plant, "1999-01-01", "1999-12-31")).periods == []


async def test_the_command_prints_a_table_and_refuses_days_that_run_backwards(database_url):
    in_memory = await one_heat()
    await in_memory.plan(cast("0000001"))
    async with Plant(database_url) as plant:
        assert json.loads((await plant.command("report", "--format=json")).stdout)["figures"]["heats"] == 0
        await store(plant, in_memory)
        table = await plant.command("report", "--from=2009-10-01", "--to=2009-10-31", "--by=month")
        backwards = await plant.command("report", "--from=2009-10-31", "--to=2009-10-01")
    assert " ".join(table.stdout.splitlines()[-1].split()) == "2009-10-19 1 53.0 t 5.66 % 100.00 % 0 0.0 90.0"
    assert backwards.returncode == 2 and "is after the last" in backwards.stderr


async def test_a_units_load_is_its_busy_time_over_its_working_hours_and_a_step_is_split_between_weeks(report):
    stages = {"EAF": {"minutes": 60}, "hoods": {"minutes": A_WEEK, "after_casting": True}}
    casters = {"CC1": {"hours": ["Mon 00:00 - Tue 00:00"]}, "CC2": {"billets": ["140"]}}
    plant = await one_heat(order("A", 50, delivery_date="2009-10-19"), caster={}, stages=stages, casters=casters)
    [row] = plant.state.timetable()
    plant.wait(until=row.start)
    await plant.plan(started(row.number))
    plant.wait(90)
    await plant.plan(cast(row.number))
    first, second = (await report(plant, last="2009-11-01")).periods
    assert [(each.unit, each.heats, each.working_hours) for each in first.units] == [
        ("EAF", 1, 168),
        ("CC1", 1, 24),
        ("CC2", 0, 168),
        ("hoods", 1, 168),
    ]
    assert [each.load for each in first.units[:3]] == pytest.approx([1 / 168, 1.5 / 24, 0], abs=1e-6)
    assert (second.units[-1].heats, first.units[-1].busy_hours + second.units[-1].busy_hours) == (0, pytest.approx(168))


async def test_a_plant_without_a_shop_is_told_of_no_units(report):
    assert "units" not in (await report(await one_heat(caster={}))).figures.model_dump()
