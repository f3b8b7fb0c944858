"""What a group's lots can give to its due orders, as arrays for the bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.pool import COST_UNIT, Pool
from heatplan.scheduling.kernels.compiled import Floats, Ints
from heatplan.scheduling.model import Problem
from heatplan.scheduling.yard import suits


@dataclass(frozen=True, slots=True)
class Supply:
    kg: Ints
    """Of each lot that some due order can draw from."""
    suited: NDArray[np.bool_]
    """For each kind of order and each of these lots."""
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
        return cls(kg[usable], suited[:, usable], draws[:, usable], price, price * int(kg.sum()))

    @classmethod
    def none(cls, pool: Pool) -> "Supply":
        suited = np.zeros((len(pool.compatible), 0), dtype=np.bool_)
        return cls(np.zeros(0, dtype=np.int64), suited, np.zeros((len(pool.orders), 0), dtype=np.int64), 0.0, 0.0)

    @property
    def heaviest_draw(self) -> Ints:
        heaviest: Ints = self.draws.max(axis=1, initial=0)
        return heaviest

    def beyond_lots_kg(self, pool: Pool) -> Ints:
        """What heats must hold of each order, even if it has to itself all the lots that suit it."""
        return np.maximum(0, pool.orders["least"] - self.draws.sum(axis=1))  # type: ignore[no-any-return]

    def load_cost(self, pool: Pool, room_price: float, excess_kg: Ints, drawable_kg: Ints | int) -> Floats:
        """The least for room and shortfalls, less what draws save, where orders weigh so much more than their heats."""
        drawn_kg = drawable_kg if self.price > room_price else np.clip(excess_kg, 0, drawable_kg)
        left_kg = excess_kg - drawn_kg
        cost: Floats = np.where(left_kg > 0, pool.terms.short, -room_price) * left_kg - self.price * drawn_kg
        return cost
