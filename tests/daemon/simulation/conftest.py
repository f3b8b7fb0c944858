import json

import pytest

from heatplan.daemon.cli.main import main
from tests.daemon.simulation.histories import HEADER, TWO_ORDERS


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("code,C\nP,0.4-0.5\nQ,0.1-0.2\n")

    def run(*flags, orders=TWO_ORDERS, header=HEADER, prescriptions="p.csv", **configs):
        (tmp_path / "o.csv").write_text("\n".join([header, *orders, ""]))
        words = ["simulate", "--prescriptions", str(prescriptions), "--orders", "o.csv", "--iterations", "1", *flags]
        for name, text in configs.items():
            (tmp_path / f"{name}.toml").write_text(text)
            words += ["--config", f"{name}.toml"]
        return main(words), *capsys.readouterr()

    return run


@pytest.fixture
def outcome(simulate):
    def run(*flags, **keywords):
        code, out, err = simulate("--format", "json", *flags, **keywords)
        assert code == 0, err
        return json.loads(out)

    return run
