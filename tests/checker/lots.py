"""A cast heat and its lots, with weights that are known as spans."""

from dataclasses import dataclass, field
from typing import NamedTuple

from tests.checker.rules import kg, whole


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

    def in_steps(self, step, *, outwards=False):
        return Span(self.least - self.least % step, whole(self.most, step) if outwards else self.most // step * step)

    def holds(self, weight):
        return self.least <= weight <= self.most


@dataclass
class Heat:
    """One that is cast."""

    weight: int
    planned: int
    good: dict
    """What the analysis leaves of each line."""
    sheet: dict
    lots: dict
    """The code of each line's lot, by order."""
    steps: dict
    """The weight of a billet, by lot."""
    billets: int | None = None
    """As they were counted."""
    doubt: int = 0
    """By so much, the weight that follows from that count may differ."""
    held: Span = field(default_factory=Span)
    """What its orders have of it together."""

    @property
    def others(self):
        return [code for code in self.steps if code != self.sheet["number"]]

    def lines(self, lot):
        return {x["order"]: kg(x["quantity_t"]) for x in self.sheet["lines"] if self.lots[x["order"]] == lot}


def lots_of(rules, sheet):
    """The billets of each lot that a heat may leave, by its code."""
    usual, number = {"billet": sheet.get("billet")}, sheet["number"]
    lengths = {rules.length(usual | line) for line in sheet["lines"]} - {rules.length(usual)}
    return {number: usual} | {f"{number}-{float(own):g}m": usual | {"billet_length_m": own} for own in lengths}


def as_reported(rules, sheet, report, good):
    lots, planned, billets = lots_of(rules, sheet), kg(sheet["weight_t"]), report.get("billets")
    by_length = {rules.length(steel): code for code, steel in lots.items()}
    own = {line["order"]: by_length[rules.length(sheet | line)] for line in sheet["lines"]}
    steps = {code: rules.step(steel) for code, steel in lots.items()}
    heat = Heat(kg(report.get("weight_t") or sheet["weight_t"]), planned, good, sheet, own, steps)
    if billets is None or "rest" not in sheet:
        return heat
    more = billets - sheet["rest"]["billets"] - sum(line["billets"] for line in sheet["lines"])
    heat.billets, longest = billets, max(steps.values())
    if more or heat.weight != planned:
        heat.weight = planned + more * steps[sheet["number"]]
        heat.doubt = longest + (abs(more) + 1) * (longest - min(steps.values()))
    return heat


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
    doubt: int = 0


@dataclass
class Lot:
    heat: Heat | None = None
    count: Count | None = None
    drawn: int = 0
    counted: dict = field(default_factory=dict)
    """What counts have said of its steel. That goes before what is known of its heat."""
    as_cast: dict = field(default_factory=dict)
    given: Span | None = None
    """For a lot of another length: what its heat has left to it. A count has what that was then as `held`."""

    @property
    def steel(self):
        return self.as_cast | self.counted

    @property
    def rest(self):
        """What its heat has left to no order."""
        if not (heat := self.heat):
            return self.given or Span()
        return Span().plus(heat.weight - heat.doubt, heat.weight + heat.doubt).minus(heat.held)

    @property
    def balance(self):
        """Below 0 if more was drawn than it was known to hold. Scrap is no part of it."""
        if not self.heat:
            return self._with_scrap
        step = self.heat.steps[self.heat.sheet["number"]]
        return self._with_scrap.in_steps(step, outwards=bool(self.count))

    @property
    def _with_scrap(self):
        if not (count := self.count):
            return self.rest.plus(-self.drawn)
        found = count.found + count.drawn
        if not self.heat:
            return Span().plus(found - self.drawn).minus(count.moved)
        as_counted = self._reweighed().plus(found).minus(count.moved)
        return self._either(as_counted, self.rest.plus(*Span().plus(found).minus(self._weight).within(0))).plus(
            -self.drawn
        )

    @property
    def held(self):
        return self.balance.within(0)

    @property
    def for_its_orders(self):
        """The most that they can have of the heat. A count alone takes nothing from what they had."""
        doubt = self.heat.doubt + (self.count.doubt + self._slack if self.count else 0)
        return self._for_its_orders().plus(-doubt, doubt).within(0)

    @property
    def _weight(self):
        return Span().plus(self.heat.weight - self.heat.doubt, self.heat.weight + self.heat.doubt)

    @property
    def _slack(self):
        return max(self.heat.steps.values()) - 1

    def _for_its_orders(self):
        weight, count = self.heat.weight, self.count
        if not count:
            return Span().plus(max(0, weight - self.drawn))
        had, found = count.held.plus(*self._reweighed()).within(0), count.found + count.drawn
        left = self._either(had.plus(found), Span().plus(max(weight, found))).plus(-self.drawn)
        return Span(*map(max, left, had.within(0, weight - self.drawn))).within(0, weight)

    def _reweighed(self):
        return Span().hull(self._weight.plus(-self.count.weight).plus(-self.count.doubt, self.count.doubt))

    def _either(self, as_counted, with_the_orders):
        """A count that no ladle could hold beside the orders' steel is taken to include that."""
        together = self.count.held.plus(*self._reweighed()).plus(self.count.found)
        most = 1.25 * max(self.heat.weight, self.heat.planned)
        together = together.plus(-2 * self.heat.doubt, 2 * self.heat.doubt + self._slack)
        if together.most <= most:
            return as_counted
        return with_the_orders if together.least > most else as_counted.hull(with_the_orders)
