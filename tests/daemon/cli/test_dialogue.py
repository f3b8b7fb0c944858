"""An export under unknown titles goes from the first try to a plan at a terminal, and tomorrow's needs no question."""

import json
import os
import pty
import subprocess
import sys
import tomllib

import pytest

TITLES = ["ZNR", "ZMAT", "ZGEW", "ZANL", "ZDAT", "ZSTA", *(f"ZF{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX")]
ROWS = [
    ["4100", "K1", "12500", "01/09/2009", "03/11/2009", "A"],
    ["4101", "K2", "8000", "02/09/2009", "02/11/2009", "B"],
    ["4102", "K1", "9000", "02/09/2009", "02/11/2009", "Q"],
]
SETTINGS = "# Our plant\n[planning]\ndeadline = 2009-11-10\n\n[files]\nweek_day = 'friday'  # as sales have it\n"
DIALOGUE = [
    ("holds the order? Type", "ZZ"),
    ("not one of the answers", "a"),
    ("holds the prescription? [B]", ""),
    ("holds the delivery date?", "ZDAT"),
    ("holds the quantity?", "C"),
    ("2  The ordered quantity, in kilograms", "2"),
    ('or "none"', "F"),
    ("2  It says which rows count", "2"),
    ('"A" leaves it open', "1"),
    ('"B" leaves it open', "1"),
    ('"Q" leaves it open', "2"),
    ("1  Day first: 2009-11-03", "1"),
    ("Save these answers in plant.toml", ""),
]


def export(folder, rows):
    lines = [TITLES, *([*row, *(f"x{place}" for place in range(24))] for row in rows)]
    (folder / "o.csv").write_text("".join(";".join(line) + "\n" for line in lines))


def plan_at_a_terminal(folder, dialogue):
    """The planned tonnes by order, and all that the terminal showed."""
    ours, theirs = pty.openpty()
    files = ["--prescriptions=p.csv", "--orders=o.csv", "--config=plant.toml"]
    command = [sys.executable, "-m", "heatplan.daemon", "plan", *files, "--solver=paper", "--format=json"]
    with subprocess.Popen(command, cwd=folder, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE) as process:
        os.close(theirs)
        shown = b""
        try:
            for words, answer in dialogue:
                new = b""
                while words.encode() not in new:
                    new += os.read(ours, 65536)
                shown += new
                os.write(ours, f"{answer}\n".encode())
            os.write(ours, b"\x04")  # Any further question fails at once.
            while True:
                shown += os.read(ours, 65536)
        except OSError:
            out = process.stdout.read()
        finally:
            os.close(ours)
    assert process.returncode == 0, shown.decode()
    lines = [line for heat in json.loads(out)["work_orders"] for line in heat["lines"]]
    return {line["order"]: line["quantity_t"] for line in lines}, shown.decode()


@pytest.mark.slow
def test_thirty_unknown_columns_are_settled_once(tmp_path):
    (tmp_path / "p.csv").write_text("code,C\nK1,0.4-0.5\nK2,0.4-0.5\n")
    (tmp_path / "plant.toml").write_text(SETTINGS)
    export(tmp_path, ROWS)
    planned, shown = plan_at_a_terminal(tmp_path, DIALOGUE)
    assert planned == {"4100": 12.5, "4101": 8}
    assert "12500 | 8000 | 9000" in shown
    saved = (tmp_path / "plant.toml").read_text()
    assert saved.startswith(SETTINGS)
    assert tomllib.loads(saved)["files"]["orders_closed"] == {"ZSTA": ["Q"]}

    export(tmp_path, [*ROWS[1:], ["4103", "K2", "30000", "03/09/2009", "04/11/2009", "A"]])
    assert plan_at_a_terminal(tmp_path, [])[0] == {"4101": 8, "4103": 30}
