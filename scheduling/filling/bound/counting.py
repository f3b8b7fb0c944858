"""A bound for each number of heats, from weights and counts alone. It takes well under a millisecond."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.pool import Pool
from heatplan.scheduling.kernels.compiled import Floats, Ints, Table


@dataclass(frozen=True, slots=True)
class Bound:
    fewest_heats: int
    by_heats: Floats
    """For the fewest heats and each number above. The last entry holds for all that follow."""

    @property
    def value(self) -> float:
        return float(self.by_heats.min())

    def at(self, heats: int) -> float:
        if heats < self.fewest_heats:
            return np.inf
        return float(self.by_heats[min(heats - self.fewest_heats, len(self.by_heats) - 1)])

    def raised(self, value: float, fewest_heats: int = 0) -> "Bound":
        dropped = max(0, fewest_heats - self.fewest_heats)
        kept = self.by_heats[min(dropped, len(self.by_heats) - 1) :]
        return Bound(self.fewest_heats + dropped, np.maximum(kept, value))

    def plus(self, cost: float) -> "Bound":
        return Bound(self.fewest_heats, self.by_heats + cost)


def ceiling(dividend: Ints, divisor: Ints | int) -> Ints:
    return -(-dividend // divisor)


def _suits_any(pool: Pool, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each order, whether it may share a heat with one of the chosen."""
    kinds = pool.orders["kind"]
    return np.asarray(pool.compatible[np.unique(kinds[chosen])].any(axis=0))[kinds]  # type: ignore[no-any-return]


def heaviest_heat(pool: Pool) -> Ints:
    """For each order, the most that a heat with it can weigh."""
    orders, terms = pool.orders, pool.terms
    meets_extra = _suits_any(pool, orders["extra"])
    plain = np.where(meets_extra, max(terms.heat_kg, terms.extra_heat_kg), terms.heat_kg)
    return np.where(orders["extra"], terms.extra_heat_kg, plain)


def usable_later(pool: Pool) -> Ints:
    """The later orders that suit some due order."""
    orders = pool.orders
    return np.flatnonzero(~orders["due"] & _suits_any(pool, orders["due"]))


def room_prices(pool: Pool) -> list[tuple[float, float]]:
    """Room that due orders leave costs at least price × kg - rebate, for each of these prices and rebates."""
    terms = pool.terms
    if terms.non_planned <= terms.early:
        return [(terms.non_planned, 0.0)]
    later_kg = int(pool.orders["kg"][usable_later(pool)].sum())
    return [(terms.early, 0.0), (terms.non_planned, (terms.non_planned - terms.early) * later_kg)]


def counting_bound(pool: Pool) -> Bound:
    orders, terms = pool.orders, pool.terms
    needed = orders["least"] > 0
    if not needed.any():
        return Bound(0, np.zeros(1))
    must, weight = orders[needed], heaviest_heat(pool)[needed]
    parts = ceiling(must["least"], weight)
    due_kg = int(orders["kg"][orders["due"]].sum())
    fewest = max(int(parts.max()), clashing_heats(pool, must, int(weight.max()), kg_by_kind(pool, must)))
    most = int(ceiling(orders["kg"][orders["due"]], min(terms.heat_kg, terms.extra_heat_kg)).sum())
    heats = np.arange(fewest, max(fewest, most) + 1)

    total_kg = _lightest_total(pool, heats, must["kg"].sum() - most_short_kg(must, parts, heats))
    heats, total_kg = heats[total_kg >= 0], total_kg[total_kg >= 0]
    forced = int((parts - 1 + must["settled"]).sum())
    # Every heat holds a due order.
    further = np.maximum(crowded_parts(must, parts, int(weight.max()), heats), heats - orders["due"].sum() - forced)

    # An order that its fewest parts cannot hold whole either takes one more, or leaves its rest as room elsewhere.
    rests = np.maximum(0, must["kg"] - parts * weight)
    cost = terms.part * further
    for price, rebate in room_prices(pool):
        room = price * (total_kg - due_kg) - rebate
        cost = np.maximum(cost, room + np.maximum(terms.part * further, np.minimum(terms.part, price * rests).sum()))
    short = np.maximum(0, due_kg - heats * int(heaviest_heat(pool).max()))
    return Bound(int(heats[0]), terms.part * forced + cost + terms.short * short)


def most_short_kg(must: Table, parts: Ints, heats: Ints) -> Ints:
    """A short order takes all of its heats for itself, so few heats allow few shortfalls: a fractional knapsack."""
    slack = must["kg"] - must["least"]
    order = np.argsort(-slack / parts, kind="stable")
    taken, given = np.append(0, parts[order].cumsum()), np.append(0, slack[order].cumsum())
    return np.asarray(np.interp(heats, taken, given) + 1e-3, dtype=np.int64)


def _lightest_total(pool: Pool, heats: Ints, load_kg: Ints) -> Ints:
    """The least that so many heats can weigh while they hold the load, or -1 if they cannot."""
    orders, terms = pool.orders, pool.terms
    extra = orders["extra"]
    fewest_extra = (
        ceiling(orders["least"][extra].sum(), terms.extra_heat_kg) if not extra[orders["due"]].all() else heats
    )
    most_extra = heats if extra.any() else 0
    step = terms.extra_heat_kg - terms.heat_kg
    ends = [heats * terms.heat_kg + step * count for count in (fewest_extra, most_extra)]
    lightest, heaviest = np.minimum(*ends), np.maximum(*ends)
    total = lightest + abs(step) * ceiling(np.maximum(0, load_kg - lightest), abs(step) or 1)
    return np.where((load_kg <= heaviest) & (fewest_extra <= heats), total, -1)


def crowded_parts(must: Table, parts: Ints, weight: int, heats: Ints) -> Ints:
    """Parts beyond the fewest. Unless an order takes one, no two rests of over half a heat share a heat."""
    full = ceiling(must["least"], weight) - 1
    over_half = full.sum() + (2 * (must["least"] - full * weight) > weight).sum()
    return np.maximum(0, over_half - heats - (parts - 1 - full).sum())  # type: ignore[no-any-return]


def kg_by_kind(pool: Pool, must: Table) -> Ints:
    return np.bincount(must["kind"], must["least"], len(pool.compatible)).astype(np.int64)


def clashing_heats(pool: Pool, must: Table, heaviest: int, kg: Ints) -> int:
    """Heats for prescriptions that all clash with each other, or for unsplittable orders of which no two fit."""
    kinds = len(pool.compatible)
    large = must["small"] & (2 * must["least"] > heaviest)
    heats = np.maximum(ceiling(kg, heaviest), np.bincount(must["kind"][large], minlength=kinds))
    found, left = 0, heats > 0
    for kind in np.argsort(pool.compatible[:, left] @ heats[left] / np.maximum(heats, 1), kind="stable"):
        if left[kind]:
            found += int(heats[kind])
            left &= ~pool.compatible[kind]
    return max(found, int(large.sum()))
