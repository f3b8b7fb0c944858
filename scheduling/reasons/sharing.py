"""Why prescriptions, or orders, can or cannot share a heat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import permutations
from typing import Literal

from heatplan.scheduling.chemistry import OPEN, Prescription, SharingRules, Window, can_share_heat, heat_limits
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.reasons.terms import one_billet
from heatplan.scheduling.words import billet_name, listed, percentage, plain, weight


@dataclass(frozen=True, slots=True)
class Clash:
    """An element for which one prescription's maximum leaves too little above another's minimum."""

    element: str
    allows: str
    at_most: Decimal
    needs: str
    at_least: Decimal
    rule: Literal["overlap", "residual", "narrowest_window"] = "overlap"
    least_width: Decimal = Decimal(0)

    @property
    def miss(self) -> Decimal:
        """How far the windows are from leaving enough, as a share of the minimum."""
        return 1 - self.at_most / (self.at_least + self.least_width)

    @property
    def words(self) -> str:
        needs = f"{self.needs} needs at least {percentage(self.at_least)}"
        if self.rule == "residual":
            return (
                f"{self.element}: {self.allows} does not list it and bears it only as a residual, below"
                f" {percentage(self.at_most)} (planning.residual_max), but {needs}"
            )
        words = f"{self.element}: {self.allows} allows at most {percentage(self.at_most)}, {needs}"
        if self.rule == "narrowest_window":
            return (
                f"{words}, which leaves a window of {percentage(self.at_most - self.at_least)} where the melt shop"
                f" needs {percentage(self.least_width)} (planning.narrowest_window)"
            )
        return words if self.miss else f"{words}, and windows that only touch cannot be melted"


def clashes(members: Sequence[Prescription], rules: SharingRules) -> list[Clash]:
    """Each element that keeps the prescriptions apart, with the two that lie furthest apart in it."""
    by_code = sorted(members, key=lambda member: member.code)
    found = []
    for element, (low, high) in heat_limits(members).items():
        allows = next(member.code for member in by_code if member.window(element).high == high)
        needs = next(member.code for member in by_code if member.window(element).low == low)
        unlisting = [member.code for member in by_code if element not in member.windows]
        if low >= high:
            found.append(Clash(element, allows, high, needs, low))
        elif unlisting and rules.alloys(element, Window(low, high)):
            found.append(Clash(element, unlisting[0], rules.residual(element), needs, low, "residual"))
        else:
            found += sorted(_too_narrow(element, by_code, rules), key=lambda clash: -clash.miss)[:1]
    return found


def _too_narrow(element: str, members: Sequence[Prescription], rules: SharingRules) -> Iterator[Clash]:
    for lower, upper in permutations(members, 2):
        below, above = lower.window(element), upper.window(element)
        if below.high - above.low < (least := rules.least_width(element, below, above)):
            yield Clash(element, lower.code, below.high, upper.code, above.low, "narrowest_window", least)


def sharing(layout: Layout, first: Order | Prescription, second: Order | Prescription) -> tuple[bool, list[str]]:
    """Whether the two may share a heat, and the reasons. Of two orders that may, also why they do not."""
    one, other = (each.prescription if isinstance(each, Order) else each for each in (first, second))
    rules = layout.problem.rules
    billets = _billets(first, second)
    if not can_share_heat([one, other], rules.sharing):
        chemistry = (clash.words for clash in clashes([one, other], rules.sharing))
        return False, [*billets, *_families(one, other), *chemistry]
    if billets:
        return False, [*billets, "Their chemistry would allow it."]
    reasons = [_overlap(one, other)]
    if one.extra_machinability != other.extra_machinability:
        reactive = one if one.extra_machinability else other
        heat = weight(rules.extra_machinability_heat_kg)
        reasons.append(f"{reactive.code} is extra-machinability steel, so their heat weighs {heat}.")
    if more := abs(one.cost_per_t - other.cost_per_t):
        cheap, dear = sorted((one, other), key=lambda each: each.cost_per_t)
        reasons.append(f"In one heat, {cheap.code} is melted at the price of {dear.code}: {plain(more)} more a tonne.")
    if not (isinstance(first, Order) and isinstance(second, Order)):
        sized = (each for each in (first, second) if isinstance(each, Order) and each.billet)
        return True, [
            *reasons,
            *(f"The other order would have to be for billet {o.billet}, as {o.code} is." for o in sized),
        ]
    if first.code == second.code:
        return True, reasons
    least_kg = [(rules.least_kg(order) if rules.is_unsplittable(order) else 0) for order in (first, second)]
    if sum(least_kg) > rules.weight_kg([one, other]):
        return False, [f"Neither order may be split, and together they exceed {weight(rules.weight_kg([one, other]))}."]
    shared = [number for number in layout.parts.get(first.code, ()) if number in layout.parts.get(second.code, ())]
    if shared:
        return True, [*reasons, f"They share heat {listed(shared)}."]
    if not layout.problem.is_due(first) and not layout.problem.is_due(second):
        reasons.append("Neither is due, so they need a due order to make a heat with.")
    return True, [*reasons, *_kept_apart(layout, first, second), *_kept_apart(layout, second, first)]


def _billets(first: Order | Prescription, second: Order | Prescription) -> list[str]:
    if not (isinstance(first, Order) and isinstance(second, Order)) or first.billet == second.billet:
        return []
    one, other = (f"{order.code} is for {billet_name(order.billet)}" for order in (first, second))
    return [f"{one} and {other}; a heat is cast to one size."]


def _families(one: Prescription, other: Prescription) -> list[str]:
    if one.family == other.family:
        return []
    first, second = (f"{p.code} is of {f'family {p.family}' if p.family else 'no family'}" for p in (one, other))
    return [f"{first} and {second}; only one family goes into a heat."]


def _overlap(one: Prescription, other: Prescription) -> str:
    if one.code == other.code:
        return f"Both are made to {one.code}."
    ranges = {e: w for e, w in heat_limits([one, other]).items() if OPEN.low < w.low and w.high < OPEN.high}
    words = f"{one.code} and {other.code} are of one family, and their windows overlap for every element"
    if not ranges:
        return f"{words}."
    element, (low, high) = min(ranges.items(), key=lambda item: 1 - item[1].low / item[1].high)
    return f"{words}; the narrowest is {element}, {percentage(low)} to {percentage(high)}."


def _kept_apart(layout: Layout, host: Order, guest: Order) -> list[str]:
    reasons = []
    if host.code in layout.draws and host.code not in layout.parts:
        reasons.append(f"{host.code} needs no heat: it draws from lot {listed(list(layout.draws[host.code]))}.")
    for number in list(layout.parts.get(host.code, ()))[:3]:
        heat = f"Heat {number}, which holds {host.code},"
        if found := clashes([*layout.members[number], guest.prescription], layout.problem.rules.sharing):
            reasons.append(f"{heat} cannot take {guest.code} ({found[0].words}).")
        elif change := layout.would_change(number, guest):
            reasons.append(f"{guest.code} is a later order, and so may not {change}, which holds {host.code}.")
        elif room_kg := layout.room_kg(number, guest.prescription):
            billet = "" if guest.fitting_kg(room_kg) else f", and {one_billet(guest)}"
            reasons.append(f"{heat} has {weight(room_kg)} free; {guest.code} weighs {weight(guest.open_kg)}{billet}.")
        else:
            reasons.append(f"{heat} has no room for {guest.code}.")
    return reasons
