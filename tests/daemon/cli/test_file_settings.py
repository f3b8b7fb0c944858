"""Settings say once how a plant's exports are read, and a header that is not understood suggests them."""

import json

import pytest

from heatplan.daemon.cli.main import main
from heatplan.daemon.settings.loading import load_settings
from heatplan.schemas.files import read_book
from tests.books import ROOT

EXAMPLE = ROOT / "examples/sap_list"
STEELS = "code,C\nK1,0.4-0.5\nK2,0.4-0.5\n"
ORDERS = "order,prescription,quantity_t,delivery_date\nA1,K1,12.5,2009-10-30\nA2,K2,8,2009-11-02\n"
QUICK = ["--solver", "paper", "--iterations", "2", "--format", "json"]


def lines(out):
    return sorted((x["order"], x["quantity_t"]) for heat in json.loads(out)["work_orders"] for x in heat["lines"])


def test_the_sap_lists_are_planned_with_their_settings_alone(monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLE)
    command = next(line for line in (EXAMPLE / "plant.toml").read_text().splitlines() if "heatplan plan" in line)
    assert main([*command.split()[2:], *QUICK]) == 0
    ordered = [("0000004100/10", 25), ("0000004100/20", 12.5), ("0000004101/10", 12.5), ("0000004103/10", 3)]
    assert lines(capsys.readouterr().out) == ordered


def test_the_same_settings_read_the_list_as_a_history():
    book = read_book(None, EXAMPLE / "orders.txt", load_settings(EXAMPLE / "plant.toml").read_options(), history=True)
    assert str(book.placed["0000004100/20"]) == "2009-09-21"
    assert float(book.orders[1].quantity_t) == 16.639


@pytest.mark.parametrize(
    ("steels", "orders", "codes"),
    [
        (STEELS, "ZNR;ZMAT;ZGEW (kg);ZDAT\nA1;K1;12500;30.10.2009\nA2;K2;8000;02.11.2009\n", "A1 A2"),
        (STEELS, 'Nr "x",Wat,Hoe,E,Dag\nA1,K1,12.5,TO,2009-10-30\nA2,K2,8000,KG,2009-11-02\n', "A1 A2"),
        (STEELS, "A1,K1,12.5,t,2009-10-30\nA2,K2,8,t,2009-11-02\n", "A1 A2"),
        (STEELS, "Report of 21.10.2009\n\nx,x,Qty,\x1b[2J\nA1,K1,12.5,2009-10-30\nA2,K2,8,2009-11-02\n", "A1 A2"),
        ("Laatu,Pitoisuus C\nK1,0.4-0.5\nK2,0.4-0.5\n", ORDERS, "A1 A2"),
    ],
)
def test_the_suggested_settings_work_when_they_are_pasted(tmp_path, monkeypatch, capsys, steels, orders, codes):
    monkeypatch.chdir(tmp_path)
    for name, text in ("p.csv", steels), ("o.csv", orders), ("plant.toml", ""):
        (tmp_path / name).write_text(text)
    command = ["plan", "--prescriptions", "p.csv", "--orders", "o.csv", "--config", "plant.toml", *QUICK]
    assert main(command) == 2
    said = capsys.readouterr().err
    assert "\x1b" not in said
    (tmp_path / "plant.toml").write_text(said.partition("\n\n")[2])
    assert main(command) == 0, said
    assert lines(capsys.readouterr().out) == list(zip(codes.split(), [12.5, 8], strict=True))
