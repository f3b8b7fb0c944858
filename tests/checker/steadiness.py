"""What a replan must leave alone: the sequence that has begun, frozen heats, and all else when only times moved."""

from itertools import pairwise

from tests.checker.draws import reserved
from tests.checker.floor import caster_of, on
from tests.checker.rules import kg
from tests.checker.timetable import release


class SinceLastPlan:
    """What has happened since the last plan."""

    def __init__(self, rules):
        self._rules = rules
        self.waiting = []
        """The last timetable, without the heats that the caster has reported on since."""
        self.begun = {}
        """For each caster, the numbers that are left of the sequence that has begun."""
        self.changed = []
        self.reserved = {}
        """The last plan's draws, without those that the yard has confirmed since."""
        self.out_of_turn = False
        """A heat was moved, or reported otherwise than as the next one."""
        self.passing = set()
        """The heats that such a report may bring to the front."""
        self.only_times = self.on_time = False
        self.goes_on = set()
        """The casters whose next heat was planned into their tundish, while nothing has happened to change that."""
        self.found_going_on = set()
        """The same for the plan that is being judged."""
        self._frozen, self._moved = set(), set()

    def frozen(self):
        rows = (on(caster.name, self.waiting)[: self._rules.frozen_heats] for caster in self._rules.all_casters)
        return [row["number"] for own in rows for row in own]

    def ever_frozen(self):
        return self._frozen.union(self.frozen())

    def is_next(self, caster, sheet, revision):
        """Whether a start is that of the caster's next heat, as it was last published."""
        own = on(caster, self.waiting)
        is_first = sheet and own and own[0]["number"] == sheet["number"]
        return bool(is_first and not self.out_of_turn and revision == sheet["revision"])

    def is_on_time(self, caster, start):
        return self._rules.caster.time_of(start) == self._rules.caster.second(on(caster, self.waiting)[0]["start"])

    def begin_next(self, caster, *, on_time):
        first, *self.begun[caster] = _first_sequence(caster, self.waiting)
        self.waiting = [row for row in self.waiting if row["number"] != first]
        self.on_time &= on_time
        self.goes_on -= {caster}

    def take(self, event, *, is_begun):
        """Any other input."""
        type, data = event["type"], event["data"]
        ends = type == "heat.cast" and is_begun
        as_reserved = type == "stock.drawn" and self.reserved.pop((data["lot"], data["order"]), 0) == kg(
            data["quantity_t"]
        )
        self.on_time = False
        self.only_times &= (
            type in ("caster.stopped", "heat.entered", "heat.charged")
            or as_reserved
            or (ends and not data.keys() & {"weight_t", "analysis", "billets"})
        )
        self.goes_on = self.goes_on if type.startswith("order.") else set()
        if type == "work-order.moved":
            self._move(data["number"], data["after"], data.get("caster"))
        elif type == "work-order.edited" and not data["lines"]:
            self._frozen = self.ever_frozen()
            self.waiting = [row for row in self.waiting if row["number"] != data["number"]]
        elif type in ("heat.started", "heat.cast", "heat.aborted") and not ends:
            self._take_out_of_turn(data["number"])

    def _take_out_of_turn(self, number):
        """The rest of its sequence may follow it, and so may the heats that a planner has moved behind these."""
        self.begun, self.out_of_turn, passes = {}, True, False
        sequence = next((row["sequence"] for row in self.waiting if row["number"] == number), None)
        for row in sorted(self.waiting, key=caster_of):
            if passes := row["sequence"] == sequence or (passes and row["number"] in self._moved):
                self.passing.add(row["number"])
        self.waiting = [row for row in self.waiting if row["number"] != number]

    def _move(self, number, after, caster):
        """The planner may part a begun sequence, and put other heats into the frozen places."""
        self._frozen, self.begun, self.out_of_turn = self.ever_frozen(), {}, True
        self._moved.add(number)
        rows = {row["number"]: row for row in self.waiting}
        if number in rows and (caster := caster or (after in rows and caster_of(rows[after]))):
            rows[number] = rows[number] | {"caster": caster}
        order = [each for each in rows if each != number]
        order.insert(order.index(after) + 1 if after in order else 0, number)
        self.waiting = [rows[each] for each in order if each in rows]

    def close(self, plan):
        self._frozen, self.reserved = self.ever_frozen(), reserved(plan)
        self.waiting, self.changed, self.out_of_turn, self.passing = plan["timetable"], [], False, set()
        self.only_times = self.on_time = is_sound = not plan["stale_groups"]
        # Once a sequence is broken off, by a stop for instance, its heats are like any others.
        self.goes_on, self.found_going_on = self.found_going_on if is_sound else set(), set()
        self.begun = {caster: _first_sequence(caster, self.waiting) for caster in self.goes_on}


def _first_sequence(caster, rows):
    own = on(caster, rows)
    return [row["number"] for row in own if row["sequence"] == own[0]["sequence"]]


def places(book, plan):
    book.seen["with a begun sequence"] += any({*own} & {*plan["casting_order"]} for own in book.since.begun.values())
    for caster in book.rules.all_casters:
        yield from _places_on(book, plan, caster)


def _places_on(book, plan, caster):
    since, rows, waiting = book.since, on(caster.name, plan["timetable"]), on(caster.name, book.since.waiting)
    order = [row["number"] for row in rows]
    frozen = [row["number"] for row in waiting if row["number"] in since.frozen()]
    begun, frozen = (
        [n for n in own if n in plan["casting_order"]] for own in (since.begun.get(caster.name, ()), frozen)
    )
    # With another billet, a heat may have to leave its caster.
    begun, frozen = ([n for n in own if n in order or n not in since.changed] for own in (begun, frozen))
    if not since.on_time:
        # Liquid steel passes all other heats, and takes along those that a planner has locked straight behind it.
        passing = set(book.furnace.charges)
        for before, row in pairwise(waiting):
            if before["number"] in passing and row["number"] in (book.overruling.moved & book.locked) - {
                *begun,
                *frozen,
            }:
                passing.add(row["number"])
        order, begun, frozen = ([number for number in own if number not in passing] for own in (order, begun, frozen))
    if left := [number for at, number in enumerate(begun) if order[at : at + 1] != [number]]:
        # Heats that lose their tundish give way if they may not open one yet, which a revision may since have changed.
        may_open = rows and release(book, caster, left, open_lasts=1) <= caster.second(rows[0]["start"])
        if since.on_time or (may_open and set(left).isdisjoint(since.changed)):
            yield "the sequence that has begun is not finished first"
        frozen = [number for number in frozen if number not in left]
    elif since.on_time and begun and caster.second(rows[0]["start"]) != caster.second(waiting[0]["start"]):
        yield "a heat that started on time moved its own sequence"
    if since.out_of_turn:
        frozen = [number for number in frozen if number not in since.passing]
        order = [number for number in order if number in frozen]
    if order[: len(frozen)] != frozen:
        yield "frozen heats lost their places"


def revisions(book, plan):
    """A draw that is confirmed as it was reserved counts as a time does."""
    saves_an_order = any("would have been later" in each["reason"] for each in plan.get("gave_way", ()))
    if book.since.only_times and (book.since.on_time or not saves_an_order):
        book.seen["caused by times alone"] += 1
        if book.since.changed:
            yield f"only times have moved, but work orders changed: {', '.join(book.since.changed)}"
        if reserved(plan) != book.since.reserved:
            yield "only times have moved, but draws changed"
