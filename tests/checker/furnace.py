"""A charged heat is a fact: which heats are charged, what stays of them, and the notice that the furnace needs."""

from typing import NamedTuple

from tests.checker import draws
from tests.checker.chemistry import OPEN, common, printed, windows
from tests.checker.floor import caster_of, on
from tests.checker.rules import kg

_NO_LADLE_WAITS = 12 * 3600
_KEPT = "limits", "weight_t", "billet", "cover_prescription"


class Charge(NamedTuple):
    """A revision, with what its prescriptions said of it then."""

    sheet: dict
    family: str
    machinable: bool


def is_same_steel(one, other):
    return all(one.get(name) == other.get(name) for name in _KEPT)


class Furnace:
    def __init__(self):
        self.reported = {}
        """When each heat was reported charged, by number. Without a caster the time is None."""
        self.charges = {}
        """Of the heats that are reported charged, or that the last plan called so."""
        self.was_charged = set()
        """The same before the plan that is being judged."""
        self.soonest = {}
        """The earliest start that a charged heat's steel allows."""
        self.lifted = set()
        """Heats that are no longer presumed to be charged, and now catch up with what their orders did meanwhile."""
        self.charged_to = {}
        """By number and revision, the prescriptions at the charge of a heat that has been revised since."""
        self.disturbed = set()
        """Charged heats whose orders or prescriptions have changed since the charge."""
        self._revisions = {}

    def report(self, sheet, at):
        number = sheet["number"]
        self.reported[number], self.charges[number] = at, self._revisions[number, sheet["revision"]]

    def charge_of(self, sheet):
        """What that revision is as steel, if its heat is charged."""
        return self._revisions[sheet["number"], sheet["revision"]] if sheet["number"] in self.charges else None

    def end(self, number):
        for table in (self.reported, self.charges, self.soonest):
            table.pop(number, None)

    def open(self, book, plan):
        """A plan's word that a heat is charged binds it, whether or not that word is right."""
        self.was_charged = set(self.charges)
        numbers = [n for n in dict.fromkeys([*plan.get("charged", ()), *self.reported]) if n in book.before]
        self.charges = {n: self.charges.get(n) or self._revisions[n, book.before[n]["revision"]] for n in numbers}
        released = (self.was_charged - self.charges.keys()) & set(plan["casting_order"])
        self.charged_to = {key: codes for key, codes in self.charged_to.items() if key[0] not in released}
        self.lifted = (self.disturbed & book.before.keys()) - self.charges.keys()
        for number in self.charges if book.rules.caster else ():
            row, at = book.shift.rows.get(number), self.reported.get(number)
            times = [self.soonest.get(number), row and book.floor.second(row["start"]), at and at + book.rules.notice]
            self.soonest[number] = min(filter(None, times), default=0)

    def close(self, book):
        self.disturbed = {
            n for n in self.charges if n in self.disturbed or book.named_in(book.before[n]) & book.touched
        }
        self.soonest = {number: at for number, at in self.soonest.items() if number in self.charges}
        for number, sheet in book.sent.items():
            if number in self.charges:
                self.charged_to[number, sheet["revision"]] = [m["code"] for m in book.made_to(book.before[number])]
            members = book.members(sheet)
            own = Charge(sheet, members[0].get("family") or "", any(m.get("extra_machinability") for m in members))
            self._revisions[number, sheet["revision"]] = self.charges.get(number, own)

    def as_planned(self, book, plan):
        """The work orders as the plan counts them. One that has lost all its orders keeps its sheet, for the yard."""
        held = dict(book.sent)
        for number in (n for n in reversed(plan["casting_order"]) if n in self.charges and n in held):
            sheet, before = held[number], book.before[number]
            held[number] = sheet = sheet | {"charge": self.charges[number], "made_to": book.made_to(before)}
            if sheet["lines"] == before["lines"] and not any(
                _is_of_use(book, plan, held, sheet, x) for x in sheet["lines"]
            ):
                book.seen["with a charged heat that has no order"] += 1
                held[number] = sheet | {"lines": [], "non_planned_t": sheet["weight_t"], "absorbable": False}
        return held


def _is_of_use(book, plan, held, sheet, line):
    code, charges = line["order"], book.furnace.charges
    order = book.orders.get(code)
    if not order or order["prescription"] not in book.prescriptions or not suits(book, sheet["charge"], order):
        return False
    if book.waits(code):
        return False
    # Another charged heat may have kept its sheet too, although the order has turned to other steel.
    others = (s for n, s in held.items() if s is not sheet and (n not in charges or suits(book, charges[n], order)))
    elsewhere = sum(kg(x["quantity_t"]) for other in others for x in other["lines"] if x["order"] == code)
    elsewhere += sum(weight for (_, own), weight in draws.reserved(plan).items() if own == code)
    lacking = book.wanted(code) - book.made(code).least - elsewhere
    # An order that has ended short does not come back for a line that is larger than its rest.
    return lacking > 0 and (lacking > book.rules.tolerated(order) or kg(line["quantity_t"]) <= lacking)


def suits(book, charge, order):
    """Whether any steel within the charged limits is what the order's prescription asks for."""
    if (prescription := book.last_published.get(order["prescription"])) is None:
        return False
    limits, listed = printed(charge.sheet), windows(prescription)
    return (
        (order.get("billet") or "", prescription.get("family") or "")
        == (charge.sheet.get("billet") or "", charge.family)
        and (charge.machinable or not prescription.get("extra_machinability"))
        and all(low <= limits.get(e, OPEN)[0] <= limits.get(e, OPEN)[1] <= high for e, (low, high) in listed.items())
        and all(low < book.rules.residual(e) for e, (low, _) in common(limits).items() if e not in listed)
    )


def steel(book):
    """These come before all other rules, which take a charged heat's steel as given."""
    for number, charge in book.furnace.charges.items():
        if (sheet := book.held.get(number)) is None:
            yield f"heat {number} is charged, and was cancelled"
        elif not is_same_steel(sheet, charge.sheet):
            yield f"heat {number} has not kept the limits and weight that it was charged to"
        elif sheet["revision"] < book.newest[number]:
            yield f"revision {sheet['revision']} of heat {number} was charged, and has not gone out again"
        else:
            orders = filter(None, (book.orders.get(line["order"]) for line in sheet["lines"]))
            unsuited = (order["order"] for order in orders if not suits(book, charge, order))
            yield from (f"heat {number} is charged to limits that do not suit {code}" for code in unsuited)


def listing(book, plan):
    furnace, listed = book.furnace, plan.get("charged", [])
    book.seen["with a reported charge"] += bool(furnace.reported)
    book.seen["with a presumed charge"] += bool(furnace.charges.keys() - furnace.reported.keys())
    book.seen["that revise a charged heat"] += bool(furnace.charges.keys() & set(book.since.changed))
    for number in book.before:
        must, may = _is_charged(book, number)
        if must and number not in listed:
            yield f"heat {number} should be listed as charged"
        elif number in listed and not may:
            yield f"heat {number} is listed as charged, although that is neither reported nor due"
    if unknown := set(listed) - book.before.keys():
        yield f"heat {min(unknown)} is listed as charged, although the furnace has never had its work order"


def _is_charged(book, number):
    """Whether it must count as charged, and whether it may. They differ where the shop's reports leave a doubt."""
    floor, row, was_charged = book.floor, book.shift.rows.get(number), number in book.furnace.was_charged
    if number in book.furnace.reported or floor.has_entered(number):
        return True, True
    if not row or not floor.has_begun:
        return False, False
    start = floor.second(row["start"])
    if book.rules.has_furnace:
        steps = floor.steps_before_casting(row)
        due = floor.second(steps[0]["start"]) if steps else float("inf")
        return floor.latest - _NO_LADLE_WAITS < due < floor.now and not floor.is_in_doubt(
            number, steps[0]
        ), due < floor.latest or was_charged
    own = [each["number"] for each in on(caster_of(row), book.shift.rows.values())]
    behind = own[own.index(number) + 1 :]
    passing = book.furnace.reported.keys() & set(behind)
    if passing - book.overruling.moved:
        return False, False
    since = book.furnace.soonest.get(number, start) - book.rules.notice
    stops = floor.caster_stops(floor.casters[caster_of(row)].caster, float("inf"))
    is_in_doubt = (
        passing
        or any(other in book.begun or other in book.shift.reported for other in behind)
        or any(at > since for at in book.furnace.reported.values())
        or any(begins <= start and since <= ends for begins, ends in stops)
        or since + book.rules.notice <= floor.latest - _NO_LADLE_WAITS
        or start >= floor.now + book.rules.notice + _NO_LADLE_WAITS
    )
    is_due = was_charged or start < book.shift.reached(book, row) + book.rules.notice
    return is_due and not is_in_doubt, was_charged or start <= floor.latest + book.rules.notice


def turns(book, plan):
    rows = plan.get("timetable") or [{"number": number} for number in plan["casting_order"]]
    for at, row in enumerate(rows):
        number = row["number"]
        # A planner may know better, and a ladle in a unit that has stopped cannot hold up the caster.
        if number in book.furnace.charges and number not in book.overruling.moved and not book.floor.is_stopped(row):
            for other in on(caster_of(row), rows[:at]):
                if other["number"] not in book.furnace.charges and not _is_quicker(book, other, row):
                    yield f"heat {number} is charged, and has lost its turn to heat {other['number']}"


def _is_quicker(book, other, charged):
    """With stages, a heat with a short route is charged later than one with a long route, and yet cast first.

    It must have had that turn already, or else keep no ladle waiting too long.
    """
    if not (steps := book.floor.steps_before_casting(charged)):
        return False
    second, (was, own) = book.floor.second, (book.shift.rows.get(row["number"]) for row in (other, charged))
    stages = {stage.name: stage for stage in book.rules.stages}
    may_take = sum(60 * (stages[s["stage"]].transfer_minutes + stages[s["stage"]].max_wait_minutes) for s in steps)
    takes = (
        second(charged["start"]) - second(steps[0]["start"]) - sum(second(s["end"]) - second(s["start"]) for s in steps)
    )
    stood_before = was and own and caster_of(was) == caster_of(own) and second(was["start"]) < second(own["start"])
    return stood_before or takes <= may_take


def notice(book, plan):
    floor = book.floor
    for row in plan["timetable"] if book.shift.has_plan and floor.has_begun else ():
        number, start, was = row["number"], floor.second(row["start"]), book.shift.rows.get(row["number"])
        if book.rules.has_furnace:
            steps = floor.steps_before_casting(row)
            if steps and number not in book.furnace.charges and floor.second(steps[0]["start"]) < floor.now:
                yield f"heat {number} has its first step in the past"
        elif number in book.furnace.charges:
            if start < min(book.furnace.soonest[number], floor.now + book.rules.notice):
                yield f"heat {number} is to start before its charge can be ready"
        elif start < floor.now + book.rules.notice and (not was or start < floor.second(was["start"])):
            yield f"heat {number} is {'brought forward' if was else 'added'} within the furnace's notice"
