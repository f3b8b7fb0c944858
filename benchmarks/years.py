"""Both synthetic years under the swarm, the paper's solver and without a yard: `python -m benchmarks.years`.

Then four weeks of the busy year under default rules: smooth, rough, and rough with stages and two casters.

Each run is `heatplan simulate` in a process of its own, one after another, so that time and memory are its own.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
BOOKS = ROOT / "tests/data/dated"
YEARS = ("year-lean", "year-busy")
RUNS = {
    "defaults": {},
    "swarm": {},
    "paper": {"HEATPLAN_SOLVER__NAME": "paper"},
    "no-yard": {"HEATPLAN_STOCK__ENABLED": "false"},
}
STRETCHES = {"smooth": [], "rough": ["--rough"], "rough-shop": ["--rough"]}
DAYS = ["--from=2009-03-23", "--to=2009-04-19"]
SHOP = """
[stages.EAF]
units = ["EAF1", "EAF2"]
minutes = 100

[stages.LF]
minutes = 40

[casters.CC1]
billets = ["180"]

[casters.CC2]
billets = ["140"]
heat_minutes = 80
"""
HEADINGS = (
    "Book",
    "Run",
    "Objective",
    "Melted, t",
    "Non-planned and early",
    "Late",
    "Heats per tundish",
    "Yard, t",
    "Changes a day",
    "Seconds",
    "Peak MB",
)


STRETCH_HEADINGS = (
    "Run",
    "Seed",
    "Heats",
    "Next 8 h kept",
    "Next 24 h kept",
    "Upset after charging",
    "Called too late",
    "Revisions for each heat",
    "Late",
    "Non-planned and early",
    "Cost for each 1,000 t",
    "Seconds",
)


class Run(NamedTuple):
    outcome: dict[str, Any]
    seconds: float
    peak_mb: float


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.years", description=__doc__)
    parser.add_argument("books", nargs="*", default=YEARS, help=f"{', '.join(YEARS)}, or the folder of another history")
    parser.add_argument("--runs", nargs="+", choices=[*RUNS, *STRETCHES], default=[*RUNS, *STRETCHES])
    parser.add_argument("--seed", type=int, nargs="+", default=[0], help="a year takes the first, and a stretch each")
    parser.add_argument("--outcomes", type=Path, default=ROOT / "build/years", help="the folder for each run's JSON")
    arguments = parser.parse_args()
    arguments.outcomes.mkdir(parents=True, exist_ok=True)
    warm_up()
    if years := [name for name in arguments.runs if name in RUNS]:
        _years(arguments.books, years, arguments.seed[0], arguments.outcomes)
    if stretches := [name for name in arguments.runs if name in STRETCHES]:
        _stretches(stretches, arguments.seed, arguments.outcomes)


def warm_up() -> None:
    """In a child, since a spawned process starts with its parent's peak memory."""
    _spawn(["-c", "from heatplan.scheduling.solve import warm_up; warm_up()"], {})


def _years(books: list[str], names: list[str], seed: int, outcomes: Path) -> None:
    head(HEADINGS)
    for book in books:
        folder = BOOKS / book if book in YEARS else Path(book).resolve()
        for name in names:
            output, config = outcomes / f"{folder.name}-{name}.json", folder / "plant.toml"
            if name == "defaults":
                config = _under_default_rules(config, output.with_suffix(".toml"))
            run = heatplan("simulate", folder, config, RUNS[name], [f"--seed={seed}"], output)
            print(line((f"`{folder.name}`", name, *_cells(run))), flush=True)


def _stretches(names: list[str], seeds: list[int], outcomes: Path) -> None:
    """The yard begins with the lots of the fortnight that starts on the same day."""
    head(STRETCH_HEADINGS)
    folder, stock = BOOKS / "year-busy", f"--stock={BOOKS / 'fortnight-stock/stock.csv'}"
    for name in names:
        config = _under_default_rules(folder / "plant.toml", outcomes / f"{name}.toml", SHOP * (name == "rough-shop"))
        for seed in seeds:
            flags = [*STRETCHES[name], *DAYS, stock, f"--seed={seed}"]
            run = heatplan("simulate", folder, config, {}, flags, outcomes / f"{name}-{seed}.json")
            print(line((name, str(seed), *_stretch_cells(run))), flush=True)


def _under_default_rules(config: Path, copy: Path, more: str = "") -> Path:
    """A book turns the narrowest windows off, as its reference figures were found without them."""
    lines = config.read_text(encoding="utf-8").splitlines(keepends=True)
    copy.write_text("".join(each for each in lines if not each.startswith("narrowest_window")) + more, encoding="utf-8")
    return copy


def heatplan(
    command: str, folder: Path, config: Path, variables: dict[str, str], flags: list[str], output: Path
) -> Run:
    files = {name: f"{name}.csv" for name in ("prescriptions", "orders", "stock")} | {"config": config.resolve()}
    flags = [*(f"--{flag}={folder / name}" for flag, name in files.items() if (folder / name).exists()), *flags]
    began = time.monotonic()
    peak_mb = _spawn(["-m", "heatplan.daemon", command, *flags, f"--output={output}"], variables)
    return Run(json.loads(output.read_text(encoding="utf-8")), time.monotonic() - began, peak_mb)


def _spawn(words: list[str], variables: dict[str, str]) -> float:
    """Run Python without the caller's own settings, and return its peak memory."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("HEATPLAN_")}
    child = os.posix_spawn(sys.executable, [sys.executable, *words], environment | variables)
    _, status, usage = os.wait4(child, 0)
    if code := os.waitstatus_to_exitcode(status):
        sys.exit(f"python {' '.join(words)} ended with {code}")
    return usage.ru_maxrss / 1024


def _cells(run: Run) -> list[str]:
    figures = run.outcome["figures"]
    return [
        f"{run.outcome['score']['objective']:,.0f}",
        f"{figures['weight_t']:,.0f}",
        f"{100 * figures['non_planned_and_early_share']:.2f} %",
        f"{100 * (1 - figures['on_time_share']):.2f} %",
        f"{figures['heats_per_tundish']:.2f}",
        f"{figures['yard_t']:,.0f}",
        f"{figures['changes_per_day']:.1f}",
        f"{run.seconds:.0f}",
        f"{run.peak_mb:.0f}",
    ]


def _stretch_cells(run: Run) -> list[str]:
    figures = run.outcome["figures"]
    return [
        f"{figures['heats']}",
        *(f"{100 * figures[name]:.1f} %" for name in ("kept_8h_share", "kept_24h_share")),
        *(f"{figures[name]}" for name in ("upset_after_charging", "called_too_late")),
        f"{figures['changes_per_heat']:.2f}",
        *(f"{100 * figures[name]:.2f} %" for name in ("late_share", "non_planned_and_early_share")),
        f"{figures['cost_per_1000_t']:.0f}",
        f"{run.seconds:.0f}",
    ]


def head(headings: tuple[str, ...]) -> None:
    print("", line(headings), line(("---",) * 2 + ("---:",) * (len(headings) - 2)), sep="\n", flush=True)


def line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
