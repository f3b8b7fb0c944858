"""What an order needs follows from its yield and its billet, and so from the settings too."""

from collections.abc import Iterator
from dataclasses import replace

from heatplan.daemon.plant.records import OrderRecord
from heatplan.daemon.plant.state import State
from heatplan.scheduling.billets import Need
from heatplan.scheduling.model import Rules
from heatplan.schemas.fields import kilograms
from heatplan.schemas.inputs import OrderPlaced

_AS_ORDERED = Need()


def need_of(state: State, data: OrderPlaced) -> Need:
    plant = state.plant
    is_plain = not plant.billets and data.yield_ is None and plant.planning.yield_ == 1
    return _AS_ORDERED if is_plain else data.need(plant.rules())


def delivered_kg(data: OrderPlaced, need: Need) -> int:
    return need.spared_kg(kilograms(data.quantity_t), kilograms(data.delivered_t or 0))


def with_need(order: OrderRecord, rules: Rules) -> OrderRecord:
    if order.data is None or (need := order.data.need(rules)) == order.need:
        return order
    delivery = order.delivery and replace(order.delivery, kg=delivered_kg(order.data, need), earlier_kg=0)
    return replace(order, need=need, delivery=delivery, must_complete=False)


def with_new_needs(state: State, entry: int) -> Iterator[OrderRecord]:
    """Under new settings. An order that is over stays as it was made."""
    rules = state.plant.rules()
    for order in list(state.orders.values()):
        if order.open and (changed := with_need(order, rules)) is not order:
            yield replace(changed, entry=entry, because=f"the settings changed what order {order.key} needs")
