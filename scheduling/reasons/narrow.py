"""Heats that the rules allow, but whose window is narrower than any that the melt shop is known to hit."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from heatplan.scheduling.chemistry import Prescription, SharingRules, heat_limits
from heatplan.scheduling.reasons.words import percentage


def narrowest_prescribed(prescriptions: Iterable[Prescription], rules: SharingRules) -> dict[str, Decimal]:
    """The narrowest window that any prescription has, for the elements on which the plant has not ruled."""
    widths: dict[str, Decimal] = {}
    for element, window in {limit for prescription in prescriptions for limit in prescription.windows.items()}:
        if element not in rules.narrowest_window:
            widths[element] = min(window.width, widths.get(element, window.width))
    return widths


def narrow_windows(members: Iterable[Prescription], narrowest: Mapping[str, Decimal]) -> dict[str, str]:
    """By element, in words that go on from "its window for"."""
    return {
        element: (
            f"{element}, {percentage(window.low)} to {percentage(window.high)}, is narrower than that of any"
            f" prescription ({percentage(narrowest[element])})"
        )
        for element, window in heat_limits(members).items()
        if window.width < narrowest.get(element, 0)
    }


def narrow_warning(number: str, windows: Mapping[str, str]) -> str:
    return (
        f"heat {number} may be too hard to melt: its window for {', and that for '.join(windows.values())};"
        " planning.narrowest_window keeps such orders apart"
    )
