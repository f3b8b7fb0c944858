"""Values that cannot be meant. Files and events refuse them alike; the models do not, since they read old logs too."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

FIRST_YEAR = 1990
LARGEST_ORDER_T = Decimal(2000)

_MOST_CARBON = Decimal("6.7")
"""That of cementite."""
_LEAST_PERCENT = Decimal("0.02")
"""Even pure iron has this much of carbon or of manganese."""
_MOST_PERCENT = {"H": Decimal("0.1"), "Ca": Decimal(1), "B": Decimal(4)}
_MOST_PERCENT |= dict.fromkeys(["N", "O", "P", "S", "As", "Sn", "Sb"], Decimal(2))


def why_no_day(day: date) -> str | None:
    return f"{day} is before {FIRST_YEAR}, and so stands for no date" if day.year < FIRST_YEAR else None


def why_no_order(tonnes: Decimal, largest_t: Decimal) -> str | None:
    if tonnes <= largest_t:
        return None
    return f"{tonnes.normalize():,f} t is above planning.largest_order_t, which is {largest_t.normalize():,f} t"


def is_in_ppm(element: str, figure: Decimal) -> bool:
    """Whether no steel comes near it in wt%. As a limit, it would leave the element all but unlimited."""
    return _MOST_PERCENT.get(element, 100) < figure < 100


def why_no_steel(least: Mapping[str, Decimal], most: Mapping[str, Decimal]) -> str | None:
    """Of a prescription's minima and maxima. An analysis is both."""
    if least.get("C", 0) > _MOST_CARBON:
        return f"no steel has {least['C']:f} % C, or anything above {_MOST_CARBON} %"
    if all(0 < most.get(element, 1) < _LEAST_PERCENT for element in ("C", "Mn")):
        return f"no steel has only {most['Mn']:f} % Mn beside {most['C']:f} % C, so these may be fractions and not wt%"
    return None
