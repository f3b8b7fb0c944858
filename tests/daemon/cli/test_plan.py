import csv
import io
import json
import os
import subprocess
import sys

import pytest
from openpyxl import load_workbook

from heatplan.daemon.cli.main import main
from heatplan.scheduling import solve as solving
from heatplan.scheduling.outcome import Progress
from heatplan.schemas.plan import Plan

HOSTILE = ["=CMD(1)", "+1+1", "-1+1", "@SUM(A1)", "x;=CMD(2)", "<script>alert(1)</script>", "#NAME", "0000855022"]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsysbinary):
    """Runs the command on a small book, with the solver that compiles soonest."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\nQ,0.45-0.6\n")

    def run(*flags, orders=("A,P,30,2009-10-30", "B,Q,20,2009-11-01")):
        (tmp_path / "o.csv").write_text("\n".join(["order,prescription,quantity_t,delivery_date", *orders, ""]))
        files = ["--prescriptions", "p.csv", "--orders", "o.csv"]
        code = main(["plan", *files, "--deadline", "2009-11-01", "--solver", "paper", "--iterations", "5", *flags])
        out, err = capsysbinary.readouterr()
        return code, out, err.decode()

    return run


@pytest.fixture
def solves(monkeypatch):
    """The keywords of each call of the real solver, which first reports both stages."""
    calls, solve = [], solving.solve

    def reporting(problem, **keywords):
        calls.append(keywords)
        for stage in ["compiling", "compiling", "searching"]:
            keywords["progress"](Progress(stage, 0.5))
        return solve(problem, **keywords)

    monkeypatch.setattr(solving, "solve", reporting)
    return calls


def test_json_is_the_plan_and_nothing_else(plan):
    code, out, _ = plan("--format", "json")
    (work_order,) = Plan.model_validate_json(out).work_orders
    assert code == 0
    assert [(line.order, line.quantity_t) for line in work_order.lines] == [("A", 30), ("B", 20)]
    assert json.loads(out)["score"]["objective"] == 3


def test_the_table_is_the_default(plan):
    assert plan()[1].startswith(b"Work order 0000001: 53 t, cover P\n  Chemical limitations: C 0.45-0.5!\n")


def test_flags_go_before_the_settings_file(plan, tmp_path, solves):
    (tmp_path / "plant.toml").write_text("[planning]\ndeadline = 2001-01-01\nheat_weight_t = 60\n[solver]\nseed = 1\n")
    _, out, _ = plan("--config", "plant.toml", "--format", "json", "--seed", "7", "--time-limit", "20")
    assert (json.loads(out)["deadline"], json.loads(out)["score"]["weight_t"]) == ("2009-11-01", 60)
    assert [(call["seed"], call["budget"].iterations, call["budget"].seconds) for call in solves] == [(7, 5, 20)]


@pytest.mark.parametrize("form", ["table", "json", "csv", "xlsx", "html"])
def test_a_book_with_nothing_due_gives_an_empty_plan_and_says_why(plan, form):
    code, out, err = plan("--format", form, orders=["A,P,30,2010-01-01"])
    assert code == 0
    assert out
    assert "no order is due by 2009-11-01" in err


def test_codes_stay_text_in_csv(plan):
    _, out, _ = plan("--format", "csv", orders=[f"{code},P,1,2009-10-30" for code in HOSTILE])
    guarded = ["'=CMD(1)", "'+1+1", "'-1+1", "'@SUM(A1)", "x;'=CMD(2)", *HOSTILE[5:]]
    assert {row["order"] for row in csv.DictReader(io.StringIO(out.decode()))} == set(guarded)


def test_codes_stay_text_in_a_workbook(plan):
    assert plan("--output", "plan.xlsx", orders=[f"{code},P,1,2009-10-30" for code in HOSTILE])[:2] == (0, b"")
    workbook = load_workbook("plan.xlsx")
    columns = {name.value: cells for name, *cells in workbook["Work orders"].columns}
    assert {(cell.value, cell.data_type) for cell in columns["order"]} == {(code, "s") for code in HOSTILE}
    assert sum(cell.value for cell in columns["quantity_t"]) == len(HOSTILE)
    assert dict(workbook["Score"].values)["non_planned_t"] == 45


def test_the_csv_of_a_plan_has_a_row_for_each_line(plan):
    assert plan("--format", "csv")[1].decode().splitlines()[1:] == [
        "0000001,P,53.0,3.0,C 0.45-0.5!,A,P,30.0,2009-10-30",
        "0000001,P,53.0,3.0,C 0.45-0.5!,B,Q,20.0,2009-11-01",
    ]


def test_bad_files_exit_2_with_every_error_and_leave_the_earlier_plan(plan, tmp_path):
    (tmp_path / "plan.json").write_text("earlier")
    code, out, err = plan("--output", "plan.json", orders=["A,P,x,2009-10-30", "B,Z,1,2009-10-30"])
    assert (code, out, (tmp_path / "plan.json").read_text()) == (2, b"", "earlier")
    assert [line.split(", ")[:2] for line in err.splitlines()] == [["heatplan: o.csv", f"row {n}"] for n in (2, 3)]


def test_a_flag_settles_what_the_file_leaves_open(plan):
    orders = ['A,P,"1,200",03/04/2009']
    assert plan(orders=orders)[0] == 2
    _, out, _ = plan("--date-order", "dmy", "--decimal-mark", "comma", "--format", "csv", orders=orders)
    assert b"A,P,1.2,2009-04-03" in out


@pytest.mark.parametrize(
    "flag", ["--time-limit=nan", "--time-limit=0", "--iterations=0", "--deadline=31.10.", "--encoding=hex"]
)
def test_a_bad_flag_exits_2(plan, flag):
    with pytest.raises(SystemExit) as stop:
        plan(flag)
    assert stop.value.code == 2


@pytest.mark.parametrize(("output", "cause"), [("no/plan.csv", "cannot write"), (".", "folder"), ("o.csv", "input")])
def test_an_unusable_output_is_refused_before_the_search(plan, solves, output, cause):
    code, _, err = plan("--output", output)
    assert (code, solves) == (2, [])
    assert cause in err


def test_a_failed_write_leaves_the_earlier_plan_and_no_draft(plan, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", disk_full)
    code, _, err = plan("--output", "plan.csv")
    assert (code, (tmp_path / "plan.csv").read_text()) == (1, "earlier")
    assert "No space left" in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["o.csv", "p.csv", "plan.csv"]


def test_an_output_keeps_its_link_and_its_permissions(plan, tmp_path):
    real, link = tmp_path / "real.json", tmp_path / "link.json"
    real.touch(mode=0o600)
    link.symlink_to(real)
    plan("--output", "link.json")
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert json.loads(real.read_text())["work_orders"]


def test_compiling_is_told_once_everywhere_and_progress_only_on_a_terminal(plan, solves, monkeypatch):
    err = plan()[2]
    assert (err.count("compiling"), err.count("searching")) == (1, 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    err = plan()[2]
    assert "\rsearching  50%" in err
    assert err.partition("heatplan: warning")[0].endswith("\r\x1b[K")


def test_refusing_a_text_file_loads_neither_the_compiler_nor_the_workbook_reader(tmp_path):
    (tmp_path / "bad.csv").write_text("nothing\n")
    script = (
        "import sys; from heatplan.daemon.cli.main import main\n"
        "code = main(['plan', '--prescriptions', 'bad.csv', '--orders', 'bad.csv'])\n"
        "print(code, {'numba', 'numpy', 'openpyxl'} & sys.modules.keys())"
    )
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert ran.stdout == "2 set()\n"
