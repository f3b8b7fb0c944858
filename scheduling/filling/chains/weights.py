"""The prices and temperatures of one annealing. They are drawn anew for each, since no one setting suits every book.

Energy is measured in kilograms of non-planned steel, and temperatures scale with the heat's weight.
"""

from random import Random
from typing import NamedTuple

from heatplan.scheduling.filling.chains.working_plan import Prices
from heatplan.scheduling.filling.pool import Terms
from heatplan.scheduling.kernels.rng import between


class Weights(NamedTuple):
    prices: Prices
    hot: float
    cold: float
    last_over_price: float


_HOT = 1 / 90
"""In heats."""
_EASY_PART = 1 / 13
"""In heats: what an extra part costs at the paper's weights. The other figures here go with this price."""
_OVER_PRICE = 15.0
_DEAREST_SHORTFALL = 200.0


def _in_kg(terms: Terms, cost: float) -> float:
    """A cost as kilograms, but no more than settles every choice."""
    most = 4.0 * terms.heat_kg
    return min(most, cost / terms.non_planned) if terms.non_planned else most * (cost > 0)


def for_objective(terms: Terms, random: Random, *, tight: bool, filling: bool, steady: bool, fine: bool) -> Weights:
    """For lowering the objective.

    `tight`: the heats cannot hold all that is due. `filling`: later orders count.
    `steady`: disturb few published heats. `fine`: less than an extra part is left to gain, so single kilograms tell.
    """
    weight = float(terms.heat_kg)
    # Even free parts get a price, or all heats would end in one chain, which is slow to pour.
    part = max(_in_kg(terms, terms.part), between(random, weight / 5000, weight / 20))
    dearness = part / (_EASY_PART * weight)
    hot = weight * _HOT * min(1.0, dearness) * between(random, 0.5, 2)
    over = max(2.0, _OVER_PRICE * min(1.0, dearness)) * between(random, 0.7, 1.5)
    last_over = over * between(random, 1.5, 8 * max(1.0, dearness) if random.random() < 0.3 else 6)
    cold = hot / between(random, 1.5, 12)
    if random.random() < (0.8 if fine else 0.15):
        colder = between(random, 2, 20)
        hot, cold, over, last_over = hot / colder, cold / colder, over / colder, last_over / colder
    kept = max(_in_kg(terms, terms.change), between(random, weight / 5000, weight / 50))
    if steady:
        hot = min(max(hot, part / 8), kept / between(random, 2, 10))
        cold = min(cold, hot / 2)
        over = between(random, min(0.5, over), over)
        last_over = max(last_over, between(random, 1, 100) * kept / (weight / 50))
    early = min(4.0, terms.early / terms.non_planned) if terms.non_planned else 1.0 + (terms.early > 0)
    # Until the last polish a later order has to earn its place, or it would only be in the way.
    early = early if filling else max(early, 1.0) + 0.02
    # Overfilling must never be a cheaper way to shed weight than falling short.
    missing = _in_kg(terms, terms.short) if terms.non_planned else float(terms.short > 0)
    missing = min(missing, _DEAREST_SHORTFALL)
    over, last_over = over + missing, last_over + missing
    prices = Prices(part, 1.0, early, hot, missing, over, kept, weight, tight or filling)
    return Weights(prices, hot, cold, last_over)


def for_leftover(terms: Terms, random: Random, *, refill: bool) -> Weights:
    """The objective is priced so that it cannot rise, and the leftover decides.

    To `refill`, room may stand empty for a while although filling it lowers the objective. That lets room gather.
    """
    weight, firm = float(terms.heat_kg), 1e4
    early = firm * terms.early
    spare = firm * terms.non_planned + 1
    if refill and spare > early:
        spare = early + between(random, 1, 10)
    kept = firm * terms.change + 1e3 * (weight + terms.part / 1000)
    over = 100 * (spare + early + kept + firm * (terms.part + terms.short))
    part, missing = firm * terms.part + weight / 200, firm * terms.short
    prices = Prices(part, spare, early, terms.part / 1000, missing, over, kept, spare * weight, True)
    return Weights(prices, weight * _HOT * between(random, 0.5, 3), weight / 20_000, over)
