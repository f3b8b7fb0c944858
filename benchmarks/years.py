"""Both synthetic years under the swarm, the paper's solver and without a yard: `python -m benchmarks.years`.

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


class Run(NamedTuple):
    outcome: dict[str, Any]
    seconds: float
    peak_mb: float


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.years", description=__doc__)
    parser.add_argument("books", nargs="*", default=YEARS, help=f"{', '.join(YEARS)}, or the folder of another history")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--outcomes", type=Path, default=ROOT / "build/years", help="the folder for each run's JSON")
    arguments = parser.parse_args()
    arguments.outcomes.mkdir(parents=True, exist_ok=True)
    # In a child, since a spawned process starts with its parent's peak memory.
    _spawn(["-c", "from heatplan.scheduling.solve import warm_up; warm_up()"], {})
    print(_line(HEADINGS), _line(("---",) * 2 + ("---:",) * (len(HEADINGS) - 2)), sep="\n", flush=True)
    for book in arguments.books:
        folder = BOOKS / book if book in YEARS else Path(book).resolve()
        for name in arguments.runs:
            output, config = arguments.outcomes / f"{folder.name}-{name}.json", folder / "plant.toml"
            if name == "defaults":
                config = _under_default_rules(config, output.with_suffix(".toml"))
            run = simulate(folder, config, RUNS[name], arguments.seed, output)
            print(_line((f"`{folder.name}`", name, *_cells(run))), flush=True)


def _under_default_rules(config: Path, copy: Path) -> Path:
    """A book turns the narrowest windows off, as its reference figures were found without them."""
    lines = config.read_text(encoding="utf-8").splitlines(keepends=True)
    copy.write_text("".join(line for line in lines if not line.startswith("narrowest_window")), encoding="utf-8")
    return copy


def simulate(folder: Path, config: Path, variables: dict[str, str], seed: int, output: Path) -> Run:
    files = {name: f"{name}.csv" for name in ("prescriptions", "orders", "stock")} | {"config": config.resolve()}
    flags = [f"--{flag}={folder / name}" for flag, name in files.items() if (folder / name).exists()]
    began = time.monotonic()
    peak_mb = _spawn(["-m", "heatplan.daemon", "simulate", *flags, f"--seed={seed}", f"--output={output}"], variables)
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


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
