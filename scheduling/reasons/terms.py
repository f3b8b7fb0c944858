"""What billets, an order's own terms and the prices of prescriptions add to its reasons."""

from collections.abc import Iterator
from decimal import Decimal

from heatplan.scheduling.billets import Cut
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Order, Rules
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.words import counted, plain, weight


def billets(count: int, length_m: Decimal | float) -> str:
    return f"{counted(count, 'billet')} of {plain(length_m)} m"


def amount(kg: int, cut: Cut | None) -> str:
    """With the count, where it is whole billets."""
    return f"{weight(kg)} ({counted(kg // cut.kg, 'billet')})" if cut and not kg % cut.kg else weight(kg)


def need(order: Order) -> Iterator[str]:
    """Nothing, if it is cast just as it is ordered."""
    ordered = f"For the {weight(order.ordered_kg)} that are ordered, it" if order.ordered_kg else "It"
    if cut := order.cut:
        yield f"{ordered} needs {billets(order.kg // cut.kg, cut.length_m)}, which weigh {weight(order.kg)}."
    elif order.ordered_kg:
        yield f"{ordered} needs {weight(order.kg)} of billets."


def never_split(rules: Rules, order: Order) -> str:
    """The subject of a sentence that says why an unsplittable order is so."""
    return f"an order {'for a single heat' if order.single_heat else f'of up to {weight(rules.unsplittable_kg)}'}"


def one_billet(order: Order) -> str:
    return f"one of its billets weighs {weight(order.step_kg)}"


def upgrade(layout: Layout, number: str, joining: Prescription, kg: int) -> Decimal:
    """What the heat's upgrade cost gains if so much of this steel joins it."""
    price = _price(layout, number)
    if joining.cost_per_t <= price or layout.heats[number].charge:
        return max(Decimal(0), price - joining.cost_per_t) * kg / 1000
    return (joining.cost_per_t - price) * layout.heats[number].ordered_kg / 1000


def dearer(layout: Layout, number: str, order: Order, kg: int) -> Iterator[str]:
    """Nothing, if the heat and the order are of one price."""
    own, price = order.prescription, _price(layout, number)
    if not (cost := upgrade(layout, number, own, kg)):
        return
    more = f"costs {plain(abs(own.cost_per_t - price))} more a tonne than"
    if own.cost_per_t > price:
        cause, paying = f"{own.code} {more} heat {number}", f"the heat's {weight(layout.heats[number].ordered_kg)}"
    else:
        cause, paying = f"Heat {number} {more} {own.code}", f"{weight(kg)} of {order.code}"
    yield f"{cause} (cost_per_t): with {order.code} in it, {paying} would be melted dearer, which costs {plain(cost)}."


def upgraded(layout: Layout, number: str, order: Order) -> str:
    """What its line pays for the dearest steel in the heat, as a sentence that follows another."""
    dearest = max(layout.members[number], key=lambda member: member.cost_per_t)
    if (more := dearest.cost_per_t - order.prescription.cost_per_t) <= 0:
        return ""
    cost = more * layout.parts[order.code][number] / 1000
    return f" It is melted at the price of {dearest.code}, {plain(more)} more a tonne, which costs {plain(cost)}."


def _price(layout: Layout, number: str) -> Decimal:
    return max(member.cost_per_t for member in layout.members[number])
