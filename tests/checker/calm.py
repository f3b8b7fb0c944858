"""What a replan must leave alone: the sequence that has begun, frozen heats, and all else when only times moved."""

from itertools import takewhile

from tests.checker.draws import reserved
from tests.checker.rules import kg
from tests.checker.timetable import release


class Calm:
    """What has happened since the last plan."""

    def __init__(self, rules):
        self._rules = rules
        self.waiting = []
        """The last timetable, without the heats that the caster has reported on since."""
        self.begun = []
        """The numbers that are left of the sequence that has begun."""
        self.changed = []
        self.reserved = {}
        """The last plan's draws, without those that the yard has confirmed since."""
        self.out_of_turn = False
        """A heat was moved, or reported otherwise than as the next one."""
        self.passing = set()
        """The heats that such a report may bring to the front."""
        self.only_times = self.on_time = False
        self.goes_on = False
        """The next heat was planned into the caster's tundish, and nothing has happened that could change that."""
        self._frozen, self._moved = set(), set()

    def frozen(self):
        return [row["number"] for row in self.waiting[: self._rules.frozen_heats]]

    def ever_frozen(self):
        return self._frozen.union(self.frozen())

    def is_next(self, sheet, revision):
        """Whether a start is that of the next heat, as it was last published."""
        is_first = sheet and self.waiting and self.waiting[0]["number"] == sheet["number"]
        return bool(is_first and not self.out_of_turn and revision == sheet["revision"])

    def is_on_time(self, start):
        return self._rules.caster.time_of(start) == self._rules.caster.second(self.waiting[0]["start"])

    def begin_next(self, *, on_time):
        row, *self.waiting = self.waiting
        self.begun = [each["number"] for each in takewhile(lambda r: r["sequence"] == row["sequence"], self.waiting)]
        self.on_time &= on_time
        self.goes_on = False

    def take(self, event, *, is_begun):
        """Any other input."""
        type, data = event["type"], event["data"]
        ends = type == "heat.cast" and is_begun
        as_reserved = type == "stock.drawn" and self.reserved.pop((data["lot"], data["order"]), 0) == kg(
            data["quantity_t"]
        )
        self.on_time = False
        self.only_times &= (
            type == "caster.stopped" or as_reserved or (ends and not data.keys() & {"weight_t", "analysis"})
        )
        self.goes_on &= type.startswith("order.")
        if type == "work-order.moved":
            self._move(data["number"], data["after"])
        elif type == "work-order.edited" and not data["lines"]:
            self._frozen = self.ever_frozen()
            self.waiting = [row for row in self.waiting if row["number"] != data["number"]]
        elif type in ("heat.started", "heat.cast", "heat.aborted") and not ends:
            self._take_out_of_turn(data["number"])

    def _take_out_of_turn(self, number):
        """The rest of its sequence may follow it, and so may the heats that a planner has moved behind these."""
        self.begun, self.out_of_turn, passes = [], True, False
        sequence = next((row["sequence"] for row in self.waiting if row["number"] == number), None)
        for row in self.waiting:
            if passes := row["sequence"] == sequence or (passes and row["number"] in self._moved):
                self.passing.add(row["number"])
        self.waiting = [row for row in self.waiting if row["number"] != number]

    def _move(self, number, after):
        """The planner may part a begun sequence, and put other heats into the frozen places."""
        self._frozen, self.begun, self.out_of_turn = self.ever_frozen(), [], True
        self._moved.add(number)
        rows = {row["number"]: row for row in self.waiting}
        order = [each for each in rows if each != number]
        order.insert(order.index(after) + 1 if after in order else 0, number)
        self.waiting = [rows[each] for each in order if each in rows]

    def close(self, plan):
        self._frozen, self.reserved = self.ever_frozen(), reserved(plan)
        self.waiting, self.changed, self.out_of_turn, self.passing = plan["timetable"], [], False, set()
        self.only_times = self.on_time = is_sound = not plan["stale_groups"]
        # Once a sequence is broken off, by a stop for instance, its heats are like any others.
        self.goes_on = is_sound and plan["score"]["sequences"] < len({row["sequence"] for row in self.waiting})
        first = [row["number"] for row in self.waiting if row["sequence"] == self.waiting[0]["sequence"]]
        self.begun = first if self.goes_on else []


def places(book, plan):
    calm, order = book.calm, plan["casting_order"]
    begun, frozen = ([number for number in numbers if number in order] for numbers in (calm.begun, calm.frozen()))
    book.seen["with a begun sequence"] += bool(begun)
    if left := [number for number, first in zip(begun, order, strict=False) if number != first]:
        # Heats that lose their tundish give way if they may not open one yet, which a revision may since have changed.
        may_open = release(book, left) <= book.rules.caster.second(plan["timetable"][0]["start"])
        if calm.on_time or (may_open and set(left).isdisjoint(calm.changed)):
            yield "the sequence that has begun is not finished first"
        frozen = [number for number in frozen if number not in left]
    elif calm.on_time and begun:
        second = book.rules.caster.second
        if second(plan["timetable"][0]["start"]) != second(calm.waiting[0]["start"]):
            yield "a heat that started on time moved its own sequence"
    if calm.out_of_turn:
        frozen = [number for number in frozen if number not in calm.passing]
        order = [number for number in order if number in frozen]
    if order[: len(frozen)] != frozen:
        yield "frozen heats lost their places"


def revisions(book, plan):
    """A draw that is confirmed as it was reserved counts as a time does."""
    if book.calm.only_times:
        book.seen["caused by times alone"] += 1
        if book.calm.changed:
            yield f"only times have moved, but work orders changed: {', '.join(book.calm.changed)}"
        if reserved(plan) != book.calm.reserved:
            yield "only times have moved, but draws changed"
