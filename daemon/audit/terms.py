"""An order's terms in words, as an event gave them, and what a later event made of them."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, tzinfo
from typing import Any

from heatplan.scheduling.words import plain, weight
from heatplan.schemas.fields import kilograms

Terms = Mapping[str, Any]
"""An event's data, as the log has it."""

_IN_THE_HEADING = ("quantity", "prescription", "delivery")


def on_the_clock(at: datetime, zone: tzinfo) -> str:
    """The zone's name tells apart the two hours that the autumn night shows alike."""
    return f"{at.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def in_tonnes(tonnes: float) -> str:
    return weight(kilograms(tonnes))


def terms(order: Terms, zone: tzinfo) -> Iterator[str]:
    """All that the planner goes by."""
    told = _spelled(order, zone)
    yield f"{told['quantity']} of {told['prescription']} for {told['delivery']}"
    for name, words in told.items():
        if name not in (*_IN_THE_HEADING, "customer"):
            yield f"{'to be cast by' if name == 'cast-by time' else name} {words}"
    if order.get("promised"):
        yield "as promised"
    if "revision" in order:
        yield f"revision {order['revision']}"


def differences(before: Terms, after: Terms, zone: tzinfo) -> Iterator[str]:
    old, new = _spelled(before, zone), _spelled(after, zone)
    for name in old | new:
        if old.get(name) != new.get(name):
            yield f"{name} from {old.get(name, 'none')} to {new.get(name, 'none')}"


def _spelled(order: Terms, zone: tzinfo) -> dict[str, str]:
    def figure(value: Any) -> str:
        return plain(float(value))

    fields: dict[str, tuple[str, Callable[[Any], str]]] = {
        "quantity_t": ("quantity", in_tonnes),
        "prescription": ("prescription", str),
        "delivery_date": ("delivery", str),
        "customer": ("customer", str),
        "billet": ("billet", str),
        "cast_by": ("cast-by time", lambda at: on_the_clock(datetime.fromisoformat(at), zone)),
        "priority": ("priority", figure),
        "delivered_t": ("delivered", in_tonnes),
        "billet_length_m": ("length", lambda metres: f"{figure(metres)} m"),
        "yield": ("yield", figure),
        "tolerance": ("tolerance", figure),
        "single_heat": ("single heat", lambda wanted: "yes" if wanted else "no"),
    }
    return {name: spell(order[key]) for key, (name, spell) in fields.items() if order.get(key) not in (None, "")}
