"""`heatplan plan` with a caster, and the caster's settings."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from openpyxl import load_workbook

from heatplan.daemon.cli.main import main
from heatplan.daemon.errors import BadInputError
from heatplan.daemon.settings.caster import CasterSettings
from heatplan.daemon.settings.loading import load_settings

CASTER = '[plant]\ntime_zone = "Europe/Ljubljana"\n[caster]\nstart = 2009-10-19T06:00:00\n'
ORDERS = "order,prescription,quantity_t,delivery_date,billet,cast_by\nA,P,53,2009-10-30,140,2009-10-19 07:40\n"


@pytest.fixture
def plan(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant").mkdir()
    (tmp_path / "p.csv").write_text("code,family,heat_minutes,C\nP,7,70,0.4-0.5\n")
    (tmp_path / "plant/t.csv").write_text("from,to,minutes\n07,7,30\n")

    def run(*flags, settings=CASTER, orders=ORDERS):
        (tmp_path / "o.csv").write_text(orders)
        (tmp_path / "plant/plant.toml").write_text(settings)
        files = ["--prescriptions", "p.csv", "--orders", "o.csv", "--config", "plant/plant.toml"]
        code = main(["plan", *files, "--deadline", "2009-11-01", "--solver", "paper", "--iterations", "2", *flags])
        out, err = capsysbinary.readouterr()
        return code, out, err.decode()

    return run


def test_every_format_shows_times_sequences_billets_and_late_lines(plan):
    start, end = "2009-10-19T07:00:00+02:00", "2009-10-19T08:10:00+02:00"
    document = json.loads(plan("--format", "json")[1])
    assert document["timetable"] == [{"number": "0000001", "sequence": 1, "start": start, "end": end}]
    assert [(line["order"], line["late_hours"]) for line in document["late_lines"]] == [("A", 0.5)]

    table = " ".join(plan()[1].decode().split())
    assert "billet 140 Sequence 1: Mon 2009-10-19 07:00 to 08:10" in table
    assert "A 0000001 53.000 Mon 2009-10-19 07:40 0.5" in table
    assert "sequences 1 billet changes 0 transition cost 0.000 late 53.000 t 1.104 tonne-days" in table

    _, row = csv.reader(io.StringIO(plan("--format", "csv")[1].decode()))
    assert row[9:] == ["140", "1", start, end, "0.5"]

    workbook = load_workbook(io.BytesIO(plan("--format", "xlsx")[1]))
    assert list(workbook["Work orders"].values)[1][9:12] == ("140", 1, datetime.fromisoformat(start[:19]))
    assert list(workbook["Late lines"].values)[1][1:3] == ("A", 53)
    assert dict(workbook["Score"].values)["late_t"] == 53


def test_without_a_caster_or_billets_no_column_is_added(plan):
    undated = {"settings": "", "orders": ORDERS.replace("billet", "#billet")}
    _, out, err = plan("--format", "csv", **undated)
    assert out.splitlines()[0].endswith(b",delivery_date")
    assert "(cast_by): ignored, as the settings have no [caster]" in err
    assert "late_t" not in dict(load_workbook(io.BytesIO(plan("--format", "xlsx", **undated)[1]))["Score"].values)


def test_an_empty_section_starts_the_caster_at_the_next_minute(plan):
    before = datetime.now(UTC)
    (row,) = json.loads(plan("--format", "json", settings="[caster]")[1])["timetable"]
    free = datetime.fromisoformat(row["start"]) - timedelta(minutes=60)
    assert before <= free <= datetime.now(UTC) + timedelta(minutes=1)
    assert free.second == 0


def test_a_heat_that_no_working_hours_hold_is_bad_input(plan):
    code, out, err = plan(settings=f'{CASTER}hours = ["Mon 06:00 - Mon 07:08"]')
    assert (code, out, "order A" in err) == (2, b"", True)


def test_transitions_lie_beside_the_settings_and_are_not_overwritten(plan):
    settings = f'{CASTER}transitions = "t.csv"'
    assert 'no prescription has: "07" (is it "7"?)' in plan(settings=settings)[2]
    assert "one of the input files" in plan("--output", "plant/t.csv", settings=settings)[2]


def test_every_setting_of_the_caster_can_be_a_variable(plan, tmp_path, monkeypatch):
    values = dict.fromkeys(CasterSettings.model_fields, "5") | {
        "start": "2009-10-19T06:00:00",
        "billets": '["140", "180"]',
        "hours": '["Mon 06:00 - Tue 22:00", "Thu 06:00 - Fri 22:00"]',
        "stops": "[{from = 2009-10-21T06:00:00, to = 2009-10-21T14:00:00}]",
    }
    config = tmp_path / "plant/all.toml"
    config.write_text("[caster]\n" + "".join(f"{k} = {v}\n" for k, v in (values | {"transitions": '"t.csv"'}).items()))
    expected = load_settings(config).caster
    config.write_text("")
    in_other_forms = {
        "hours": "Mon 06:00 - Tue 22:00, Thu 06:00 - Fri 22:00",
        "stops": '[{"from": "2009-10-21T06:00:00", "to": "2009-10-21T14:00:00"}]',
    }
    for given in values, values | in_other_forms:
        for key, value in (given | {"transitions": "plant/t.csv"}).items():
            monkeypatch.setenv(f"HEATPLAN_CASTER__{key.upper()}", value)
        assert load_settings(config).caster == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('hours = ["weekdays"]', 'caster.hours.0: must be written like "Mon 06:00'),
        ("stops = [{from = 2009-10-21T06:00:00, til = 2009-10-21T14:00:00}]", "stop 1 has the unknown key til"),
        ("stops = [{from = 2009-10-21T06:00:00}]", "stop 1 lacks the key to"),
        ("stops = [{from = 2009-10-21, to = 2009-10-22}]", "must be a date with a time"),
        ("stops = [{from = 2009-10-21T06:00:00, to = 2009-10-21T05:00:00}]", "must end after it begins"),
        ('transitions = "gone.csv"', "gone.csv: cannot be read"),
        ("transitions = true", "must name a file"),
    ],
)
def test_a_bad_setting_of_the_caster_is_named(tmp_path, text, message):
    (tmp_path / "plant.toml").write_text(f"[caster]\n{text}")
    with pytest.raises(BadInputError, match=message):
        load_settings(tmp_path / "plant.toml")
