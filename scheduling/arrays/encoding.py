"""Turns orders, lots and heats into a book and a position, and a position back into heats and draws."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from heatplan.scheduling.arrays.book import DAY, GROUP, ITEM, RANK, SOURCE, Book, Position, Terms
from heatplan.scheduling.arrays.prices import Prices, late_rate, reliance
from heatplan.scheduling.kernels.compiled import Ints, Table
from heatplan.scheduling.kernels.costs import NONE, TIE
from heatplan.scheduling.model import Heat, Line, Order, Problem, due_from
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.rules.hours import NEVER, WorkingTime, seconds
from heatplan.scheduling.rules.timetable import usual_life
from heatplan.scheduling.yard import Draw, Lot, is_cut_for, suits

_SPARE_PARTS, _SPARE_LINES = 8, 4
_NO_FILLER = 1e-9
"""For each kilogram. Later orders that gain nothing would only be in the way, and are poured in after the search."""


class Start(NamedTuple):
    """One group, and the heats and draws that its search starts from. They need not be valid."""

    problem: Problem
    heats: Sequence[Heat]
    draws: Sequence[Draw]
    spare_heats: int


class Encoding:
    def __init__(self, problem: Problem, prices: Prices, groups: Sequence[Start], fixed: Sequence[Heat] = ()) -> None:
        self.problem, self._prices = problem, prices
        self.origin = seconds(problem.caster.start) if problem.caster else 0
        self.orders: list[Order] = []
        """By item. An order in a pinned heat is an item there, and another in its group."""
        self.heats: dict[int, Heat] = {}
        self.lots: dict[int, Lot] = {}
        """These two by source."""
        self._published = {heat.number or heat.lines: heat for heat in problem.published}
        self._sources: list[tuple[int, int, int, int, float, float, bool, bool]] = []
        self._rows: list[tuple[int, int, int]] = []
        self._shares, self._lots = list[bool](), list[int]()
        self._lines: list[tuple[int, int, int, int]] = []
        orders = {order.code: order for heat in fixed for order, _ in self._items_in(heat)}
        self._keys = np.random.default_rng(0).integers(-(2**62), 2**62, 2 * len(problem.orders) + len(orders) + 1) | 1
        starts = [*groups, Start(replace(problem, orders=orders, lots={}), fixed, (), 0)]
        table = np.array([self._add(at, start, is_open=at < len(groups)) for at, start in enumerate(starts)], GROUP)

        rules, caster = problem.rules, problem.caster
        terms = Terms(
            int(rules.heat_kg),
            int(rules.extra_machinability_heat_kg),
            max((order.step_kg for order in self.orders), default=1),
            float(rules.extra_part_cost),
            float(rules.change_cost) + TIE,
            float(rules.sequence_cost) if caster else 0.0,
            float(rules.non_planned_cost) / 1000,
            float(rules.early_cost) / 1000,
            prices.yard * float(rules.yard_cost) / 1000,
            prices.being_late,
            prices.nearly_due,
            bool(problem.outlook) or rules.non_planned_cost > rules.early_cost,
        )
        days = np.array([(d.start - self.origin, d.end - self.origin, d.fading) for d in prices.days], DAY)
        lines = np.array(self._lines, dtype=np.int64).reshape(-1, 4)
        items = self._items(terms, days, np.bincount(lines[:, 2], minlength=len(self.orders)))
        shares, lots = np.array(self._shares, dtype=np.bool_), np.array(self._lots, dtype=np.int64)
        self.book = Book(items, np.array(self._sources, SOURCE), table, shares, lots, days, terms)
        self.start = self._position(lines)

    def _items_in(self, heat: Heat) -> list[tuple[Order, int]]:
        """The kernels know a heat by its lines, so those of a charged one stand for what it was charged as."""
        lines = [(self.problem.orders[code], kg) for code, kg in heat.lines]
        if (charge := heat.charge) is None:
            return lines
        nobody = Order("", charge.steel, 1, date.min, billet=charge.billet, priority=Decimal(0))
        return [
            (replace(order, code=f"{charge.steel.code}: {order.code}", prescription=charge.steel), kg)
            for order, kg in lines or [(nobody, 1)]
        ]

    def _add(self, group: int, start: Start, *, is_open: bool) -> tuple[int, ...]:
        own, sharing = start.problem, self.problem.rules.sharing
        orders = [order for _, order in sorted(own.orders.items()) if order.open_kg or not is_open]
        item_of = dict(zip((order.code for order in orders), count(len(self.orders))))
        first_item, first_source = len(self.orders), len(self._sources)
        lots = dict(enumerate((lot for _, lot in sorted(own.lots.items())), first_source))
        prescriptions = list({order.prescription.code: order.prescription for order in orders if is_open}.values())
        kinds = {prescription.code: kind for kind, prescription in enumerate(prescriptions)}
        suited = [[suits(lot, p, orders[0].billet, sharing) for lot in lots.values()] for p in prescriptions]
        reserved = {(draw.order, draw.lot): draw.kg for draw in own.draws}
        for order in orders:
            kind = kinds.get(order.prescription.code, 0)
            self._rows.append((kind, len(self._shares) + kind * len(kinds), len(self._lots)))
            for at, lot in enumerate(lots.values()):
                may_draw = suited[kind][at] and is_cut_for(lot, order.cut)
                self._lots.append(reserved.get((order.code, lot.code), 0) if may_draw else NONE)
        self._shares += compatibility(prescriptions, sharing).ravel().tolist() if prescriptions else []
        self.orders += orders
        self.lots |= lots

        drawn = defaultdict(list)
        for draw in start.draws:
            drawn[draw.lot].append(Line(draw.order, draw.kg))
        for lot in lots.values():
            self._add_lines(drawn[lot.code], item_of)
            self._sources.append((group, lot.kg, 0, 0, 0.0, 0.0, True, False))
        for heat in start.heats:
            key, change, move = 0, 0.0, 0.0
            old = self._published.get(heat.number or heat.lines)
            if is_open and old and all(code in item_of and kg > 0 for code, kg in old.lines):
                key = int((self._keys[[item_of[code] for code, _ in old.lines]] * [kg for _, kg in old.lines]).sum())
                price = 0.0 if old.outdated else float(own.rules.change_cost)
                move = TIE + old.firmness.weight * price
                change = move + self._prices.reluctance * price
            self._add_lines(heat.lines if is_open else [Line(o.code, kg) for o, kg in self._items_in(heat)], item_of)
            self.heats[len(self._sources)] = heat
            self._sources.append((group, 0, key, 0, change, move, False, heat.placed))
        self._sources += [(group, 0, 0, 0, 0.0, 0.0, False, False)] * start.spare_heats
        extra, caster = [order for order in orders if order.prescription.extra_machinability], own.caster
        lives = (usual_life(caster, some) if caster else 1 for some in (orders, extra))
        return first_item, len(orders), first_source, first_source + len(lots), len(self._sources), *lives

    def _add_lines(self, lines: Sequence[Line], item_of: dict[str, int]) -> None:
        known = [(item_of[code], kg) for code, kg in lines if code in item_of and kg > 0]
        self._lines += [(len(self._sources), at, item, kg) for at, (item, kg) in enumerate(known)]

    def _items(self, terms: Terms, days: Table, parts: Ints) -> Table:
        problem, orders, rules = self.problem, self.orders, self.problem.rules
        items = np.zeros(len(orders), dtype=ITEM)
        items["kind"], items["shares"], items["lots"] = np.array(self._rows, dtype=np.int64).reshape(-1, 3).T
        items["kg"] = [order.open_kg for order in orders]
        items["smallest"] = [rules.smallest_line_kg(order) for order in orders]
        items["step"] = [order.step_kg for order in orders]
        items["sure_kg"] = rules.lightest_kg - rules.lightest_kg % items["step"]
        items["life"] = [order.prescription.tundish_heats or 0 for order in orders]
        items["melting"] = [float(order.prescription.cost_per_t) / 1000 for order in orders]
        items["due"] = due = np.array([problem.is_due(order) for order in orders], dtype=np.bool_)
        items["small"] = [rules.is_unsplittable(order) for order in orders]
        items["extra"] = [order.prescription.extra_machinability for order in orders]
        items["settled"] = [order.settled_kg > 0 for order in orders]
        practices = {
            code: problem.practice(p) for code, p in {o.prescription.code: o.prescription for o in orders}.items()
        }
        items["practice"] = [practices[order.prescription.code] for order in orders]
        items["tolerance"] = (items["kg"] - [rules.least_kg(order) for order in orders]) * (due | ~items["small"])
        items["key"] = self._keys[: len(orders)]
        items["most_parts"] = np.maximum(parts, items["kg"] // items["sure_kg"]) + _SPARE_PARTS
        items["first_part"] = items["most_parts"].cumsum() - items["most_parts"]
        items["rate"] = [late_rate(rules, order.priority) * reliance(problem, order) for order in orders]
        times = np.array([*self._times(items["rate"].tolist())], dtype=np.int64).reshape(-1, 5).T
        items["cast_by"], items["wanted"], items["at_risk"], items["reserve"], items["due_from"] = times
        items["risk"] = problem.setbacks.risk * items["rate"] * terms.being_late
        items["price"] = 0.0 if problem.outlook else np.where(due, 0.0, terms.early + _NO_FILLER)
        # Too heavy for a heat and too small to split. That is an error only once it is due.
        weights = np.where(items["extra"], terms.extra_heat_kg, terms.heat_kg)
        fits = ~items["small"] | (items["kg"] - items["tolerance"] <= weights)
        items["needed"] = (due | (items["due_from"] <= self._prices.needed_until - self.origin)) & fits
        worth = self._prices.filler * terms.non_planned
        items["unserved"] = np.where(items["needed"], float(rules.shortfall_cost) / 1000, worth)
        # No heat can save an order that is late in the very first one, but the yard can, and sales would expect it to.
        missed_day = items["rate"] * hours.DAY * (items["needed"] & (items["cast_by"] < days["end"][0]))
        for name in ("price", "unserved") if not terms.being_late else ():
            items[name] += missed_day
        # The last day that is on time, unless the order is not due by then and being late costs less than being early.
        on_time = np.maximum(0, np.searchsorted(days["end"], items["cast_by"], side="right") - 1)
        is_due = np.minimum(len(days) - 1, np.searchsorted(days["start"], items["due_from"]))
        late = items["rate"] * (days["end"][is_due] - items["cast_by"] + terms.being_late)
        items["best_day"] = np.where((is_due > on_time) & (late < terms.early), is_due, on_time)
        return items

    def _times(self, rates: Sequence[float]) -> Iterator[tuple[int, int, int, int, int]]:
        """For each item, the five times of `ITEM`."""
        problem, outlook, origin = self.problem, self.problem.outlook, self.origin
        working = [(caster, WorkingTime(caster, seconds(caster.start))) for caster in problem.casters]

        @cache
        def in_hand(cast_by: int, billet: str, rate: float) -> tuple[int, int, int]:
            if not outlook or cast_by > self._prices.days[-1].end + 400 * hours.DAY:
                return cast_by - origin, cast_by - origin, 1
            reserve = self._prices.reserve(problem, rate)
            wanted, last = (
                max((own.before(cast_by, time) for c, own in working if c.takes(billet)), default=origin)
                for time in (reserve, 1)
            )
            at_risk = max(origin, last) - reserve if problem.setbacks.risk else cast_by
            return max(origin, wanted) - origin, at_risk - origin, max(1, reserve)

        for order, rate in zip(self.orders, rates, strict=True):
            cast_by = hours.cast_by(problem.caster, order) if problem.caster else NEVER
            falls_due = -NEVER // 2
            if problem.caster and outlook and not problem.is_due(order):
                falls_due = hours.days_before(problem.caster, due_from(order, problem.caster, outlook.horizon_days), 0)
            yield cast_by - origin, *in_hand(cast_by, order.billet, rate), falls_due - origin

    def _position(self, lines: Ints) -> Position:
        book = self.book
        heaviest = max(book.terms.heat_kg, book.terms.extra_heat_kg, *(lot.kg for lot in self.lots.values()))
        kgs = (book.items["kg"][group["first_item"] :][: group["items"]] for group in book.groups[:-1])
        fitting = max((int(np.searchsorted(np.sort(own).cumsum(), heaviest)) for own in kgs), default=0)
        sources, width = len(book.sources), max(fitting, int(lines[:, 1].max(initial=0))) + _SPARE_LINES
        items, kg = np.zeros((2, sources, width), dtype=np.int64)
        items[lines[:, 0], lines[:, 1]], kg[lines[:, 0], lines[:, 1]] = lines[:, 2], lines[:, 3]
        days, tokens, starts = np.zeros((3, sources), dtype=np.int64)
        choices = np.zeros((sources, 1 + 2 * len(self.problem.shop.stages)), dtype=np.int64)
        choices[:, 0], choices[:, 1::2] = 0 if self.problem.outlook else -NEVER, NONE
        return Position(items, kg, days, choices, tokens, starts, np.array([(0, np.inf, 0.0)], RANK))

    def heat(self, position: Position, source: int) -> Heat:
        """With the number and the marks of the heat that it started as, if any."""
        heat = self.heats.get(source, Heat(()))
        return heat if heat.charge else replace(heat, lines=self._lines_in(position, source))

    def draws(self, position: Position) -> list[Draw]:
        """Without those of later orders, whose time has not come."""
        drawn = {(lot.code, c): kg for at, lot in self.lots.items() for c, kg in self._lines_in(position, at)}
        return [
            Draw(*pair, kg) for pair, kg in sorted(drawn.items()) if self.problem.is_due(self.problem.orders[pair[1]])
        ]

    def _lines_in(self, position: Position, source: int) -> tuple[Line, ...]:
        size = int(np.append(position.kgs[source], 0).argmin())
        pairs = zip(position.items[source, :size].tolist(), position.kgs[source, :size].tolist(), strict=True)
        return tuple(Line(self.orders[item].code, kg) for item, kg in pairs)
