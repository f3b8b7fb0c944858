"""How far a casting order is from the published one: `rules.succession.moved_heats`, compiled."""

from heatplan.scheduling.kernels.compiled import Ints, inlined

_PASSING = 1e5
"""The price of going past a heat that the planner has placed. Without it, that heat's neighbour could carry it off."""


@inlined
def place_code(published_place: int, is_tied: bool) -> int:
    return 2 * published_place + is_tied


@inlined
def moved_heats(codes: Ints, count: int, price: float) -> int:
    """Of the published heats, given in their new order by `place_code`. The codes are overwritten.

    Passing a tied heat counts as so many moves at this price as make up its own. The order is nearly the published
    one, so the search for a place in the longest rising run goes back from its end.
    """
    longest = passes = 0
    highest = highest_tied = -1
    for at in range(count):
        code, length = codes[at], longest
        passes += code < highest_tied or (code & 1 == 1 and code < highest)
        highest, highest_tied = max(highest, code), max(highest_tied, code if code & 1 else -1)
        while length and codes[length - 1] > code:
            length -= 1
        codes[length] = code
        longest = max(longest, length + 1)
    return count - longest + passes * int(_PASSING / price)
