"""What whole billets cost against plain kilograms: `python -m benchmarks.billets`.

Each book is run with a yield of 0.9 in kilograms, in billets of one length, and in billets of three.
"""

import argparse
import csv
import shutil
from pathlib import Path
from random import Random

from benchmarks.years import BOOKS, ROOT, Run, head, heatplan, line, warm_up

COMMANDS = {
    "fortnight-shop": ("plan", ["--time-limit=10", "--format=json"]),
    "year-lean": ("simulate", []),
}
LENGTHS = {"kilograms": (), "6 m": (6,), "4, 5 and 6 m": (4, 5, 6)}
SIZES = """
[billets.140]
kg_per_m = 150
length_m = 6

[billets.180]
kg_per_m = 250
length_m = 6
"""
HEADINGS = ("Book", "Planned in", "Objective", "Heats", "Non-planned, t", "Scrap, t", "Late, t", "Yard, t", "Seconds")


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.billets", description=__doc__)
    parser.add_argument("books", nargs="*", default=list(COMMANDS), help=" or ".join(COMMANDS))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warm_up()
    head(HEADINGS)
    for book in arguments.books:
        command, flags = COMMANDS[book]
        for name, lengths in LENGTHS.items():
            folder = in_billets(BOOKS / book, ROOT / f"build/billets/{book}-{len(lengths)}", lengths)

            variables = {"HEATPLAN_PLANNING__YIELD": "0.9"}
            run = heatplan(
                command,
                folder,
                folder / "plant.toml",
                variables,
                [*flags, f"--seed={arguments.seed}"],
                folder / "outcome.json",
            )
            print(line((f"`{book}`", name, *_cells(run))), flush=True)


def in_billets(book: Path, copy: Path, lengths: tuple[int, ...]) -> Path:
    """A copy of the book, in which each order has one of the lengths at random."""
    shutil.copytree(book, copy, dirs_exist_ok=True)
    if lengths:
        random = Random(0)
        with (book / "orders.csv").open(newline="") as source, (copy / "orders.csv").open("w", newline="") as target:
            header, *rows = csv.reader(source)
            csv.writer(target).writerows([[*header, "billet_length_m"], *([*r, random.choice(lengths)] for r in rows)])
        (copy / "plant.toml").write_text((book / "plant.toml").read_text() + SIZES)
    return copy


def _cells(run: Run) -> list[str]:
    score = run.outcome["score"]
    names = "objective", "heats", "non_planned_t", "scrap_t", "late_t", "yard_t"
    return [*(f"{score.get(name, 0):,.0f}" for name in names), f"{run.seconds:.0f}"]


if __name__ == "__main__":
    main()
