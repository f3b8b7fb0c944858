"""Puts runs in order and says how long each waits. Particles fly from the best order so far, each at its own heat."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise, takewhile
from random import Random

import numpy as np

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.casting.waiting.annealing import CoolingSchedule, Particle, anneal
from heatplan.scheduling.casting.waiting.runs import Run, SearchData, search_data
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import NONE, ROUNDING
from heatplan.scheduling.kernels.rng import between, rng_for
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.hours import DAY, MINUTE, moment, seconds, shortest_stretch
from heatplan.scheduling.rules.timetable import caster_of

GENERATIONS, PARTICLES = 6, 2
# These were set on synthetic years of orders. Temperatures are in the price of opening a sequence.
HOT, COLD = (0.05, 0.4), 0.01
MOVES_PER_RUN = 200
_LEAST_MOVES_PER_RUN = 20
_RUNS_PER_WORK = 2
_PATIENCE = 3
_FEW_SEQUENCES = 4
"""A stretch of working hours that holds more loses too little at its end to be worth a second search."""


def search(problem: Problem, runs: Sequence[Run], seed: int, iterations: int | None, clock: Clock) -> list[Heat]:
    """The heats in casting order, with their sequences and waits. The runs of placed heats come first, and stay.

    Whole runs are quick to put in order, but one that does not fit the rest of a shift leaves the caster idle. So where
    shifts are short and steel is late, a second search goes on from that order heat by heat.
    """
    if not runs:
        return []
    head = list(takewhile(lambda run: run.heats[0].placed or run.heats[0].after is not None, runs))
    data, random = search_data(problem, runs, len(head)), Random(seed)
    may_cut = _has_short_stretches(caster_of(problem)) and any(len(run.heats) > 1 for run in runs[len(head) :])
    with clock.share(0.5 if may_cut else 1.0):
        best = _improved(data, _first_order(data, runs), seed, random, iterations, clock)
    if may_cut and (late := _late_cost(data, best)):
        pieces, tokens = _heat_by_heat(runs, len(head), best)
        # Waiting is to be worth what it was, although each piece now earns by it.
        finer = search_data(problem, pieces, len(head))._replace(waiting=data.waiting * len(runs) / len(pieces))
        other = _improved(finer, tokens, seed, random, iterations, clock)
        if _late_cost(finer, other) < late - ROUNDING:
            runs, best = pieces, other
    return _heats(problem, runs, best)


def _improved(
    data: SearchData, tokens: Ints, seed: int, random: Random, iterations: int | None, clock: Clock
) -> Particle:
    scale, runs = max(float(np.median(data.links["opening"])), data.terms.move, 1.0), len(tokens)
    best = Particle.at(data, tokens)
    # No time limit cuts this short, since one new run in a bad place can hold up all that follow it.
    descent = CoolingSchedule(_LEAST_MOVES_PER_RUN * runs, ROUNDING, ROUNDING)
    anneal(data, best, rng_for(seed), descent, np.zeros(1, dtype=np.int64))
    idle = 0
    for _ in range(GENERATIONS if iterations is None else iterations):
        if clock.left <= 0 or idle == _PATIENCE:
            break
        affordable = 0.8 * clock.rate * clock.left * _RUNS_PER_WORK / (PARTICLES * runs)
        moves = int(min(MOVES_PER_RUN * runs, runs**3, affordable))
        particles = [Particle.at(data, best.best) for _ in range(PARTICLES)]
        coolings = [CoolingSchedule(moves, scale * between(random, *HOT), scale * COLD) for _ in particles]
        clock.run(
            [partial(_fly, data, *pair, random.random(), clock.halt) for pair in zip(particles, coolings, strict=True)]
        )
        leader = min(particles, key=lambda particle: particle.cost)
        best, idle = (leader, 0) if leader.cost < best.cost - ROUNDING else (best, idle + 1)
    return best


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


def _has_short_stretches(caster: Caster) -> bool:
    """Whether whole runs can leave much working time unused, as each stretch may end with almost one to spare."""
    sequence = MINUTE * (caster.turnaround_minutes + caster.tundish_heats * caster.heat_minutes)
    return shortest_stretch(caster) <= max(DAY, _FEW_SEQUENCES * sequence)


def _sequences(particle: Particle) -> Iterator[tuple[int, Ints]]:
    """The start and the tokens of each. The first is the one that has begun, which may be empty."""
    for sequence, following in pairwise(particle.sequences):
        yield int(sequence["start"]), particle.best[sequence["first"] : following["first"]]
        if following["first"] == len(particle.best):
            break


def _late_cost(data: SearchData, particle: Particle) -> float:
    cost = 0.0
    for start, tokens in _sequences(particle):
        for run in data.runs[tokens >> 1]:
            lines = data.lines[run["first_line"] : run["first_line"] + run["lines"]]
            # Not a dot product, whose order of adding, and so its last digit, depends on the processor.
            cost += float((lines["rate"] * np.maximum(0, start - lines["on_time"])).sum())
            start += run["length"]
    return cost


def _heat_by_heat(runs: Sequence[Run], placed: int, particle: Particle) -> tuple[list[Run], Ints]:
    """A run for each heat but the placed ones, and the tokens that give those the same order and sequences."""
    cut = [[run] if at < placed else [Run([heat], run.day) for heat in run.heats] for at, run in enumerate(runs)]
    firsts = [0, *accumulate(map(len, cut))]
    tokens = []
    for at, (_, own) in enumerate(_sequences(particle)):
        pieces = (piece for token in own for piece in range(firsts[token >> 1], firsts[(token >> 1) + 1]))
        tokens += [2 * piece + bool(at and not place) for place, piece in enumerate(pieces)]
    return [piece for pieces_of_run in cut for piece in pieces_of_run], np.array(tokens)


def _heats(problem: Problem, runs: Sequence[Run], particle: Particle) -> list[Heat]:
    origin, heats = seconds(caster_of(problem).start), []
    for at, (start, tokens) in enumerate(_sequences(particle)):
        for place, heat in enumerate(heat for token in tokens for heat in runs[token >> 1].heats):
            opens = bool(at and not place)
            heats.append(replace(heat, opens_sequence=opens, not_before=moment(origin + start) if opens else None))
    return heats
