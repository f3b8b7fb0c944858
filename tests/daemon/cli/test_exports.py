"""Each sample export and record has its right result, and no suggestion leads to a wrong one."""

import json
import re
import shlex
import shutil
from datetime import UTC, datetime

import pytest

from heatplan.daemon.cli.main import main
from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.files import read_book
from tests.books import ROOT

CASES = ROOT / "tests/data/cases"
REFUSED = {
    "document-type-ignored": "column E (Document Type): is not understood; it holds Order | Quote",
    "state-draft-ignored": "column E (state): is not understood; it holds sale | draft",
    "unit-column-says-pieces": "column D (U.M.): is not understood; it holds NR",
    "stock-uom-quantity-ignored": "column F (Stock Qty): is not understood",
    "hint-kg-as-tonnes": "--orders-column 'Sales UOM=unit'",
    "hint-percent-as-tonnes": "column D (% Delivered): is not understood",
    "hint-nominal-as-maxima": '"17" looks like a nominal value',
    "guess-pairs-wrong-columns": "column E (committed_qty): is not understood",
    "stand-in-date-file": "1970-01-01 is before 1990",
    "analysis-as-fractions": "may be fractions",
    "empty-column-taken-as-code": "--prescriptions-column Grade/Material=code",
    "continuation-rows": "--orders-fill-down order --orders-fill-down delivery_date",
    "rows-without-own-key": "--orders-number-rows",
    "cell-with-line-breaks": "row 3, column C (C): the minimum 0.39",
}
SUGGESTED = {
    "hint-kg-as-tonnes": {"A": 0.4, "B": 12},
    "empty-column-taken-as-code": {"A": 20},
    "continuation-rows": {"S1/1": 10, "S1/2": 4},
    "rows-without-own-key": {"A/1": 3.1, "A/2": 3.2},
}
"""The tonnes that the refusal's own advice leads to. In every other case, following it leaves a refusal."""


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    def run(case, *flags):
        if not (tmp_path / "plant.toml").exists():
            shutil.copytree(CASES / "exports" / case, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        files = [f"--{path.stem}={path.name}" for path in tmp_path.iterdir() if path.suffix != ".toml"]
        code = main(["plan", "--config=plant.toml", "--format=json", *files, *flags])
        out, err = capsys.readouterr()
        return err if code else json.loads(out)

    return run


def tonnes(plan):
    return {line["order"]: line["quantity_t"] for heat in plan["work_orders"] for line in heat["lines"]}


def book(case, **answers):
    folder = CASES / "exports" / case
    options = load_settings(folder / "plant.toml").read_options().answered(answers)
    return read_book(folder / "prescriptions.csv", folder / "orders.csv", options)


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_its_cause_and_its_advice_does_no_harm(plan, tmp_path, case):
    result = plan(case)
    assert REFUSED[case] in result
    flags = []
    while isinstance(result, str) and (advice := re.findall(r"give (--.*?)(?:, or .*| or --.*)?$", result, re.M)):
        flags += shlex.split(" ".join(advice))
        result = plan(case, *flags)
    assert (None if isinstance(result, str) else tonnes(result)) == SUGGESTED.get(case)

    with (tmp_path / "plant.toml").open("a") as settings:
        settings.write("\n" + plan(case).partition("\n\n")[2])
    assert isinstance(pasted := plan(case), str) or tonnes(pasted) == SUGGESTED[case]


def test_nominal_values_are_no_maxima_whatever_the_flag_says(plan):
    assert "nominal" in plan("hint-nominal-as-maxima", "--bare-maxima")


def test_two_quantities_get_no_suggestion(plan):
    assert "=quantity" not in plan("guess-pairs-wrong-columns")


def test_drafts_are_left_out_once_the_column_is_settled(plan):
    assert tonnes(plan("state-draft-ignored", "--orders-open=state=sale", "--orders-closed=state=draft")) == {"A": 20}


def test_a_title_in_utc_is_read_as_utc():
    assert book("cast-by-with-zone-ignored").orders[0].cast_by == datetime(2027, 1, 8, 5, tzinfo=UTC)
    for named in {}, {"Delivery date (UTC)": "delivery_date"}:
        assert str(book("utc-title-read-as-local", orders_column=named).orders[0].delivery_date) == "2027-01-12"


@pytest.mark.parametrize(
    ("case", "place", "element", "limits"),
    [
        ("hint-hundredths-as-percent", 0, "C", (0.17, 0.24)),
        ("rare-element-in-others", 1, "Hf", (0, 0.01)),
        ("others-cell-unread", 0, "Se", (0.15, 100)),
    ],
)
def test_a_limit_is_read(case, place, element, limits):
    assert tuple(map(float, book(case).prescriptions[place].prescription.window(element))) == limits


def test_false_is_no_billet(plan):
    assert [heat["billet"] for heat in plan("false-as-billet")["work_orders"]] == [None]


@pytest.mark.parametrize("case", ["family-saved-as-number", "ce-read-as-cerium"])
def test_the_lot_is_drawn(plan, case):
    result = plan(case)
    assert (result["work_orders"], [draw["lot"] for draw in result["draws"]]) == ([], ["L1"])


def test_a_read_ends_with_what_was_read():
    assert (
        book("state-draft-ignored", orders_closed={"state": ["draft"]})
        .summary[1]
        .endswith(
            "orders.csv: read as ascii: 1 order taken, 1 row left out; 20 t in all; the largest is A, with 20 t;"
            " due from 2027-01-12 to 2027-01-12"
        )
    )


@pytest.mark.parametrize(
    ("case", "code", "words"),
    [
        ("event-unit-ignored", 1, ["4,000 t is above planning.largest_order_t", "unused: product_uom"]),
        ("event-not-demand-ignored", 0, ["unused: docstatus"]),
        ("stand-in-date-event", 1, ["1753-01-01 is before 1990"]),
    ],
)
def test_the_doctor_says_what_a_mapping_makes_of_a_record(monkeypatch, capsys, case, code, words):
    monkeypatch.chdir(CASES / "records" / case)
    assert main(["doctor", "--config", "plant.toml", "--source", "orders", "record.json"]) == code
    said = capsys.readouterr().out
    assert all(each in said for each in words), said
