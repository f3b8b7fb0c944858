"""What an order needs follows from its yield and its billet, and so from the settings too."""

from dataclasses import replace

from heatplan.daemon.plant.lots import heats_and_lots_of
from heatplan.daemon.plant.records import OrderRecord, Record
from heatplan.daemon.plant.state import Key, State
from heatplan.daemon.plant.yields import after_change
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


def touched_by_settings(state: State) -> list[Key]:
    """The heats and lots that new settings may share out anew. They must be at hand before these are logged."""
    orders = [order.key for order in state.orders.values() if order.open]
    return [key for code in orders for key in heats_and_lots_of(state, code)]


def take_new_needs(state: State, entry: int) -> None:
    """Under new settings. An order that is over stays as it was made."""
    rules = state.plant.rules()
    for code in sorted(code for code, order in state.orders.items() if order.open):
        if (order := with_need(state.orders[code], rules)) is not state.orders[code]:
            because = f"the settings changed what order {code} needs"
            shared = after_change(state, replace(order, entry=entry, because=because))
            records: list[Record] = [*shared.orders, *shared.lots]
            for record in records:
                state.put(record)
