"""Random numbers for kernels. Each searcher owns its state, so no result depends on threads (SplitMix64)."""

import hashlib
import math
from random import Random

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Ints, inlined, kernel

Rng = NDArray[np.uint64]
_EXPONENTIAL = np.array([-math.log((step + 0.5) / 1024) for step in range(1024)])


def rng_for(*purpose: object) -> Rng:
    digest = hashlib.blake2b(repr(purpose).encode(), digest_size=8).digest()
    # The spare words keep two threads' states off one cache line.
    return np.full(16, int.from_bytes(digest, "little"), dtype=np.uint64)


def between(random: Random, low: float, high: float) -> float:
    """Spread evenly in ratio."""
    return float(low * (high / low) ** random.random())


@inlined
def _bits(rng: Rng) -> int:
    """32 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@inlined
def below(rng: Rng, limit: int) -> int:
    return (_bits(rng) * limit) >> 32


@inlined
def fraction(rng: Rng) -> float:
    """Strictly between 0 and 1."""
    return (_bits(rng) + 0.5) / 4294967296.0


@inlined
def exponential(rng: Rng) -> float:
    """With a mean of 1, from a table, since a logarithm would cost as much as the move that it decides."""
    return _EXPONENTIAL[below(rng, len(_EXPONENTIAL))]  # type: ignore[no-any-return]


@kernel
def shuffle(rng: Rng, values: Ints, start: int, end: int) -> None:
    for last in range(end - 1, start, -1):
        other = start + below(rng, last + 1 - start)
        values[last], values[other] = values[other], values[last]
