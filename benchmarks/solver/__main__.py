"""Run the measurements that are not on file yet, then print the tables."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.solver import books, dated_books
from benchmarks.solver.churn import churn
from benchmarks.solver.dated_churn import dated_churn
from benchmarks.solver.independent import independently
from benchmarks.solver.measure import compile_seconds, measure, measure_dated, measure_melt_shop, peak_memory
from benchmarks.solver.melt_shops import melt_shops
from heatplan.scheduling.filling.chains import search as swarm
from heatplan.scheduling.filling.paper import search as paper
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.solve import warm_up
from tests.books import DATED, dated_problem

UNDATED_PARTS = ("swarm", "paper", "cp-sat", "variants", "learning", "public", "churn", "memory")
DATED_PARTS = ("dated", "dated-cp-sat", "dated-churn", "tardiness", "tardiness-cp-sat")
SHOP_PARTS = ("melt-shops", "growth")
PARTS = (*UNDATED_PARTS, *DATED_PARTS, *SHOP_PARTS)
Run = tuple[str, str, int, Callable[[], dict[str, object]]]
"""A solver's name, a book's name, a seed, and the measurement."""


def dated_runs(part: str, arguments: argparse.Namespace) -> Iterator[Run]:
    if part == "dated-churn":
        for name in ("fortnight", "fortnight-stock", "fortnight-shop"):
            yield "swarm", name, 0, partial(dated_churn, name, arguments.changes, 0)
        return
    if part.startswith("dated"):
        cases = [
            (name, dated_problem(name), float(reference["seconds_allowed"]), {})
            for name, reference in dated_books.references().items()
        ]
    else:
        optima = dated_books.tardiness_optima(arguments.public) if arguments.public else {}
        cases = [
            (path.stem, dated_books.tardiness_instance(path), 10, {"optimum": best}) for path, best in optima.items()
        ]
    solver = "cp-sat" if part.endswith("cp-sat") else "swarm"
    for seed in range(arguments.seeds if solver == "swarm" else arguments.slow_seeds):
        for name, problem, allowed, more in cases:
            if solver == "cp-sat" and (problem.lots or problem.shop.stages):
                continue  # Its model has no yard and no melt shop.
            seconds = arguments.seconds or (arguments.cp_sat_seconds if solver == "cp-sat" else allowed)
            yield solver, name, seed, partial(measure_dated, solver, problem, seed, seconds, **more)


def shop_runs(part: str, arguments: argparse.Namespace) -> Iterator[Run]:
    if part == "growth":
        for times in (1, 10):
            problem = dated_books.prolonged(dated_problem("fortnight-shop"), times)
            run = partial(measure, swarm.search, problem, 0, Budget(arguments.generations), orders=len(problem.orders))
            yield "swarm", f"fortnight-shop × {times}", 0, run
        return
    limits = {"swarm": arguments.seconds or 10, "cp-sat": arguments.cp_sat_seconds}
    for name, shop in melt_shops(arguments.public).items() if arguments.public else ():
        for solver, seeds in ("swarm", arguments.seeds), ("cp-sat", arguments.slow_seeds):
            yield from (
                (solver, name, s, partial(measure_melt_shop, solver, shop, s, limits[solver])) for s in range(seeds)
            )


def learning_runs(arguments: argparse.Namespace) -> Iterator[Run]:
    """Work is counted in generations, so both get the same. Few of them leave a difference to be seen."""
    problems = books.variants() | {name: dated_problem(name) for name in DATED if name.startswith("fortnight")}
    if arguments.public:
        problems["real-grades"] = books.book_in(arguments.public / "real-grades")
        for path in list(dated_books.tardiness_optima(arguments.public))[::8]:
            problems[path.stem] = dated_books.tardiness_instance(path)
        problems |= {name: shop.problem for name, shop in melt_shops(arguments.public).items() if name.startswith("pr")}
    for seed in range(arguments.seeds):
        for name, problem in problems.items():
            run = partial(measure, swarm.search, problem, seed, Budget(12))
            yield "swarm", name, seed, run
            yield "independent", name, seed, partial(independently, run)


def runs(part: str, arguments: argparse.Namespace) -> Iterator[Run]:
    seeds = range(arguments.seeds)
    if part in DATED_PARTS:
        yield from dated_runs(part, arguments)
    elif part in SHOP_PARTS:
        yield from shop_runs(part, arguments)
    elif part == "variants":
        real = {"real-grades": books.book_in(arguments.public / "real-grades")} if arguments.public else {}
        for name, problem in (books.variants() | real).items():
            yield from (("swarm", name, s, partial(measure, swarm.search, problem, s, Budget())) for s in seeds)
    elif part == "learning":
        yield from learning_runs(arguments)
    elif part == "public":
        for name, fewest in books.public_optima(arguments.public).items() if arguments.public else ():
            run = partial(measure, swarm.search, books.public_instance(arguments.public / name))
            yield from (("swarm", name, s, partial(run, s, Budget(seconds=5), fewest=fewest)) for s in seeds)
    elif part == "churn":
        yield "swarm", "plant-2000", 0, partial(churn, books.book("plant-2000"), 500, 0)
    elif part == "memory":
        yield from (("swarm", f"plant-14000 × {times}", 0, partial(peak_memory, times)) for times in (1, 10))
        yield "swarm", "compiling", 0, compile_seconds
    else:
        from benchmarks.solver import cpsat

        for name, reference in books.references().items():
            problem, few = books.book(name), range(arguments.slow_seeds)
            problem = replace(problem, rules=problem.rules.for_solver(part))
            solver, budget, own_seeds = {
                "swarm": (swarm.search, Budget(seconds=float(reference["seconds_allowed"])), seeds),
                "paper": (paper.search, Budget(paper.GENERATIONS), seeds if len(problem.orders) < 200 else few),
                "cp-sat": (cpsat.search, Budget(seconds=60), few),
            }[part]
            yield from ((part, name, s, partial(measure, solver, problem, s, budget)) for s in own_seeds)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--public", type=Path, metavar="FOLDER", help="with optima.csv, tardiness/, melt-shops/ and real-grades/"
    )
    parser.add_argument("--books", nargs="*", metavar="NAME", help="measure only these")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--slow-seeds", type=int, default=1, help="for CP-SAT, and paper on the larger books")
    parser.add_argument("--seconds", type=float, help="for each dated plan, in place of its own limit")
    parser.add_argument("--cp-sat-seconds", type=float, default=60, help="for each dated plan of CP-SAT")
    parser.add_argument("--generations", type=int, default=6, help="for growth")
    parser.add_argument("--changes", type=int, default=200, help="for dated-churn")
    parser.add_argument(
        "--results", type=Path, default=Path("build/bench/results.jsonl"), help="delete it to start anew"
    )
    parser.add_argument("--plot", type=Path, default=Path("build/bench/benchmarks.png"))
    arguments = parser.parse_args()
    if {"public", "tardiness", "tardiness-cp-sat", "melt-shops"}.intersection(arguments.parts) and not arguments.public:
        print("skipping the public instances: no --public FOLDER", file=sys.stderr)

    arguments.results.parent.mkdir(parents=True, exist_ok=True)
    arguments.results.touch()
    rows = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    warm_up()
    for part in arguments.parts:
        for solver, name, seed, run in runs(part, arguments):
            key = {"part": part, "solver": solver, "book": name, "seed": seed}
            if name in (arguments.books or [name]) and not any(key.items() <= row.items() for row in rows):
                print(*key.values(), end=" ", file=sys.stderr, flush=True)
                rows.append(key | run())
                print(rows[-1].get("objective", ""), file=sys.stderr)
                with arguments.results.open("a") as file:
                    print(json.dumps(rows[-1]), file=file)

    from benchmarks.solver.report import plot, tables

    print(tables(rows))
    if any(row["part"] == "swarm" for row in rows):
        plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
