"""What the count of a heat's lot tells of the whole heat.

The yard counts the steel that no order holds. If the heat is shared out anew, steel moves between the lot and the
orders, and the count must neither keep what has left nor hide what has come.
"""

from decimal import Decimal

from heatplan.daemon.plant.lots import weight_kg
from heatplan.daemon.plant.records import LotRecord, Tally, WorkOrderRecord
from heatplan.schemas.fields import kilograms

HEAVIEST = Decimal("1.25")
"""The most that a ladle is believed to hold, as a share of the planned weight. An assumption."""


def surplus_found_kg(heat: WorkOrderRecord, tally: Tally) -> int:
    """What the yard has found beyond the heat's weight as it is reported by now. Below 0 if it has found less."""
    kg, held_kg = weight_kg(heat), _held_kg(heat, tally)
    found_kg = tally.lot_kg + tally.drawn_kg
    if tally.lot_kg + held_kg > HEAVIEST * max(kg, kilograms(heat.sheet.weight_t)):
        # No ladle holds that much, so the yard has counted the orders' billets too.
        return max(0, found_kg - kg)
    surplus_kg = found_kg + held_kg - kg
    # What another weight has given to the orders since, or taken from them, is what the yard had found or missed.
    moved_kg = held_kg - tally.held_kg
    return max(0, surplus_kg - max(0, moved_kg)) if surplus_kg > 0 else min(0, surplus_kg - min(0, moved_kg))


def gone_kg(heat: WorkOrderRecord, lot: LotRecord) -> int:
    """How much of the heat its orders cannot have, since the yard has given it away or does not find it."""
    if lot.tally is None:
        return lot.drawn_kg
    kg = weight_kg(heat)
    # A draw of steel that the count had missed takes nothing from the orders.
    spared_kg = min(_held_kg(heat, lot.tally), kg - lot.drawn_kg)
    return max(0, min(lot.drawn_kg - surplus_found_kg(heat, lot.tally), kg - spared_kg))


def _held_kg(heat: WorkOrderRecord, tally: Tally) -> int:
    """What the orders would have held at the count, if the weight had been reported then as it is now."""

    def claimed_kg(kg: int) -> int:
        return tally.lines_kg + min(tally.lacks_kg, max(0, kg - kilograms(heat.sheet.weight_t)))

    then_kg, kg = tally.weight_kg, weight_kg(heat)
    rest_kg = then_kg - tally.held_kg
    out_kg = rest_kg if tally.held_kg < claimed_kg(then_kg) else min(rest_kg, tally.drawn_kg)
    return max(0, min(claimed_kg(kg) + max(0, tally.held_kg - claimed_kg(then_kg)), kg - out_kg))
