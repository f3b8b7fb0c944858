"""Cuts the plant into jobs, and tells by fingerprint which of them have changed since they were planned.

Comparing fingerprints needs no list of what an event touches. Merged and split groups, a moved deadline, new settings
and a restart all come down to the same question: is this what the published work orders were made from?
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from heatplan.daemon.plant.completion import carried_anyway
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules.groups import connected, lots_by_group, order_groups
from heatplan.scheduling.rules.hours import cast_by
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas.plan import WorkOrder


@dataclass(frozen=True, slots=True)
class Job:
    """A group with its published heats, lots and draws; or several, where a change has left a heat spanning them."""

    name: str
    problem: Problem
    fingerprint: str

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for jobs with the same answer. Freezing a heat is no cause to replan, but it does bind a replan."""
        return self.fingerprint, *(heat.number for heat in self.problem.published if heat.pinned)


def cut_into_jobs(state: State, problem: Problem) -> list[Job]:
    named = {_name(group): group for group in order_groups(problem)}
    group_of = {code: name for name, group in named.items() for code in group}
    # Heats whose orders are all gone belong to no group. They make a job of their own, under the empty name.
    spans = [[group_of[code] for code, _ in heat.lines if code in problem.orders] or [""] for heat in problem.published]
    components = connected([*([name] for name in named), *spans])
    job_of = {group: component[0] for component in components for group in component}
    orders: dict[str, dict[str, Order]] = defaultdict(dict)
    heats: dict[str, list[Heat]] = defaultdict(list)
    for code, order in problem.orders.items():
        orders[job_of[group_of[code]]][code] = order
    for heat, span in zip(problem.published, spans, strict=True):
        heats[job_of[span[0]]].append(heat)
    lots: dict[str, dict[str, Lot]] = defaultdict(dict)
    draws: dict[str, list[Draw]] = defaultdict(list)
    for name, own in zip(named, lots_by_group(problem, list(named.values())), strict=True):
        lots[job_of[name]] |= own
    for draw in problem.draws:
        if draw.order in problem.orders:
            draws[job_of[group_of[draw.order]]].append(draw)
    # An edit has no revision until it is published.
    revisions = {number: -r.entry if r.edit else r.sheet.revision for number, r in state.work_orders.items()}
    parts = {
        name: replace(
            problem, orders=orders[name], published=tuple(heats[name]), lots=lots[name], draws=tuple(draws[name])
        )
        for name, *_ in components
    }
    return [Job(name, part, fingerprint(state, part, revisions)) for name, part in parts.items()]


def _name(group: Mapping[str, Order]) -> str:
    code, billet = min((order.prescription.code, order.billet) for order in group.values())
    return f"{code} (billet {billet})" if billet else code


def basis(state: State, problem: Problem) -> str:
    """A fingerprint of what all jobs are planned under."""
    cast_by_rule = problem.caster and (problem.caster.lead_days, str(problem.caster.zone))
    frozen, keeps_yard = state.plant.planning.frozen_heats, state.plant.keeps_yard
    return _digest((problem.rules, frozen, problem.deadline, cast_by_rule, problem.outlook, keeps_yard))


def fingerprint(state: State, part: Problem, revisions: Mapping[str, int]) -> str:
    prescriptions = {order.prescription.code: order.prescription for order in part.orders.values()}
    locked = {number for heat in part.published if (number := heat.number) and _is_locked(state, number)}
    facts = (
        part.rules,
        state.plant.planning.frozen_heats,
        sorted(prescriptions.items()),
        [
            (
                *(code, o.prescription.code, o.kg, o.delivery_date.toordinal(), part.is_due(o), o.billet),
                part.may_cast(o),
                part.caster and (cast_by(part.caster, o), o.priority.normalize()),
                o.settled_kg and (o.settled_kg, o.must_complete, all_cast(state, code)),
            )
            for code, o in sorted(part.orders.items())
        ],
        sorted((heat.number, revisions[heat.number], heat.number in locked) for heat in part.published if heat.number),
        [(code, lot.kg, state.lots[code].offered) for code, lot in sorted(part.lots.items())],
        sorted((draw.lot, draw.order, draw.kg) for draw in part.draws),
        part.outlook,
    )
    return _digest(facts)


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _is_locked(state: State, number: str) -> bool:
    return number in state.work_orders and state.work_orders[number].locked_by is not None


def all_cast(state: State, code: str) -> bool:
    """Whether the order has steel from a heat, a lot or elsewhere, and none of its heats can still fail."""
    order = state.orders[code]
    return bool(order.pours or order.drawn or order.delivery) and all(pour.cast for pour in order.pours.values())


def ended_short(state: State, problem: Problem) -> dict[str, int]:
    """Orders whose tolerated remainder the plan does not carry as it is: they are finished, short by so much."""
    tolerated = {
        code: order.open_kg
        for code, order in problem.orders.items()
        if order.settled_kg and not problem.rules.least_kg(order) and all_cast(state, code)
    }
    if not tolerated:
        return {}
    held = Counter[str]()
    for code, kg in [*(line for h in problem.published for line in h.lines), *((d.order, d.kg) for d in problem.draws)]:
        held[code] += kg
    carried = carried_anyway(state, problem)
    return {code: kg for code, kg in tolerated.items() if code not in carried or held[code] > kg}


def part_of(problem: Problem, orders: Mapping[str, Order], heats: Sequence[Heat], draws: Sequence[Draw]) -> Problem:
    """Some of a job's orders with these heats, and with the lots and draws that are theirs."""
    lots = problem.lots
    if lots and len(orders) < len(problem.orders):
        # A job can span billets and families, which no group does.
        by_steel: dict[tuple[str, str], dict[str, Order]] = defaultdict(dict)
        for code, order in orders.items():
            by_steel[order.prescription.family, order.billet][code] = order
        lots = {code: lot for own in lots_by_group(problem, list(by_steel.values())) for code, lot in own.items()}
    own_draws = tuple(draw for draw in draws if draw.order in orders)
    return replace(problem, orders=orders, published=tuple(heats), lots=lots, draws=own_draws)


def without(problem: Problem, finished: Mapping[str, int]) -> Problem:
    orders = {code: order for code, order in problem.orders.items() if code not in finished}
    return part_of(problem, orders, problem.published, problem.draws)


def to_solve(state: State, job: Job) -> Problem:
    """The job's problem without its finished orders, and with the heats marked whose sheets no longer hold."""
    problem = without(job.problem, ended_short(state, job.problem))

    def is_outdated(heat: Heat) -> bool:
        record = state.work_orders[heat.number or ""]
        if any(code not in problem.orders for code, _ in heat.lines):
            return True
        # An edit differs from its sheet on purpose, and must not cost a heat the hold that its lock gives it.
        if record.edit and record.locked_by:
            return False
        return WorkOrder.of(problem, heat, record.key, record.sheet.revision) != record.sheet

    return replace(problem, published=tuple(replace(heat, outdated=is_outdated(heat)) for heat in problem.published))
