"""Billets, and how many kilograms of them an order needs."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple


class Cut(NamedTuple):
    """One billet of a size and a length."""

    length_m: Decimal
    kg: int


class BilletSize(NamedTuple):
    kg_per_m: Decimal
    length_m: Decimal
    """The usual one, to which a heat's rest is cut."""

    def cut(self, length_m: Decimal | None = None) -> Cut:
        length_m = length_m or self.length_m
        return Cut(length_m, max(1, round(self.kg_per_m * length_m)))


def step_kg(cut: Cut | None) -> int:
    """Steel whose billets have no weight is planned to the kilogram."""
    return cut.kg if cut else 1


def rounded_down(kg: int, step: int) -> int:
    return kg - kg % step


def rounded_up(kg: int, step: int) -> int:
    return kg + -kg % step


class Need(NamedTuple):
    """What turns an order's own tonnes into those that are cast for it. These fields are a stored format."""

    yield_: Decimal = Decimal(1)
    cut: Cut | None = None

    def kg(self, ordered_kg: int) -> int:
        kg = ordered_kg if self.yield_ == 1 else math.ceil(ordered_kg / Fraction(self.yield_))
        return rounded_up(kg, self.cut.kg) if self.cut else kg

    def spared_kg(self, ordered_kg: int, delivered_kg: int) -> int:
        """What a delivery takes off the need, so that just what the open rest needs is left."""
        return self.kg(ordered_kg) - self.kg(ordered_kg - delivered_kg)
