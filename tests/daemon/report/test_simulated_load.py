import json

from heatplan.daemon.cli.main import main

SHOP = '[stages.EAF]\nminutes = 30\n[casters.CC1]\nbillets = ["180"]\n[casters.CC2]\nbillets = ["140"]\n'


def test_a_simulated_shop_counts_each_units_hours_and_each_tundish_once(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\n")
    rows = [f"{billet},P,106,2009-10-20,2009-10-19,{billet}\n" for billet in (140, 180)]
    (tmp_path / "o.csv").write_text(
        "".join(["order,prescription,quantity_t,delivery_date,placed_date,billet\n", *rows])
    )
    (tmp_path / "shop.toml").write_text(SHOP)
    words = "simulate --prescriptions p.csv --orders o.csv --config shop.toml --iterations 1 --format json"
    assert main(words.split()) == 0
    outcome = json.loads(capsys.readouterr().out)
    units = [(unit["unit"], unit["heats"], unit["busy_hours"]) for unit in outcome["figures"]["units"]]
    assert units == [("EAF", 4, 2), ("CC1", 2, 2.2), ("CC2", 2, 2.2)]
    assert outcome["figures"]["sequences"] == len({row["sequence"] for row in outcome["timetable"]})
