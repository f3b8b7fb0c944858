"""Simulated annealing within a given number of heats, and the first fit that gives it a valid start."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.filling.chains.moves import Candidates, step, tidy
from heatplan.scheduling.filling.chains.pouring import outlay
from heatplan.scheduling.filling.chains.search_data import SearchData
from heatplan.scheduling.filling.chains.working_plan import (
    NONE,
    Prices,
    WorkingPlan,
    adopt,
    appraise,
    copy_tokens,
    energy,
    load,
    save,
    vacancy,
)
from heatplan.scheduling.kernels.compiled import Floats, Ints, entry, inlined, kernel
from heatplan.scheduling.kernels.rng import Rng, exponential, fraction
from heatplan.scheduling.swarm.cooling import STAGES, Cooling, temperature_at

_FIRST_FIT_REACH = 4000
_OUTLAY, _CHANGES, _LEFTOVER, _HEATS, _OBJECTIVE, _KEPT = range(6)


class Best(NamedTuple):
    """The best valid plan met so far."""

    layout: Ints
    rank: Floats
    """By the constants above. The first three compare, in that order."""

    @classmethod
    def none(cls, items: int) -> "Best":
        return cls(np.zeros((3, items), dtype=np.int64), np.full(6, np.inf))

    def copy(self) -> "Best":
        return Best(self.layout.copy(), self.rank.copy())

    @property
    def key(self) -> tuple[float, ...]:
        return tuple(self.rank[:_HEATS].tolist())

    @property
    def exists(self) -> bool:
        return bool(self.rank[_OUTLAY] < np.inf)

    @property
    def outlay(self) -> float:
        return float(self.rank[_OUTLAY])

    @property
    def leftover(self) -> float:
        return float(self.rank[_LEFTOVER])

    @property
    def heats(self) -> int:
        return int(self.rank[_HEATS])

    @property
    def objective(self) -> float:
        return float(self.rank[_OBJECTIVE])

    @property
    def kept(self) -> float:
        """How many of its heats are published ones."""
        return float(self.rank[_KEPT])


class Flight(NamedTuple):
    cooling: Cooling
    """Of each round."""
    most_heats: int
    rounds: int
    """Each starts from the same layout."""
    last_over_price: float
    """The price of breaking the rules rises to this, so that a round ends on a valid plan if it can."""
    enough: tuple[float, float, float]
    """The search stops at a plan whose rank is nowhere above this."""


@inlined
def is_enough(rank: Floats, enough: tuple[float, float, float]) -> bool:
    return bool(rank[_OUTLAY] <= enough[0] and rank[_CHANGES] <= enough[1] and rank[_LEFTOVER] <= enough[2])


@inlined
def _note(data: SearchData, working: WorkingPlan, best: Best) -> bool:
    """Keep the working plan if it is valid and the best so far."""
    total, rank = working.total[0], best.rank
    if total.over:
        return False
    terms = data.terms
    tundishes = terms.tundish * -(-(total.heats + terms.other_heats) // terms.tundish_heats)
    cost, changes = outlay(terms, total) + tundishes, -float(total.kept + total.same)
    leftover = 1000.0 * total.spare + data.terms.part * total.begun
    if (cost, changes, leftover) >= (rank[_OUTLAY], rank[_CHANGES], rank[_LEFTOVER]):
        return False
    rank[_OUTLAY], rank[_CHANGES], rank[_LEFTOVER], rank[_HEATS] = cost, changes, leftover, total.heats
    rank[_OBJECTIVE], rank[_KEPT] = cost - tundishes + terms.change * total.kept, total.same
    save(working.places, working.chains, best.layout)
    return True


@kernel
def _squeeze(data: SearchData, working: WorkingPlan, prices: Prices, rng: Rng, most_heats: int) -> None:
    """Take heats away from the chains with the most room, more or less, until there are few enough."""
    power = 6 * fraction(rng)
    while working.total[0].heats > most_heats:
        chosen, most_room = 0, -1.0
        for at in range(len(working.chains)):
            chain = working.chains[at]
            if chain.heats:
                # An order that suits few others would find no other heat.
                reach, item = 1.0, chain.first
                while item != NONE:
                    reach, item = min(reach, data.items[item].reach), working.places[item].next
                room = max(1, chain.heats * data.terms.heat_kg - chain.least) * reach**power * (0.3 + fraction(rng))
                if room > most_room:
                    chosen, most_room = at, room
        chain = working.chains[chosen]
        size = copy_tokens(working, chain.first, chain.size, working.draft_tokens[0], 0)
        appraise(data, working.scratch, prices, working.draft_tokens[0], size, chain.heats - 1, working.drafts[0])
        adopt(data, working, prices, chosen, 0)


@inlined
def _with_over(prices: Prices, over: float) -> Prices:
    part, spare, early, begun, missing, _, kept, heat, watch_spare = prices
    return Prices(part, spare, early, begun, missing, over, kept, heat, watch_spare)


@entry
def anneal(
    data: SearchData,
    working: WorkingPlan,
    start: Prices,
    candidates: Candidates,
    rng: Rng,
    flight: Flight,
    layout: Ints,
    best: Best,
    halt: Ints,
) -> int:
    """Anneal the layout in place, noting what is better than `best`. Returns the work done."""
    total = working.total[0]
    total.work = 0
    for _round in range(flight.rounds):
        load(data, working, start, layout)
        _note(data, working, best)
        _squeeze(data, working, start, rng, flight.most_heats)
        for stage in range(STAGES):
            cooled = stage / (STAGES - 1)
            temperature = temperature_at(flight.cooling, stage)
            over = start.over * (flight.last_over_price / start.over) ** (cooled * cooled)
            prices = _with_over(start, over)
            for at in range(len(working.chains)):
                working.chains[at].energy = energy(prices, working.chains[at])
            until = total.work + flight.cooling.work // STAGES
            while total.work <= until:
                if halt[0] or is_enough(best.rank, flight.enough):
                    save(working.places, working.chains, layout)
                    return int(total.work)
                allowance = temperature * exponential(rng)
                if step(data, working, prices, candidates, rng, flight.most_heats, allowance):
                    _note(data, working, best)
    save(working.places, working.chains, layout)
    return int(total.work)


@kernel
def _fits(data: SearchData, working: WorkingPlan, prices: Prices, at: int, item: int) -> bool:
    """Draft the chain with the item in front, and tell whether that is valid and splits no further order."""
    chain, tokens, draft = working.chains[at], working.draft_tokens[0], working.drafts[0]
    tokens[0] = 2 * item
    size = copy_tokens(working, chain.first, chain.size, tokens, 1)
    appraise(data, working.scratch, prices, tokens, size, chain.heats, draft)
    return bool(not draft.over and draft.parts <= chain.parts)


@kernel
def _evict(data: SearchData, working: WorkingPlan, prices: Prices, at: int) -> None:
    """Take items out of the chain, later ones first and the largest last, until it is valid."""
    chain, tokens = working.chains[at], working.draft_tokens[0]
    while chain.over and (chain.heats or chain.size > 1):
        size = copy_tokens(working, chain.first, chain.size, tokens, 0)
        tidy(data.items, tokens, size)
        gone = 0 if data.items[tokens[size - 1] >> 1].due else size - 1
        working.draft_tokens[1, 0] = tokens[gone]
        for position in range(gone, size - 1):
            tokens[position] = tokens[position + 1]
        appraise(data, working.scratch, prices, tokens, size - 1, chain.heats, working.drafts[0])
        appraise(data, working.scratch, prices, working.draft_tokens[1], 1, 0, working.drafts[1])
        adopt(data, working, prices, vacancy(working), 1)
        adopt(data, working, prices, at, 0)


@entry
def first_fit(
    data: SearchData, working: WorkingPlan, prices: Prices, queue: Ints, roomy: Ints, layout: Ints, best: Best
) -> None:
    """Make the layout valid: what does not fit where it is goes, in the queue's order, to the first chain with room."""
    load(data, working, prices, layout)
    for at in range(len(working.chains)):
        _evict(data, working, prices, at)
    count = 0
    for at in range(len(working.chains)):
        if working.chains[at].spare:
            roomy[count] = at
            count += 1
    for item in queue:
        this, own = data.items[item], working.places[item].chain
        if working.chains[own].heats:
            continue
        for at in roomy[max(0, count - _FIRST_FIT_REACH) : count]:
            if working.chains[at].spare >= this.kg and _fits(data, working, prices, at, item):
                adopt(data, working, prices, at, 0)
                appraise(data, working.scratch, prices, working.draft_tokens[0], 0, 0, working.drafts[0])
                break
        else:
            weight = data.terms.extra_heat_kg if this.extra else data.terms.heat_kg
            working.draft_tokens[0, 0] = 2 * item
            heats = (this.least + weight - 1) // weight
            appraise(data, working.scratch, prices, working.draft_tokens[0], 1, heats, working.drafts[0])
            roomy[count] = own
            count += 1
        adopt(data, working, prices, own, 0)
    _note(data, working, best)
    save(working.places, working.chains, layout)
