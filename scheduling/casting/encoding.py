"""Turns heats into what the search reads, and what it finds back into heats."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heatplan.scheduling.casting.search_data import (
    GROUP,
    HEAT_FACTS,
    SearchData,
    Terms,
    items_of,
    links_of,
    quick_links_of,
    stretches_of,
)
from heatplan.scheduling.casting.working_plan import Arrangement
from heatplan.scheduling.kernels.compiled import Table
from heatplan.scheduling.kernels.costs import NONE, TIE
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.rules.timetable import Steel, caster_of

_SPARE_LINES = 6
"""How many more lines than the fullest heat has now any heat can get."""


class _Row(NamedTuple):
    heat: Heat
    group: int
    item_of: dict[str, int]


@dataclass(frozen=True, slots=True)
class Encoding:
    data: SearchData
    start: Arrangement
    _heats: list[Heat]
    _codes: list[str]

    @classmethod
    def of(cls, problem: Problem, heats: Sequence[Heat], open_groups: Sequence[Problem]) -> "Encoding":
        """`heats` are in casting order. Only the orders of `open_groups`, as pins leave them, may change heats."""
        caster = caster_of(problem)
        orders, groups, rows, row_of = _index(problem, heats, open_groups)
        before = Steel.before(caster)
        orders += [Order("", member, 1, problem.deadline) for member in before.members]
        # Chemistry matters only for the orders that can change heats, and for heats that have no family to go by.
        changing = int(groups["items"].sum())
        relevant = (
            order for at, order in enumerate(orders) if at < changing or not order.prescription.family or not at
        )
        prescriptions = {order.prescription.code: order.prescription for order in relevant}
        items = items_of(problem, orders, {code: kind for kind, code in enumerate(prescriptions)})
        shares = overlaps = compatibility(list(prescriptions.values()), problem.rules.sharing)
        if any(not p.family for p in prescriptions.values()):
            overlaps = compatibility(list(prescriptions.values()), problem.rules.sharing.in_a_tundish())

        steels = [*(Steel.of(problem, row.heat)[:2] for row in rows), before[:2]]
        distinct = {steel: at for at, steel in enumerate(dict.fromkeys(steels))}
        facts = _facts(problem, rows, items)
        facts["steel"] = [distinct[steel] for steel in steels]
        facts["after"] = NONE
        for heat, row, row_before in zip(heats, row_of, [len(rows), *row_of], strict=False):
            if heat.after is not None and not heat.placed:
                facts["after"][row] = row_before

        lines = [[(row.item_of[code], kg) for code, kg in row.heat.lines] for row in rows]
        lines.append([(item, 1) for item in range(len(orders) - len(before.members), len(orders))])
        table = np.zeros((2, len(lines), max(map(len, lines)) + _SPARE_LINES), dtype=np.int64)
        for row, own in enumerate(lines):
            table[:, row, : len(own)] = np.array(own).reshape(-1, 2).T
        tokens = np.array([2 * row + heat.opens_sequence for row, heat in zip(row_of, heats, strict=True)])
        start = Arrangement(tokens, table[0], table[1], np.full(3, np.inf))

        # A pin can keep a heat that has no due order.
        needed = items["cast_by"][table[0]].min(axis=1, where=table[1] > 0, initial=2**60)[:-1].max()
        latest = max(needed, items["cast_by"].max(where=items["due"], initial=0) if len(groups) else 0)
        terms = Terms.of(problem, sum(heat.placed for heat in heats))
        opens, closes = stretches_of(caster, int(latest) - terms.ahead, len(heats))
        links = links_of(problem, list(distinct))
        data = SearchData(items, facts, groups, shares, overlaps, links, quick_links_of(links), opens, closes, terms)
        return cls(data, start, [row.heat for row in rows], [order.code for order in orders])

    @property
    def new_share(self) -> float:
        """Of the heats that have no published place."""
        return float((self.data.facts["published_place"][:-1] == NONE).mean())

    def heats(self, plan: Arrangement) -> list[Heat]:
        found = []
        for token in plan.tokens.tolist():
            row = token >> 1
            pairs = zip(plan.items[row].tolist(), plan.kgs[row].tolist(), strict=True)
            lines = tuple(Line(self._codes[item], kg) for item, kg in pairs if kg)
            found.append(replace(self._heats[row], lines=lines, opens_sequence=bool(token & 1)))
        return found


def _index(
    problem: Problem, heats: Sequence[Heat], open_groups: Sequence[Problem]
) -> tuple[list[Order], Table, list[_Row], list[int]]:
    """The orders by item, the groups, the heats by row, and the row of each of the given heats."""
    group_of = {code: at for at, group in enumerate(open_groups) for code in group.orders}
    places: dict[int, list[int]] = defaultdict(list)
    for place, heat in enumerate(heats):
        places[NONE if heat.pinned else group_of.get(heat.lines[0].order, NONE)].append(place)
    orders: list[Order] = []
    groups: list[tuple[int, int, int, int]] = []
    rows: list[_Row] = []
    row_of = [0] * len(heats)
    for at in sorted(places, key=lambda at: (at == NONE, at)):
        if at == NONE:
            own = {code: problem.orders[code] for place in places[at] for code, _ in heats[place].lines}
        else:
            own = {code: order for code, order in sorted(open_groups[at].orders.items()) if order.open_kg}
            groups.append((len(orders), len(own), len(rows), len(places[at])))
        item_of = {code: item for item, code in enumerate(own, len(orders))}
        orders += own.values()
        for place in places[at]:
            row_of[place] = len(rows)
            rows.append(_Row(heats[place], NONE if at == NONE else len(groups) - 1, item_of))
    return orders, np.array(groups, dtype=GROUP), rows, row_of


def _facts(problem: Problem, rows: Sequence[_Row], items: Table) -> Table:
    published = {heat.number: (place, heat) for place, heat in enumerate(problem.published) if heat.number}
    facts = np.zeros(len(rows) + 1, dtype=HEAT_FACTS)
    facts["group"] = [*(row.group for row in rows), NONE]
    facts["published_place"] = NONE
    for fact, (heat, _, item_of) in zip(facts, rows, strict=False):
        if heat.number in published:
            fact["published_place"], old = published[heat.number]
            if all(code in item_of for code, _ in old.lines):
                keys = items["key"][[item_of[code] for code, _ in old.lines]]
                fact["published_key"] = (keys * [kg for _, kg in old.lines]).sum()
                fact["change"] = TIE + (0 if old.outdated else float(problem.rules.change_cost))
    return facts
