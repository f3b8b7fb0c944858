"""A prescription's minutes in the melt shop."""

from datetime import UTC, date, datetime

import pytest

from heatplan.daemon.imports.rows import changes, laid_over
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Rules
from heatplan.scheduling.shop import Shop, Stage
from heatplan.schemas.files import ReadOptions, read_book

SHOP = Shop((Stage("EAF", ("EAF-1", "EAF-2")), Stage("VD", ("VD",))))
IN_A_SHOP = {"caster_zone": UTC, "shop": SHOP}


def test_minutes_go_by_the_name_of_a_stage_a_unit_or_a_caster_in_any_spelling(prescriptions):
    text = "code,C,minutes_VD,Minutes eaf 2,caster (minutes)\nA,0.1-0.2,25 min,0,1:10\nB,0.1-0.2,,,\n"
    assert [p.minutes for p in prescriptions(text, **IN_A_SHOP)] == [{"VD": 25, "EAF-2": 0, "caster": 70}, {}]
    assert not prescriptions.notes


@pytest.mark.parametrize("title", ["minutes_DV", "minutes_RH", "minuts_VD", "VD", "VD time (min)", "cooling minutes"])
def test_minutes_for_no_known_place_are_not_dropped(prescriptions, title):
    text = f"code,C,{title}\nA,0.1-0.2,25\n"
    assert "minutes_EAF-1, minutes_EAF-2, minutes_VD" in prescriptions.errors(text, **IN_A_SHOP).settings
    assert prescriptions(text, **IN_A_SHOP, prescriptions_column={title: "minutes_VD"})[0].minutes == {"VD": 25}
    assert prescriptions(text, **IN_A_SHOP, prescriptions_ignore=[title])[0].minutes == {}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("code,C,minutes_caster\nA,0.1-0.2,0\n", "whole number of minutes from 1"),
        ("code,C,minutes_VD,VD minutes\nA,0.1-0.2,5,5\n", "means the same as column C"),
        ("code,C,minutes_VD\nA,0.1-0.2,5\nA,0.1-0.2,6\n", "is repeated"),
        ("code,element,limits,minutes_VD\nA,C,0.1-0.2,5\nA,Mn,0.5-0.8,6\n", "differs from row 2"),
    ],
)
def test_minutes_that_cannot_be_meant_are_refused(prescriptions, text, cause):
    assert cause in prescriptions.refusal(text, **IN_A_SHOP)


def test_minutes_are_read_once_there_is_a_shop(tmp_path):
    (tmp_path / "p.csv").write_text("code,C,minutes_VD\nA,0.1-0.2,25\n")
    (tmp_path / "o.csv").write_text("order,prescription,quantity_t,delivery_date\n1,A,5,2009-10-30\n")
    book, caster = read_book(tmp_path / "p.csv", tmp_path / "o.csv"), Caster(datetime(2009, 10, 19, tzinfo=UTC))
    assert "the settings have no [stages]" in book.notes[0]
    assert book.problem(date.max, Rules(), caster).orders["1"].prescription.minutes == {}
    assert book.problem(date.max, Rules(), caster, SHOP).orders["1"].prescription.minutes == {"VD": 25}


def test_an_import_changes_only_the_minutes_that_its_file_has_a_column_for(tmp_path):
    def book(text):
        (tmp_path / "p.csv").write_text(text)
        return read_book(tmp_path / "p.csv", None, ReadOptions(**IN_A_SHOP))

    [known] = book("code,C,minutes_VD,minutes_EAF,minutes_caster\nA,0.1-0.2,25,60,70\n").prescriptions
    new = book("code,minutes_VD,minutes_caster\nA,0,\n")
    laid = laid_over(known, new.prescriptions[0], new.given["prescriptions"], keeps_blanks=False)
    assert [(c.field, c.before, c.after) for c in changes(known, laid)] == [
        ("minutes_VD", "25", "0"),
        ("minutes_caster", "70", None),
    ]
