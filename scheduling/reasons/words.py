"""Figures and lists as a sentence spells them."""

from collections.abc import Sequence
from decimal import Decimal


def plain(figure: Decimal | float) -> str:
    """To three places at most, without trailing zeros."""
    return f"{figure:,.3f}".rstrip("0").rstrip(".")


def weight(kg: int) -> str:
    return f"{plain(kg / 1000)} t"


def percentage(figure: Decimal) -> str:
    """Exact, and to at least the two places that an analysis has."""
    whole, _, places = f"{figure.normalize():f}".partition(".")
    return f"{whole}.{places:0<2}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 4) -> str:
    shown = list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
