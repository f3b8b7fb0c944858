"""`heatplan simulate` with things going wrong, and over some days of a history."""

from datetime import datetime, timedelta

import pytest

from heatplan.daemon.settings.disruptions import ASSUMED
from tests.books import three_weeks_of_orders
from tests.daemon.simulation.histories import CASTER, YARD

TEN_DAYS = [row for row in three_weeks_of_orders() if row.split(",")[-1] < "2009-01-15"]
THREE_HEATS = ["A,P,159,2009-01-09,2009-01-05"]
SHOP = """[stages.EAF]
units = ["EAF1", "EAF2"]
minutes = 60
[stages.LF]
minutes = 30
[casters.CC1]
[casters.CC2]
"""


def rates(**given):
    return "[disruptions]\n" + "".join(f"{name} = {rate}\n" for name, rate in given.items())


def span(row):
    return datetime.fromisoformat(row["start"]), datetime.fromisoformat(row["end"])


@pytest.mark.parametrize("shop", ["", SHOP], ids=["one caster", "stages and two casters"])
@pytest.mark.slow
def test_no_charged_heat_is_upset_in_rough_days_and_the_causes_add_up(outcome, shop):
    lived = outcome(orders=TEN_DAYS, plant=YARD + shop + rates(**dict.fromkeys(ASSUMED, 0.3)))
    figures = lived["figures"]
    assert all(lived["disruptions"][rate] for rate in ("cancelled_orders", "slips", "off_spec_heats", "breakdowns"))
    assert (figures["upset_after_charging"], figures["called_too_late"]) == (0, 0)
    assert sum(figures["late_by_cause"].values()) == pytest.approx(figures["late_t"])
    assert sum(figures["waste_by_cause"].values()) == pytest.approx(figures["non_planned_t"] + figures["early_t"])
    assert figures["waste_by_cause"]["off_spec_t"] and not figures["waste_by_cause"]["unknown_t"]
    made_t = figures["on_time_t"] + figures["late_t"]
    assert figures["cost_per_1000_t"] == pytest.approx(1000 * lived["score"]["objective"] / made_t)
    assert figures["weight_t"] == pytest.approx(made_t + figures["yard_t"])


@pytest.mark.slow
def test_the_same_seed_gives_the_same_rough_days_and_another_seed_others(outcome):
    first, again, other = (outcome("--rough", "--seed", seed, orders=TEN_DAYS, plant=YARD) for seed in "112")
    assert first == again and first["disruptions"] != other["disruptions"]


@pytest.mark.slow
def test_compared_configurations_meet_the_same_luck(outcome):
    luck = rates(slips=0.5, off_weight_heats=0.5)
    long, short = outcome(orders=TEN_DAYS, long=CASTER + luck, short=f"{CASTER}tundish_heats = 1\n{luck}")["outcomes"]
    lengths = [[end - start for start, end in map(span, each["timetable"][:8])] for each in (long, short)]
    assert long["timetable"] != short["timetable"] and lengths[0] == lengths[1] and len(set(lengths[0])) > 1


def test_a_heat_that_slips_holds_up_the_next(outcome):
    rows = outcome(orders=THREE_HEATS, plant=CASTER + rates(slips=1, slip_minutes=20))["timetable"]
    spans = list(map(span, rows))
    assert all(timedelta(minutes=76) <= end - start <= timedelta(minutes=96) for start, end in spans)
    assert [start for start, _ in spans[1:]] == [end for _, end in spans[:-1]]


def test_a_lost_tundish_ends_its_sequence(outcome):
    smooth, rough = outcome(orders=THREE_HEATS, a=CASTER, b=CASTER + rates(lost_tundishes=1))["outcomes"]
    assert [each["figures"]["sequences"] for each in (smooth, rough)] == [1, 3]
    assert [row["sequence"] for row in rough["timetable"]] == [1, 2, 3]


def test_a_caster_that_has_broken_down_casts_nothing_until_it_is_repaired(outcome):
    rows = outcome(orders=THREE_HEATS, plant=CASTER + rates(breakdowns=1, breakdown_hours=10))["timetable"]
    assert span(rows[1])[0] - span(rows[0])[1] >= timedelta(hours=5)


def test_a_rush_order_is_wanted_within_days_and_a_cancelled_one_is_not_made(outcome):
    orders = [*THREE_HEATS, "B,Q,53,2009-03-01,2009-01-07"]
    rush = outcome(orders=orders, plant=CASTER + rates(rush_orders=1))["work_orders"][-1]["lines"][0]
    assert rush["order"] == "B" and "2009-01-09" <= rush["delivery_date"] <= "2009-01-12"
    lived = outcome(orders=orders[1:], plant=CASTER + rates(cancelled_orders=1))
    assert (lived["work_orders"], lived["disruptions"]) == ([], {"cancelled_orders": 1})


def test_rough_fills_in_only_the_rates_that_the_settings_do_not_give(outcome):
    assert outcome("--rough", plant=CASTER + rates(slips=0))["disruptions"].keys() == ASSUMED.keys() - {"slips"}


def test_some_days_of_a_history_are_lived_without_the_orders_before_and_after_them(simulate, outcome):
    orders = ["A,P,53,2009-01-09,2009-01-05", "B,P,53,2009-02-06,2009-01-06", "C,P,53,2009-03-09,2009-02-11"]
    orders += ["D,P,53,2009-02-09,2009-02-10", "E,P,2000,2009-02-10,2009-02-10"]
    days = "--from", "2009-02-01", "--to", "2009-02-10"
    lived = outcome(*days, orders=orders, plant=CASTER)
    assert {line["order"] for sheet in lived["work_orders"] for line in sheet["lines"]} <= {"B", "D", "E"}
    figures = lived["figures"]
    assert (figures["first_day"], figures["last_day"]) == days[1::2]
    assert lived["overdue_t"] == pytest.approx(2106 - figures["on_time_t"] - figures["late_t"])
    assert "counts as made: 1 order (A)" in simulate(*days, orders=orders[:2], plant=CASTER)[2]


@pytest.mark.parametrize(
    ("flags", "settings", "cause"),
    [
        ((), rates(slips=5), "disruptions.slips: must be a share from 0 to 1, such as 0.03 for 3 %"),
        ((), rates(slips='"5 %"'), "disruptions.slips: must be a share"),
        ((), rates(breakdowns="nan"), "disruptions.breakdowns: must be a share"),
        ((), rates(rush_orders="true"), "disruptions.rush_orders: must be a share"),
        ((), rates(off_spec_heats=1), "from 0 to 0.5"),
        ((), rates(breakdown=0.1), "did you mean disruptions.breakdowns?"),
        (("--from", "2009-02-01", "--to", "2009-01-01"), "", "is after the last"),
        (("--to", "2009-01-01"), "", "the simulation begins on 2009-01-05"),
        (("--from", "2010-01-01"), "", "the history runs from 2009-01-05 to 2009-01-23"),
    ],
)
def test_bad_rates_and_days_are_refused_with_their_cause(simulate, flags, settings, cause):
    code, out, err = simulate(*flags, plant=CASTER + settings)
    assert (code, out) == (2, "") and cause in err
