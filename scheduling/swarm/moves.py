"""One step of the local search: two chains exchange runs of items, or one chain is reordered.

Either run may be empty or reach the chain's end, and the second chain may be new. That covers moving and swapping
orders, exchanging tails, joining two chains and cutting one.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.compiled import Ints, Record, inlined, kernel
from heatplan.scheduling.dice import Dice, below
from heatplan.scheduling.swarm.board import NONE, Board, Prices, adopt, appraise, copy_tokens, vacancy
from heatplan.scheduling.swarm.shop import Shop

WORK_PER_MOVE = 8
"""Work is counted in items poured, so that a budget takes about as long with long chains as with short ones."""
STEPS = 1024
_ALL = 1 << 40


class Menu(NamedTuple):
    """The items that moves may pick, with a way to find one of about a given weight."""

    items: Ints
    """By weight."""
    rank: Ints
    """The place in `items` for each of STEPS weights from nothing to a heat's."""

    @classmethod
    def of(cls, shop: Shop, movable: Ints) -> "Menu":
        kg = shop.items["kg"][movable]
        order = np.argsort(kg, kind="stable")
        weights = np.arange(STEPS + 1) * shop.terms.heat_kg / STEPS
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
def _run(shop: Shop, board: Board, item: int, longest: int) -> Sums:
    size = due_kg = least = later_kg = key = solo = 0
    while item != NONE and size < longest:
        this = shop.items[item]
        size += 1
        due_kg += this.kg if this.due else 0
        later_kg += 0 if this.due else this.kg
        least += this.least
        key += this.key
        solo += this.solo
        item = board.places[item].next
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
def _is_home(shop: Shop, item: int, key: int) -> bool:
    return bool(item != NONE and shop.items[item].home >= 0 and shop.homes[shop.items[item].home].key == key)


@inlined
def _estimate(shop: Shop, prices: Prices, chain: Sums, heats: int) -> float:
    """About the least energy that the chain can have. Most moves are refused on this, without pouring."""
    if not heats:
        return prices.over * chain.least
    terms = shop.terms
    room = max(0, heats * min(terms.heat_kg, terms.extra_heat_kg) - chain.due_kg)
    over = max(0, chain.least - heats * max(terms.heat_kg, terms.extra_heat_kg))
    tonnage = prices.spare * room - max(0.0, prices.spare - prices.early) * min(room, chain.later_kg)
    return prices.part * (heats - 1) + tonnage + prices.over * over - prices.heat * heats - prices.kept * chain.solo


@inlined
def _share_heats(
    shop: Shop, dice: Dice, one: Sums, other: Sums, had: int, other_had: int, free: int
) -> tuple[int, int]:
    weight = max(shop.terms.heat_kg, shop.terms.extra_heat_kg)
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
        choice = below(dice, 8)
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
def _splice(board: Board, chain: Record, gone: int, gone_size: int, come: int, come_size: int, tokens: Ints) -> None:
    """Write the chain's tokens with one run in the place of another. At NONE the new run goes last."""
    item, size = chain.first, 0
    while item != gone:
        size = copy_tokens(board, item, 1, tokens, size)
        item = board.places[item].next
    rest = chain.size - size - gone_size
    size = copy_tokens(board, come, come_size, tokens, size)
    for _ in range(gone_size):
        item = board.places[item].next
    copy_tokens(board, item, rest, tokens, size)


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
def _draft(shop: Shop, board: Board, prices: Prices, dice: Dice, side: int, size: int, heats: int) -> float:
    tokens = board.draft_tokens[side]
    board.total[0].work += size if heats < 2 else 2 * size
    if heats > 1 and size:
        choice = below(dice, 8)
        if choice < 3:
            tidy(shop.items, tokens, size)
        elif choice == 3:
            tokens[below(dice, size)] ^= 1
    appraise(shop, board.floor, prices, tokens, size, heats, board.drafts[side])
    return board.drafts[side].energy  # type: ignore[no-any-return]


@inlined
def _member(board: Board, dice: Dice, chain: Record) -> int:
    item = chain.first
    for _ in range(below(dice, chain.size)):
        item = board.places[item].next
    return item  # type: ignore[no-any-return]


@inlined
def _weighing(shop: Shop, menu: Menu, dice: Dice, kg: int) -> int:
    """An item of about that weight."""
    place = menu.rank[min(STEPS, max(0, int(kg * (STEPS / shop.terms.heat_kg))))]
    reach = 2 << below(dice, 4)
    return menu.items[min(len(menu.items) - 1, max(0, place - reach + below(dice, 2 * reach)))]  # type: ignore[no-any-return]


@inlined
def _reorder(shop: Shop, board: Board, prices: Prices, dice: Dice, at: int, free: int, allowance: float) -> bool:
    chain, tokens = board.chains[at], board.draft_tokens[0]
    heats = chain.heats
    if below(dice, 4) == 0:
        heats = heats + 1 if free and below(dice, 2) else max(0, heats - 1)
    elif heats < 2 and not (heats and chain.later_kg):
        return False
    size = copy_tokens(board, chain.first, chain.size, tokens, 0)
    _shift(tokens, below(dice, size), below(dice, size))
    if _draft(shop, board, prices, dice, 0, size, heats) > chain.energy + allowance:
        return False
    adopt(shop, board, prices, at, 0)
    return True


@inlined
def step(shop: Shop, board: Board, prices: Prices, menu: Menu, dice: Dice, most_heats: int, allowance: float) -> bool:
    """Try one random move, and make it unless the energy would rise by more than the allowance."""
    total = board.total[0]
    total.work += WORK_PER_MOVE
    free = max(0, most_heats - total.heats)
    if total.watched and below(dice, 2):
        item = _member(board, dice, board.chains[board.watched[below(dice, total.watched)]])
    else:
        item = menu.items[below(dice, len(menu.items))]
    at = board.places[item].chain
    chain = board.chains[at]

    choice = below(dice, 32)
    partner, partner_longest = menu.items[below(dice, len(menu.items))], 1
    longest = 1 + (below(dice, 3) == 0)
    if choice == 0:  # Join the chain to another.
        item, longest, partner_longest = chain.first, _ALL, 0
    elif choice < 4:  # Exchange tails, or cut one off.
        longest = partner_longest = _ALL
    elif choice < 9:
        partner_longest = 0
    elif choice < 14:
        partner_longest = 2
    elif choice == 14:
        longest, partner_longest = 3, 1 + below(dice, 3)
    gone = _run(shop, board, item, longest)
    if choice >= 18:
        # A partner that takes the run's place exactly, or that would make the heats come out full.
        excess = chain.due_kg - chain.heats * shop.terms.heat_kg if choice & 1 else 0
        if chain.later_kg and choice & 1:
            excess = -chain.spare
        elif chain.over and choice & 2:
            excess = chain.over
        partner = _weighing(shop, menu, dice, gone.due_kg + gone.later_kg - excess)
    partner_at = board.places[partner].chain
    if choice == 1 or choice == 15:
        partner, partner_at = NONE, vacancy(board)
    elif choice == 16 or partner_at == at:
        return _reorder(shop, board, prices, dice, at, free, allowance)
    elif not partner_longest and below(dice, 4) == 0:
        partner = NONE
    other = board.chains[partner_at]
    if not (chain.heats or other.heats or (free and chain.least)):
        return False

    come = _run(shop, board, partner, partner_longest)
    after, other_after = _after(chain, gone, come), _after(other, come, gone)
    heats, other_heats = _share_heats(shop, dice, after, other_after, chain.heats, other.heats, free)
    limit = chain.energy + other.energy + allowance
    other_estimate = _estimate(shop, prices, other_after, other_heats)
    estimate = _estimate(shop, prices, after, heats)
    if len(shop.homes):
        if _is_home(shop, item, other_after.key):
            other_estimate -= prices.kept * other_heats
        if _is_home(shop, partner, after.key) or _is_home(shop, chain.first, after.key):
            estimate -= prices.kept * heats
    if estimate + other_estimate > limit:
        return False

    _splice(board, chain, item, gone.size, partner, come.size, board.draft_tokens[0])
    limit -= _draft(shop, board, prices, dice, 0, after.size, heats)
    if other_estimate > limit:
        return False
    _splice(board, other, partner, come.size, item, gone.size, board.draft_tokens[1])
    if _draft(shop, board, prices, dice, 1, other_after.size, other_heats) > limit:
        return False
    adopt(shop, board, prices, partner_at, 1)
    adopt(shop, board, prices, at, 0)
    return True
