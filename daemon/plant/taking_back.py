"""An order that is raised, or comes back after its cancellation, takes back the cast steel that it had given up."""

from dataclasses import replace

from heatplan.daemon.plant.lots import lot_for, unwanted_kg
from heatplan.daemon.plant.records import OrderRecord, WorkOrderRecord
from heatplan.daemon.plant.shares import holding
from heatplan.daemon.plant.state import State
from heatplan.schemas.fields import kilograms


def with_claims(state: State, before: OrderRecord, order: OrderRecord) -> tuple[OrderRecord, list[str]]:
    """The order with the most that it may now have of each cast heat, and the heats of which it may get more."""
    if not (before.is_known and order.wanted_kg > before.wanted_kg and before.surplus_kg >= 0):
        return order, []
    pours, numbers = dict(order.pours), []
    for number, pour in order.pours.items():
        if not pour.cast:
            continue
        heat, most_kg = state.work_orders[number], pour.kg
        line = heat.line_of(order.key)
        if is_made_for(heat, order) and unwanted_kg(holding(before, heat, kilograms(line.quantity_t))):
            numbers.append(number)
            lot = state.lots.get(lot_for(heat.sheet, line.cut))
            if not (lot and (lot.drawn_kg or lot.count)):
                pours[number] = replace(pour, most_kg=None)
                continue
            # What the yard has given away or does not find is this order's loss, and not that of the heat's others.
            most_kg += lot.kg
        pours[number] = replace(pour, most_kg=most_kg)
    return replace(order, pours=pours), numbers


def is_made_for(heat: WorkOrderRecord, order: OrderRecord) -> bool:
    """Whether the order still asks for the steel of its line. If not, the plan judges whether the lot suits it."""
    assert order.data
    line = heat.line_of(order.key)
    asked = order.data.prescription, order.data.billet or None, order.need.cut
    return asked == (line.prescription, heat.sheet.billet, line.cut)
