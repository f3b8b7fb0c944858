"""The yard's rules, for the draws of one plan."""

from collections import Counter

from tests.checker.chemistry import common, windows
from tests.checker.lots import Span
from tests.checker.rules import exact, kg


def reserved(plan):
    """The kilograms by lot and order."""
    return {(draw["lot"], draw["order"]): kg(draw["quantity_t"]) for draw in plan.get("draws", ())}


def left(book, plan):
    """What the draws leave of each lot."""
    taken = Counter()
    for (lot, _), weight in reserved(plan).items():
        taken[lot] += weight
    return {code: book.account.lots[code].held.plus(-taken[code]) for code in {*book.account.lots, *taken}}


def overdrawn(book, plan):
    return [
        f"lot {code} is promised {-rest.most} kg too much" for code, rest in left(book, plan).items() if rest.most < 0
    ]


def breaches(book, plan):
    draws = reserved(plan)
    if draws:
        book.seen["with draws"] += 1
    if len(draws) < len(plan.get("draws", ())) or min(draws.values(), default=1) <= 0:
        yield "a draw is empty or stands twice"
    for lot, code in draws:
        order = book.orders.get(code)
        if not order or order["prescription"] not in book.prescriptions or not book.is_due(code):
            yield f"lot {lot} is reserved for {code}, which is unknown, cancelled, waiting or not due"
        elif words := _objection(book, book.lot_steel(lot), order):
            yield f"lot {lot} {words} for {code}"
    yard = Span.total(rest.within(0) for rest in left(book, plan).values())
    if not yard.holds(kg(plan["score"].get("yard_t", 0))):
        yield f"the score should have {yard.least} to {yard.most} kg in the yard"


def _objection(book, steel, order):
    prescription = book.prescriptions[order["prescription"]]
    for name, wanted in [("billet", order), ("family", prescription)]:
        if (steel.get(name) or "") != (wanted.get(name) or ""):
            return f"is of the wrong {name}"
    if book.rules.length(steel) != book.rules.length(order):
        return "is of the wrong length"
    if prescription.get("extra_machinability") and not steel.get("extra_machinability"):
        return "lacks the machinability"
    listed = windows(prescription, to_melt=False)
    if analysis := steel.get("analysis"):
        known = {element: (exact(value), exact(value)) for element, value in analysis.items()}
    else:
        known = steel.get("limits", {})
    for element, (low, high) in common(listed).items():
        if element not in known or not low <= known[element][0] <= known[element][1] <= high:
            return f"is not known to have the right {element}"
    alloys = [e for e, (low, _) in known.items() if e not in listed and low > book.rules.residual(e)]
    return alloys and f"has too much {alloys[0]}"
