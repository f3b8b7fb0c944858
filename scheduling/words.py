"""Figures and lists as a sentence spells them."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from decimal import Decimal

from heatplan.scheduling.caster import ONLY_CASTER, Caster
from heatplan.scheduling.model import Heat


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


def span(seconds: float) -> str:
    """To the minute, rounded up, so that what is late never reads as on time. From two days on, to the hour."""
    minutes = math.ceil(seconds / 60)
    if minutes < 48 * 60:
        parts = {"h": minutes // 60, "min": minutes % 60}
    else:
        parts = dict(zip(("days", "h"), divmod(round(minutes / 60), 24), strict=True))
    return " ".join(f"{count:,} {unit}" for unit, count in parts.items() if count) or "0 min"


def clock(at: datetime, zone: tzinfo) -> str:
    return f"{at.astimezone(zone):%a %Y-%m-%d %H:%M}"


def closing_clock(at: datetime, zone: tzinfo) -> str:
    """Midnight as the end of the day before, which is how a delivery day is thought of."""
    local = at.astimezone(zone)
    return f"{local - timedelta(days=1):%a %Y-%m-%d} 24:00" if local.time() == time() else clock(at, zone)


def caster_name(caster: Caster) -> str:
    """To begin a sentence with."""
    return "The caster" if caster.name == ONLY_CASTER else f"Caster {caster.name}"


def billet_name(billet: str) -> str:
    return f"billet {billet}" if billet else "no named billet"


def price(cost: Decimal, changing: str, change_cost: Decimal, *, looks_ahead: bool = False) -> str:
    """What a move would do to the objective. `changing` names what it would also pay `change_cost` for."""
    cost = round(cost, 3)
    if cost > 0:
        return f"would raise the objective by {plain(cost)}"
    if cost == 0:
        return "would leave the objective as it is"
    if -cost <= change_cost:
        return f"would save {plain(-cost)}, but {changing} costs {plain(change_cost)}"
    if looks_ahead:
        return f"would save {plain(-cost)} in today's plan, but the search also weighs the days to come"
    return f"would save {plain(-cost)}; the search has not found that"


def why_fixed(heat: Heat) -> str:
    """What keeps the search from changing it, if anything does."""
    return "charged" if heat.charge else "locked or frozen" if heat.pinned else "firm" if heat.is_firm else ""
