"""What a group's lots can give to its due orders, as arrays for the bounds."""

from dataclasses import dataclass

import numpy as np

from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.model import Problem
from heatplan.scheduling.yard import suits


@dataclass(frozen=True, slots=True)
class Supply:
    kg: Ints
    """Of each lot that some due order can draw from."""
    draws: Ints
    """The heaviest draw of each of the pool's orders from each of these lots. It is 0 where there can be none."""
    price: float
    """Per kilogram that stays."""
    untouched_cost: float
    """Of the whole yard, if nothing is drawn."""

    @classmethod
    def of(cls, problem: Problem, pool: Pool) -> "Supply":
        orders, sharing = pool.orders, problem.rules.sharing
        lots = [problem.lots[code] for code in sorted(problem.lots)]
        kg = np.array([lot.kg for lot in lots], dtype=np.int64)
        suited = np.zeros((len(pool.compatible), len(lots)), dtype=np.bool_)
        due = np.flatnonzero(orders["due"])
        # A group has one billet, so the prescription decides.
        for kind, at in dict(zip(orders["kind"][due].tolist(), due.tolist(), strict=True)).items():
            order = problem.orders[pool.codes[at]]
            suited[kind] = [suits(lot, order.prescription, order.billet, sharing) for lot in lots]
        lightest = np.maximum(orders["smallest"], orders["small"] * orders["least"])
        possible = suited[orders["kind"]] & orders["due"][:, None] & (kg >= lightest[:, None])
        draws, usable = possible * np.minimum(orders["kg"][:, None], kg), possible.any(axis=0)
        price = float(problem.rules.yard_cost * COST_UNIT / 1000)
        return cls(kg[usable], draws[:, usable], price, price * int(kg.sum()))
