"""One group as a solver gets it, and the exact ranking of its plans."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from heatplan.scheduling.filling.bound.counting import Bound
from heatplan.scheduling.filling.pool import Lines, Pool, Terms
from heatplan.scheduling.kernels.clock import Clock
from heatplan.scheduling.kernels.compiled import Table
from heatplan.scheduling.model import Heat


class Published(NamedTuple):
    lines: Lines
    """Those of this group's orders."""
    whole: bool
    """It has no other lines."""
    outdated: bool


class Tally(NamedTuple):
    heats: int
    parts: int
    spare: int
    early: int
    begun: int
    short: int

    def objective(self, terms: Terms) -> float:
        tonnage = terms.non_planned * self.spare + terms.early * self.early + terms.short * self.short
        return terms.part * self.parts + tonnage


@dataclass(slots=True)
class GroupProblem:
    pool: Pool
    published: list[Published]
    relaxed: Pool
    """The pool that bounds are proved for."""
    bound: Bound
    plan: list[Lines] = field(default_factory=list)
    rank: tuple[float, ...] = (np.inf,)

    def offer(self, plan: Sequence[Lines]) -> None:
        """Take a valid plan if it is better: by objective and changes, then by heats kept, then by leftover."""
        terms = self.pool.terms
        found = self._tally(plan)
        unmatched = Counter(tuple(sorted(lines)) for lines in plan)
        kept = same = 0
        for heat in sorted(self.published, key=lambda heat: heat.outdated):
            if heat.whole and unmatched[key := tuple(heat.lines)]:
                unmatched[key] -= 1
                kept += not heat.outdated
                same += 1
        leftover = 1000 * found.spare + terms.part * found.begun
        rank = found.objective(terms) + terms.tundish_cost(len(plan)) - terms.change * kept, -kept - same, leftover
        if rank < self.rank:
            self.plan, self.rank = list(plan), rank

    def reprice(self, terms: Terms) -> None:
        self.pool = replace(self.pool, terms=terms)
        if self.plan:
            self.rank = (np.inf,)
            self.offer(self.plan)

    @property
    def objective(self) -> float:
        return self._tally(self.plan).objective(self.pool.terms)

    def _tally(self, plan: Sequence[Lines]) -> Tally:
        """A tolerated remainder that is in no heat is short too."""
        orders = self.pool.orders
        left_out = orders["due"].copy()
        left_out[[order for lines in plan for order, _ in lines]] = False
        found = tally(orders, self.pool.terms, plan)
        return found._replace(short=found.short + int(orders["kg"][left_out].sum()))


Report = Callable[[float, float], None]
"""Takes the share of the iterations that is done, and the sum of the groups' objectives so far."""


class Solver(Protocol):
    def __call__(
        self, groups: Sequence[GroupProblem], seed: int, iterations: int | None, clock: Clock, report: Report
    ) -> int:
        """Offer each group a plan and tighten its bound. Returns the iterations made."""


def as_published(pool: Pool, heats: Iterable[Heat]) -> list[Published]:
    position = {code: at for at, code in enumerate(pool.codes)}
    found = []
    for heat in heats:
        lines = sorted({position[code]: kg for code, kg in heat.lines if code in position and kg > 0}.items())
        if lines:
            found.append(Published(lines, len(lines) == len(heat.lines), heat.outdated))
    return found


def _by_order(heats: Sequence[Lines]) -> dict[int, dict[int, int]]:
    parts: dict[int, dict[int, int]] = {}
    for at, lines in enumerate(heats):
        for order, kg in lines:
            parts.setdefault(order, {})[at] = kg
    return parts


def room_kg(orders: Table, terms: Terms, lines: Lines) -> int:
    extra = orders["extra"]
    weight = terms.extra_heat_kg if any(extra[order] for order, _ in lines) else terms.heat_kg
    return weight - sum(kg for _, kg in lines)


def tally(orders: Table, terms: Terms, heats: Sequence[Lines]) -> Tally:
    extra_parts = early = begun = short = 0
    for order, parts in _by_order(heats).items():
        kg, _, _, _, due, _, _, settled, _ = orders[order].item()
        extra_parts += len(parts) - 1 + settled
        if due:
            short += kg - sum(parts.values())
        else:
            early += sum(parts.values())
            begun += sum(parts.values()) < kg
    return Tally(len(heats), extra_parts, sum(room_kg(orders, terms, lines) for lines in heats), early, begun, short)


def meltable(orders: Table, compatible: NDArray[np.bool_], terms: Terms, lines: Lines) -> bool:
    """Whether a heat can be part of a valid plan, as far as its own lines tell."""
    members = orders[[order for order, _ in lines]]
    return bool(
        members["due"].any()
        and np.bitwise_or.reduce(members["practice"]) == np.bitwise_or.reduce(members["practice"][members["due"]])
        and (members["kg"] >= [kg for _, kg in lines]).all()
        and (members["smallest"] <= [kg for _, kg in lines]).all()
        and compatible[members["kind"]][:, members["kind"]].all()
        and room_kg(orders, terms, lines) >= 0
    )


def complete(orders: Table, terms: Terms, heats: Sequence[Lines], short: Iterable[int] = ()) -> bool:
    """Whether meltable heats cast each of their orders as the rules demand. Orders in `short` count as short."""
    with_a_short: set[int] = set()
    for order, parts in _by_order(heats).items():
        kg, least, _, _, due, small, _, _, _ = orders[order].item()
        cast = sum(parts.values())
        if not (kg if small and not due else least) <= cast <= kg or (small and len(parts) > 1):
            return False
        if due and (cast < kg or order in short):
            if any(at in with_a_short or room_kg(orders, terms, heats[at]) for at in parts):
                return False
            with_a_short.update(parts)
    return True
