"""How a particle learns: it takes over whole sequences from another plan, with the lines of their groups."""

from random import Random

import numpy as np

from heatplan.scheduling.arrays.book import Book, Position
from heatplan.scheduling.arrays.plant import SOURCE_SHIFT
from heatplan.scheduling.kernels.compiled import Ints
from heatplan.scheduling.kernels.costs import NONE

_LEARNED_SHARE = 0.1, 0.7


def stretch(length: int, size: int, random: Random) -> slice:
    """So many places in a row. Those at either end are taken as often as the rest."""
    start = min(length - size, max(0, random.randint(-size // 2, length - size // 2)))
    return slice(start, start + size)


def followers(book: Book, plan: Position) -> Ints:
    """For each heat, the one that is cast after it and where. Two plans are as far apart as these differ."""
    found = np.full(len(book.sources), NONE)
    found[plan.order[:-1] >> SOURCE_SHIFT] = plan.order[1:] >> 1
    return found


def relinked(book: Book, own: Position, guide: Position, random: Random) -> Position:
    """The plan with a stretch of the guide's sequences. A group that lies mostly in it comes whole, with its lines."""
    plan, group_of = own.copy(), book.sources["group"]
    is_placed = book.sources["placed"]
    head, mine = (own.order[is_placed[own.order >> SOURCE_SHIFT] == placed] for placed in (True, False))
    theirs = guide.order[~is_placed[guide.order >> SOURCE_SHIFT]]
    if min(len(mine), len(theirs)) < 2:
        return plan
    places = stretch(len(theirs), max(1, int(len(theirs) * random.uniform(*_LEARNED_SHARE))), random)
    openings = np.append(np.flatnonzero(theirs & 1 | (np.arange(len(theirs)) == 0)), len(theirs))
    first, end = openings[openings <= places.start][-1], openings[openings >= places.stop][0]

    groups = group_of[theirs >> SOURCE_SHIFT]
    inside, in_all = (np.bincount(some, minlength=len(book.groups)) for some in (groups[first:end], groups))
    comes_whole = 2 * inside > in_all
    comes_whole[-1] = False
    comes_whole[group_of[is_placed]] = False
    rows = comes_whole[group_of]
    plan.items[rows], plan.kgs[rows] = guide.items[rows], guide.kgs[rows]

    # In the other groups the lines differ, so a group's first heat stands for the other plan's first, and so on.
    stand_in = np.where(rows | (group_of == len(book.groups) - 1), np.arange(len(rows)), NONE)
    for group in np.flatnonzero((inside > 0) & ~comes_whole)[: -1 if inside[-1] else None]:
        sources = [tokens[group_of[tokens >> SOURCE_SHIFT] == group] >> SOURCE_SHIFT for tokens in (theirs, mine)]
        count = min(map(len, sources))
        stand_in[sources[0][:count]] = sources[1][:count]
    learned = stand_in[theirs >> SOURCE_SHIFT] << SOURCE_SHIFT | theirs & (1 << SOURCE_SHIFT) - 1
    is_inside = (np.arange(len(theirs)) >= first) & (np.arange(len(theirs)) < end)
    comes = (learned >= 0) & (is_inside | comes_whole[groups])
    plan.choices[learned[comes] >> SOURCE_SHIFT] = guide.choices[theirs[comes] >> SOURCE_SHIFT]

    goes = rows.copy()
    goes[learned[comes] >> SOURCE_SHIFT] = True
    rest = mine[~goes[mine >> SOURCE_SHIFT]]
    # Those that come have the places that they had, and the others keep their order around them.
    turns = np.minimum(np.flatnonzero(comes) - np.arange(comes.sum()), len(rest))
    order = np.concatenate([head, np.insert(rest, turns, learned[comes])])
    plan.tokens[: len(order)], plan.rank["heats"] = order, len(order)
    return plan
