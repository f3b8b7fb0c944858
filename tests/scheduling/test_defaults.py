"""What a plant gets that sets nothing."""

import json
from datetime import datetime, timedelta

import pytest

from heatplan.daemon.cli.main import main
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.loading import load_settings
from tests.books import ROOT
from tests.dry import DryPlant, cancelled, cast, kinds, started
from tests.running import event, order, prescription

CASES = ROOT / "tests/data/cases"


def run(capsys, book, *flags):
    files = [f"--{name}={CASES / book / name}.csv" for name in ("prescriptions", "orders")]
    return main(["plan", "--format=json", *files, f"--config={CASES / book}/plant.toml", *flags]), capsys.readouterr()


def plan(capsys, book, *flags):
    code, (out, err) = run(capsys, book, *flags)
    assert code == 0, err
    return json.loads(out)


def alerts(plant):
    return [a["kind"] for e in plant.output() if e["type"] == "plan.published" for a in e["data"]["alerts"]]


def test_a_large_order_is_not_left_a_whole_heat_short(capsys):
    found = plan(capsys, "short-by-a-whole-heat")
    assert (len(found["work_orders"]), found["score"]["short_t"]) == (20, 0)


def test_the_papers_solver_keeps_the_papers_objective_unless_the_plant_states_another(monkeypatch):
    assert load_settings(flags={"solver.name": "paper"}).planning.shortfall_cost == 0
    monkeypatch.setenv("HEATPLAN_PLANNING__SHORTFALL_COST", "2")
    assert load_settings(flags={"solver.name": "paper"}).planning.shortfall_cost == 2


def test_an_order_that_is_needed_before_the_deadline_would_reach_it_is_cast_on_time(capsys):
    found = plan(capsys, "needed-before-it-is-due")
    assert (len(found["work_orders"]), found["score"]["late_t"], found["score"]["early_t"]) == (1, 0, 0)


@pytest.mark.parametrize(
    ("lead_days", "terms", "heats"),
    [
        (0, {"delivery_date": "2009-12-01", "cast_by": "2009-10-31T23:00:00Z"}, 1),
        (0, {"delivery_date": "2009-12-01", "cast_by": "2009-11-01T01:00:00Z"}, 0),
        (11, {"delivery_date": "2009-11-01"}, 1),
        (11, {"delivery_date": "2009-11-02"}, 0),
        (13, {"delivery_date": "2009-11-13"}, 1),
        (13, {"delivery_date": "2009-11-14"}, 0),
    ],
)
async def test_a_cast_by_time_makes_an_order_due_before_its_delivery_does(lead_days, terms, heats):
    plant = DryPlant(caster={"start": "2009-10-19T06:00:00", "lead_days": lead_days})
    await plant.plan(prescription(), order("A", 53, **terms))
    assert len(plant.heats()) == heats
    plant.check()


async def test_under_a_fixed_deadline_the_passing_days_alone_bring_an_order_into_the_plan():
    plant = DryPlant(now="2009-10-30T12:00:00Z", caster={})
    await plant.plan(prescription(), order("A", 53, delivery_date="2009-11-02"))
    assert not plant.heats()
    plant.wait(13 * 60)
    entry = await plant.plan()
    assert (list(plant.heats().values()), entry.score.late_t) == ([{"A": 53}], 0)
    plant.check_replay()


def test_an_order_for_two_years_hence_fills_no_heat(capsys, monkeypatch):
    assert plan(capsys, "filler-two-years-early")["score"]["early_t"] == 0
    monkeypatch.setenv("HEATPLAN_PLANNING__FILL_AHEAD_DAYS", "800")
    assert plan(capsys, "filler-two-years-early")["score"]["early_t"] == 47


async def test_an_order_fills_a_heat_once_the_deadline_is_near_enough():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 20), order("B", 33, delivery_date="2010-01-30"))
    assert list(plant.heats().values()) == [{"A": 20}]
    await plant.plan(event("deadline.set", deadline="2009-11-01"))
    assert list(plant.heats().values()) == [{"A": 20, "B": 33}]


def test_a_thin_heat_is_planned_and_put_to_sales(capsys):
    found = plan(capsys, "thin-heat")
    assert len(found["work_orders"]) == 1
    assert "melts 53 t for only 0.6 t of order A; ask sales" in found["warnings"][0]


async def test_the_daemon_tells_of_a_thin_heat_once():
    plant = DryPlant()
    await plant.plan(prescription(), order("A", 13.25))
    assert alerts(plant) == []
    await plant.plan(order("A", 13, revision=2))
    await plant.plan(order("A", 12, revision=3))
    assert alerts(plant) == ["thin-heat"]


def test_the_night_on_which_the_clocks_go_back_holds_one_more_heat(capsys):
    rows = plan(capsys, "autumn-night-hour-lost")["timetable"]
    assert [row["sequence"] for row in rows] == [1] * 8
    assert rows[-1]["end"] == "2027-10-31T05:48:00+01:00"


def test_a_shift_that_ends_a_minute_before_the_next_ends_no_tundish(capsys):
    assert plan(capsys, "shift-ends-at-59")["score"]["sequences"] == 1


@pytest.mark.parametrize(
    ("book", "remedy"),
    [("shift-ends-at-midnight", '"Mon 16:00 - Tue 00:00"'), ("night-shifts-mean-always", '"Mon 22:00 - Tue 06:00"')],
)
def test_a_shift_that_could_mean_a_week_is_refused(capsys, book, remedy):
    code, (_, err) = run(capsys, book)
    assert code == 2
    assert f"For one shift, write {remedy}" in err


def test_no_working_hours_at_all_are_refused(tmp_path):
    (tmp_path / "plant.toml").write_text("[caster]\nhours = []")
    with pytest.raises(BadInputError, match=r"caster\.hours: is empty"):
        load_settings(tmp_path / "plant.toml")


async def planned(count, **settings):
    plant = DryPlant(**settings)
    await plant.plan(prescription(), *(order(f"O{at}", 53) for at in range(count)))
    return plant


async def test_a_deadline_in_the_wrong_year_cancels_nothing_until_it_is_mended_or_approved():
    plant = await planned(10)
    before = plant.heats()
    assert await plant.plan(event("deadline.set", deadline="2008-10-31")) is None
    assert plant.state.is_held
    assert kinds(plant.batch.entries[plant.state.plant.hold.entry]) == ["plan-held"]
    await plant.plan(event("deadline.set", deadline=None))
    assert (plant.heats(), plant.state.is_held) == (before, False)

    await plant.plan(event("deadline.set", deadline="2008-10-31"))
    await plant.plan(event("plan.approved", hold=plant.state.plant.hold.entry))
    assert not plant.heats()


@pytest.mark.parametrize(
    ("count", "gone", "settings", "is_held"),
    [(10, 5, {}, False), (10, 6, {}, True), (9, 9, {}, False), (10, 10, {"hold_cancelling_above": 1}, False)],
)
async def test_only_cancelling_over_half_of_ten_or_more_is_held(count, gone, settings, is_held):
    plant = await planned(count, **settings)
    await plant.plan(*(cancelled(f"O{at}") for at in range(gone)))
    assert (plant.state.is_held, len(plant.heats())) == (is_held, count if is_held else count - gone)


@pytest.mark.parametrize("caster", [{}, {"start": "2009-10-26T06:00:00"}])
async def test_reports_from_long_ago_are_not_believed_however_many_agree(caster):
    plant = await planned(6, now="2009-10-26T06:00:00Z", caster=caster)
    first, second, *rest = plant.heats()
    for report in (cast(first, at="1980-01-01T01:00:00Z"), started(second, at="1980-01-01T01:05:00Z")):
        assert kinds(await plant.send(report)) == ["clock-skew"]
        await plant.plan()
    assert list(plant.heats()) == rest
    assert plant.state.work_orders[first].ended_at - datetime.fromisoformat("2009-10-26T06:00:00Z") >= timedelta()
    plant.check_replay()
