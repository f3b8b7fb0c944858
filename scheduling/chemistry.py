"""Prescriptions, their limits, and which of them may share a heat. All figures are exact wt%."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

# The order of the paper's tables, which is how a melt shop reads an analysis. Other elements follow by symbol.
_CUSTOMARY = {symbol: place for place, symbol in enumerate(
    ["C", "Si", "Mn", "P", "S", "Cr", "Mo", "Ni", "Al", "Cu", "V", "Sn", "As", "N"]
)}  # fmt: skip


class Window(NamedTuple):
    low: Decimal
    high: Decimal

    @property
    def width(self) -> Decimal:
        return self.high - self.low


OPEN = Window(Decimal(0), Decimal(100))


# Our own choice, near the customary border between non-alloy and alloy steel. Carbon and nitrogen are never residuals.
_RESIDUAL_MAX = {
    "Al": "0.3",
    "B": "0.0008",
    "Co": "0.3",
    "Cr": "0.3",
    "Cu": "0.4",
    "Mn": "1.65",
    "Mo": "0.08",
    "Nb": "0.06",
    "Ni": "0.3",
    "Pb": "0.02",
    "S": "0.05",
    "Si": "0.6",
    "Ti": "0.05",
    "W": "0.3",
    "Zr": "0.05",
    "C": "100",
    "N": "100",
}
_ANY_OTHER_RESIDUAL_MAX = "0.1"
# The narrowest windows in the paper's Table 6.
_NARROWEST = {element: Decimal(width) for element, width in {
    "C": "0.02", "Si": "0.1", "Mn": "0.1", "Cr": "0.05", "Mo": "0.03", "Ni": "0.05", "V": "0.01", "Al": "0.005",
    "S": "0.005", "N": "0.002",
}.items()}  # fmt: skip


@dataclass(frozen=True, slots=True)
class SharingRules:
    """What two prescriptions need beyond overlapping windows to share a heat.

    Both tables are by element, and say only where the plant departs from the defaults.
    """

    residual_max: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    narrowest_window: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    narrowest_share: Decimal = Decimal("0.2")
    """For an element with no narrowest window: the share that must be left of the narrower of two windows."""

    def in_a_tundish(self) -> "SharingRules":
        """Heats follow each other if their limits overlap, however narrowly. Residuals are limits too."""
        return SharingRules(self.residual_max, dict.fromkeys(_NARROWEST, Decimal(0)), Decimal(0))

    def residual(self, element: str) -> Decimal:
        """From this much on the element is an alloy, which a prescription that does not list it cannot bear."""
        if element in self.residual_max:
            return self.residual_max[element]
        return Decimal(_RESIDUAL_MAX.get(element, _ANY_OTHER_RESIDUAL_MAX))

    def alloys(self, element: str, window: Window) -> bool:
        return window.low > 0 and window.low >= self.residual(element)

    def least_width(self, element: str, *windows: Window) -> Decimal:
        """What two windows must leave. The melt shop hits each by itself, so the whole of one is always enough."""
        narrower = min(window.width for window in windows)
        least = self.narrowest_window.get(element, _NARROWEST.get(element))
        return narrower * self.narrowest_share if least is None else min(least, narrower)


def in_customary_order(elements: Iterable[str]) -> list[str]:
    return sorted(set(elements), key=lambda symbol: (_CUSTOMARY.get(symbol, len(_CUSTOMARY)), symbol))


def limits_from_figures(
    *,
    customer_min: Decimal | None = None,
    internal_min: Decimal | None = None,
    aim: Decimal | None = None,
    internal_max: Decimal | None = None,
    customer_max: Decimal | None = None,
) -> Window:
    """The window that holds for one element: the internal limits where there is an aim, else the customer's."""

    def choose(customer: Decimal | None, internal: Decimal | None, otherwise: Decimal) -> Decimal:
        preferred = (customer, internal) if aim is None else (internal, customer)
        return next((figure for figure in preferred if figure is not None), otherwise)

    return Window(choose(customer_min, internal_min, OPEN.low), choose(customer_max, internal_max, OPEN.high))


def accepted_from_figures(**figures: Decimal | None) -> Window:
    """The window that steel is judged by once it exists: the customer's, but on a side where the customer has none."""
    return limits_from_figures(**figures | {"aim": None})


@dataclass(frozen=True, slots=True)
class Prescription:
    code: str
    windows: Mapping[str, Window] = field(hash=False)
    """What a heat is melted to."""
    family: str = ""
    extra_machinability: bool = False
    grade: str = ""
    heat_minutes: int | None = None
    """How long the caster takes for a heat of it, if not as long as for any other."""
    accepted: Mapping[str, Window] = field(default_factory=dict, hash=False)
    """What steel that exists is judged by. An element that is not given here takes its window."""
    minutes: Mapping[str, int] = field(default_factory=dict, hash=False)
    """How long a heat of it takes, by the name of a stage, a unit or a caster."""
    tundish_heats: int | None = None
    """How many heats a tundish lasts that has had one of it, if not as many as with any other."""
    cost_per_t: Decimal = Decimal(0)
    aims: Mapping[str, Decimal] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for element, window in self.windows.items():
            if window.low >= window.high:
                raise ValueError(f"{element}: the minimum {window.low:f} is not below the maximum {window.high:f}")
        windows = _limited(self.windows)
        object.__setattr__(self, "accepted", _limited({**windows, **self.accepted}) if self.accepted else windows)
        object.__setattr__(self, "windows", windows)

    def window(self, element: str) -> Window:
        return self.windows.get(element, OPEN)


def _limited(windows: Mapping[str, Window]) -> dict[str, Window]:
    return {element: windows[element] for element in in_customary_order(windows) if windows[element] != OPEN}


def heat_limits(members: Iterable[Prescription]) -> dict[str, Window]:
    """The intersection of the members' windows, for every element that one of them limits (the paper's Table 5)."""
    limits: dict[str, Window] = {}
    for member in members:
        for element, window in member.windows.items():
            known = limits.setdefault(element, window)
            if window.low > known.low or window.high < known.high:
                limits[element] = Window(max(known.low, window.low), min(known.high, window.high))
    return {element: limits[element] for element in in_customary_order(limits)}


def can_share_heat(members: Iterable[Prescription], rules: SharingRules) -> bool:
    distinct = {member.code: member for member in members}.values()
    if len(distinct) < 2:
        return True
    limits = heat_limits(distinct)
    return len({member.family for member in distinct}) == 1 and all(
        _is_meltable(element, window, distinct, rules) for element, window in limits.items()
    )


def _is_meltable(element: str, left: Window, members: Collection[Prescription], rules: SharingRules) -> bool:
    if left.width <= 0 or (any(element not in m.windows for m in members) and rules.alloys(element, left)):
        return False
    pairs = combinations({member.window(element) for member in members}, 2)
    return all(min(a.high, b.high) - max(a.low, b.low) >= rules.least_width(element, a, b) for a, b in pairs)


def cover(members: Iterable[Prescription]) -> Prescription:
    """The prescription whose steelmaking practice the heat follows."""
    return min(members, key=_rank_as_cover)


def _rank_as_cover(member: Prescription) -> tuple[bool, int, Decimal, str]:
    width = sum((window.width for window in member.windows.values()), Decimal(0))
    return not member.extra_machinability, -len(member.windows), width, member.code


def heat_aims(members: Collection[Prescription]) -> dict[str, Decimal]:
    """The cover's aims. Where it has none, the prescription that comes next in rank may have one."""
    aims: dict[str, Decimal] = {}
    limits = heat_limits(members)
    for member in sorted(members, key=_rank_as_cover):
        for element in member.aims.keys() - aims.keys():
            aims[element] = _aim_within(limits.get(element, OPEN), member.aims[element], member.window(element))
    return {element: aims[element] for element in in_customary_order(aims)}


def _aim_within(window: Window, aim: Decimal, own: Window) -> Decimal:
    """A crew that aimed at a limit would miss every other heat, so an aim that is moved keeps some way off it."""
    aim = min(max(aim, own.low), own.high)
    if aim <= window.low != own.low:
        return window.low + min(aim - own.low, window.width / 4)
    if aim >= window.high != own.high:
        return window.high - min(own.high - aim, window.width / 4)
    return aim


def chemical_limitations(members: Iterable[Prescription]) -> list[str]:
    """The elements where the heat's window is tighter than its cover's own."""
    members = list(members)
    covering = cover(members)
    return [element for element, window in heat_limits(members).items() if window != covering.window(element)]


def missed_elements(windows: Mapping[str, Window], analysis: Mapping[str, Decimal]) -> list[str]:
    """The elements of a reported analysis that lie outside the windows. A value on a limit is inside."""
    return [e for e, window in windows.items() if e in analysis and not window.low <= analysis[e] <= window.high]


ANY_STEEL = Prescription("", {})
"""For an order of which only the weight or the dates are asked."""
