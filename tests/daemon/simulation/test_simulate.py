"""`heatplan simulate`, as a plant would run it on its own files."""

import csv
import json
from collections import Counter

import pytest

from tests.books import ROOT, three_weeks_of_orders
from tests.daemon.simulation.histories import CASTER, HEADER, TWO_ORDERS, YARD

YEAR = ROOT / "tests/data/dated/year-lean"


def test_with_a_yard_the_rest_of_one_heat_serves_a_later_order(outcome):
    lived = outcome(plant=YARD)
    assert [(d["lot"], d["order"], d["quantity_t"], d["at"]) for d in lived["draws"]] == [
        ("0000001", "B", 20, "2009-01-19T00:00:00Z")
    ]
    # 23 t non-planned, 3 t left at half the price, and one tundish.
    assert (lived["score"]["objective"], lived["score"]["yard_t"]) == (23 + 1.5 + 15, 3)
    figures = lived["figures"]
    assert (figures["heats"], figures["on_time_t"], figures["non_planned_and_early_share"]) == (1, 50, 0.433962)
    assert [(week["first_day"], week["yard_t"]) for week in lived["weeks"]] == [
        ("2009-01-05", 23),
        ("2009-01-12", 23),
        ("2009-01-19", 3),
    ]


def test_without_a_yard_it_takes_a_heat_of_its_own_and_both_rests_are_waste(outcome):
    lived = outcome(plant=CASTER)
    assert (lived["draws"], lived["score"]["heats"], lived["score"]["yard_t"]) == ([], 2, 56)


def test_two_casters_share_one_furnace_and_hot_steel_is_not_drawn(outcome):
    shop = "[stages.EAF]\nminutes = 60\n[stages.hoods]\nunits = ['H1', 'H2']\nminutes = 4000\nafter_casting = true\n"
    shop += "[casters.CC1]\nbillets = ['140']\n[casters.CC2]\nbillets = ['180']\n"
    orders = ["A,P,30,2009-01-04,2009-01-05,140", "B,Q,53,2009-01-04,2009-01-05,180"]
    orders += ["C,P,20,2009-01-13,2009-01-06,140"]
    lived = outcome(plant=YARD + shop, orders=orders, header=f"{HEADER},billet")
    rows = lived["timetable"]
    assert [(row["sequence"], row["caster"], row["start"][11:16]) for row in rows] == [
        (1, "CC2", "07:10"),
        (2, "CC1", "08:10"),
    ]
    assert [[step["stage"] for step in row["steps"]] for row in rows] == [["EAF", "hoods"]] * 2
    assert rows[1]["steps"][1]["end"] == "2009-01-08T03:56:00Z"
    assert [(draw["order"], draw["at"]) for draw in lived["draws"]] == [("C", "2009-01-09T00:00:00Z")]


def test_each_settings_file_reads_the_minutes_of_its_own_stages(simulate, tmp_path):
    (tmp_path / "vd.csv").write_text("code,C,minutes_VD\nP,0.4-0.5,25\n")
    plants = {"plain": f"{CASTER}[files]\nignore_other_columns = true\n"}
    plants["degassing"] = f"{plants['plain']}[stages.VD]\n"
    code, out, err = simulate("--format", "json", prescriptions="vd.csv", **plants)
    assert (code, err.count("2 orders taken")) == (0, 1), err
    assert [len(lived["timetable"][0].get("steps", ())) for lived in json.loads(out)["outcomes"]] == [0, 1]


def test_a_stock_file_opens_the_yard(outcome, tmp_path):
    (tmp_path / "s.csv").write_text("lot,quantity_t,C\nL1,52,0.45\nL2,9,0.9\n")
    lived = outcome("--stock", "s.csv", plant=CASTER)
    assert [(draw["lot"], draw["order"]) for draw in lived["draws"]] == [("L1", "A"), ("L1", "B")]
    assert (lived["work_orders"], lived["score"]["yard_t"], lived["figures"]["heats_per_tundish"]) == ([], 11, None)


def test_without_settings_the_default_caster_casts_and_that_is_said(simulate):
    code, out, err = simulate()
    assert code == 0 and "the settings have no [caster]" in err and "begins on 2009-01-05" in err
    assert ["share", "on", "time", "100.00", "%"] in [line.split() for line in out.splitlines()]


def test_the_papers_solver_lives_through_it_too(outcome):
    lived = outcome("--solver", "paper", plant=YARD)
    assert (lived["figures"]["on_time_t"], lived["figures"]["drawn_t"]) == (50, 20)


def test_an_order_that_comes_too_late_is_made_and_priced_as_late(simulate):
    code, out, err = simulate("--format", "json", orders=["A,P,53,2009-01-05,2009-01-07"], plant=CASTER)
    score = json.loads(out)["score"]
    assert code == 0 and "1 order (A) will be late under any plan" in err
    assert score["late_t"] == 53 and score["objective"] == pytest.approx(15 + 0.5 * score["late_tonne_days"])


@pytest.mark.slow
def test_every_order_is_made_and_every_kilogram_is_accounted_for(outcome):
    with (YEAR / "orders.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    orders = [row for row in rows if row[3] < "2009-02-05"]
    files = {"prescriptions": YEAR / "prescriptions.csv", "plant": (YEAR / "plant.toml").read_text()}
    lived = outcome(orders=map(",".join, orders), header=",".join(header), **files)
    made = Counter()
    for part in [*(line for sheet in lived["work_orders"] for line in sheet["lines"]), *lived["draws"]]:
        made[part["order"]] += part["quantity_t"]
    assert all(0.95 * float(order[2]) - 1e-6 <= made[order[0]] <= float(order[2]) + 1e-6 for order in orders)
    figures = lived["figures"]
    assert figures["weight_t"] == pytest.approx(made.total() + figures["yard_t"])
    for name in ("heats", "weight_t", "early_t", "late_t", "sequences"):
        assert sum(week[name] for week in lived["weeks"]) == pytest.approx(figures[name]) == lived["score"][name]


@pytest.mark.slow
def test_the_same_input_and_seed_give_the_same_outcome(outcome):
    first, second = (outcome("--seed", "7", orders=three_weeks_of_orders(), plant=YARD) for _ in range(2))
    assert first == second


@pytest.mark.slow
def test_dropping_the_orders_placed_from_a_day_on_changes_nothing_before_it(outcome):
    day, orders = "2009-01-17", list(three_weeks_of_orders())

    def before(lived):
        heats = [each for each in zip(lived["timetable"], lived["work_orders"], strict=True) if each[0]["start"] < day]
        return heats, [draw for draw in lived["draws"] if draw["at"] < day], lived["weeks"][0]

    whole = outcome(orders=orders, plant=YARD)
    cut = outcome(orders=[order for order in orders if order.split(",")[-1] < day], plant=YARD)
    assert len(before(whole)[0]) > 2 and cut["score"]["heats"] < whole["score"]["heats"]
    assert before(cut) == before(whole)


def test_the_settings_say_how_to_read_the_plants_own_columns(outcome):
    mapped = f'{YARD}[files]\ndate_order = "dmy"\n[files.orders_column]\nX1 = "order"\nX5 = "placed_date"\n'
    orders = ["A;P;30;09/01/09;05/01/09", "B;P;20;23/01/09;19/01/09"]
    lived = outcome(orders=orders, header="X1;prescription;quantity_t;delivery_date;X5", plant=mapped)
    assert lived == outcome(plant=YARD)


def test_configurations_stand_side_by_side(simulate, outcome):
    rows = [line.split() for line in simulate(yard=YARD, none=CASTER)[1].splitlines()]
    assert rows[0] == ["yard", "none"] and ["stock.enabled", "true", "false"] in rows and ["heats", "1", "2"] in rows
    assert [each["name"] for each in outcome(yard=YARD, none=CASTER)["outcomes"]] == ["yard", "none"]


def test_the_page_plots_each_configuration_and_its_name_stays_text(simulate, tmp_path):
    assert simulate("--output", "year.html", **{"<b>yard": YARD, "none": CASTER})[:2] == (0, "")
    page = (tmp_path / "year.html").read_text()
    assert "<b>" not in page and "&lt;b&gt;yard, 2009-01-12 to 2009-01-18: 23.0 t" in page
    assert page.count("<figure>") == 8


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"header": HEADER.removesuffix(",placed_date"), "orders": ["A,P,30,2009-01-09"]}, "placed_date"),
        ({"orders": ["A,P,30,2009-01-09,soon"]}, "row 2"),
        ({"orders": ["A,P,30,2009-01-09,2009-01-05", "B,P,30,2009-01-09,"]}, "row 3"),
        ({"orders": ["A,R,30,2009-01-09,2009-01-05"]}, "not in the prescriptions file"),
        ({"orders": []}, "no order"),
        ({"orders": [*TWO_ORDERS, "C,P,30,2099-12-31,2009-01-05"]}, "order C can never be made"),
        ({"plant": f'{CASTER}hours = ["Mon 06:00 - Mon 06:30"]\n'}, "caster.hours"),
    ],
)
def test_a_history_that_cannot_be_lived_is_refused_with_its_cause(simulate, given, cause):
    code, out, err = simulate(**{"plant": CASTER} | given)
    assert (code, out) == (2, "") and cause in err


def test_the_outcome_never_replaces_an_input(simulate):
    code, _, err = simulate("--output", "o.csv", plant=CASTER)
    assert code == 2 and "one of the input files" in err
