"""Random numbers for kernels. Each searcher owns its state, so no result depends on threads (SplitMix64)."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.compiled import Ints, inlined, kernel

Dice = NDArray[np.uint64]


def dice_for(*purpose: object) -> Dice:
    digest = hashlib.blake2b(repr(purpose).encode(), digest_size=8).digest()
    # The spare words keep two threads' states off one cache line.
    return np.full(16, int.from_bytes(digest, "little"), dtype=np.uint64)


@inlined
def _bits(dice: Dice) -> int:
    """32 random bits."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = dice[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(32))  # type: ignore[return-value]


@inlined
def below(dice: Dice, limit: int) -> int:
    return (_bits(dice) * limit) >> 32


@inlined
def fraction(dice: Dice) -> float:
    """Strictly between 0 and 1."""
    return (_bits(dice) + 0.5) / 4294967296.0


@kernel
def shuffle(dice: Dice, values: Ints, start: int, end: int) -> None:
    for last in range(end - 1, start, -1):
        other = start + below(dice, last + 1 - start)
        values[last], values[other] = values[other], values[last]
