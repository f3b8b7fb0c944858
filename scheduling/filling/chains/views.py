"""The ways in which the search sees a group and its published heats.

The first view has one item per order, and a published chain stands as a whole or is poured anew. The others cut split
orders into their published pieces, so that each heat can be kept by itself, whatever the shape of the plan around it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatplan.scheduling.filling.chains.pouring import LINES_PER_ITEM
from heatplan.scheduling.filling.chains.search_data import SearchData, search_data
from heatplan.scheduling.filling.chains.working_plan import Prices, WorkingPlan, write_out
from heatplan.scheduling.filling.group import GroupProblem, Published, complete, meltable, room_kg, tally
from heatplan.scheduling.filling.pool import Lines
from heatplan.scheduling.kernels.compiled import Ints, Table
from heatplan.scheduling.rules.groups import connected

NO_PRICES = Prices(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, False)


@dataclass(frozen=True, slots=True)
class View:
    data: SearchData
    order_of: list[int]
    """Each item's order in the pool."""
    published_chains: list[list[Lines]]
    """The heats of each of the published chains, by item."""
    published: Ints
    """The layout that is nearest to the published plan. It need not be valid."""
    fixed_cost: float
    """For the extra parts that the search does not count."""

    def plan(self, layout: Ints) -> list[Lines]:
        items = len(self.order_of)
        rows = np.zeros((LINES_PER_ITEM * (items + 1), 4), dtype=np.int64)
        count = write_out(self.data, WorkingPlan.of(items), NO_PRICES, layout, rows)
        heats: list[Lines] = []
        shared: dict[tuple[int, int], Lines] = {}
        for chain, heat, item, kg in rows[:count].tolist():
            if not kg:
                heats += self.published_chains[self.data.items["published_chain"][item]]
            elif heat < 0:
                heats += [[(item, kg)]] * -heat
            else:
                shared.setdefault((chain, heat), []).append((item, kg))
        return [self._joined(lines) for lines in (*heats, *shared.values())]

    def _joined(self, lines: Lines) -> Lines:
        by_order: dict[int, int] = {}
        for item, kg in lines:
            by_order[self.order_of[item]] = by_order.get(self.order_of[item], 0) + kg
        return sorted(by_order.items())


def views(group: GroupProblem) -> list[View]:
    pool = group.pool
    whole = _view(group, pool.orders, list(range(len(pool.orders))), group.published, set())
    found, seen = [whole], [pool.orders.tobytes()]
    for grow_apart in (False, True) if group.published else ():
        pieces, order_of, heats, short = _cut(group, grow_apart)
        if pieces.tobytes() not in seen and (pieces["kg"] >= pieces["smallest"]).all():
            seen.append(pieces.tobytes())
            found.append(_view(group, pieces, order_of, heats, short))
    return found


def _cut(group: GroupProblem, grow_apart: bool) -> tuple[Table, list[int], list[Published], set[int]]:
    """Cut orders into their published lines. What an order has grown by joins a line, or is a piece of its own."""
    orders, terms, published = group.pool.orders, group.pool.terms, group.published
    rooms = [room_kg(orders, terms, heat.lines) for heat in published]
    intact = [heat.whole and not heat.outdated and room >= 0 for heat, room in zip(published, rooms, strict=True)]
    parts_of: dict[int, dict[int, int]] = {}
    for at, heat in enumerate(published):
        for order, kg in heat.lines:
            parts_of.setdefault(order, {})[at] = kg

    rows: list[tuple[int, int, int, int, bool, bool, bool, bool, int]] = []
    order_of: list[int] = []
    short: set[int] = set()
    heats = [Published([], heat.whole, heat.outdated) for heat in published]
    for order, row in enumerate(orders.tolist()):
        kg, least, smallest, kind, due, small, extra, settled, practice = row
        parts = parts_of.get(order, {})
        missing = kg - sum(parts.values())
        stays_short = due and 0 < missing <= kg - least and not any(rooms[at] for at in parts)
        grown = due and bool(parts) and missing > 0 and not stays_short
        if small or (len(parts) < 2 and not (grown and grow_apart)):
            for at, part in parts.items():
                heats[at].lines.append((len(rows), part))
            rows.append(row)
            order_of.append(order)
            continue

        # The piece that takes up a difference is one whose heat changes anyway, has the room, or may vanish.
        by_fitness = sorted(parts, key=lambda at: (intact[at], -rooms[at] if missing > 0 else parts[at], at))
        pieces: dict[int | None, int] = dict(parts.items())
        if grown and grow_apart:
            pieces[None] = missing
        elif missing > 0:
            pieces[by_fitness[0]] += missing
        for at in by_fitness:
            cut = min(pieces[at], max(0, -missing))
            pieces[at] -= cut
            missing += cut
        for place, piece in pieces.items():
            if piece:
                give = kg - least if stays_short and place == by_fitness[0] else 0
                if place is not None:
                    heats[place].lines.append((len(rows), parts[place]))
                if stays_short:
                    short.add(len(rows))
                least_kg = max(1, piece - give) if due else 0
                rows.append((piece, least_kg, smallest, kind, due, False, extra, settled, practice))
                order_of.append(order)
                settled = True
            elif place is not None:
                heats[place] = heats[place]._replace(whole=False)
    return np.array(rows, dtype=orders.dtype), order_of, [heat for heat in heats if heat.lines], short


def _view(
    group: GroupProblem, items: Table, order_of: list[int], published: Sequence[Published], short: set[int]
) -> View:
    pool, terms = group.pool, group.pool.terms
    holders: dict[int, list[int]] = {}
    for at, heat in enumerate(published):
        for item, _ in heat.lines:
            holders.setdefault(item, []).append(at)
    chains = [[published[at] for at in sorted(chain)] for chain in connected(holders.values())]
    intact = [
        chain
        for chain in chains
        if all(heat.whole and meltable(items, pool.compatible, terms, heat.lines) for heat in chain)
        and complete(items, terms, [heat.lines for heat in chain], short)
    ]
    data = search_data(pool, items, sorted(short), len(intact))
    unavoidable = items["settled"] & (items["least"] > 0)
    for at, chain in enumerate(intact):
        members = sorted({item for heat in chain for item, _ in heat.lines})
        found = tally(items, terms, [heat.lines for heat in chain])
        found = found._replace(parts=found.parts - int(unavoidable[members].sum()))
        kept = sum(not heat.outdated for heat in chain)
        data.published_chains[at] = (*found, 0, kept, len(chain), data.items["key"][members].sum())
        data.items["published_chain"][members] = at
    alone = Counter(
        heat.lines[0][0]
        for heat in published
        if heat.whole and not heat.outdated and len(heat.lines) == 1 and not room_kg(items, terms, heat.lines)
    )
    data.items["solo"][list(alone)] = list(alone.values())

    columns = []
    for number, chain in enumerate(chains):
        # An order that goes on to a further heat is poured after those that end in this one.
        sequence = (item for heat in chain for item, _ in sorted(heat.lines, key=lambda line: len(holders[line[0]])))
        columns += [(2 * item, number, len(chain)) for item in dict.fromkeys(sequence)]
    columns += [(2 * item, len(chains) + item, 0) for item in range(len(items)) if item not in holders]
    layout = np.ascontiguousarray(np.array(columns, dtype=np.int64).T)
    published_chains = [[heat.lines for heat in chain] for chain in intact]
    return View(data, order_of, published_chains, layout, terms.part * int(unavoidable.sum()))
