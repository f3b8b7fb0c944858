"""Groups: the connected components of "may share a heat". Each can be planned on its own."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.chemistry import OPEN, Prescription, SharingRules, Window
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.yard import Lot, suits

Node = TypeVar("Node", bound=Hashable)
_MOST_REMEMBERED = 200
"""Prescriptions. Larger matrices would fill the memory."""


def compatibility(prescriptions: Sequence[Prescription], rules: SharingRules) -> NDArray[np.bool_]:
    """The symmetric matrix of which prescriptions may share a heat."""
    if len(prescriptions) > _MOST_REMEMBERED:
        return _compatibility.__wrapped__(tuple(prescriptions), rules)
    return _compatibility(tuple(prescriptions), rules).copy()


# A replan asks again about every family, and nearly all are as they were.
@lru_cache(maxsize=512)
def _compatibility(prescriptions: tuple[Prescription, ...], rules: SharingRules) -> NDArray[np.bool_]:
    if len(prescriptions) == 1:
        return np.ones((1, 1), dtype=np.bool_)
    families = {family: index for index, family in enumerate({p.family for p in prescriptions})}
    family = np.array([families[p.family] for p in prescriptions])
    compatible: NDArray[np.bool_] = family[:, None] == family[None, :]
    for element in {element for p in prescriptions for element in p.windows}:
        # Many prescriptions have the same window, so each is judged once.
        distinct: dict[Window, int] = {}
        rows = np.array([distinct.setdefault(p.window(element), len(distinct)) for p in prescriptions])
        if not (meltable := _meltable(element, list(distinct), rules)).all():
            compatible &= meltable[rows][:, rows]
    return compatible


def _meltable(element: str, windows: Sequence[Window], rules: SharingRules) -> NDArray[np.bool_]:
    """For each two windows of an element, whether one heat can meet both."""
    widths = [rules.least_width(element, window) for window in windows]
    edges = [(low, high, low + least, high - least) for (low, high), least in zip(windows, widths, strict=True)]
    # Only the order of the limits matters, so their ranks compare exactly where floats might not.
    rank = {limit: index for index, limit in enumerate(sorted({limit for four in edges for limit in four}))}
    low, high, above_low, below_high = np.array([[rank[limit] for limit in four] for four in edges]).T
    overlaps = low[:, None] < high
    leaves_enough = (above_low[:, None] <= high) & (low <= below_high[:, None])
    meltable: NDArray[np.bool_] = overlaps & overlaps.T & (leaves_enough | leaves_enough.T)
    if OPEN in windows:
        unlisted = windows.index(OPEN)
        meltable[unlisted] = meltable[:, unlisted] = [not rules.alloys(element, window) for window in windows]
    return meltable


def groups(prescriptions: Iterable[Prescription], rules: SharingRules) -> list[list[Prescription]]:
    """The groups, each sorted by code, in the order of their lowest codes."""
    families: dict[str, list[Prescription]] = defaultdict(list)
    for _, prescription in sorted({p.code: p for p in prescriptions}.items()):
        families[prescription.family].append(prescription)
    found = []
    for members in families.values():
        compatible = compatibility(members, rules)
        unplaced = np.ones(len(members), dtype=np.bool_)
        while unplaced.any():
            reached = np.zeros_like(unplaced)
            frontier = np.arange(len(members)) == unplaced.argmax()
            while frontier.any():
                reached |= frontier
                frontier = compatible[frontier].any(axis=0) & ~reached
            unplaced &= ~reached
            found.append([members[index] for index in np.flatnonzero(reached)])
    return sorted(found, key=lambda group: group[0].code)


def order_groups(problem: Problem) -> list[dict[str, Order]]:
    """The problem's orders by group, in the order of their lowest prescription codes. A group has one billet.

    Orders that can draw from one lot are in one group too, so a lot serves one group at most.
    """
    by_billet: dict[str, list[Order]] = defaultdict(list)
    for order in problem.orders.values():
        by_billet[order.billet].append(order)
    found: dict[tuple[str, str], dict[str, Order]] = defaultdict(dict)
    for billet, orders in by_billet.items():
        related = groups((order.prescription for order in orders), problem.rules.sharing)
        if problem.lots:
            related = _joined_by_lots(problem, billet, related)
        lowest = {prescription.code: group[0].code for group in related for prescription in group}
        for order in orders:
            found[lowest[order.prescription.code], billet][order.code] = order
    return [found[key] for key in sorted(found)]


def _joined_by_lots(problem: Problem, billet: str, related: list[list[Prescription]]) -> list[list[Prescription]]:
    by_family: dict[str, list[int]] = defaultdict(list)
    for at, group in enumerate(related):
        by_family[group[0].family].append(at)
    links = [[at] for at in range(len(related))]
    for lot in problem.lots.values():
        if lot.billet == billet and len(by_family[lot.family]) > 1:
            links.append([at for at in by_family[lot.family] if _serves(problem, lot, related[at])])
    return [sorted((p for at in joined for p in related[at]), key=lambda p: p.code) for joined in connected(links)]


def _serves(problem: Problem, lot: Lot, prescriptions: Iterable[Prescription]) -> bool:
    return any(suits(lot, prescription, lot.billet, problem.rules.sharing) for prescription in prescriptions)


def lots_by_group(problem: Problem, found: Sequence[Mapping[str, Order]]) -> list[dict[str, Lot]]:
    """For each of `order_groups`, the lots that suit one of its orders, due or later."""
    by_steel: dict[tuple[str, str], list[Lot]] = defaultdict(list)
    for lot in problem.lots.values():
        by_steel[lot.family, lot.billet].append(lot)

    def lots_of(orders: Mapping[str, Order]) -> dict[str, Lot]:
        first = next(iter(orders.values()))
        members = {order.prescription.code: order.prescription for order in orders.values()}.values()
        own = by_steel[first.prescription.family, first.billet]
        return {lot.code: lot for lot in own if lot.kg > 0 and _serves(problem, lot, members)}

    return [lots_of(orders) if problem.lots else {} for orders in found]


def connected(links: Iterable[Sequence[Node]]) -> list[list[Node]]:
    """The connected components when each link joins all of its nodes, in order of first appearance."""
    parent: dict[Node, Node] = {}

    def root(node: Node) -> Node:
        while parent.setdefault(node, node) != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for link in links:
        for node in link:
            parent[root(node)] = root(link[0])
    components: dict[Node, list[Node]] = defaultdict(list)
    for node in parent:
        components[root(node)].append(node)
    return list(components.values())
