"""Tells which parts of the plant have changed since they were planned.

Comparing fingerprints needs no list of what an event touches. Merged and split groups, a moved deadline, new settings
and a restart all come down to the same question: is this what the published work orders were made from?

A fingerprint takes in every field of the problem and its orders, unless this module names it. So a new field counts
by itself.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import fields
from operator import attrgetter

from pydantic_core import to_json

from heatplan.daemon.plant.completion import all_cast
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Order, Problem
from heatplan.scheduling.rules.hours import cast_by


def _all_but(kind: type, *names: str) -> "attrgetter[tuple[object, ...]]":
    return attrgetter(*(field.name for field in fields(kind) if field.compare and field.name not in names))


# The deadline and the shop count by what they make of each order. The timetable answers the rest of them.
_TERMS = _all_but(Problem, "orders", "published", "lots", "draws", "deadline", "caster", "shop", "setbacks", "on_time")
# These two count only where there is a caster, and however they are spelled.
_ORDER = _all_but(Order, "prescription", "cast_by", "priority")


def basis(state: State, problem: Problem) -> str:
    """Of what all groups are planned under."""
    cast_by_rule = problem.caster and (problem.caster.lead_days, str(problem.caster.zone))
    plant = state.plant.planning.frozen_heats, state.plant.keeps_yard
    return _digest(_TERMS(problem), problem.deadline, cast_by_rule, problem.shop.stages, plant)


def fingerprint(state: State, part: Problem, revisions: Mapping[str, int]) -> str:
    """A heat counts by its revision and its lock. That it is moved, firm or charged is no cause to refill any."""
    prescriptions = {order.prescription.code: order.prescription for order in part.orders.values()}
    locked = {key for heat in part.published if (r := state.work_orders.get(key := heat.number or "")) and r.locked_by}
    return _digest(
        _TERMS(part),
        state.plant.planning.frozen_heats,
        [(prescription, part.practice(prescription)) for _, prescription in sorted(prescriptions.items())],
        [_order(state, part, order) for _, order in sorted(part.orders.items())],
        sorted((heat.number, revisions[heat.number], heat.number in locked) for heat in part.published if heat.number),
        [lot for _, lot in sorted(part.lots.items())],
        sorted((draw.lot, draw.order, draw.kg) for draw in part.draws),
    )


def _order(state: State, part: Problem, order: Order) -> tuple[object, ...]:
    timing = part.caster and (cast_by(part.caster, order), order.priority.normalize())
    is_final = order.settled_kg and all_cast(state, order.code)
    return _ORDER(order), order.prescription.code, part.is_due(order), part.may_cast(order), timing, is_final


def _digest(*facts: object) -> str:
    return hashlib.sha256(to_json(facts, fallback=repr)).hexdigest()[:32]
