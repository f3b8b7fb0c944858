"""One step of the local search: two chains exchange runs of items, or one chain is reordered.

Either run may be empty or reach the chain's end, and the second chain may be new. That covers moving and swapping
orders, exchanging tails, joining two chains and cutting one.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.filling.chains.search_data import SearchData
from heatplan.scheduling.filling.chains.working_plan import (
    NONE,
    Prices,
    WorkingPlan,
    adopt,
    appraise,
    copy_tokens,
    vacancy,
)
from heatplan.scheduling.kernels.compiled import Ints, Record, inlined, kernel
from heatplan.scheduling.kernels.rng import Rng, below

WORK_PER_MOVE = 8
"""Work is counted in items poured, so that a budget takes about as long with long chains as with short ones."""
STEPS = 1024
_ALL = 1 << 40


class Candidates(NamedTuple):
    """The items that moves may pick, with a way to find one of about a given weight."""

    items: Ints
    """By weight."""
    rank: Ints
    """The place in `items` for each of STEPS weights from nothing to a heat's."""

    @classmethod
    def of(cls, data: SearchData, movable: Ints) -> "Candidates":
        kg = data.items["kg"][movable]
        order = np.argsort(kg, kind="stable")
        weights = np.arange(STEPS + 1) * data.terms.heat_kg / STEPS
        middle = (np.searchsorted(kg[order], weights, "left") + np.searchsorted(kg[order], weights, "right")) // 2
        return cls(movable[order].astype(np.int64), middle.astype(np.int64))


class Sums(NamedTuple):
    """Of a run of items, or of a chain."""

    size: int
    due_kg: int
    least: int
    later_kg: int
    key: int
    solo: int


@inlined
def _run(data: SearchData, working: WorkingPlan, item: int, longest: int) -> Sums:
    size = due_kg = least = later_kg = key = solo = 0
    while item != NONE and size < longest:
        this = data.items[item]
        size += 1
        due_kg += this.kg if this.due else 0
        later_kg += 0 if this.due else this.kg
        least += this.least
        key += this.key
        solo += this.solo
        item = working.places[item].next
    return Sums(size, due_kg, least, later_kg, key, solo)


@inlined
def _after(chain: Record, gone: Sums, come: Sums) -> Sums:
    return Sums(
        chain.size - gone.size + come.size,
        chain.due_kg - gone.due_kg + come.due_kg,
        chain.least - gone.least + come.least,
        chain.later_kg - gone.later_kg + come.later_kg,
        chain.key - gone.key + come.key,
        chain.solo - gone.solo + come.solo,
    )


@inlined
def _is_published(data: SearchData, item: int, key: int) -> bool:
    return bool(
        item != NONE
        and data.items[item].published_chain >= 0
        and data.published_chains[data.items[item].published_chain].key == key
    )


@inlined
def _estimate(data: SearchData, prices: Prices, chain: Sums, heats: int) -> float:
    """About the least energy that the chain can have. Most moves are refused on this, without pouring."""
    if not heats:
        return prices.over * chain.least
    terms = data.terms
    room = max(0, heats * min(terms.heat_kg, terms.extra_heat_kg) - chain.due_kg)
    over = max(0, chain.least - heats * max(terms.heat_kg, terms.extra_heat_kg))
    tonnage = prices.spare * room - max(0.0, prices.spare - prices.early) * min(room, chain.later_kg)
    tonnage += prices.missing * max(0, chain.due_kg - over - heats * max(terms.heat_kg, terms.extra_heat_kg))
    return prices.part * (heats - 1) + tonnage + prices.over * over - prices.heat * heats - prices.kept * chain.solo


@inlined
def _share_heats(
    data: SearchData, rng: Rng, one: Sums, other: Sums, had: int, other_had: int, free: int
) -> tuple[int, int]:
    weight = max(data.terms.heat_kg, data.terms.extra_heat_kg)
    heats = int(one.least > 0) if one.least <= weight else (one.least + weight - 1) // weight
    other_heats = int(other.least > 0) if other.least <= weight else (other.least + weight - 1) // weight
    left = had + other_had + free - heats - other_heats
    while left < 0:
        if one.least - heats * weight < other.least - other_heats * weight:
            heats, other_heats = (heats - 1, other_heats) if heats else (heats, other_heats - 1)
        else:
            heats, other_heats = (heats, other_heats - 1) if other_heats else (heats - 1, other_heats)
        left += 1
    if left:
        # Clashes, small orders and the one short order per heat can all make a chain need more than its weight says.
        choice = below(rng, 8)
        if choice == 0 and one.due_kg:
            heats += 1
        elif choice == 1 and other.due_kg:
            other_heats += 1
        elif choice > 2:
            more = min(left, max(0, had - heats)) if one.due_kg else 0
            heats += more
            other_heats += min(left - more, max(0, other_had - other_heats)) if other.due_kg else 0
    return heats, other_heats


@inlined
def _splice(
    working: WorkingPlan, chain: Record, gone: int, gone_size: int, come: int, come_size: int, tokens: Ints
) -> None:
    """Write the chain's tokens with one run in the place of another. At NONE the new run goes last."""
    item, size = chain.first, 0
    while item != gone:
        size = copy_tokens(working, item, 1, tokens, size)
        item = working.places[item].next
    rest = chain.size - size - gone_size
    size = copy_tokens(working, come, come_size, tokens, size)
    for _ in range(gone_size):
        item = working.places[item].next
    copy_tokens(working, item, rest, tokens, size)


@inlined
def _shift(tokens: Ints, source: int, target: int) -> None:
    step = 1 if source < target else -1
    for at in range(source, target, step):
        tokens[at], tokens[at + step] = tokens[at + step], tokens[at]


@kernel
def tidy(items: Record, tokens: Ints, size: int) -> None:
    """The order that suits most chains: no marks, the largest due item after the other due ones, later ones last."""
    due = largest = 0
    for at in range(size):
        tokens[at] &= ~1
        if items[tokens[at] >> 1].due:
            _shift(tokens, at, due)
            if items[tokens[due] >> 1].kg > items[tokens[largest] >> 1].kg:
                largest = due
            due += 1
    if due:
        _shift(tokens, largest, due - 1)


@inlined
def _draft(data: SearchData, working: WorkingPlan, prices: Prices, rng: Rng, side: int, size: int, heats: int) -> float:
    tokens = working.draft_tokens[side]
    working.total[0].work += size if heats < 2 else 2 * size
    if heats > 1 and size:
        choice = below(rng, 8)
        if choice < 3:
            tidy(data.items, tokens, size)
        elif choice == 3:
            tokens[below(rng, size)] ^= 1
    appraise(data, working.scratch, prices, tokens, size, heats, working.drafts[side])
    return working.drafts[side].energy  # type: ignore[no-any-return]


@inlined
def _member(working: WorkingPlan, rng: Rng, chain: Record) -> int:
    item = chain.first
    for _ in range(below(rng, chain.size)):
        item = working.places[item].next
    return item  # type: ignore[no-any-return]


@inlined
def _weighing(data: SearchData, candidates: Candidates, rng: Rng, kg: int) -> int:
    """An item of about that weight."""
    place = candidates.rank[min(STEPS, max(0, int(kg * (STEPS / data.terms.heat_kg))))]
    reach = 2 << below(rng, 4)
    return candidates.items[min(len(candidates.items) - 1, max(0, place - reach + below(rng, 2 * reach)))]  # type: ignore[no-any-return]


@inlined
def _reorder(
    data: SearchData, working: WorkingPlan, prices: Prices, rng: Rng, at: int, free: int, allowance: float
) -> bool:
    chain, tokens = working.chains[at], working.draft_tokens[0]
    heats = chain.heats
    if below(rng, 4) == 0:
        heats = heats + 1 if free and below(rng, 2) else max(0, heats - 1)
    elif heats < 2 and not (heats and chain.later_kg):
        return False
    size = copy_tokens(working, chain.first, chain.size, tokens, 0)
    _shift(tokens, below(rng, size), below(rng, size))
    if _draft(data, working, prices, rng, 0, size, heats) > chain.energy + allowance:
        return False
    adopt(data, working, prices, at, 0)
    return True


@inlined
def step(
    data: SearchData,
    working: WorkingPlan,
    prices: Prices,
    candidates: Candidates,
    rng: Rng,
    most_heats: int,
    allowance: float,
) -> bool:
    """Try one random move, and make it unless the energy would rise by more than the allowance."""
    total = working.total[0]
    total.work += WORK_PER_MOVE
    free = max(0, most_heats - total.heats)
    if total.watched and below(rng, 2):
        item = _member(working, rng, working.chains[working.watched[below(rng, total.watched)]])
    else:
        item = candidates.items[below(rng, len(candidates.items))]
    at = working.places[item].chain
    chain = working.chains[at]

    choice = below(rng, 32)
    partner, partner_longest = candidates.items[below(rng, len(candidates.items))], 1
    longest = 1 + (below(rng, 3) == 0)
    if choice == 0:  # Join the chain to another.
        item, longest, partner_longest = chain.first, _ALL, 0
    elif choice < 4:  # Exchange tails, or cut one off.
        longest = partner_longest = _ALL
    elif choice < 9:
        partner_longest = 0
    elif choice < 14:
        partner_longest = 2
    elif choice == 14:
        longest, partner_longest = 3, 1 + below(rng, 3)
    gone = _run(data, working, item, longest)
    if choice >= 18:
        # A partner that takes the run's place exactly, or that would make the heats come out full.
        excess = chain.due_kg - chain.heats * data.terms.heat_kg if choice & 1 else 0
        if chain.later_kg and choice & 1:
            excess = -chain.spare
        elif chain.over and choice & 2:
            excess = chain.over
        partner = _weighing(data, candidates, rng, gone.due_kg + gone.later_kg - excess)
    partner_at = working.places[partner].chain
    if choice == 1 or choice == 15:
        partner, partner_at = NONE, vacancy(working)
    elif choice == 16 or partner_at == at:
        return _reorder(data, working, prices, rng, at, free, allowance)
    elif not partner_longest and below(rng, 4) == 0:
        partner = NONE
    other = working.chains[partner_at]
    if not (chain.heats or other.heats or (free and chain.least)):
        return False

    come = _run(data, working, partner, partner_longest)
    after, other_after = _after(chain, gone, come), _after(other, come, gone)
    heats, other_heats = _share_heats(data, rng, after, other_after, chain.heats, other.heats, free)
    limit = chain.energy + other.energy + allowance
    other_estimate = _estimate(data, prices, other_after, other_heats)
    estimate = _estimate(data, prices, after, heats)
    if len(data.published_chains):
        if _is_published(data, item, other_after.key):
            other_estimate -= prices.kept * other_heats
        if _is_published(data, partner, after.key) or _is_published(data, chain.first, after.key):
            estimate -= prices.kept * heats
    if estimate + other_estimate > limit:
        return False

    _splice(working, chain, item, gone.size, partner, come.size, working.draft_tokens[0])
    limit -= _draft(data, working, prices, rng, 0, after.size, heats)
    if other_estimate > limit:
        return False
    _splice(working, other, partner, come.size, item, gone.size, working.draft_tokens[1])
    if _draft(data, working, prices, rng, 1, other_after.size, other_heats) > limit:
        return False
    adopt(data, working, prices, partner_at, 1)
    adopt(data, working, prices, at, 0)
    return True
