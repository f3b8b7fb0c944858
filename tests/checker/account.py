"""Where every kilogram is: with an order, or in a lot.

A heat is shared out as docs/yard.md says. That fixes what its orders have together, but which of several loses or
gains depends on ties and on the deadline of the moment, which no input tells. So a weight is known as a span.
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

    def hull(self, other):
        return Span(min(self.least, other.least), max(self.most, other.most))

    def holds(self, weight):
        return self.least <= weight <= self.most


@dataclass
class Heat:
    """One that is cast."""

    weight: int
    planned: int
    good: dict
    """What the analysis leaves of each line."""
    held: Span = field(default_factory=Span)
    """What its orders have of it together."""


class Count(NamedTuple):
    revision: int
    found: int
    drawn: int
    """Before the count."""
    weight: int = 0
    held: Span = Span()
    """These two are of the lot's heat, as it stood then."""
    moved: Span = Span()
    """What has gone to the heat's orders since."""


@dataclass
class Lot:
    heat: Heat | None = None
    count: Count | None = None
    drawn: int = 0
    counted: dict = field(default_factory=dict)
    """What counts have said of its steel. That goes before what is known of its heat."""
    as_cast: dict = field(default_factory=dict)

    @property
    def steel(self):
        return self.as_cast | self.counted

    @property
    def rest(self):
        """What its heat has left to no order."""
        return Span().plus(self.heat.weight).minus(self.heat.held) if self.heat else Span()

    @property
    def balance(self):
        """Below 0 if more was drawn than it was known to hold."""
        if not (count := self.count):
            return self.rest.plus(-self.drawn)
        found = count.found + count.drawn
        if not self.heat:
            return Span().plus(found - self.drawn)
        as_counted = self._reweighed().plus(found).minus(count.moved)
        return self._either(as_counted, self.rest.plus(max(0, found - self.heat.weight))).plus(-self.drawn)

    @property
    def held(self):
        return self.balance.within(0)

    @property
    def for_its_orders(self):
        """The most that they can have of the heat. A count alone takes nothing from what they had."""
        weight, count = self.heat.weight, self.count
        if not count:
            return Span().plus(max(0, weight - self.drawn))
        had, found = count.held.plus(*self._reweighed()).within(0), count.found + count.drawn
        left = self._either(had.plus(found), Span().plus(max(weight, found))).plus(-self.drawn)
        return Span(*map(max, left, had.within(0, weight - self.drawn))).within(0, weight)

    def _reweighed(self):
        return Span().hull(Span().plus(self.heat.weight - self.count.weight))

    def _either(self, as_counted, with_the_orders):
        """A count that no ladle could hold beside the orders' steel is taken to include that."""
        together = self.count.held.plus(*self._reweighed()).plus(self.count.found)
        most = 1.25 * max(self.heat.weight, self.heat.planned)
        if together.most <= most:
            return as_counted
        return with_the_orders if together.least > most else as_counted.hull(with_the_orders)


class Account:
    def __init__(self, keeps_yard, firm_kg):
        """`firm_kg` tells what the next shift is to make of an order, which no gain replaces."""
        self._keeps_yard, self._firm_kg = keeps_yard, firm_kg
        self.pours = defaultdict(dict)
        """For each order, what it has from each heat, in the order of their starts."""
        self.heats, self.wanted = {}, Counter()
        self.drawn = defaultdict(Counter)
        """For each order, by lot."""
        self.lots = defaultdict(Lot)
        self._kept = {}
        """By order and heat. An order that is raised does not take back what it has given up."""

    def made(self, code):
        return Span.total(self.pours[code].values()).plus(self.drawn[code].total())

    def start(self, sheet, void):
        for line in sheet["lines"]:
            self.pours[line["order"]][sheet["number"]] = Span().plus(
                kg(line["quantity_t"]) * (line["order"] not in void)
            )

    def abort(self, sheet):
        for line in sheet["lines"]:
            del self.pours[line["order"]][sheet["number"]]

    def cast(self, sheet, weight, good, steel):
        """Also for a correction."""
        number = sheet["number"]
        lot = self.lots[number] if self._keeps_yard else Lot()
        lot.heat = self.heats[number] = Heat(weight, kg(sheet["weight_t"]), good)
        lot.as_cast = lot.as_cast or steel
        if lot.count and not lot.count.weight:
            # The count has overtaken the report, and holds this steel already.
            held, _ = self._shares(number, Span().plus(max(0, weight - lot.count.drawn)))
            lot.count = lot.count._replace(weight=weight, held=held)
        self._share_out(number)

    def order(self, code, wanted):
        before, made = self.wanted[code], self.made(code)
        self.wanted[code] = wanted
        for number, own in self.pours[code].items() if wanted > before <= made.most else ():
            if number in self.heats:
                line = self._kept.get((code, number), Span().plus(self.heats[number].good[code]))
                self._kept[code, number] = own if before <= made.least else own.hull(line)
        self._give_up_surplus(code, needs_less=wanted < before)

    def count(self, data):
        lot = self.lots[data["lot"]]
        if not lot.count or data["revision"] > lot.count.revision:
            stood = (lot.heat.weight, lot.heat.held) if lot.heat else ()
            lot.count = Count(data["revision"], kg(data["quantity_t"]), lot.drawn, *stood)
            known = ("billet", "family", "extra_machinability", "analysis")
            lot.counted |= {name: data[name] for name in known if data.get(name) is not None}

    def draw(self, data):
        lot, weight = self.lots[data["lot"]], kg(data["quantity_t"])
        lot.drawn += weight
        self.drawn[data["order"]][data["lot"]] += weight
        is_overdrawn = lot.heat and lot.balance.most < 0
        if lot.heat and lot.balance.least < 0:
            self._share_out(data["lot"], is_sure=is_overdrawn)
        self._give_up_surplus(data["order"], needs_less=True, but=is_overdrawn and data["lot"])

    def _give_up_surplus(self, code, *, needs_less, but=None):
        cast = [number for number in reversed(self.pours[code]) if number in self.heats]
        surplus = Span.total(self.pours[code][n] for n in cast).plus(self.drawn[code].total() - self.wanted[code])
        for number in cast if needs_less or surplus.most > 0 else ():
            if number != but:
                self._share_out(number, is_sure=needs_less or surplus.least > 0)

    def _share_out(self, number, *, is_sure=True):
        """Anew, from all that is known. Where the spans leave open whether that is due, both outcomes count."""
        heat = self.heats[number]
        lot = self.lots[number] if self._keeps_yard else Lot(heat)
        held, shares = self._shares(number, lot.for_its_orders)
        heat.held = held if is_sure else held.hull(heat.held)
        for code, own in shares.items():
            self.pours[code][number] = own if is_sure else own.hull(self.pours[code][number])
        lot.count = lot.count and lot.count._replace(moved=heat.held.minus(lot.count.held))

    def _shares(self, number, available):
        """What the heat's orders have of so much steel: together, and each."""
        heat, claims, with_gain = self.heats[number], {}, {}
        gain = max(0, heat.weight - heat.planned)
        for code, good in heat.good.items():
            others = {other: own for other, own in self.pours[code].items() if other != number}
            needs = Span().plus(self.wanted[code] - self.drawn[code].total())
            claim = self._kept.get((code, number), Span(good, good)).within(0, good)
            if self._keeps_yard:
                # A heat that is under way may yet fail, and does not count.
                claim = claim.at_most(needs.minus(Span.total(others[n] for n in others.keys() & self.heats)).within(0))
            lacks = needs.minus(Span.total(others.values())).plus(-self._firm_kg(code))
            claims[code], with_gain[code] = claim, Span(*map(max, claim, lacks.at_most(claim.plus(gain * bool(good)))))
        claimed = Span.total(claims.values())
        held = available.at_most(Span.total(with_gain.values())).at_most(claimed.plus(gain))
        lost, gained = max(0, claimed.most - available.least), max(0, held.most - claimed.least)
        loose = {
            code: Span(max(0, own.least - lost), min(with_gain[code].most, own.most + gained))
            for code, own in claims.items()
        }
        # Each has what the others leave.
        least, most = Span.total(loose.values())
        return held, {
            code: Span(max(own.least, held.least - most + own.most), min(own.most, held.most - least + own.least))
            for code, own in loose.items()
        }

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
            if cast + has[code] != (weight := lot.heat.weight if lot.heat else has[code]):
                yield f"heat {code} weighed {weight} kg, but orders have {has[code]} and its lot {cast}"
            if not (lot.rest.holds(cast) and lot.balance.holds(cast + counted - drawn) and drawn == lot.drawn):
                yield f"lot {code} should hold {lot.balance.least} to {lot.balance.most} kg, with {lot.drawn} drawn"

    def in_words(self, lots):
        cast, left = (
            sum(heat.weight for heat in self.heats.values()),
            sum(lot.get("cast_kg", 0) for lot in lots.values()),
        )
        counted, drawn = (sum(lot.get(name, 0) for lot in lots.values()) for name in ("counted_kg", "drawn_kg"))
        figures = [exact(each) / 1000 for each in (cast, cast - left, left, counted, drawn, left + counted - drawn)]
        return (
            "{} heats of {} t: {} t went to their orders and {} t to the yard;"
            " counts made that {:+} t, {} t were drawn, and {} t are left"
        ).format(len(self.heats), *figures)
