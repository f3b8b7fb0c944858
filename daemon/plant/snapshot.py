"""The state as a planning problem."""

from collections import Counter
from dataclasses import replace
from datetime import date, datetime

from heatplan.daemon.plant.completion import carried_anyway, is_tolerated, planned_kg
from heatplan.daemon.plant.lineup import lined_up
from heatplan.daemon.plant.lots import heat_of, lot_of
from heatplan.daemon.plant.next_shift import NextShift
from heatplan.daemon.plant.places import predecessors
from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.plant.routes import cooling
from heatplan.daemon.plant.shop_now import caster_and_shop, time_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.firm import Charge
from heatplan.scheduling.model import Heat, Line, Order, Problem
from heatplan.scheduling.rules.castable import why_uncastable


def problem_of(state: State, now: datetime | None = None) -> Problem:
    """Every order that has steel left to cast and a way to cast it, the work orders not yet started, and the yard.

    The shop stands as it did at the log's last entry, or as it will at `now` if nothing is heard of it till then.
    """
    return problem_and_uncastable(state, now)[0]


def problem_and_uncastable(state: State, now: datetime | None = None) -> tuple[Problem, dict[str, str]]:
    """The problem, and the orders left out of it because no plan can hold them, each with the cause."""
    in_force = {code: record.in_force() for code, record in state.prescriptions.items()}
    orders = {
        code: record.to_order(prescription)
        for code, record in state.orders.items()
        if record.data
        and record.open
        and (prescription := in_force.get(record.data.prescription))
        and record.settled_kg < record.wanted_kg
    }
    rules = state.plant.rules().for_solver(str(state.plant.other_settings.get("solver.name")))
    time, frozen, planned = time_of(state, now), set(state.frozen()), state.planned()
    shift = NextShift(state, time)
    before = predecessors([record.key for record in planned], state.planned_casters())
    published = tuple(_heat(record, before[record.key], record.key in frozen, shift) for record in planned)
    caster, shop = caster_and_shop(state, now)
    problem = Problem(orders, state.plant.deadline or date.min, rules, published, caster, setbacks=state.plant.setbacks)
    problem = replace(problem, shop=replace(shop, first_cast=shift.first_cast, last_melts=state.plant.last_melts))
    if state.plant.keeps_yard:
        hot = cooling(state, time)
        lots = {
            code: lot_of(state, lot) for code, lot in sorted(state.lots.items()) if lot.kg and heat_of(code) not in hot
        }
        problem = replace(problem, lots=lots, draws=tuple(state.draws()))
    problem = _without_heats_for_nothing(state, problem)
    if problem.caster and not state.plant.deadline_override:
        problem = replace(problem, outlook=state.plant.planning.outlook(keeps_yard=state.plant.keeps_yard))
    causes = {code: cause for code, order in orders.items() if (cause := why_uncastable(problem, order))}
    problem = replace(problem, orders={code: order for code, order in problem.orders.items() if code not in causes})
    in_heats = frozenset(code for record in planned for code in record.lines)
    problem = replace(_without_void_lines(problem, shift), on_time=in_heats.difference(state.plan.known_late))
    return lined_up(state, problem, shift, frozen) if problem.caster else problem, causes


def _heat(record: WorkOrderRecord, before: str, is_frozen: bool, shift: NextShift) -> Heat:
    ladle = shift.ladles.get(record.key)
    return Heat(
        tuple(Line(*line) for line in record.lines.items()),
        record.key,
        pinned=is_frozen or ladle is not None or record.locked_by is not None or record.edit is not None,
        after=None if record.after is None else before,
        entered=ladle.steps if ladle else (),
        charge=shift.charge(record),
        firmness=shift.firmness(record),
    )


def _without_void_lines(problem: Problem, shift: NextShift) -> Problem:
    """A charged heat does not follow an order that has turned to other steel, or that earlier charges complete."""
    charged_kg = Counter[str]()

    def is_wanted(charge: Charge, order: Order) -> bool:
        kg = charged_kg[order.code]
        is_complete = kg >= order.open_kg or (kg and problem.rules.is_unsplittable(order))
        return problem.suits(charge, order) and not is_complete

    def mended(heat: Heat, charge: Charge) -> Heat:
        known = (line for line in heat.lines if line.order in problem.orders)
        lines = tuple(line for line in known if is_wanted(charge, problem.orders[line.order]))
        charged_kg.update(dict(lines))
        return replace(heat, lines=lines)

    # In the turns that this plan will give them. By the last plan's, the next one could share the lines out otherwise.
    charged = sorted((h for h in problem.published if h.charge), key=lambda heat: shift.arrival(heat.number or ""))
    kept = {heat.number: mended(heat, heat.charge) for heat in charged if heat.charge}
    return replace(problem, published=tuple(kept.get(heat.number, heat) for heat in problem.published))


def _without_heats_for_nothing(state: State, problem: Problem) -> Problem:
    """An order need not be complete if that took a heat of its own for a rest within the tolerance."""
    bound = {
        code: order for code, order in problem.orders.items() if order.must_complete and is_tolerated(problem, order)
    }
    if not bound:
        return problem
    # A plan that has left one short was free to, and stays so.
    planned = planned_kg(state, bound)
    carried = {code for code in bound.keys() & carried_anyway(state, problem) if planned[code] >= bound[code].open_kg}
    freed = {code: replace(bound[code], must_complete=False) for code in bound.keys() - carried}
    return replace(problem, orders={**problem.orders, **freed})
