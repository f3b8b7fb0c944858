"""CP-SAT on a dated book: its filling models, a greedy casting order, and then a search of large neighbourhoods.

Given the whole circuit at once, CP-SAT barely improves on the greedy order, so it gets many small parts of it instead.
"""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random
from threading import Lock

from ortools.sat.python import cp_model

from benchmarks.solver import cpsat
from benchmarks.solver.circuit import CircuitModel
from benchmarks.solver.dispatch import dispatched, timetable_cost
from heatplan.scheduling.filling.fill import into_groups
from heatplan.scheduling.kernels.clock import Clock, cores
from heatplan.scheduling.model import Heat, Problem

FILLING_SHARE = 1 / 3
STEP_SECONDS = 0.5


def plan(problem: Problem, seed: int, seconds: float) -> list[Heat]:
    started = time.monotonic()
    groups, _ = into_groups(problem)
    with Clock(started, seconds * FILLING_SHARE) as clock:
        cpsat.search([group.search for group in groups if group.is_open], seed, None, clock, lambda *_: None)
    heats = dispatched(problem, [heat for group in groups for heat in group.heats()])
    return improved(problem, heats, seed, started + seconds)


def improved(problem: Problem, heats: list[Heat], seed: int, until: float) -> list[Heat]:
    """Cut the casting order in a few places and let CP-SAT join the pieces, over and over, on every core."""
    best, lock = (timetable_cost(problem, heats), heats), Lock()

    def work(random: Random) -> None:
        nonlocal best
        size = 6.0
        while best[0] and (left := until - time.monotonic()) > 0:
            model = CircuitModel(problem, best[1], _cuts(random, best[1], round(size)))
            solver = cp_model.CpSolver()
            solver.parameters.max_time_in_seconds = min(left, STEP_SECONDS)
            solver.parameters.num_workers = 1
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
            solver.parameters.linearization_level = 0  # The relaxation says next to nothing about lateness.
            status = solver.solve(model.model)
            # The pieces grow in number for as long as most steps are solved to optimality.
            size = max(4, size + (0.25 if status == cp_model.OPTIMAL else -0.75))
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                found = model.casting_order(solver)
                cost = timetable_cost(problem, found)
                with lock:
                    best = (cost, found) if cost <= best[0] else best

    with ThreadPoolExecutor(cores()) as threads:
        list(threads.map(work, [Random(f"{seed} {core}") for core in range(cores())]))
    return best[1]


def _cuts(random: Random, heats: Sequence[Heat], count: int) -> list[int]:
    """Places around one at random: between any heats or only between sequences, and close together or far apart."""
    anywhere = random.random() < 0.3
    places = [at for at, heat in enumerate(heats) if anywhere or heat.opens_sequence] + [len(heats)]
    width = min(len(places), count * random.choice([1, 2, 4, 16]))
    first = min(max(0, random.randint(-count // 2, len(places) - width + count // 2)), len(places) - width)
    return sorted(random.sample(places[first : first + width], min(count, width)))
