"""What would fill a heat's non-planned tonnes: prescriptions that sales could offer, and orders that nearly fit."""

from dataclasses import dataclass
from decimal import Decimal

from heatplan.scheduling.billets import rounded_down, step_kg
from heatplan.scheduling.chemistry import Prescription, heat_limits
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.sharing import Clash, clashes
from heatplan.scheduling.reasons.terms import upgrade

NARROW = Decimal("0.1")
"""Windows miss narrowly if the maximum lies within this share of the minimum."""


@dataclass(frozen=True, slots=True)
class Offer:
    prescription: Prescription
    kg: int
    narrows: tuple[str, ...]
    """The elements whose window the heat would have to hold more tightly."""
    upgrade_cost: Decimal


@dataclass(frozen=True, slots=True)
class NearMiss:
    order: Order
    kg: int
    """How much of it the heat could take."""
    clash: Clash


def offers(layout: Layout, number: str) -> list[Offer]:
    """In billets of the usual length. Those first that fill most, cost least and ask least of the melt shop."""
    members, step = layout.members[number], step_kg(layout.problem.rules.cut(layout.billet(number)))
    limits = heat_limits(members)
    admitted = frozenset.intersection(*map(layout.partners, members))
    found = []
    for prescription in layout.families[members[0].family]:
        if prescription.code in admitted and (kg := rounded_down(layout.room_kg(number, prescription), step)):
            joined = heat_limits([*members, prescription])
            narrows = tuple(e for e in joined if joined[e] != limits.get(e))
            found.append(Offer(prescription, kg, narrows, upgrade(layout, number, prescription, kg)))
    return sorted(found, key=lambda offer: (-offer.kg, offer.upgrade_cost, len(offer.narrows)))


def near_misses(layout: Layout, number: str) -> list[NearMiss]:
    """Orders of its billet that one element alone keeps out, narrowly: the narrowest miss first, then the largest."""
    members, rules = layout.members[number], layout.problem.rules
    found = []
    for prescription in layout.families[members[0].family]:
        room_kg = layout.room_kg(number, prescription)
        orders = [o for o in layout.orders_to.get(prescription.code, ()) if o.billet == layout.billet(number)]
        orders = [order for order in orders if not layout.would_change(number, order)]
        if not room_kg or not orders or prescription in members:
            continue
        match clashes([*members, prescription], rules.sharing):
            case [clash] if clash.miss <= NARROW and prescription.code in (clash.allows, clash.needs):
                fit = (
                    o
                    for o in orders
                    if (o.open_kg if rules.is_unsplittable(o) else rules.smallest_line_kg(o)) <= room_kg
                )
                found += [NearMiss(order, min(order.open_kg, order.fitting_kg(room_kg)), clash) for order in fit]
    return sorted(found, key=lambda miss: (miss.clash.miss, -miss.kg, miss.order.code))
