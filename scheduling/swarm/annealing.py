"""Simulated annealing within a given number of heats, and the first fit that gives it a valid start."""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.compiled import Floats, Ints, entry, inlined, kernel
from heatplan.scheduling.dice import Dice, below, fraction
from heatplan.scheduling.swarm.board import (
    NONE,
    Board,
    Prices,
    adopt,
    appraise,
    copy_tokens,
    energy,
    load,
    save,
    vacancy,
)
from heatplan.scheduling.swarm.moves import Menu, step, tidy
from heatplan.scheduling.swarm.pouring import outlay
from heatplan.scheduling.swarm.shop import Shop

_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
_STAGES = 24
_FIRST_FIT_REACH = 4000


class Best(NamedTuple):
    """The best valid plan met so far."""

    layout: Ints
    rank: Floats
    """Its outlay, its published heats (negated) and its leftover, which compare in that order.

    Three figures follow that do not compare: its heats, its objective, and how many of its heats are published.
    """

    @classmethod
    def none(cls, items: int) -> "Best":
        return cls(np.zeros((3, items), dtype=np.int64), np.full(6, np.inf))

    def copy(self) -> "Best":
        return Best(self.layout.copy(), self.rank.copy())

    @property
    def key(self) -> list[float]:
        return self.rank[:3].tolist()  # type: ignore[no-any-return]


class Course(NamedTuple):
    """One annealing."""

    most_heats: int
    rounds: int
    """Each starts from the same layout."""
    work: int
    """In each round."""
    hot: float
    cold: float
    last_over_price: float
    """The price of breaking the rules rises to this, so that a round ends on a valid plan if it can."""
    enough: tuple[float, float, float]
    """The search stops at a plan whose rank is nowhere above this."""


@inlined
def is_enough(rank: Floats, enough: tuple[float, float, float]) -> bool:
    return bool(rank[0] <= enough[0] and rank[1] <= enough[1] and rank[2] <= enough[2])


@inlined
def _note(shop: Shop, board: Board, best: Best) -> bool:
    """Keep the plan on the board if it is valid and the best so far."""
    total, rank = board.total[0], best.rank
    if total.over:
        return False
    cost, changes = outlay(shop.terms, total), -float(total.kept + total.same)
    leftover = 1000.0 * total.spare + shop.terms.part * total.begun
    if cost > rank[0] or (cost == rank[0] and (changes > rank[1] or (changes == rank[1] and leftover >= rank[2]))):
        return False
    rank[0], rank[1], rank[2], rank[3] = cost, changes, leftover, total.heats
    rank[4], rank[5] = cost + shop.terms.change * total.kept, total.same
    save(board.places, board.chains, best.layout)
    return True


@kernel
def _squeeze(shop: Shop, board: Board, prices: Prices, dice: Dice, most_heats: int) -> None:
    """Take heats away from the chains with the most room, more or less, until there are few enough."""
    power = 6 * fraction(dice)
    while board.total[0].heats > most_heats:
        chosen, most_room = 0, -1.0
        for at in range(len(board.chains)):
            chain = board.chains[at]
            if chain.heats:
                # An order that suits few others would find no other heat.
                reach, item = 1.0, chain.first
                while item != NONE:
                    reach, item = min(reach, shop.items[item].reach), board.places[item].next
                room = max(1, chain.heats * shop.terms.heat_kg - chain.least) * reach**power * (0.3 + fraction(dice))
                if room > most_room:
                    chosen, most_room = at, room
        chain = board.chains[chosen]
        size = copy_tokens(board, chain.first, chain.size, board.draft_tokens[0], 0)
        appraise(shop, board.floor, prices, board.draft_tokens[0], size, chain.heats - 1, board.drafts[0])
        adopt(shop, board, prices, chosen, 0)


@entry
def anneal(
    shop: Shop,
    board: Board,
    start: Prices,
    menu: Menu,
    dice: Dice,
    course: Course,
    layout: Ints,
    best: Best,
    halt: Ints,
) -> int:
    """Anneal the layout in place, noting what is better than `best`. Returns the work done."""
    total = board.total[0]
    total.work = 0
    for _round in range(course.rounds):
        load(shop, board, start, layout)
        _note(shop, board, best)
        _squeeze(shop, board, start, dice, course.most_heats)
        for stage in range(_STAGES):
            cooled = stage / (_STAGES - 1)
            temperature = course.hot * (course.cold / course.hot) ** cooled
            over = start.over * (course.last_over_price / start.over) ** (cooled * cooled)
            prices = Prices(
                start.part, start.spare, start.early, start.begun, over, start.kept, start.heat, start.watch_spare
            )
            for at in range(len(board.chains)):
                board.chains[at].energy = energy(prices, board.chains[at])
            until = total.work + course.work // _STAGES
            while total.work <= until:
                if halt[0] or is_enough(best.rank, course.enough):
                    save(board.places, board.chains, layout)
                    return int(total.work)
                allowance = temperature * _EXPONENTIAL[below(dice, len(_EXPONENTIAL))]
                if step(shop, board, prices, menu, dice, course.most_heats, allowance):
                    _note(shop, board, best)
    save(board.places, board.chains, layout)
    return int(total.work)


@kernel
def _fits(shop: Shop, board: Board, prices: Prices, at: int, item: int) -> bool:
    """Draft the chain with the item in front, and tell whether that is valid and splits no further order."""
    chain, tokens, draft = board.chains[at], board.draft_tokens[0], board.drafts[0]
    tokens[0] = 2 * item
    size = copy_tokens(board, chain.first, chain.size, tokens, 1)
    appraise(shop, board.floor, prices, tokens, size, chain.heats, draft)
    return bool(not draft.over and draft.parts <= chain.parts)


@kernel
def _evict(shop: Shop, board: Board, prices: Prices, at: int) -> None:
    """Take items out of the chain, later ones first and the largest last, until it is valid."""
    chain, tokens = board.chains[at], board.draft_tokens[0]
    while chain.over and (chain.heats or chain.size > 1):
        size = copy_tokens(board, chain.first, chain.size, tokens, 0)
        tidy(shop.items, tokens, size)
        gone = 0 if shop.items[tokens[size - 1] >> 1].due else size - 1
        board.draft_tokens[1, 0] = tokens[gone]
        for position in range(gone, size - 1):
            tokens[position] = tokens[position + 1]
        appraise(shop, board.floor, prices, tokens, size - 1, chain.heats, board.drafts[0])
        appraise(shop, board.floor, prices, board.draft_tokens[1], 1, 0, board.drafts[1])
        adopt(shop, board, prices, vacancy(board), 1)
        adopt(shop, board, prices, at, 0)


@entry
def first_fit(shop: Shop, board: Board, prices: Prices, queue: Ints, roomy: Ints, layout: Ints, best: Best) -> None:
    """Make the layout valid: what does not fit where it is goes, in the queue's order, to the first chain with room."""
    load(shop, board, prices, layout)
    for at in range(len(board.chains)):
        _evict(shop, board, prices, at)
    count = 0
    for at in range(len(board.chains)):
        if board.chains[at].spare:
            roomy[count] = at
            count += 1
    for item in queue:
        this, own = shop.items[item], board.places[item].chain
        if board.chains[own].heats:
            continue
        for at in roomy[max(0, count - _FIRST_FIT_REACH) : count]:
            if board.chains[at].spare >= this.kg and _fits(shop, board, prices, at, item):
                adopt(shop, board, prices, at, 0)
                appraise(shop, board.floor, prices, board.draft_tokens[0], 0, 0, board.drafts[0])
                break
        else:
            weight = shop.terms.extra_heat_kg if this.extra else shop.terms.heat_kg
            board.draft_tokens[0, 0] = 2 * item
            heats = (this.least + weight - 1) // weight
            appraise(shop, board.floor, prices, board.draft_tokens[0], 1, heats, board.drafts[0])
            roomy[count] = own
            count += 1
        adopt(shop, board, prices, own, 0)
    _note(shop, board, best)
    save(board.places, board.chains, layout)
