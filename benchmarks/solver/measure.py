"""Single measurements."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.solver import books
from benchmarks.solver.melt_shops import MeltShop
from heatplan import scheduling
from heatplan.scheduling.filling.chains import search as swarm
from heatplan.scheduling.filling.group import Solver
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import Budget
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import validate
from heatplan.scheduling.solve import solve, solve_with, warm_up


def measure(solver: Solver, problem: Problem, seed: int, budget: Budget, **more: object) -> dict[str, object]:
    cpu = time.process_time()
    result = solve_with(solver, problem, seed, budget, None)
    return more | {
        "objective": float(result.score.objective),
        "bound": float(result.lower_bound),
        "leftover": float(result.score.leftover),
        "heats": result.score.heats,
        "generations": result.iterations,
        "seconds": result.seconds,
        "cpu_seconds": time.process_time() - cpu,
    }


def measure_dated(solver: str, problem: Problem, seed: int, seconds: float, **more: object) -> dict[str, object]:
    """heatplan's rules check and score the plan of either solver."""
    started = time.monotonic()
    if solver == "cp-sat":
        from benchmarks.solver import cpsat_timetable

        heats, draws = cpsat_timetable.plan(problem, seed, seconds), ()
        timetable = earliest_timetable(problem, heats)
    else:
        result = solve(problem, seed=seed, budget=Budget(seconds=seconds))
        heats, timetable, draws, more["bound"] = result.heats, result.timetable, result.draws, float(result.lower_bound)
    more["seconds"] = time.monotonic() - started
    validate(problem, heats, timetable, draws)
    found = score(problem, heats, timetable, draws)
    return more | {
        "limit": seconds,
        "objective": float(found.objective),
        "heats": found.heats,
        "sequences": found.timetable.sequences,
        "billet_changes": found.timetable.billet_changes,
        "late_t": found.timetable.late_kg / 1000,
        "drawn_t": sum(draw.kg for draw in draws) / 1000,
    }


def measure_melt_shop(solver: str, shop: MeltShop, seed: int, seconds: float) -> dict[str, object]:
    """heatplan's rules check and score the plan of either solver."""
    started, problem, more = time.monotonic(), shop.problem, {}
    if solver == "cp-sat":
        from benchmarks.solver import cpsat_shop

        heats, timetable, more["bound"] = cpsat_shop.plan(shop, seed, seconds)
    else:
        result = solve(problem, seed=seed, budget=Budget(seconds=seconds))
        heats, timetable = result.heats, result.timetable
    more |= {"limit": seconds, "seconds": time.monotonic() - started}
    validate(problem, heats, timetable)
    found = score(problem, heats, timetable)
    return more | {
        "objective": float(found.objective),
        "heats": found.heats,
        "casts": len(shop.casts),
        "broken": found.timetable.sequences - len(shop.casts),
        "minutes_late": round(found.objective - problem.rules.sequence_cost * found.timetable.sequences),
    }


def _peak_memory(times: int) -> dict[str, object]:
    warm_up()
    problem = books.repeated(books.book("plant-14000"), times)
    found = measure(swarm.search, problem, 0, Budget(seconds=30), orders=len(problem.orders))
    unit = 1 if sys.platform == "darwin" else 1024
    return found | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6}


def peak_memory(times: int) -> dict[str, object]:
    """Of a new process that plans plant-14000 with every order so many times over."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_peak_memory, times).result()


def compile_seconds() -> dict[str, object]:
    """From a copy of the package, which has no cache beside it."""
    program = "from heatplan.scheduling.solve import warm_up; warm_up()"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(scheduling.__file__).parent
        shutil.copytree(source, Path(folder, "heatplan/scheduling"), ignore=shutil.ignore_patterns("__pycache__"))
        environment = os.environ | {"PYTHONPATH": folder, "XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": folder}
        seconds = []
        for _ in range(2):
            started = time.monotonic()
            subprocess.run([sys.executable, "-c", program], env=environment, cwd=folder, check=True)
            seconds.append(time.monotonic() - started)
    return {"first_seconds": seconds[0], "cached_seconds": seconds[1]}
