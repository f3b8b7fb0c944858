"""`heatplan simulate` in a plant that cuts billets."""

from pathlib import Path

import pytest

from tests.books import three_weeks_of_orders
from tests.daemon.simulation.histories import CASTER, HEADER, TWO_ORDERS, YARD

SIZES = "[billets.180]\nkg_per_m = 250\nlength_m = 6\n[billets.140]\nkg_per_m = 150\nlength_m = 5\n"
WITH_BILLET = {"header": f"{HEADER},billet", "orders": [f"{row},180" for row in TWO_ORDERS]}


def test_the_yard_gives_whole_billets_and_each_is_accounted_for(outcome):
    Path("s.csv").write_text("lot,quantity_t,billet,C\nY,4.5,180,0.15\n")
    plant = YARD.replace("[caster]", "yield = 0.96\n[caster]") + SIZES
    lived = outcome("--stock", "s.csv", **WITH_BILLET, plant=plant)
    (heat,), (draw,) = lived["work_orders"], lived["draws"]
    assert (heat["lines"][0]["billets"], heat["rest"]["billets"], heat["rest"]["scrap_t"]) == (21, 14, 0.5)
    assert (draw["billets"], draw["billet_length_m"], draw["quantity_t"]) == (14, 6, 21)
    assert lived["billets"] == {"at_start": 3, "cut": 35, "for_orders": 21, "drawn": 14, "in_yard": 3, "off_spec": 0}


@pytest.mark.slow
def test_rough_days_in_three_lengths_lose_no_billet(outcome):
    rows = [row for row in three_weeks_of_orders() if row.split(",")[-1] < "2009-01-15"]
    orders = [f"{row},{(180, 180, 140)[at % 3]},{4 + at % 5 % 3},0.9" for at, row in enumerate(rows)]
    rates = "[disruptions]\noff_weight_heats = 0.8\noff_spec_heats = 0.3\ncancelled_orders = 0.2\n"
    lived = outcome(orders=orders, header=f"{HEADER},billet,billet_length_m,yield", plant=YARD + SIZES + rates)
    billets, figures = lived["billets"], lived["figures"]
    assert billets["cut"] == billets["for_orders"] + billets["drawn"] + billets["in_yard"]
    assert billets["off_spec"] and billets["drawn"]
    made_t = figures["on_time_t"] + figures["late_t"]
    assert figures["weight_t"] == pytest.approx(made_t + figures["yard_t"] + lived["score"]["scrap_t"])


def test_the_outcome_has_scrap_upgrade_cost_and_washes_without_a_yard_too(outcome):
    Path("n.csv").write_text("code,C,Ni,cost_per_t\nP,0.4-0.5,3-4,1\nCheap,0.4-0.5,3-4,0.5\nQ,0.1-0.2,0-0.15,\n")
    orders = ["A,P,30,2009-01-09,2009-01-05,180", "B,Cheap,15,2009-01-09,2009-01-05,180"]
    orders += ["C,Q,30,2009-01-23,2009-01-19,180"]
    plant = CASTER.replace("[caster]", "carry_over = {Ni = 0.1}\n[caster]") + SIZES
    lived = outcome(prescriptions="n.csv", **WITH_BILLET | {"orders": orders}, plant=plant)
    assert [lived["score"][name] for name in ("scrap_t", "upgrade_cost", "washes")] == [1, 7.5, 1]
    assert [row.get("wash") for row in lived["timetable"]] == [None, True]
    assert (lived["billets"]["in_yard"], lived["figures"]["yard_t"]) == (20, 30)


def test_the_table_has_billets_only_for_a_plant_that_cuts_them(simulate):
    assert "Billets" not in simulate(**WITH_BILLET, plain=CASTER)[1]
    rows = [row.split() for row in simulate(**WITH_BILLET, plain=CASTER, cut=CASTER + SIZES)[1].splitlines()]
    assert ["cut", "-", "70"] in rows and ["billets.180.kg_per_m", "none", "250"] in rows
