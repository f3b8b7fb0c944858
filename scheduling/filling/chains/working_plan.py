"""A plan while it is being searched: chains as linked lists, with running totals.

At rest a plan is a *layout*: one column per item, in the order of the chains, with the rows TOKEN, CHAIN and HEATS.
"""

from typing import NamedTuple

import numpy as np

from heatplan.scheduling.filling.chains.pouring import Scratch, add_tally, clear, pour
from heatplan.scheduling.filling.chains.search_data import TALLY_FIELDS, SearchData
from heatplan.scheduling.kernels.compiled import Ints, Record, Table, entry, inlined, kernel

TOKEN, CHAIN, HEATS = 0, 1, 2
NONE = -1

_CHAIN = np.dtype(
    [
        *TALLY_FIELDS,
        ("size", np.int64),
        ("due_kg", np.int64),
        ("least", np.int64),
        ("later_kg", np.int64),
        ("key", np.int64),
        ("solo", np.int64),
        ("energy", np.float64),
        ("first", np.int64),
        ("watched_at", np.int64),  # Its place in `WorkingPlan.watched`, or NONE.
    ],
    align=True,
)
_PLACE = np.dtype([("chain", np.int64), ("next", np.int64), ("marked", np.int64)], align=True)
_TOTAL = np.dtype([*TALLY_FIELDS, ("watched", np.int64), ("vacant", np.int64), ("work", np.int64)], align=True)


class Prices(NamedTuple):
    """What the search pays for each figure of a tally. They only steer it: plans are ranked by the real costs."""

    part: float
    spare: float
    early: float
    begun: float
    missing: float
    over: float
    kept: float
    heat: float
    """A credit per heat in use. An unused heat thus costs as much as an empty one, and their number stays put."""
    watch_spare: bool
    """Whether room in a heat is what needs mending, or else a shortfall."""


class WorkingPlan(NamedTuple):
    places: Table
    """By item."""
    chains: Table
    total: Table
    """One record."""
    watched: Ints
    """The chains that look improvable. Moves start there more often."""
    vacant: Ints
    """The chains that hold nothing."""
    drafts: Table
    """The two chains of a move under trial, and their tokens."""
    draft_tokens: Ints
    scratch: Scratch

    @classmethod
    def of(cls, items: int) -> "WorkingPlan":
        watched, vacant = np.zeros((2, items + 1), dtype=np.int64)
        return cls(
            np.zeros(items, dtype=_PLACE),
            np.zeros(items + 1, dtype=_CHAIN),
            np.zeros(1, dtype=_TOTAL),
            watched,
            vacant,
            np.zeros(2, dtype=_CHAIN),
            np.zeros((2, items + 1), dtype=np.int64),
            Scratch.of(items),
        )


@inlined
def energy(prices: Prices, chain: Record) -> float:
    # Heats that no order links pay for a link all the same, or chains would grow long and slow for nothing.
    links = max(chain.parts, chain.heats - 1)
    tonnage = prices.spare * chain.spare + prices.early * chain.early + prices.over * chain.over
    tonnage += prices.missing * chain.missing
    credit = prices.kept * (0.9 * chain.kept + 0.1 * chain.same) + prices.heat * chain.heats
    return prices.part * links + prices.begun * chain.begun + tonnage - credit  # type: ignore[no-any-return]


@kernel
def appraise(
    data: SearchData, scratch: Scratch, prices: Prices, tokens: Ints, size: int, heats: int, draft: Record
) -> int:
    """Fill in a draft from its tokens. Returns what `pour` returns."""
    draft.size = size
    draft.due_kg = draft.least = draft.later_kg = draft.key = draft.solo = 0
    for at in range(size):
        item = data.items[tokens[at] >> 1]
        draft.due_kg += item.kg if item.due else 0
        draft.later_kg += 0 if item.due else item.kg
        draft.least += item.least
        draft.key += item.key
        draft.solo += item.solo
    count = pour(data, scratch, tokens, heats, draft)
    draft.energy = energy(prices, draft)
    return count


@inlined
def _needs_watching(data: SearchData, prices: Prices, chain: Record) -> bool:
    if chain.over:
        return True
    if len(data.published_chains):
        return bool(chain.same < chain.heats)
    if prices.watch_spare:
        return bool(chain.spare or chain.begun)
    return bool(chain.heats and chain.due_kg + chain.spare > chain.heats * data.terms.heat_kg)


@kernel
def adopt(data: SearchData, working: WorkingPlan, prices: Prices, at: int, side: int) -> None:
    """Put one of the two drafts in the place of a chain. An empty chain must be the last of the vacant ones."""
    chain, draft, tokens, total = working.chains[at], working.drafts[side], working.draft_tokens[side], working.total[0]
    if not chain.size:
        total.vacant -= 1
    if not draft.size:
        working.vacant[total.vacant] = at
        total.vacant += 1
    add_tally(total, chain, -1)
    add_tally(total, draft, 1)
    watched_at = chain.watched_at
    working.chains[at] = draft

    chain.first = NONE
    for position in range(draft.size - 1, -1, -1):
        place = working.places[tokens[position] >> 1]
        place.chain, place.next, place.marked = at, chain.first, tokens[position] & 1
        chain.first = tokens[position] >> 1

    if _needs_watching(data, prices, chain):
        if watched_at == NONE:
            watched_at = total.watched
            working.watched[watched_at] = at
            total.watched += 1
    elif watched_at != NONE:
        total.watched -= 1
        last = working.watched[total.watched]
        working.watched[watched_at] = last
        working.chains[last].watched_at = watched_at
        watched_at = NONE
    chain.watched_at = watched_at


@inlined
def vacancy(working: WorkingPlan) -> int:
    return working.vacant[working.total[0].vacant - 1]  # type: ignore[no-any-return]


@inlined
def copy_tokens(working: WorkingPlan, item: int, count: int, tokens: Ints, size: int) -> int:
    """Append the tokens of `count` items from `item` on. Returns the new size."""
    for at in range(size, size + count):
        tokens[at] = 2 * item + working.places[item].marked
        item = working.places[item].next
    return size + count


@kernel
def load(data: SearchData, working: WorkingPlan, prices: Prices, layout: Ints) -> None:
    total, items = working.total[0], len(data.items)
    clear(total)
    total.watched, total.vacant = 0, items + 1
    for at in range(items + 1):
        chain = working.chains[at]
        clear(chain)
        chain.size = chain.due_kg = chain.least = chain.later_kg = chain.key = chain.solo = 0
        chain.energy, chain.first, chain.watched_at = 0.0, NONE, NONE
        working.vacant[at] = items - at
    tokens, size = working.draft_tokens[0], 0
    for at in range(items):
        tokens[size] = layout[TOKEN, at]
        size += 1
        if at + 1 == items or layout[CHAIN, at + 1] != layout[CHAIN, at]:
            appraise(data, working.scratch, prices, tokens, size, layout[HEATS, at], working.drafts[0])
            adopt(data, working, prices, vacancy(working), 0)
            size = 0


@kernel
def save(places: Table, chains: Table, layout: Ints) -> None:
    column = 0
    for at in range(len(chains)):
        item = chains[at].first
        while item != NONE:
            layout[TOKEN, column] = 2 * item + places[item].marked
            layout[CHAIN, column], layout[HEATS, column] = at, chains[at].heats
            column += 1
            item = places[item].next


@entry
def write_out(data: SearchData, working: WorkingPlan, prices: Prices, layout: Ints, lines: Ints) -> int:
    """List the lines as rows of chain, heat, item and kg. A chain as published is one row, with 0 kg."""
    tokens, size, count = working.draft_tokens[0], 0, 0
    for at in range(len(data.items)):
        tokens[size] = layout[TOKEN, at]
        size += 1
        if at + 1 == len(data.items) or layout[CHAIN, at + 1] != layout[CHAIN, at]:
            poured = appraise(data, working.scratch, prices, tokens, size, layout[HEATS, at], working.drafts[0])
            for position in range(abs(poured)):
                line, row = working.scratch.lines[position], lines[count]
                row[0], row[1], row[2], row[3] = at, line.heat, line.item, line.kg
                if poured < 0:
                    row[2], row[3] = tokens[0] >> 1, 0
                count += 1
            size = 0
    return count
