"""What it would cost to move some of an order between heats and lots, with all else left as it is."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from typing import Literal, NamedTuple

from heatplan.scheduling.model import Heat, Line, Order, UnplannableError
from heatplan.scheduling.reasons.layout import Layout
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults
from heatplan.scheduling.words import counted, plain, price
from heatplan.scheduling.yard import Draw


class Place(NamedTuple):
    kind: Literal["heat", "lot"]
    code: str


class Move(NamedTuple):
    heats: dict[str, Heat]
    """Those that it changes, as they would be."""
    draws: int
    """How many reservations it alters or drops."""
    broken: str
    """The rule that it would break, if any."""
    cost: Decimal
    """What it would add to the objective, but for the timetable."""


def move(layout: Layout, order: Order, kg: int, source: Place | None, target: Place) -> Move:
    changes = {target: kg} | ({source: -kg} if source else {})
    numbers = {place.code: more for place, more in changes.items() if place.kind == "heat"}
    drawn = {place.code: more for place, more in changes.items() if place.kind == "lot"}
    codes = {order.code, *(line.order for number in numbers for line in layout.heats[number].lines)}
    codes |= {code for lot in drawn for code in layout.reserved.get(lot, ())}
    # The other parts of these orders decide whether they are split or short, so their heats and lots are looked at too.
    before = {number: layout.heats[number] for code in sorted(codes) for number in layout.parts.get(code, ())}
    after = before | {number: _with(before[number], order.code, more) for number, more in numbers.items()}
    lots = {*drawn, *(lot for code in codes for lot in layout.draws.get(code, ()))}
    old_kg = Counter({(lot, c): kg for lot in sorted(lots) for c, kg in layout.reserved.get(lot, {}).items()})
    new_kg = old_kg.copy()
    new_kg.update({(lot, order.code): more for lot, more in drawn.items()})
    old_draws, new_draws = ([Draw(*pair, kg) for pair, kg in each.items() if kg] for each in (old_kg, new_kg))

    codes |= {line.order for heat in before.values() for line in heat.lines} | {code for _, code in old_kg}
    nearby = replace(layout.problem, orders={code: layout.problem.orders[code] for code in sorted(codes)})
    old, new = list(before.values()), [heat for heat in after.values() if heat.lines]
    known = set(faults(nearby, old, draws=old_draws))
    broken = next((fault for fault in faults(nearby, new, draws=new_draws) if fault not in known), "")
    cost = score(nearby, new, draws=new_draws).objective - score(nearby, old, draws=old_draws).objective
    altered = sum((lot, order.code) in old_kg for lot in drawn)
    return Move({number: after[number] for number in numbers}, altered, broken, cost)


def effect(layout: Layout, move: Move) -> str:
    """In words that go on from the move's own."""
    if move.broken:
        return f"would break a rule ({move.broken})"
    try:
        times = layout.timing.cost_of_refilling(move.heats) if layout.timing and move.heats else Decimal(0)
    except UnplannableError as error:
        return f"would break a rule ({error})"
    counts = {"work order": len(move.heats), "draw": move.draws}
    changing = f"changing {' and '.join(counted(count, noun) for noun, count in counts.items() if count)}"
    weights = sum(round(heat.firmness.weight) for heat in move.heats.values())
    change_cost = (weights + move.draws) * layout.problem.rules.change_cost
    words = price(move.cost + times, changing, change_cost, looks_ahead=layout.looks_ahead)
    if round(times, 3):
        words += (
            f" (the timetable's cost would {'rise' if times > 0 else 'fall'} by {plain(abs(times))}, which is counted)"
        )
    return words


def _with(heat: Heat, code: str, more_kg: int) -> Heat:
    lines = dict(heat.lines)
    lines[code] = lines.get(code, 0) + more_kg
    return replace(heat, lines=tuple(Line(order, kg) for order, kg in lines.items() if kg))
