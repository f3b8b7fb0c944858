"""Whole billets, the price of a heat, its aims, and washes."""

from collections import defaultdict

from tests.checker.chemistry import OPEN, common, cover, printed
from tests.checker.floor import caster_of
from tests.checker.rules import exact, kg


def counts(book, plan):
    rules, scrap = book.rules, 0
    parts = [(f"heat {number}", line) for number, sheet in book.held.items() for line in sheet["lines"]]
    for place, part in [*parts, *((f"lot {draw['lot']}", draw) for draw in plan.get("draws", ()))]:
        order = book.orders[part["order"]]
        billets, odd = divmod(kg(part["quantity_t"]), rules.step(order))
        shown = part.get("billets"), part.get("billet_length_m") and exact(part["billet_length_m"])
        if odd:
            yield f"{place} gives {part['order']} a part of a billet"
        elif shown != ((billets, length) if (length := rules.length(order)) else (None, None)):
            yield f"{place} shows wrong billets for {part['order']}"
    for number, sheet in book.held.items():
        billets, odd = divmod(kg(sheet["non_planned_t"]), rules.step(sheet))
        scrap, rest, length = scrap + odd, sheet.get("rest"), rules.length(sheet)
        shown = rest and (rest["billets"], exact(rest["billet_length_m"]), kg(rest["scrap_t"]))
        # A charged heat that has lost all its orders keeps its sheet.
        if sheet["lines"] and shown != (length and (billets, length, odd)):
            yield f"the rest of heat {number} should be {billets} billets and {odd} kg of scrap"
    if kg(plan["score"].get("scrap_t", 0)) != scrap:
        yield f"the score should have {scrap} kg of scrap"


def prices(book, plan):
    """A charged heat is melted at the price of what it was charged as, which may have been revised since."""
    least = most = 0
    for sheet in book.held.values():
        lines = [(_price(book.prescriptions[x["prescription"]]), exact(x["quantity_t"])) for x in sheet["lines"]]
        dearest = [max(map(_price, book.members(sheet)))]
        if charge := sheet.get("charge"):
            codes = {charge.sheet["cover_prescription"], *(x["prescription"] for x in charge.sheet["lines"])}
            dearest += [max(_price(book.last_published[code]) for code in codes)]
        costs = [sum(max(0, price - own) * tonnes for own, tonnes in lines) for price in dearest]
        least, most = least + min(costs), most + max(costs)
    book.seen["with an upgrade cost"] += bool(least)
    if not least - exact(1e-5) <= exact(plan["score"].get("upgrade_cost", 0)) <= most + exact(1e-5):
        yield f"the score should have {least} to {most} as upgrade cost"


def _price(prescription):
    return exact(prescription.get("cost_per_t") or 0)


def aims(book, _plan):
    for number, sheet in book.held.items():
        if "charge" in sheet:
            continue
        members, limits = book.members(sheet), printed(sheet)
        shown, own = sheet.get("aims") or {}, _aims(cover(members))
        if shown.keys() != set().union(*map(_aims, members)):
            yield f"heat {number} does not show an aim for just the elements that have one"
        for element, aim in shown.items():
            low, high = limits.get(element, OPEN)
            if not low <= exact(aim) <= high:
                yield f"heat {number} aims outside its window for {element}"
            elif low < own.get(element, low) < high and exact(aim) != own[element]:
                yield f"heat {number} should have its cover's aim for {element}"


def _aims(prescription):
    return {e: exact(own["aim"]) for e, own in prescription["elements"].items() if own.get("aim") is not None}


def washes(book, plan):
    rows, second = plan["timetable"], book.rules.caster.second
    visits = defaultdict(list)
    for row in rows:
        way = [*((s["unit"], s["start"]) for s in book.floor.steps_before_casting(row)), (caster_of(row), row["start"])]
        for turn, (unit, start) in enumerate(way):
            visits[unit].append((second(start), row["number"], not turn))
    washed = {row["number"] for row in rows if row.get("wash")}
    for unit, own in visits.items():
        # Where reports overlap, several heats may be a caster's last. Of a stage's unit, any that has begun may be.
        reports = book.floor.casters.get(unit)
        before = [heat.sheet for heat in reports.last] or [None] if reports else [None, *book.begun.values()]
        for _, number, is_melted_there in sorted(own):
            sheet = book.held[number]
            if is_melted_there and (number in washed) not in {_needs_wash(book.rules, b, sheet) for b in before}:
                yield f"heat {number} needs {'no' if number in washed else 'a'} wash"
            before = [sheet]
    book.seen["with a wash"] += bool(washed)
    if plan["score"].get("washes", 0) != len(washed):
        yield f"the score should have {len(washed)} washes"


def _needs_wash(rules, before, sheet):
    minima, limits = printed(before) if before else {}, common(printed(sheet))
    return any(
        0 < exact(share) * minima.get(e, OPEN)[0] >= (limits[e][1] if e in limits else rules.residual(e))
        for e, share in rules.carry_over.items()
    )
