"""Billets, an order's own terms and a heat's price, from files to the plan."""

import json
import shutil
from decimal import Decimal

import pytest

from heatplan.daemon.cli.main import main
from heatplan.schemas.inputs import OrderPlaced, StockCounted
from heatplan.schemas.reading.data import read_data
from heatplan.schemas.reading.dialect import PLAIN
from tests.books import ROOT

ORDERS = "order,prescription,quantity_t,delivery_date,billet,{}\nA,C45E,9,2027-01-14,180,{}\n"


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    def run(case, **files):
        shutil.copytree(ROOT / "tests/data/cases" / case, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        flags = [f"--{path.stem}={path.name}" for path in tmp_path.glob("*.csv")]
        code = main(["plan", "--config=plant.toml", "--format=json", *flags])
        out, err = capsys.readouterr()
        return err if code else json.loads(out)

    return run


def lines(plan):
    return [[(line["order"], line["quantity_t"]) for line in heat["lines"]] for heat in plan["work_orders"]]


def test_orders_get_whole_billets_and_the_rest_goes_to_the_yard(plan):
    result = plan("whole-billets")
    assert lines(result) == [[("A", 1.5), ("B", 45)]]
    (heat,) = result["work_orders"]
    assert [line["billets"] for line in heat["lines"]] == [1, 30]
    assert (heat["rest"]["billets"], result["score"]["scrap_t"]) == (4, 0.5)


def test_a_dear_filler_is_left_for_later(plan):
    assert lines(plan("dear-filler")) == [[("A", 45)]]


def test_nickel_does_not_carry_over_unseen(plan):
    result = plan("nickel-carries-over")
    assert result["score"]["washes"] == (lines(result)[0] == [("A", 53)])


@pytest.mark.parametrize(
    ("names", "values", "tonnes"),
    [("yield", "75 %", 12), ("yield", "0.75", 12), ("yield,billet_length_m,tolerance,single_heat", "1,5,0,yes", 10)],
)
def test_an_order_gives_its_own_terms(plan, names, values, tonnes):
    assert lines(plan("whole-billets", orders=ORDERS.format(names, values))) == [[("A", tonnes)]]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("yield", "0", "share"), ("yield", "90", "for 90 % write 0.9"), ("billet_length_m", "6000", "in metres")],
)
def test_terms_that_cannot_be_meant_are_refused(plan, name, value, cause):
    refusal = plan("whole-billets", orders=ORDERS.format(name, value))
    assert f"row 2, column F ({name})" in refusal
    assert cause in refusal


def test_the_yard_may_be_counted_in_billets(plan):
    result = plan("whole-billets", stock="lot,billets,billet,C\nL,31,180,0.45\n")
    assert sorted((draw["order"], draw["billets"]) for draw in result["draws"]) == [("A", 1), ("B", 30)]
    refusal = plan("whole-billets", stock="lot,quantity_t,billets,billet,C\nL,20,31,180,0.45\n")
    assert "31 billets of 6 m would weigh 46.5" in refusal


def test_events_give_the_same_fields():
    order = {"order": "A", "revision": 1, "prescription": "P", "quantity_t": 9, "delivery_date": "2027-01-14"}
    read = read_data(OrderPlaced, order | {"Yield": "90 %", "singleHeat": "X", "billetLengthM": "5"}, PLAIN)
    assert (read.yield_, read.single_heat, read.billet_length_m) == (Decimal("0.9"), True, 5)
    with pytest.raises(ValueError, match="yield: must be a share"):
        read_data(OrderPlaced, order | {"yield": 90}, PLAIN)
    assert read_data(StockCounted, {"lot": "L", "revision": 1, "Billets": "4.0"}, PLAIN).billets == 4
