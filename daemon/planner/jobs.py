"""Cuts the plant into jobs, which are replanned each on its own."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from heatplan.daemon.planner.fingerprints import fingerprint
from heatplan.daemon.plant.completion import all_cast, carried_anyway
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Line, Order, Problem, parts_and_draws
from heatplan.scheduling.rules.groups import connected, lots_by_group, order_groups
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas.plan import WorkOrder


@dataclass(frozen=True, slots=True)
class Job:
    """A group with its published heats, lots and draws; or several, where a change has left a heat spanning them."""

    name: str
    problem: Problem
    fingerprint: str
    is_changed: bool
    """Since the plan in force was made."""

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for jobs with the same answer. Freezing a heat is no cause to replan, but it does bind a replan."""
        bound = (heat for heat in self.problem.published if heat.pinned or heat.is_firm)
        return self.fingerprint, *((heat.number, heat.pinned, heat.charge is not None) for heat in bound)

    def has(self, heat: Heat) -> bool:
        """Whether a heat of a new plan is one of its own."""
        if heat.lines:
            return heat.lines[0].order in self.problem.orders
        return any(own.number == heat.number for own in self.problem.published)


def cut_into_jobs(state: State, problem: Problem) -> list[Job]:
    named = {_name(group): group for group in order_groups(problem)}
    group_of = {code: name for name, group in named.items() for code in group}
    # Heats whose orders are all gone belong to no group. They make a job of their own, under the empty name.
    spans = [[group_of[code] for code in _orders_for(problem, heat)] or [""] for heat in problem.published]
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
    return [_job(state, name, part, revisions) for name, part in parts.items()]


def _job(state: State, name: str, part: Problem, revisions: Mapping[str, int]) -> Job:
    def is_for_the_yard(heat: Heat) -> bool:
        """A plan has seen that no order is left in this charged heat."""
        record = state.work_orders[heat.number or ""]
        orders = (state.orders[line.order] for line in record.sheet.lines if line.order in state.orders)
        is_known = record.key in state.plan.charged and record.sheet.revision == record.last_revision
        is_news = state.is_news(record) and (record.edit or not is_known)
        return not (heat.lines or is_news or any(map(state.is_news, orders)))

    heats = tuple(heat for heat in part.published if heat.lines or not is_for_the_yard(heat))
    own = fingerprint(state, replace(part, published=heats), revisions)
    # A heat that no longer counts as charged may have kept limits that its lines do not ask for.
    released = (heat for heat in heats if heat.number in state.plan.charged and not heat.charge)
    must_revise = any(not _is_as_printed(state, part, heat) for heat in released)
    return Job(name, part, own, must_revise or (own not in state.plan.groups and bool(heats or part.orders)))


def _is_as_printed(state: State, problem: Problem, heat: Heat) -> bool:
    is_known = all(code in problem.orders for code, _ in heat.lines)
    return is_known and sheet_for(state, problem, heat) == state.work_orders[heat.number or ""].sheet


def sheet_for(state: State, problem: Problem, heat: Heat) -> WorkOrder:
    """What a published heat's sheet has to say now, under its present revision."""
    record = state.work_orders[heat.number or ""]
    sheet = record.sheet.for_heat(problem, heat)
    # A stored sheet may be from before sheets had aims. It is revised for them only once a prescription changes.
    if record.sheet.aims is None and sheet.aims and sheet.model_copy(update={"aims": None}) == record.sheet:
        is_older = all(state.prescriptions[code].entry < record.entry for code in sheet.prescriptions())
        return record.sheet if is_older else sheet
    return sheet


def _orders_for(problem: Problem, heat: Heat) -> list[str]:
    """Those in the heat, and those that may take a charged heat's room."""
    codes = [code for code, _ in heat.lines if code in problem.orders]
    if heat.charge and not codes:
        return [code for code, order in problem.orders.items() if problem.suits(heat.charge, order)]
    return codes


def _name(group: Mapping[str, Order]) -> str:
    code, billet = min((order.prescription.code, order.billet) for order in group.values())
    return f"{code} (billet {billet})" if billet else code


def ended_short(state: State, problem: Problem) -> dict[str, int]:
    """Orders whose tolerated remainder the plan does not carry as it is: they are finished, short by so much."""
    tolerated = {
        code: max(order.open_kg, order.kg - order.settled_kg)
        for code, order in problem.orders.items()
        if order.settled_kg and not problem.rules.least_kg(order) and all_cast(state, code)
    }
    if not tolerated:
        return {}
    planned_kg = Counter[str]()
    for code, kg in [*(line for h in problem.published for line in h.lines), *((d.order, d.kg) for d in problem.draws)]:
        planned_kg[code] += kg
    carried = carried_anyway(state, problem)
    return {code: kg for code, kg in tolerated.items() if code not in carried or planned_kg[code] > kg}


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
        if (record.edit and record.locked_by) or (heat.charge and (record.edit or record.locked_by)):
            return False
        if heat.charge and (not heat.lines or any(_is_resized(problem, line) for line in heat.lines)):
            return True
        return not _is_as_printed(state, problem, heat)

    return replace(problem, published=tuple(replace(heat, outdated=is_outdated(heat)) for heat in problem.published))


def _is_resized(problem: Problem, line: Line) -> bool:
    """Whether its order wants less than this line, or is due and wants much more than the plan holds of it."""
    order = problem.orders[line.order]
    planned_kg = sum(parts_and_draws(problem.published, problem.draws)[line.order].values())
    lacks = problem.is_due(order) and order.open_kg - planned_kg > problem.rules.tolerated_kg(order)
    return line.kg > order.open_kg or lacks
