"""The rules reproduce the tables of Kovačič and Šarler (2012)."""

import csv
from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from heatplan.scheduling.chemistry import (
    OPEN,
    Prescription,
    SharingRules,
    Window,
    can_share_heat,
    chemical_limitations,
    cover,
    heat_limits,
)
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.rules.groups import groups
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults
from heatplan.schemas.files import read_book
from tests.books import OCTOBER, PAPER


def table(name):
    with (PAPER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def prescriptions(name):
    return {row.code: row.prescription for row in read_book(PAPER / name, None).prescriptions}


def window(low, high):
    return Window(Decimal(low), Decimal(high))


ANY_OVERLAP = SharingRules().in_a_tundish()
TABLE_6 = prescriptions("prescriptions.csv")
TABLES_2_TO_4 = prescriptions("element_limits.csv")
# Where Tables 3 and 4 print another maximum than the paper's own Table 6.
MISPRINTS = {("732.54.2", "Si"), ("732.54.2", "Al"), ("732.59.2", "Mo")}


def test_the_rule_gives_81_of_the_84_limits_of_tables_2_to_4_and_table_6_for_the_rest():
    rows = table("element_limits.csv")
    differing = set()
    for row in rows:
        low, high = TABLES_2_TO_4[row["code"]].window(row["element"])
        assert low == Decimal(row["printed_min"])
        if high != Decimal(row["printed_max"]):
            differing.add((row["code"], row["element"]))
            assert high == TABLE_6[row["code"]].window(row["element"]).high
    assert (2 * len(rows), differing) == (84, MISPRINTS)


def test_a_heats_limits_are_those_of_table_5():
    printed = {
        "C": ("0.52", "0.54"),
        "Si": ("0.25", "0.35"),
        "Mn": ("1", "1.1"),
        "P": (0, "0.015"),
        "S": (0, "0.008"),
        "Cr": ("1.1", "1.2"),
        "Mo": (0, "0.05"),
        "Ni": (0, "0.2"),
        "Al": ("0.01", "0.015"),
        "Cu": (0, "0.25"),
        "V": ("0.15", "0.18"),
        "Sn": (0, "0.015"),
        "As": (0, "0.04"),
        "N": (0, "0.016"),
    }
    table_5 = {element: window(*limits) for element, limits in printed.items()}
    as_printed = defaultdict(dict)
    for row in table("element_limits.csv"):
        as_printed[row["code"]][row["element"]] = window(row["printed_min"], row["printed_max"])
    assert heat_limits(Prescription(code, windows) for code, windows in as_printed.items()) == table_5
    assert heat_limits(TABLES_2_TO_4.values()) == table_5 | {"Mo": window(0, "0.06")}


def test_table_6_falls_into_the_29_groups_of_table_7():
    found = [" ".join(member.code for member in group) for group in groups(TABLE_6.values(), ANY_OVERLAP)]
    assert found == [row["prescriptions"] for row in table("groups.csv")]
    assert len(found) == 29


def test_without_families_there_are_26_groups():
    assert len(groups((replace(member, family="") for member in TABLE_6.values()), ANY_OVERLAP)) == 26


def test_the_october_book_has_the_orders_and_tonnes_of_table_7():
    orders = read_book(None, OCTOBER / "orders.csv").orders
    for row in table("groups.csv"):
        quantities = [order.quantity_t for order in orders if order.prescription in row["prescriptions"].split()]
        assert (len(quantities), sum(quantities)) == (int(row["orders"]), Decimal(row["quantity_t"]))


def members_of(number):
    return [TABLE_6[row["prescription"]] for row in table("work_orders.csv") if row["table"] == number]


@pytest.mark.parametrize("number", ["1", "9", "10", "11", "12", "13"])
def test_the_cover_is_the_printed_one(number):
    printed = next(row["cover_prescription"] for row in table("work_orders.csv") if row["table"] == number)
    assert can_share_heat(members_of(number), SharingRules())
    assert cover(members_of(number)).code == printed


def test_the_chemical_limitations_are_those_of_table_1():
    limits = heat_limits(members_of("1"))
    assert {element: limits[element] for element in chemical_limitations(members_of("1"))} == {
        "C": window("0.52", "0.54"),
        "P": window(0, "0.015"),
        "Sn": window(0, "0.02"),
        "As": window(0, "0.04"),
    }


@pytest.mark.parametrize(
    "pair", [("732.66.0", "732.12.5"), ("732.66.0", "732.13.5"), ("732.18.1", "732.59.2"), ("732.18.1", "732.54.2")]
)
def test_the_pairs_that_the_paper_keeps_apart_cannot_share_a_heat(pair):
    assert not can_share_heat((TABLE_6[code] for code in pair), SharingRules())


def test_figure_3_has_three_extra_parts():
    """The figure gives no tonnages: order 3 lies in three heats, order 4 in two, and the last heat has room."""
    day = date(2009, 10, 31)
    tonnes = {"1": 20, "2": 15, "3": 100, "4": 50}
    problem = Problem({code: Order(code, TABLE_6["732.01.0"], t * 1000, day) for code, t in tonnes.items()}, day)
    heats = [{"1": 20, "2": 15, "3": 18}, {"3": 53}, {"3": 29, "4": 24}, {"4": 26}]
    heats = [Heat(tuple(Line(code, t * 1000) for code, t in heat.items())) for heat in heats]
    assert faults(problem, heats) == []
    result = score(problem, heats)
    assert (result.extra_parts, result.non_planned_kg, result.objective) == (3, 27_000, 39)


def test_windows_that_only_touch_cannot_be_melted():
    low, high = (Prescription(code, {"B": window(*limits)}) for code, limits in [("a", (0, "0.3")), ("b", ("0.3", 1))])
    assert not can_share_heat([low, high], SharingRules())
    assert len(groups([low, high], SharingRules())) == 2


def test_a_prescription_with_no_room_between_its_limits_is_refused():
    with pytest.raises(ValueError, match=r"C: the minimum 0\.5 is not below the maximum 0\.5"):
        Prescription("a", {"C": window("0.5", "0.5")})


def test_extra_machinability_covers_a_heat_however_little_it_limits():
    loose = Prescription("z", {"C": OPEN}, extra_machinability=True)
    assert cover([TABLE_6["732.59.2"], loose]) is loose
