"""The next shift is firm: which heats that is, and what they may give way to."""

import re

from tests.checker.floor import caster_of, on

_OVERDUE = 30 * 60
_MOST_LISTED = 20


class Shift:
    """The last plan, and the news since that a firm heat may give way to."""

    def __init__(self):
        self.has_plan, self.rows, self.listed = False, {}, set()
        self.firm, self.may_be_firm, self.ever_firm = set(), set(), set()
        """For the plan that is being judged. The first two differ where reports leave the time in doubt."""
        self.reported, self.stops, self.overruled, self.lots, self.edited = (set() for _ in range(5))
        self.has_new_deadline = False

    def take(self, type, data):
        if type.startswith("heat."):
            self.reported.add(data["number"])
        elif type.startswith("work-order."):
            self.overruled.add(data["number"])
        elif type.startswith("stock."):
            self.lots.add(data["lot"])
        elif type == "caster.stopped":
            self.stops.add(data["stop"])
        self.has_new_deadline |= type == "deadline.set"

    def reached(self, book, row):
        """The time, as that row's caster has it. Behind a heat that is overdue, no other comes nearer to its turn."""
        waiting = (each for each in on(caster_of(row), self.rows.values()) if each["number"] in book.before)
        return min(book.floor.now, book.floor.second(next(waiting, row)["start"]) + _OVERDUE)

    def open(self, book):
        second, hours = book.floor.second, book.rules.firm_seconds
        near = {n for n, row in self.rows.items() if hours and second(row["start"]) <= self.reached(book, row) + hours}
        self.firm = (
            (near - (book.overruling.moved & self.overruled) | self.listed | book.furnace.charges.keys())
            & book.before.keys()
            & self.rows.keys()
        )
        perhaps = {n for n, row in self.rows.items() if hours and second(row["start"]) <= book.floor.latest + hours}
        self.may_be_firm = perhaps | self.listed | book.furnace.charges.keys()
        self.ever_firm |= self.may_be_firm

    def close(self, plan):
        self.has_plan, self.listed = self.has_plan or bool(plan["casting_order"]), set(plan.get("firm", ()))
        self.rows = {row["number"]: row for row in plan.get("timetable", ())}
        self.reported, self.stops, self.overruled, self.lots, self.edited = (set() for _ in range(5))
        self.has_new_deadline = False


def listing(book, plan):
    """A heat that is firm stays so when it slips into the shift after."""
    listed, hours = plan.get("firm", []), book.rules.firm_seconds
    starts = {row["number"]: book.floor.second(row["start"]) for row in plan.get("timetable", ())}
    book.seen["with a firm heat"] += bool(set(listed) - book.furnace.charges.keys())
    for number in plan["casting_order"]:
        start = starts.get(number, float("inf"))
        must = number in book.furnace.charges or (hours and start < book.floor.now + hours)
        may = must or (hours and start <= book.floor.latest + hours * (1 + (number in book.shift.may_be_firm)))
        if must and number not in listed:
            yield f"heat {number} should be listed as firm"
        elif number in listed and not may:
            yield f"heat {number} is listed as firm, although it is not of the next shift"
    if unknown := set(listed) - set(plan["casting_order"]):
        yield f"heat {min(unknown)} is listed as firm, although it is not planned"


def upsets(book, plan):
    reasons = {each["number"]: each["reason"] for each in plan.get("gave_way", ())}
    book.seen["in which a firm heat gave way"] += bool(reasons)
    for number in sorted(reasons.keys() - book.shift.may_be_firm):
        yield f"heat {number} is said to have given way, although it was not firm"
    for number in sorted(book.shift.firm):
        if number in reasons:
            if not _is_borne_out(book, number, reasons[number]):
                yield f"heat {number} gave way for a reason that the inputs do not bear out: {reasons[number]}"
        elif len(reasons) < _MOST_LISTED and (upset := _upset(book, plan, number)):
            yield f"heat {number} is firm, and {upset} without a reason"


def _upset(book, plan, number):
    if number in book.since.changed:
        return "was revised" if number in book.held else "was cancelled"
    was, row = book.shift.rows[number], next(row for row in plan["timetable"] if row["number"] == number)
    if caster_of(row) != caster_of(was):
        return "has changed its caster"
    earlier, now = (
        [each["number"] for each in on(caster_of(was), rows)] for rows in (book.shift.rows.values(), plan["timetable"])
    )
    passing = [other for other in now[: now.index(number)] if other not in earlier[: earlier.index(number)]]
    return passing and f"was passed by heat {passing[0]}"


def _is_borne_out(book, number, reason):
    """A reason has to name its cause. What lateness another plan would have had, no auditor can tell."""
    shift, named = book.shift, {word.strip(".") for word in re.split(r"[\s,;:()]+", reason)}
    own = book.named_in(book.before[number]) | book.named_in(book.sent.get(number, book.before[number]))
    if "no longer counts as charged" in reason:
        released = book.furnace.was_charged - book.furnace.charges.keys()
        return bool(released & (named if reason.startswith("its group") else {number}))
    if "would have been later" in reason:
        return any(book.is_due(code) and book.orders[code].get("priority") != 0 for code in named & book.orders.keys())
    if "locked it behind" in reason:
        own = [row["number"] for row in on(caster_of(shift.rows[number]), shift.rows.values())]
        return number in book.overruling.moved & book.locked and bool(named & set(own[: own.index(number)]))
    if "another ladle is ready" in reason:
        return number in book.furnace.charges and len(book.furnace.charges) > 1
    if "waiting in its ladle" in reason:
        return bool(shift.stops and named & book.furnace.charges.keys())
    if number not in book.since.changed:
        return bool(named & (shift.stops | shift.overruled | shift.reported | (own & book.touched)))
    # Another heat's report, a draw or an edit bears on this heat's lines only through its orders.
    return bool(
        (own & (book.touched | shift.edited) and named & (own | shift.reported | shift.overruled | shift.lots))
        or (number in named and number in shift.reported | shift.overruled)
        or (shift.has_new_deadline and "deadline" in named)
    )
