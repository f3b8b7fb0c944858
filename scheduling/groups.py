"""Groups: the connected components of "may share a heat". Each can be planned on its own."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.chemistry import Prescription

Node = TypeVar("Node", bound=Hashable)


def compatibility(prescriptions: Sequence[Prescription]) -> NDArray[np.bool_]:
    """The symmetric matrix of which prescriptions may share a heat."""
    families = {family: index for index, family in enumerate({p.family for p in prescriptions})}
    family = np.array([families[p.family] for p in prescriptions])
    compatible: NDArray[np.bool_] = family[:, None] == family[None, :]
    for element in {element for p in prescriptions for element in p.windows}:
        windows = [p.window(element) for p in prescriptions]
        # Only the order of the limits matters, so their ranks compare exactly where floats might not.
        rank = {limit: index for index, limit in enumerate(sorted({limit for w in set(windows) for limit in w}))}
        low = np.array([rank[window.low] for window in windows])
        high = np.array([rank[window.high] for window in windows])
        below = low[:, None] < high[None, :]
        compatible &= below & below.T
    return compatible


def groups(prescriptions: Iterable[Prescription]) -> list[list[Prescription]]:
    """The groups, each sorted by code, in the order of their lowest codes."""
    families: dict[str, list[Prescription]] = defaultdict(list)
    for _, prescription in sorted({p.code: p for p in prescriptions}.items()):
        families[prescription.family].append(prescription)
    found = []
    for members in families.values():
        compatible = compatibility(members)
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
