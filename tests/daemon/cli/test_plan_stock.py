"""`heatplan plan --stock`: every format shows the draws and what they leave."""

import csv
import io
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

from heatplan.daemon.cli.main import main


@pytest.fixture
def plan(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\nQ,0.1-0.2\n")
    (tmp_path / "o.csv").write_text(
        "order,prescription,quantity_t,delivery_date\nA,P,7,2009-10-30\nB,Q,53,2009-10-30\n"
    )
    (tmp_path / "s.csv").write_text("lot,quantity_t,C\n=L1,10,0.45\nL2,4,0.9\n")

    def run(*flags):
        files = ["--prescriptions", "p.csv", "--orders", "o.csv", "--stock", "s.csv"]
        return main(["plan", *files, "--deadline", "2009-11-01", *flags]), capsysbinary.readouterr().out

    return run


def test_every_format_shows_the_draws_and_the_yard(plan):
    document = json.loads(plan("--format", "json")[1])
    assert document["draws"] == [{"lot": "=L1", "order": "A", "quantity_t": 7}]
    assert (document["score"]["yard_t"], [lot["left_t"] for lot in document["lots"]]) == (7, [3, 4])

    table = " ".join(plan()[1].decode().split())
    assert "=L1 A P 7.000 2009-10-30" in table
    assert "L2 4.000 0.000 4.000 (all) 14.000 7.000 7.000" in table

    rows = csv.DictReader(io.StringIO(plan("--format", "csv")[1].decode()))
    assert [(row["work_order"], row["lot"], row["order"], row["quantity_t"]) for row in rows] == [
        ("0000001", "", "B", "53.0"),
        ("", "'=L1", "A", "7.0"),
    ]

    workbook = load_workbook(io.BytesIO(plan("--format", "xlsx")[1]))
    assert list(workbook["Draws"].values)[1][:4] == ("=L1", "A", "P", 7)
    assert list(workbook["Yard"].values)[1][3:] == (10, 7, 3)
    assert dict(workbook["Score"].values)["yard_t"] == 7


def test_the_plan_is_never_written_over_the_stock_file(plan):
    assert plan("--output", "s.csv")[0] == 2


@pytest.mark.parametrize(
    ("case", "draws", "short_t"),
    [
        ("inside-the-customers-limits", [{"lot": "L1", "order": "A", "quantity_t": 40}], 0),
        ("crumb-left-open", [], 0.012),
    ],
)
def test_no_heat_is_cast_for_steel_that_the_customer_takes_or_can_do_without(monkeypatch, capsys, case, draws, short_t):
    monkeypatch.chdir(Path(__file__).parents[2] / "data/cases" / case)
    files = [f"--{path.stem}={path}" for path in Path().glob("*.csv")]
    assert main(["plan", "--config=plant.toml", *files, "--format=json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["work_orders"], document["draws"], document["score"]["short_t"]) == ([], draws, short_t)
