"""A plan, indexed for questions about it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Order, Problem, UnplannableError
from heatplan.scheduling.reasons.timing import Timing
from heatplan.scheduling.rules.groups import compatibility
from heatplan.scheduling.words import listed
from heatplan.scheduling.yard import Draw, Lot


class Layout:
    """The problem's published heats and draws, less those of orders and lots that have gone since."""

    def __init__(self, problem: Problem, unordered: Iterable[Prescription] = ()) -> None:
        self.problem = problem
        self.prescriptions = {p.code: p for p in unordered}
        self.orders_to: dict[str, list[Order]] = defaultdict(list)
        """By prescription code."""
        for order in problem.orders.values():
            self.prescriptions[order.prescription.code] = order.prescription
            self.orders_to[order.prescription.code].append(order)
        self.families: dict[str, list[Prescription]] = defaultdict(list)
        for _, prescription in sorted(self.prescriptions.items()):
            self.families[prescription.family].append(prescription)

        self.heats: dict[str, Heat] = {}
        """By work-order number, as are `members` and each order's `parts`."""
        self.members: dict[str, list[Prescription]] = {}
        self.parts: dict[str, dict[str, int]] = {}
        self.heats_of_family: dict[str, list[str]] = defaultdict(list)
        for heat in problem.published:
            lines = tuple(line for line in heat.lines if line.order in problem.orders)
            if heat.number and (lines or heat.charge):
                self.heats[heat.number] = heat if lines == heat.lines else replace(heat, lines=lines)
                self.members[heat.number] = members = problem.members(self.heats[heat.number])
                self.heats_of_family[members[0].family].append(heat.number)
                for code, kg in lines:
                    self.parts.setdefault(code, {})[heat.number] = kg
        self.draws: dict[str, dict[str, int]] = {}
        """Each order's kilograms by lot."""
        self.reserved: dict[str, dict[str, int]] = {}
        """Each lot's kilograms by order."""
        for draw in problem.draws:
            if draw.order in problem.orders and draw.lot in problem.lots:
                self.draws.setdefault(draw.order, {})[draw.lot] = draw.kg
                self.reserved.setdefault(draw.lot, {})[draw.order] = draw.kg
        self.looks_ahead = bool(problem.outlook and problem.caster)
        self._lots: dict[tuple[str, str], list[Lot]] = defaultdict(list)
        for lot in problem.lots.values():
            self._lots[lot.family, lot.billet] += [lot] if lot.kg else []
        self._partners: dict[str, frozenset[str]] = {}
        self._fitting: dict[str, dict[str, int]] = {}

    @cached_property
    def timing(self) -> Timing | None:
        """None without a caster, and while a heat is longer than any stretch of its hours."""
        draws = [Draw(lot, code, kg) for code, lots in self.draws.items() for lot, kg in lots.items()]
        try:
            return Timing.of(self.problem, list(self.heats.values()), draws) if self.problem.caster else None
        except UnplannableError:
            return None

    def billet(self, number: str) -> str:
        return self.problem.billet(self.heats[number])

    def akin(self, order: Order) -> list[str]:
        """The heats of the order's family and billet."""
        return [n for n in self.heats_of_family.get(order.prescription.family, ()) if self.billet(n) == order.billet]

    def open_to(self, order: Order) -> dict[str, int]:
        """Those of the fitting heats that are of the order's billet."""
        return {n: kg for n, kg in self.fitting(order.prescription).items() if self.billet(n) == order.billet}

    def would_change(self, number: str, order: Order) -> str:
        """What a later order would do to the heat's practice or route, which keeps it out. Nothing, if it may join."""
        problem = self.problem
        more = 0 if problem.is_due(order) else problem.practice(order.prescription)
        for code, _ in self.heats[number].lines if more else ():
            more &= ~problem.practice(problem.orders[code].prescription) if problem.is_due(problem.orders[code]) else -1
        stages = listed([stage.name for at, stage in enumerate(problem.shop.stages, 1) if more >> at & 1])
        changes = [f"make heat {number} extra-machinability"] * (more & 1)
        return " and ".join(changes + [f"add {stages} to the route of heat {number}"] * bool(stages))

    def unplaced_kg(self, order: Order) -> int:
        placed = (*self.parts.get(order.code, {}).values(), *self.draws.get(order.code, {}).values())
        return max(0, order.open_kg - sum(placed))

    def free_kg(self, lot: str) -> int:
        lot_kg = self.problem.lots[lot].kg if lot in self.problem.lots else 0
        return max(0, lot_kg - sum(self.reserved.get(lot, {}).values()))

    def lots_akin(self, order: Order) -> list[Lot]:
        """Those of the order's family and billet."""
        return self._lots.get((order.prescription.family, order.billet), [])

    def lots_for(self, order: Order) -> list[Lot]:
        return [lot for lot in self.lots_akin(order) if self.problem.may_draw(order, lot)]

    def partners(self, prescription: Prescription) -> frozenset[str]:
        """The codes that may share a heat with it, its own among them."""
        if prescription.code not in self._partners:
            family = self.families[prescription.family]
            for member, row in zip(family, compatibility(family, self.problem.rules.sharing), strict=True):
                self._partners[member.code] = frozenset(family[at].code for at in np.flatnonzero(row))
        return self._partners[prescription.code]

    def room_kg(self, number: str, *joining: Prescription) -> int:
        """What the heat leaves free. An extra-machinability prescription that joins it makes it lighter."""
        heat, members = self.heats[number], [*self.members[number], *joining]
        return max(
            0, (heat.charge.weight_kg if heat.charge else self.problem.rules.weight_kg(members)) - heat.ordered_kg
        )

    def fitting(self, prescription: Prescription) -> dict[str, int]:
        """The heats whose chemistry admits the prescription, each with the room that it has for it."""
        if prescription.code not in self._fitting:
            partners = self.partners(prescription)
            self._fitting[prescription.code] = {
                number: self.room_kg(number, prescription)
                for number in self.heats_of_family.get(prescription.family, ())
                if (
                    charge.suits(prescription, charge.billet, self.problem.rules.sharing)
                    if (charge := self.heats[number].charge)
                    else all(member.code in partners for member in self.members[number])
                )
            }
        return self._fitting[prescription.code]
