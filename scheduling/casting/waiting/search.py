"""Puts runs in order and says how long each waits. Particles fly from the best order so far, each at its own heat."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise, takewhile
from random import Random

import numpy as np

from heatplan.scheduling.casting.waiting.annealing import CoolingSchedule, Particle, anneal
from heatplan.scheduling.casting.waiting.runs import Run, SearchData, search_data
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import NONE, ROUNDING
from heatplan.scheduling.kernels.rng import between, rng_for
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.hours import moment, seconds
from heatplan.scheduling.rules.timetable import caster_of

GENERATIONS, PARTICLES = 6, 2
# These were set on synthetic years of orders. Temperatures are in the price of opening a sequence.
HOT, COLD = (0.05, 0.4), 0.01
MOVES_PER_RUN = 200
_LEAST_MOVES_PER_RUN = 20
_RUNS_PER_WORK = 2
_PATIENCE = 3


def search(problem: Problem, runs: Sequence[Run], seed: int, iterations: int | None, clock: Clock) -> list[Heat]:
    """The heats in casting order, with their sequences and waits. The runs of placed heats come first, and stay."""
    if not runs:
        return []
    head = list(takewhile(lambda run: run.heats[0].placed or run.heats[0].after is not None, runs))
    data, random = search_data(problem, runs, len(head)), Random(seed)
    scale = max(float(np.median(data.links["opening"])), data.terms.move, 1.0)
    best = Particle.at(data, _first_order(data, runs))
    # No time limit cuts this short, since one new run in a bad place can hold up all that follow it.
    descent = CoolingSchedule(_LEAST_MOVES_PER_RUN * len(runs), ROUNDING, ROUNDING)
    anneal(data, best, rng_for(seed), descent, np.zeros(1, dtype=np.int64))
    idle = 0
    for _ in range(GENERATIONS if iterations is None else iterations):
        if clock.left <= 0 or idle == _PATIENCE:
            break
        affordable = 0.8 * clock.rate * clock.left * _RUNS_PER_WORK / (PARTICLES * len(runs))
        moves = int(min(MOVES_PER_RUN * len(runs), len(runs) ** 3, affordable))
        particles = [Particle.at(data, best.best) for _ in range(PARTICLES)]
        coolings = [CoolingSchedule(moves, scale * between(random, *HOT), scale * COLD) for _ in particles]
        clock.run(
            [partial(_fly, data, *pair, random.random(), clock.halt) for pair in zip(particles, coolings, strict=True)]
        )
        leader = min(particles, key=lambda particle: particle.cost)
        best, idle = (leader, 0) if leader.cost < best.cost - ROUNDING else (best, idle + 1)
    return _heats(problem, runs, best)


def _fly(data: SearchData, particle: Particle, cooling: CoolingSchedule, seed: float, halt: Ints) -> float:
    return anneal(data, particle, rng_for(seed), cooling, halt) * len(particle.best) / _RUNS_PER_WORK


def _first_order(data: SearchData, runs: Sequence[Run]) -> Ints:
    """Published runs stand as they did, and new ones go where they are wanted."""
    table, placed = data.runs[:-1], data.terms.placed
    places = np.maximum.reduceat(data.published_places, table["first_heat"])
    published = sorted((at for at in range(placed, len(runs)) if places[at] != NONE), key=lambda at: places[at])
    # No run is cast after those behind it are wanted.
    latest = list(accumulate(table["wanted"][published[::-1]].tolist(), min))[::-1]
    turn = {at: (place, np.inf) for place, at in enumerate(published)}
    for at in range(placed, len(runs)):
        turn.setdefault(at, (bisect_left(latest, table["wanted"][at]), table["wanted"][at]))
    for at in range(placed, len(runs)):
        if runs[at].heats[0].after is not None:
            turn[at] = turn[at - 1]
    order = [*range(placed), *sorted(turn, key=lambda at: (turn[at], at))]
    return np.array([2 * at + runs[at].heats[0].opens_sequence for at in order])


def _heats(problem: Problem, runs: Sequence[Run], particle: Particle) -> list[Heat]:
    origin, heats = seconds(caster_of(problem).start), []
    for at, (sequence, following) in enumerate(pairwise(particle.sequences)):
        tokens = particle.best[sequence["first"] : following["first"]]
        for place, heat in enumerate(heat for token in tokens for heat in runs[token >> 1].heats):
            opens = bool(at and not place)
            start = moment(origin + int(sequence["start"])) if opens else None
            heats.append(replace(heat, opens_sequence=opens, not_before=start))
        if following["first"] == len(particle.best):
            break
    return heats
