"""The billet yard: steel that no order holds, and which orders may draw from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from heatplan.scheduling.billets import Cut
from heatplan.scheduling.chemistry import OPEN, Prescription, SharingRules, Window


@dataclass(frozen=True, slots=True)
class Lot:
    code: str
    kg: int
    """What lies in the yard, reserved or not."""
    analysis: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    billet: str = ""
    family: str = ""
    extra_machinability: bool = False
    limits: Mapping[str, Window] = field(default_factory=dict, hash=False)
    """Of the heat that it was cast in. They stand in for an analysis where there is none."""
    below: Mapping[str, Decimal] = field(default_factory=dict, hash=False)
    """Elements that the laboratory reported only as under a figure, such as `<0.005`."""
    cut: Cut | None = None
    """All of a lot's billets have one length."""


@dataclass(frozen=True, slots=True, order=True)
class Draw:
    lot: str
    order: str
    kg: int
    unsearched: bool = field(default=False, compare=False)
    """As for a heat: nothing has happened that could call for another draw."""


def unfit_elements(lot: Lot, prescription: Prescription, rules: SharingRules) -> list[str]:
    """The elements for which the lot misses the prescription, or is not known to meet it."""
    elements = dict.fromkeys([*prescription.accepted, *lot.analysis, *lot.below, *lot.limits])
    return [element for element in elements if not _fits(lot, element, prescription.accepted.get(element), rules)]


def is_cut_for(lot: Lot, cut: Cut | None) -> bool:
    return (lot.cut and lot.cut.length_m) == (cut and cut.length_m)


def suits(lot: Lot, prescription: Prescription, billet: str, rules: SharingRules) -> bool:
    """Whether its steel serves orders of this prescription and billet, whatever their length."""
    if lot.billet != billet or lot.family != prescription.family:
        return False
    if prescription.extra_machinability and not lot.extra_machinability:
        return False
    windows, analysis = prescription.accepted, lot.analysis
    # A replan asks this thousands of times, so the usual case, an analysed element, calls nothing.
    for element, window in windows.items():
        value = analysis.get(element)
        if not (_fits(lot, element, window, rules) if value is None else window[0] <= value <= window[1]):
            return False
    return all(_fits(lot, element, None, rules) for element in {*analysis, *lot.below, *lot.limits}.difference(windows))


def _fits(lot: Lot, element: str, wanted: Window | None, rules: SharingRules) -> bool:
    if (value := lot.analysis.get(element)) is not None:
        return wanted.low <= value <= wanted.high if wanted else value <= rules.residual(element)
    if (under := lot.below.get(element)) is not None:
        # A residual that was not detected is no worse than one that was not analysed.
        return not wanted.low and under <= wanted.high if wanted else True
    made_to = lot.limits.get(element, OPEN)
    if wanted is None:
        # An alloy is in the steel even if the laboratory did not report it.
        return not rules.alloys(element, made_to)
    return not (lot.analysis or lot.below) and wanted.low <= made_to.low and made_to.high <= wanted.high
