"""Where every kilogram is: with an order, or in a lot.

The output does not say which line of a light or heavy heat lost or gained how much, so a weight is known as a span.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.checker.rules import exact, kg


class Span(NamedTuple):
    least: int = 0
    most: int = 0

    @classmethod
    def total(cls, spans):
        return cls(*map(sum, zip(*spans, strict=True)))

    def plus(self, least, most=None):
        return Span(self.least + least, self.most + (least if most is None else most))

    def minus(self, other):
        return Span(self.least - other.most, self.most - other.least)

    def within(self, low, high=float("inf")):
        return Span(*(max(low, min(high, end)) for end in self))

    def at_most(self, other):
        return Span(*map(min, self, other))

    def holds(self, weight):
        return self.least <= weight <= self.most


@dataclass
class Lot:
    balance: Span = field(default_factory=Span)
    """Below 0 if more was drawn than it was known to hold."""
    rest: Span = field(default_factory=Span)
    """What its heat has left to no order."""
    drawn: int = 0
    revision: int = -1
    count: int = 0
    counted: dict = field(default_factory=dict)
    """What counts have said of its steel. That goes before what is known of its heat."""
    as_cast: dict = field(default_factory=dict)

    @property
    def held(self):
        return self.balance.within(0)

    @property
    def steel(self):
        return self.as_cast | self.counted


class Account:
    def __init__(self, keeps_yard):
        self._keeps_yard = keeps_yard
        self.pours = defaultdict(dict)
        """For each order, what it has from each heat, in the order of their starts."""
        self.weights = {}
        """Of the heats that are cast."""
        self.drawn = defaultdict(Counter)
        """For each order, by lot."""
        self.lots = defaultdict(Lot)
        self._unsettled = {}
        """By how much a heat was light or heavy. That is shared out anew when one of its orders changes or draws."""

    def made(self, code):
        return Span.total(self.pours[code].values()).plus(self.drawn[code].total())

    def start(self, sheet):
        for line in sheet["lines"]:
            self.pours[line["order"]][sheet["number"]] = Span().plus(kg(line["quantity_t"]))

    def abort(self, sheet):
        for line in sheet["lines"]:
            del self.pours[line["order"]][sheet["number"]]

    def cast(self, sheet, weight, good, wanted, steel):
        """Also for a correction. `good` is what the analysis leaves of each line, and `wanted` what is ordered."""
        number, total = sheet["number"], sum(good.values())
        lot = self.lots[number] if self._keeps_yard else Lot()
        had = self._held(number) if number in self.weights else None
        reweighed = abs(weight - self.weights.get(number, weight))
        self.weights[number], self._unsettled[number] = weight, abs(weight - kg(sheet["weight_t"]))
        # What has been drawn since an earlier report cannot go to an order as well.
        spare = Span().plus(weight - total).minus(lot.rest.within(0, lot.drawn))
        lost, gain = Span().minus(spare).within(0, total), spare.within(0, weight - kg(sheet["weight_t"]))
        for code, own in good.items():
            self.pours[code][number] = Span(own, own)
        lacking = {c: Span().plus(wanted[c]).minus(self.made(c)).within(0) for c, own in good.items() if own}
        all_lack = Span.total(lacking.values())
        for code, lacks in lacking.items():
            # The least is what is left when all the other lines have taken as much as they can.
            loses = lost.plus(good[code] - total, 0).within(0, good[code])
            gains = gain.plus(lacks.most - all_lack.most, 0).within(0).at_most(lacks)
            self.pours[code][number] = gains.plus(good[code]).minus(loses)
        counted, lot.as_cast = lot.balance, lot.as_cast or steel
        lot.rest = lost.plus(weight - total).minus(gain.at_most(all_lack)).within(0)
        for code in good:
            self.give_up_surplus(code, wanted[code], only=number)
        lot.balance = counted if lot.revision >= 0 else lot.rest.plus(-lot.drawn)
        if lot.revision >= 0 and had:
            # Counted steel moves between the lot and the orders, and they cannot have what the count did not find.
            moved = had.minus(self._held(number)).plus(-reweighed, reweighed)
            lot.balance = counted.plus(min(0, moved.least), max(0, moved.most))
        if self._keeps_yard:
            self._may_lose(number, max(0, -lot.balance.least))
            self._doubt_count(number)

    def _held(self, number):
        return Span.total(pours[number] for pours in self.pours.values() if number in pours)

    def _may_lose(self, number, weight):
        """What a heat's lot lacks comes from the heat's own orders, as far as they have it."""
        for pours in self.pours.values():
            if number in pours:
                pours[number] = pours[number].plus(-weight, 0).within(0)
        lot = self.lots[number]
        lot.rest, lot.balance = lot.rest.plus(0, weight), lot.balance.plus(0, weight)

    def _doubt_count(self, number):
        """A count that no ladle could hold beside the orders' steel is taken to include that."""
        lot = self.lots[number]
        if lot.revision >= 0 and lot.count + self._held(number).most > 1.25 * self.weights[number]:
            uncounted = lot.rest.plus(-lot.drawn)
            lot.balance = Span(min(lot.balance.least, uncounted.least), max(lot.balance.most, uncounted.most))
            self._may_lose(number, max(0, -lot.balance.least))

    def share_anew(self, code, wanted):
        self.give_up_surplus(code, wanted)
        for number in self.pours[code]:
            if weight := self._unsettled.pop(number, 0):
                for pours in self.pours.values():
                    if number in pours:
                        pours[number] = pours[number].plus(-weight, weight).within(0)
                lot = self.lots[number] if self._keeps_yard else Lot()
                lot.rest, lot.balance = lot.rest.plus(-weight, weight), lot.balance.plus(-weight, weight)

    def give_up_surplus(self, code, wanted, only=None):
        """What is cast of an order beyond its quantity joins the lots of its heats, the newest first."""
        pours = self.pours[code]
        cast = [number for number in pours if number in self.weights]
        left = Span.total(pours[number] for number in cast).plus(min(0, self.drawn[code].total() - wanted)).within(0)
        for number in ([only] if only else reversed(cast)) if self._keeps_yard else ():
            own = pours[number]
            lot, given = self.lots[number], own.at_most(left)
            lot.rest, lot.balance = lot.rest.plus(*given), lot.balance.plus(*given)
            pours[number], left = own.minus(left).within(0), left.minus(own).within(0)

    def count(self, data):
        lot = self.lots[data["lot"]]
        if data["revision"] > lot.revision:
            lot.revision, lot.balance = data["revision"], Span().plus(kg(data["quantity_t"]))
            known = ("billet", "family", "extra_machinability", "analysis")
            lot.counted |= {name: data[name] for name in known if data.get(name) is not None}
            lot.count = kg(data["quantity_t"])
            if data["lot"] in self.weights:
                self._doubt_count(data["lot"])

    def draw(self, data):
        lot, weight = self.lots[data["lot"]], kg(data["quantity_t"])
        lot.balance, lot.drawn = lot.balance.plus(-weight), lot.drawn + weight
        self.drawn[data["order"]][data["lot"]] += weight
        if data["lot"] in self.weights:
            self._may_lose(data["lot"], min(weight, max(0, -lot.balance.least)))

    def discrepancies(self, orders, lots):
        """Against the daemon's own books, as the JSON of their records by code."""
        has = Counter()
        for code in sorted(orders.keys() | self.pours.keys() | self.drawn.keys()):
            record = orders.get(code, {})
            pours = {number: pour["kg"] for number, pour in record.get("pours", {}).items()}
            has.update(pours)
            for number in pours.keys() | self.pours[code].keys():
                if not (span := self.pours[code].get(number, Span())).holds(pours.get(number, 0)):
                    yield f"order {code} should have {span.least} to {span.most} kg of heat {number}"
            if record.get("drawn", {}) != self.drawn[code]:
                yield f"order {code} has drawn {dict(self.drawn[code])}"
        for code in sorted(lots.keys() | self.lots.keys()):
            cast, counted, drawn = (lots.get(code, {}).get(f"{name}_kg", 0) for name in ("cast", "counted", "drawn"))
            lot = self.lots[code]
            if cast + has[code] != self.weights.get(code, has[code]):
                yield f"heat {code} weighed {self.weights.get(code)} kg, but orders have {has[code]} and its lot {cast}"
            if not (lot.rest.holds(cast) and lot.balance.holds(cast + counted - drawn) and drawn == lot.drawn):
                yield f"lot {code} should hold {lot.balance.least} to {lot.balance.most} kg, with {lot.drawn} drawn"

    def in_words(self, lots):
        cast, left = sum(self.weights.values()), sum(lot.get("cast_kg", 0) for lot in lots.values())
        counted, drawn = (sum(lot.get(name, 0) for lot in lots.values()) for name in ("counted_kg", "drawn_kg"))
        figures = [exact(each) / 1000 for each in (cast, cast - left, left, counted, drawn, left + counted - drawn)]
        return (
            "{} heats of {} t: {} t went to their orders and {} t to the yard;"
            " counts made that {:+} t, {} t were drawn, and {} t are left"
        ).format(len(self.weights), *figures)
