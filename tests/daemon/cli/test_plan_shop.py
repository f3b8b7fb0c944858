"""`heatplan plan` with stages and several casters."""

import csv
import io
import json

import pytest
from openpyxl import load_workbook

from heatplan.daemon.cli.main import main
from heatplan.schemas.outputs import rows_that_fit
from heatplan.schemas.timetable import TimetableRow

SETTINGS = """
[caster]
start = 2009-10-19T06:00:00
[stages.EAF]
minutes = 60
[stages.VD]
[stages.hoods]
units = ["=H1"]
after_casting = true
[casters.CC1]
billets = [180]
[casters.CC2]
billets = [140]
"""


@pytest.fixture
def plan(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("code,C,minutes_hoods,minutes_CC2\nP,0.4-0.5,120,80\n")
    (tmp_path / "plant.toml").write_text(SETTINGS)

    def run(form, billet=140):
        (tmp_path / "o.csv").write_text(
            f"order,prescription,quantity_t,delivery_date,billet\nA,P,53,2009-10-20,{billet}"
        )
        files = ["--prescriptions", "p.csv", "--orders", "o.csv", "--config", "plant.toml"]
        main(["plan", *files, "--deadline", "2009-11-01", "--solver", "paper", "--iterations", "2", "--format", form])
        out, err = capsysbinary.readouterr()
        return out or err

    return run


def at(time):
    return f"2009-10-19T{time}:00Z"


def test_every_format_shows_the_caster_and_the_steps(plan):
    [row] = json.loads(plan("json"))["timetable"]
    assert (row["caster"], row["start"], row["end"]) == ("CC2", at("07:10"), at("08:30"))
    assert row["steps"] == [
        {"stage": "EAF", "unit": "EAF", "start": at("06:00"), "end": at("07:00")},
        {"stage": "hoods", "unit": "=H1", "start": at("08:30"), "end": at("10:30")},
    ]
    table = " ".join(plan("table").decode().replace("Mon 2009-10-19", "").split())
    assert "EAF: 06:00 to 07:00 Sequence 1 on CC2: 07:10 to 08:30 hoods on =H1: 08:30 to 10:30" in table

    [line] = csv.DictReader(io.StringIO(plan("csv").decode()))
    assert (line["caster"], line["EAF_end"], line["hoods_unit"]) == ("CC2", "2009-10-19T07:00:00+00:00", "'=H1")
    assert "VD_unit" not in line
    steps = list(load_workbook(io.BytesIO(plan("xlsx")))["Steps"].values)
    assert [*map(str, steps[2])] == ["hoods", "=H1", "0000001", "2009-10-19 08:30:00", "2009-10-19 10:30:00"]


def test_a_billet_that_no_caster_takes_is_named(plan):
    assert b"order A cannot be cast: no caster takes billet 200" in plan("json", billet=200)


def test_steps_count_towards_what_fits_one_message(plan):
    row = TimetableRow.model_validate(json.loads(plan("json"))["timetable"][0])
    assert len(rows_that_fit([row] * 5000)) == 5000 // 3
