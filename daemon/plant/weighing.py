"""Who loses when a heat comes out light, and who gains when it is heavy."""

from collections.abc import Sequence
from typing import NamedTuple

from heatplan.scheduling.billets import rounded_down, rounded_up


class Share(NamedTuple):
    """An order's good steel in the heat."""

    order: str
    kg: int
    lacks_kg: int
    """What the order still needs with all of it. Negative where it has too much."""
    tolerated_kg: int
    is_due: bool
    is_cancelled: bool
    planned_kg: int = 0
    """What other heats and reservations hold for it."""
    step_kg: int = 1
    """It loses and gains whole billets of this weight."""
    is_single: bool = False
    """The order must come from one heat, so no other can make up for a loss."""


def losses(shares: Sequence[Share], missing_kg: int) -> dict[str, int]:
    """Take the kilograms from whichever lines leave least to be cast again.

    What nobody needs goes first, and then what the tolerance forgives. Beyond that a kilogram costs a kilogram in an
    order that is unfinished anyway, and in any other also all that was forgiven.
    """
    lost = dict.fromkeys((share.order for share in shares), 0)

    def take(share: Share, up_to_kg: int) -> None:
        nonlocal missing_kg
        most_kg = rounded_down(min(up_to_kg, share.kg) - lost[share.order], share.step_kg)
        kg = max(0, min(rounded_up(missing_kg, share.step_kg), most_kg))
        lost[share.order] += kg
        missing_kg -= kg

    for share in shares:
        take(share, -share.lacks_kg)
    for share in sorted(shares, key=lambda share: (share.lacks_kg - share.tolerated_kg, share.order)):
        take(share, share.tolerated_kg - share.lacks_kg)
    later_first = sorted(shares, key=lambda share: (share.is_due, -share.kg, share.order))
    for share in later_first:
        if share.lacks_kg > share.tolerated_kg:
            take(share, share.kg)
    for share in _least_to_reopen([share for share in later_first if lost[share.order] < share.kg], lost, missing_kg):
        take(share, share.kg)
    return lost


def _least_to_reopen(shares: Sequence[Share], lost: dict[str, int], missing_kg: int) -> tuple[Share, ...]:
    """The finished orders that can bear the loss and forfeit least tolerance: a knapsack, by its Pareto front."""
    if missing_kg <= 0:
        return ()
    front: list[tuple[int, int, tuple[Share, ...]]] = [(0, 0, ())]
    for share in shares:
        holds_kg = share.kg - lost[share.order]
        forfeit_kg = share.tolerated_kg + share.kg * share.is_single
        more = [(cost + forfeit_kg, min(missing_kg, kg + holds_kg), (*own, share)) for cost, kg, own in front]
        choices, front = sorted([*front, *more], key=lambda choice: (choice[0], -choice[1])), []
        for choice in choices:
            if not front or choice[1] > front[-1][1]:
                front.append(choice)
    return front[-1][2]


def gains(shares: Sequence[Share], spare_kg: int) -> dict[str, int]:
    """Give the kilograms to the orders that are short or unfinished, first so as to finish as many as they can."""
    lacking = [share for share in shares if share.lacks_kg > 0]
    gained = dict.fromkeys((share.order for share in lacking), 0)
    for share in sorted(lacking, key=lambda share: (share.lacks_kg - share.tolerated_kg, share.order)):
        if 0 < (kg := rounded_up(share.lacks_kg - share.tolerated_kg, share.step_kg)) <= spare_kg:
            gained[share.order] = kg
            spare_kg -= kg
    # An order that the plan holds elsewhere comes last, since its gain revises a work order or a draw.
    for share in sorted(lacking, key=lambda s: (s.planned_kg > 0, s.lacks_kg - gained[s.order], s.order)):
        kg = rounded_down(max(0, min(spare_kg, share.lacks_kg - gained[share.order])), share.step_kg)
        gained[share.order] += kg
        spare_kg -= kg
    return gained
