"""The places of the melt shop, which are its stages, units and casters, as files and events name them."""

from collections.abc import Sequence

from heatplan.scheduling.caster import ONLY_CASTER
from heatplan.scheduling.shop import Shop
from heatplan.schemas.spelling import nearest, plain, words

_TIME_WORDS = frozenset({"min", "mins", "time", "duration", "h", "hours", "in", "at"})


def casters_in(shop: Shop) -> list[str]:
    return [caster.name for caster in shop.casters] or [ONLY_CASTER]


def places_in(shop: Shop) -> tuple[str, ...]:
    """A plant without stages and named casters has none."""
    of_stages = (name for stage in shop.stages for name in (stage.name, *stage.units))
    return tuple(dict.fromkeys([*casters_in(shop), *of_stages])) if shop.stages or shop.casters else ()


def place_named(name: str, places: Sequence[str]) -> str | None:
    """The stage, unit or caster as the settings spell it."""
    return next((place for place in places if plain(place) == plain(name)), None)


def place_in_title(title: str, places: Sequence[str]) -> str | None:
    """The one in `minutes_VD` or `VD minutes`."""
    return next((p for p in places if plain(title) in (f"minutes{plain(p)}", f"{plain(p)}minutes")), None)


def may_give_minutes(title: str, places: Sequence[str]) -> bool:
    """Whether it speaks of minutes, or of nothing but a place and its time."""
    found = words(title)
    is_time = [word in _TIME_WORDS or nearest(word, ["minutes"]) for word in found]
    rest = "".join(word for word, told in zip(found, is_time, strict=True) if not told)
    return "minutes" in plain(title) or bool(rest and place_named(rest, places))
