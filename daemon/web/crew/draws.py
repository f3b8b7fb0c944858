"""The draws that the yard has yet to make."""

from datetime import UTC, datetime, time
from typing import NamedTuple

from heatplan.daemon.plant.lots import cut_of
from heatplan.daemon.plant.records import LotRecord, OrderRecord
from heatplan.daemon.queries.finding import mentions, order_terms
from heatplan.daemon.queries.view import PlantView
from heatplan.schemas.plan import DrawRow


class Errand(NamedTuple):
    draw: DrawRow
    lot: LotRecord
    order: OrderRecord
    needed: datetime
    """The order's cast-by time, or else the end of its delivery day."""


def errands(view: PlantView, text: str) -> list[Errand]:
    """The most urgent first."""
    found = []
    for draw in view.state.draws() if view.keeps_yard else ():
        lot, order = view.state.lots[draw.lot], view.state.orders.get(draw.order)
        if order and order.data and not order.cancelled and mentions([lot.key, *order_terms(view, order)], text):
            needed = view.times.cast_by(order) or datetime.combine(order.data.delivery_date, time.max, view.state.zone)
            found.append(Errand(DrawRow.of(draw, cut_of(view.state, lot)), lot, order, needed))
    return sorted(found, key=lambda errand: (errand.needed.astimezone(UTC), errand.lot.key, errand.order.key))
