import json
from itertools import compress

import pytest

from heatplan.daemon.cli.main import main


@pytest.fixture
def explain(tmp_path, capsys):
    (tmp_path / "p.csv").write_text("code,grade,C\nP,C45,0.40-0.50\nQ,C55,0.51-0.60\nU,C48,0.45-0.55\n")
    (tmp_path / "o.csv").write_text(
        "order,prescription,quantity_t,delivery_date\nA/1,P,40,2009-10-20\nB,Q,70,2009-10-30\nC,Q,80,2009-11-30\n"
    )

    def run(*words):
        files = ["--prescriptions", tmp_path / "p.csv", "--orders", tmp_path / "o.csv", "--deadline", "2009-10-31"]
        return main(["explain", *words, *map(str, files)]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("order A/1", "Heat 0000001 takes 40 t of it and nothing else."),
        ("sharing A/1 Q", "They cannot share a heat.\n  C: P allows at most 0.50, Q needs at least 0.51"),
        ("filling 1", "13 t of U (C48), which narrows C\nOne narrow miss keeps out 2 orders."),
        ("what-if --prescription U --quantity 13", "no extra heat and 13 t less non-planned"),
        ("what-if --cancel A/1", "1 fewer heat"),
        ("what-if --new-deadline 2009-11-30", "1 more heat"),
    ],
)
def test_each_question_is_answered_from_files(explain, words, said):
    code, out, _ = explain(*words.split())
    assert code == 0
    assert said in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("order \x1b[2J", "there is no order \\x1b[2J"),
        ("sharing P X", "X is neither an open order nor a prescription"),
        ("filling 99", "there is no work order 0000099"),
        ("what-if", "name an order"),
        ("what-if --order B --quantity much", "quantity_t: must be a number"),
        ("what-if --quantity 5", "a new order needs a prescription"),
    ],
)
def test_a_bad_question_exits_2_with_its_cause(explain, words, cause):
    code, out, err = explain(*words.split())
    assert (code, out) == (2, "")
    assert cause in err


def test_a_flag_for_files_is_not_silently_ignored_on_the_daemons_plan(capsys):
    assert main(["explain", "what-if", "--cancel", "A", "--deadline", "2009-11-30"]) == 2
    assert "--new-deadline" in capsys.readouterr().err


def test_with_a_caster_an_order_is_ready_when_the_plan_of_the_same_files_says(explain, tmp_path, capsys):
    (tmp_path / "plant.toml").write_text(
        '[plant]\ntime_zone = "Europe/Ljubljana"\n[caster]\nstart = 2009-10-21T06:00:00\n'
    )
    config = ["--config", str(tmp_path / "plant.toml")]
    files = ["--prescriptions", str(tmp_path / "p.csv"), "--orders", str(tmp_path / "o.csv")]
    assert main(["plan", *files, *config, "--deadline", "2009-10-31", "--format", "json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    for code in ("A/1", "B"):
        holding = [any(line["order"] == code for line in sheet["lines"]) for sheet in plan["work_orders"]]
        *_, last = compress(plan["timetable"], holding)
        assert json.loads(explain("order", code, *config, "--format", "json")[1])["ready_at"] == last["end"]
    assert "8 h 6 min late for its cast-by time of Tue 2009-10-20 24:00" in explain("order", "A/1", *config)[1]
    said = explain("what-if", "--prescription", "U", "--quantity", "13", "--priority", "2", *config)[1]
    assert "The earliest delivery date that can be promised for new order 1 is 2009-10-21." in said


def test_without_a_caster_a_what_if_says_that_a_priority_counts_for_nothing(explain):
    said = explain("what-if", "--order", "B", "--priority", "2")[1]
    assert "count for nothing" in said
    assert "late_t" not in said


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("order A/1", "It draws 40 t from lot 0000007, whose analysis meets P."),
        ("lot 7", "Of its 50 t, the plan reserves 40 t for A/1. 10 t stay free."),
        ("lot 0000007 --order B", "does not suit it: the lot has 0.47 of C, where Q needs 0.51 to 0.60."),
        ("what-if --prescription P --quantity 8", "8 t of new order 1 would be drawn from lot 0000007."),
        ("what-if --cancel A/1", "Draws changed: A/1 from lot 0000007."),
    ],
)
def test_a_stock_file_is_explained_too(explain, tmp_path, words, said):
    (tmp_path / "s.csv").write_text("lot,quantity_t,C\n0000007,50,0.47\n")
    code, out, _ = explain(*words.split(), "--stock", str(tmp_path / "s.csv"))
    assert code == 0
    assert said in out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("waiting 1", "until Mon 2009-10-26 08:10: the steel has still to pass EAF."),
        ("what-if --prescription U --quantity 13", "no extra heat and 13 t less early. 1 published work order"),
    ],
)
def test_a_plan_from_files_is_explained_with_its_melt_shop(explain, tmp_path, words, said):
    shop = "[caster]\nstart = 2009-10-26T06:00:00\n[stages.EAF]\nminutes = 120\n[casters.CC1]\n[casters.CC2]\n"
    (tmp_path / "shop.toml").write_text(shop)
    code, out, _ = explain(*words.split(), "--config", str(tmp_path / "shop.toml"), "--iterations", "2")
    assert code == 0
    assert said in out
