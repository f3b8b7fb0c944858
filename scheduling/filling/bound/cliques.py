"""Sets of prescriptions such that every heat lies within one of them."""

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.kernels.compiled import Floats


def covering_sets(compatible: NDArray[np.bool_], kg: Floats, most: int, most_members: int) -> NDArray[np.bool_]:
    """One row per set: the maximal compatible sets, if there are few enough.

    There can be exponentially many, so a set is split only while the limits allow, the worst clash first. A set that
    still holds a clash lets too much share a heat, which weakens the bound but leaves it true.
    """
    clashes = (~compatible).astype(np.float64)
    weight = kg + 1

    def worst_clash(members: NDArray[np.bool_]) -> tuple[float, int]:
        shut_out = members * (clashes @ (weight * members))
        return float(shut_out.max()), int(shut_out.argmax())

    sets = [np.ones(len(kg), dtype=np.bool_)]
    worst = [worst_clash(sets[0])]
    for _ in range(4 * most):
        at = max(range(len(sets)), key=lambda at: worst[at][0])
        if len(sets) >= most or np.sum(sets) >= most_members or not worst[at][0]:
            break
        members, (_, kind) = sets.pop(at), worst.pop(at)
        without = members.copy()
        without[kind] = False
        for part in (without, members & compatible[kind]):
            if not sets or (part & ~np.array(sets)).any(axis=1).all():
                sets.append(part)
                worst.append(worst_clash(part))
    return np.array(sets)
