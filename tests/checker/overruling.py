"""What a planner has asked for, and whether the plans obey."""

from tests.checker.floor import caster_of
from tests.checker.rules import kg


class Overruling:
    def __init__(self):
        self.edits = {}
        """The lines that the next plan owes, by number."""
        self.place = None
        """The last move, as two numbers and a caster, until it may have been undone. None stands for the top."""
        self.moved = set()
        """The heats that keep the place that a planner gave them."""


def lines_of(sheet):
    return {line["order"]: kg(line["quantity_t"]) for line in sheet["lines"]}


def edits(book):
    """Only a change to its orders or their prescriptions, or a pinned heat's claim on them, may cut an edit short."""
    owed, book.overruling.edits = book.overruling.edits, {}
    for number, lines in owed.items():
        named = {*lines, *(book.orders[code]["prescription"] for code in lines if code in book.orders)}
        pinned = (book.locked.union(book.since.frozen(), book.furnace.charges) - {number}) & book.held.keys()
        claimed = {code for other in pinned for code in lines_of(book.held[other])}
        if number in book.locked and not named & (book.touched | claimed):
            book.seen["with an edit"] += 1
            if lines_of(book.held.get(number, {"lines": ()})) != lines:
                yield f"heat {number} is not as the planner edited it"


def places(book, plan):
    before, number, caster = book.overruling.place or (None, None, None)
    casters = dict.fromkeys(plan["casting_order"]) | {r["number"]: caster_of(r) for r in plan.get("timetable", ())}
    if number in casters and before in (None, *casters):
        book.seen["with a moved heat"] += 1
        liquid = book.furnace.charges.keys() - {number, before}
        order = [None, *(each for each in casters if casters[each] == casters[number] and each not in liquid)]
        if order[order.index(number) - 1] != before or caster not in (None, casters[number]):
            yield f"heat {number} is not where the planner put it"
