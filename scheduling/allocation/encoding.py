"""Turns the groups of one steel into what the search reads, and what it finds back into heats and draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heatplan.scheduling.allocation.prices import Prices, Pricing
from heatplan.scheduling.allocation.search_data import ITEM, SOURCE_FACTS, SearchData, Terms
from heatplan.scheduling.allocation.working_plan import Allocation
from heatplan.scheduling.kernels.compiled import Ints, Table
from heatplan.scheduling.kernels.costs import TIE
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.yard import Draw, Lot, suits

_SPARE_PARTS, _SPARE_LINES = 8, 4


class OtherHeat(NamedTuple):
    """A heat outside the search, with which those inside it can share a tundish."""

    day: int
    extra_machinability: bool


class Found(NamedTuple):
    heats: list[tuple[int, Heat]]
    """Each with its day. Only those that are placed, or as published, have a number."""
    draws: list[Draw]


@dataclass(frozen=True, slots=True)
class Encoding:
    data: SearchData
    start: Allocation
    """As published, which may no longer be valid."""
    width: int
    """The most lines that a source can have."""
    _problem: Problem
    _orders: list[Order]
    _lots: list[Lot]

    @classmethod
    def of(cls, problem: Problem, pricing: Pricing, days: Sequence[int], others: Sequence[OtherHeat]) -> "Encoding":
        """`days` are those of the published heats."""
        rules, caster = problem.rules, problem.caster
        orders = [order for _, order in sorted(problem.orders.items()) if order.open_kg]
        lots = [lot for _, lot in sorted(problem.lots.items())]
        prescriptions = list({order.prescription.code: order.prescription for order in orders}.values())
        prices = pricing.prices(orders)
        items = _items(problem, orders, prices, {p.code: kind for kind, p in enumerate(prescriptions)})
        lightest = min(rules.heat_kg, rules.extra_machinability_heat_kg)
        new_heats = int((items["kg"] // lightest + 2)[items["needed"]].sum())

        facts = np.zeros(len(lots) + len(problem.published) + new_heats, dtype=SOURCE_FACTS)
        facts["lot_kg"][: len(lots)] = [lot.kg for lot in lots]
        start, reserved = _as_published(problem, orders, lots, items, facts)
        start.days[len(lots) : len(lots) + len(days)] = days
        facts["published_day"] = start.days
        other_heats = np.zeros((len(prices.room), 2), dtype=np.int64)
        for other in others:
            other_heats[other.day, int(other.extra_machinability)] += 1
        suited = [[suits(lot, p, orders[0].billet, rules.sharing) for lot in lots] for p in prescriptions]
        terms = Terms(
            int(rules.heat_kg),
            int(rules.extra_machinability_heat_kg),
            caster.tundish_heats if caster else 1,
            caster.extra_machinability_tundish_heats if caster else 1,
            len(lots),
            float(rules.extra_part_cost),
            float(rules.change_cost) + TIE,
            prices.yard,
        )
        data = SearchData(
            items,
            facts,
            np.ascontiguousarray(compatibility(prescriptions, rules.sharing)),
            np.array(suited, dtype=np.bool_),
            reserved,
            prices.lines,
            prices.room,
            prices.sequences,
            other_heats,
            terms,
        )
        heaviest = max(rules.heat_kg, rules.extra_machinability_heat_kg, *(lot.kg for lot in lots))
        most_lines = int(np.searchsorted(np.sort(items["kg"]).cumsum(), heaviest)) + _SPARE_LINES
        width = max(most_lines, int(np.bincount(start.lines[start.lines[:, 2] > 0, 0]).max(initial=0)))
        return cls(data, start, width, problem, orders, lots)

    def found(self, plan: Allocation) -> Found:
        """Without the draws of later orders and the heats that hold no other: their time has not come."""
        problem, first_heat = self._problem, len(self._lots)
        lines: dict[int, list[Line]] = {}
        draws = []
        for source, item, kg in plan.lines[: plan.lines[:, 2].argmin()].tolist():
            order = self._orders[item]
            if source >= first_heat:
                lines.setdefault(source - first_heat, []).append(Line(order.code, kg))
            elif problem.is_due(order):
                draws.append(Draw(self._lots[source].code, order.code, kg))
        heats = []
        for at, own in lines.items():
            if any(problem.is_due(problem.orders[code]) for code, _ in own):
                heat = Heat(tuple(own))
                for published in problem.published[at : at + 1]:
                    if published.placed or published.lines == heat.lines:
                        heat = replace(published, lines=heat.lines)
                heats.append((int(plan.days[first_heat + at]), heat))
        return Found(heats, sorted(draws))


def _items(problem: Problem, orders: Sequence[Order], prices: Prices, kinds: dict[str, int]) -> Table:
    rules = problem.rules
    lightest = min(rules.heat_kg, rules.extra_machinability_heat_kg)
    items = np.zeros(len(orders), dtype=ITEM)
    items["kg"] = [order.open_kg for order in orders]
    items["smallest"] = [rules.smallest_line_kg(order) for order in orders]
    items["kind"] = [kinds[order.prescription.code] for order in orders]
    items["due"] = [problem.is_due(order) for order in orders]
    items["small"] = [rules.is_small(order) for order in orders]
    items["extra"] = [order.prescription.extra_machinability for order in orders]
    items["settled"] = [order.settled_kg > 0 for order in orders]
    items["tolerance"] = (items["kg"] - [rules.least_kg(order) for order in orders]) * (items["due"] | ~items["small"])
    items["key"] = np.random.default_rng(0).integers(-(2**62), 2**62, len(orders)) | 1
    items["most_parts"] = items["kg"] // lightest + _SPARE_PARTS
    items["first_part"] = items["most_parts"].cumsum() - items["most_parts"]
    items["best_day"] = prices.lines.shape[1] - 1 - prices.lines[:, ::-1].argmin(axis=1)
    items["needed"], items["unserved"] = prices.needed, prices.unserved
    # Too heavy for a heat and too small to split. That is an error only once it is due.
    weights = np.where(items["extra"], rules.extra_machinability_heat_kg, rules.heat_kg)
    items["needed"] &= ~items["small"] | (items["kg"] <= weights)
    return items


def _as_published(
    problem: Problem, orders: Sequence[Order], lots: Sequence[Lot], items: Table, facts: Table
) -> tuple[Allocation, Ints]:
    """The start and the reservations. The heats' facts are filled in on the way."""
    item_of = {order.code: item for item, order in enumerate(orders)}
    source_of = {lot.code: source for source, lot in enumerate(lots)}
    reserved, days = np.zeros((len(orders), len(lots)), dtype=np.int64), np.zeros(len(facts), dtype=np.int64)
    rows = []
    for draw in problem.draws:
        if draw.order in item_of and draw.lot in source_of:
            rows.append((source_of[draw.lot], item_of[draw.order], draw.kg))
            reserved[item_of[draw.order], source_of[draw.lot]] = draw.kg
    for source, heat in enumerate(problem.published, len(lots)):
        lines = [(item_of[code], kg) for code, kg in heat.lines if code in item_of and kg > 0]
        rows += [(source, item, kg) for item, kg in lines]
        facts["placed"][source] = heat.placed
        if len(lines) == len(heat.lines):
            keys = items["key"][[item for item, _ in lines]]
            facts["published_key"][source] = (keys * [kg for _, kg in lines]).sum()
            facts["change"][source] = TIE + (0 if heat.outdated else float(problem.rules.change_cost))
    table = np.zeros((max(len(rows), int(items["most_parts"].sum())) + 1, 3), dtype=np.int64)
    table[: len(rows)] = np.array(rows, dtype=np.int64).reshape(-1, 3)
    return Allocation(table, days, np.full(1, np.inf)), reserved
