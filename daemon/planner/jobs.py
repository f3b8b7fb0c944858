"""Cuts the plant into jobs, and tells by fingerprint which of them have changed since they were planned.

Comparing fingerprints needs no list of what an event touches. Merged and split groups, a moved deadline, new settings
and a restart all come down to the same question: is this what the published work orders were made from?
"""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Order, Problem
from heatplan.scheduling.rules.groups import connected, order_groups
from heatplan.scheduling.rules.hours import cast_by
from heatplan.schemas.plan import WorkOrder


@dataclass(frozen=True, slots=True)
class Job:
    """A group with its published heats; or several groups, where a change has left one heat spanning them."""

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
    revisions = {number: record.sheet.revision for number, record in state.work_orders.items()}
    parts = {name: replace(problem, orders=orders[name], published=tuple(heats[name])) for name, *_ in components}
    return [Job(name, part, fingerprint(state, part, revisions)) for name, part in parts.items()]


def _name(group: Mapping[str, Order]) -> str:
    code, billet = min((order.prescription.code, order.billet) for order in group.values())
    return f"{code} (billet {billet})" if billet else code


def basis(state: State, problem: Problem) -> str:
    """A fingerprint of what all jobs are planned under."""
    cast_by_rule = problem.caster and (problem.caster.lead_days, str(problem.caster.zone))
    return _digest((problem.rules, state.plant.planning.frozen_heats, problem.deadline, cast_by_rule))


def fingerprint(state: State, part: Problem, revisions: Mapping[str, int]) -> str:
    prescriptions = {order.prescription.code: order.prescription for order in part.orders.values()}
    locked = {number for heat in part.published if (number := heat.number) and _is_locked(state, number)}
    facts = (
        part.rules,
        state.plant.planning.frozen_heats,
        [(code, p.family, p.extra_machinability, *p.windows.items()) for code, p in sorted(prescriptions.items())],
        [
            (
                *(code, o.prescription.code, o.kg, o.delivery_date.toordinal(), part.is_due(o), o.billet),
                part.caster and (cast_by(part.caster, o), o.priority.normalize(), o.prescription.heat_minutes),
                o.settled_kg and (o.settled_kg, o.must_complete, all_cast(state, code)),
            )
            for code, o in sorted(part.orders.items())
        ],
        sorted((heat.number, revisions[heat.number], heat.number in locked) for heat in part.published if heat.number),
    )
    return _digest(facts)


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _is_locked(state: State, number: str) -> bool:
    return number in state.work_orders and state.work_orders[number].locked_by is not None


def all_cast(state: State, code: str) -> bool:
    """Whether the order has been in a heat, and none of its heats can still fail."""
    pours = state.orders[code].pours.values()
    return bool(pours) and all(pour.cast for pour in pours)


def ended_short(state: State, job: Job) -> dict[str, int]:
    """Orders whose tolerated remainder no heat holds: they are finished, short by so many kilograms."""
    held = {code for heat in job.problem.published for code, _ in heat.lines}
    return {
        code: order.open_kg
        for code, order in job.problem.orders.items()
        if order.settled_kg and code not in held and not job.problem.rules.least_kg(order) and all_cast(state, code)
    }


def to_solve(state: State, job: Job) -> Problem:
    """The job's problem without its finished orders, and with the heats marked whose sheets no longer hold."""
    finished = ended_short(state, job)
    problem = replace(job.problem, orders={c: order for c, order in job.problem.orders.items() if c not in finished})

    def is_outdated(heat: Heat) -> bool:
        sheet = state.work_orders[heat.number or ""].sheet
        if any(code not in problem.orders for code, _ in heat.lines):
            return True
        return WorkOrder.of(problem, heat, sheet.number, sheet.revision) != sheet

    return replace(problem, published=tuple(replace(heat, outdated=is_outdated(heat)) for heat in problem.published))
