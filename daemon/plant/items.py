"""Refuses an event whose item would replace another, or have an order planned twice. A replay does not ask again."""

from heatplan.daemon.plant.state import State
from heatplan.scheduling.words import listed
from heatplan.schemas.inputs import OrderCancelled, OrderPlaced

_IGNORE = "list the item's field in events.ignored_fields"


def without_item(event: OrderPlaced | OrderCancelled) -> str:
    return event.order.removesuffix(f"/{event.item}") if event.item else event.order


def item_objection(state: State, event: OrderPlaced | OrderCancelled) -> str | None:
    if known := state.orders.get(event.order):
        if known.item and event.item and known.item != event.item and not _are_numbers(known.item, event.item):
            return (
                f"order {known.key} is known with item {known.item}, which {event.item} would replace; number the"
                f" items, give each an order code of its own, or {_IGNORE}"
            )
    elif event.item:
        if (whole := state.orders.get(without_item(event))) and whole.wanted_kg:
            return (
                f"order {event.order} is already known as {whole.key}, without an item; cancel that order, or {_IGNORE}"
                " if each order has only one"
            )
    elif isinstance(event, OrderCancelled):
        items = [key for key, each in state.orders.items() if each.open and key == f"{event.order}/{each.item}"]
        if items:
            return f"order {event.order} is known by its items, as {listed(items)}; cancel each with its item"
    return None


def _are_numbers(*items: str) -> bool:
    return all(item.replace("/", "").isdecimal() for item in items)
