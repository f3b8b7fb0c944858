"""Simulated annealing over the order of runs."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.casting.waiting.runs import SearchData
from heatplan.scheduling.casting.waiting.timing import SEQUENCE, moved, timed
from heatplan.scheduling.kernels.compiled import Floats, Ints, Table, entry, inlined
from heatplan.scheduling.kernels.costs import ROUNDING
from heatplan.scheduling.kernels.rng import Rng, below, exponential

_STAGES = 32


class CoolingSchedule(NamedTuple):
    moves: int
    hot: float
    cold: float


class Particle(NamedTuple):
    """Its best order with the cost and the sequences of that, and what a flight works on."""

    best: Ints
    rank: Floats
    sequences: Table
    tokens: Ints
    draft: Ints
    scratch: Ints

    @classmethod
    def at(cls, data: SearchData, tokens: Ints) -> "Particle":
        sequences, scratch = np.zeros(len(tokens) + 2, dtype=SEQUENCE), np.zeros_like(data.published_places)
        return cls(tokens.copy(), np.full(1, np.inf), sequences, tokens.copy(), tokens.copy(), scratch)

    @property
    def cost(self) -> float:
        return float(self.rank[0])


@inlined
def _copy(source: Ints, start: int, end: int, target: Ints, to: int) -> int:
    for place in range(start, end):
        target[to + place - start] = source[place]
    return to + end - start


@inlined
def _draft_move(data: SearchData, particle: Particle, rng: Rng) -> tuple[int, int]:
    """Two stretches of the order change places, or a run opens a sequence or stops to. Returns where it differs."""
    tokens, first, count = particle.tokens, data.terms.placed, len(particle.tokens)
    a = first + below(rng, count - first)
    if a == count - 1 or below(rng, 16) == 0:
        particle.draft[a] ^= 1
        return a, a + 1
    short, far = 1 + below(rng, 1 << below(rng, 3)), 1 + below(rng, 2 << below(rng, 5))
    b = min(a + (short if below(rng, 2) else far), count - 1)
    between = below(rng, 8) if below(rng, 4) == 0 else 0
    c = min(b + between, count - 1)
    d = min(c + (far if b - a == short and not between else short), count)
    to = _copy(tokens, c, d, particle.draft, a)
    to = _copy(tokens, b, c, particle.draft, to)
    _copy(tokens, a, b, particle.draft, to)
    return a, d


@entry
def anneal(data: SearchData, particle: Particle, rng: Rng, cooling: CoolingSchedule, halt: Ints) -> int:
    """Anneal a new particle. Returns the moves made."""
    count, made = len(particle.tokens), 0
    cost = timed(data, particle.tokens, particle.sequences)
    cost += data.terms.move * moved(data, particle.tokens, particle.scratch)
    particle.rank[0] = cost
    for stage in range(_STAGES if count > data.terms.placed else 0):
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** (stage / (_STAGES - 1))
        while made < cooling.moves * (stage + 1) // _STAGES and not halt[0]:
            made += 1
            start, end = _draft_move(data, particle, rng)
            limit, new = cost + temperature * exponential(rng), timed(data, particle.draft, particle.sequences)
            if new <= limit:
                new += data.terms.move * moved(data, particle.draft, particle.scratch)
            if new > limit:
                _copy(particle.tokens, start, end, particle.draft, start)
                continue
            cost = new
            _copy(particle.draft, start, end, particle.tokens, start)
            if cost < particle.rank[0] - ROUNDING:
                particle.rank[0] = cost
                _copy(particle.tokens, 0, count, particle.best, 0)
    timed(data, particle.best, particle.sequences)
    return made
