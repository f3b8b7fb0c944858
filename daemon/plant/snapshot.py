"""The state as a planning problem."""

from dataclasses import replace
from datetime import date, datetime

from heatplan.daemon.plant.standing import caster_of_plant
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.timetable import why_uncastable


def problem_of(state: State, now: datetime | None = None) -> Problem:
    """Every order that has steel left to cast and a way to cast it, and the work orders not yet started.

    The caster stands as it did at the log's last entry, or as it will at `now` if nothing is heard of it till then.
    """
    return problem_and_uncastable(state, now)[0]


def problem_and_uncastable(state: State, now: datetime | None = None) -> tuple[Problem, dict[str, str]]:
    """The problem, and the orders left out of it because no timetable can hold them, each with the cause."""
    in_force = {code: record.in_force() for code, record in state.prescriptions.items()}
    orders = {
        code: record.data.to_order(prescription, record.poured_kg, record.must_complete)
        for code, record in state.orders.items()
        if record.data
        and record.open
        and (prescription := in_force.get(record.data.prescription))
        and record.poured_kg < record.wanted_kg
    }
    rules = state.plant.planning.rules().for_solver(str(state.plant.other_settings.get("solver.name")))
    problem = Problem(orders, state.plant.deadline or date.min, rules, _published(state), caster_of_plant(state, now))
    if problem.caster is None:
        return problem, {}
    causes = {code: cause for code, order in orders.items() if (cause := why_uncastable(problem, order))}
    return replace(problem, orders={code: order for code, order in orders.items() if code not in causes}), causes


def _published(state: State) -> tuple[Heat, ...]:
    frozen = set(state.frozen())
    heats = [r.sheet.to_heat(pinned=r.locked_by is not None or r.key in frozen) for r in state.planned()]
    if state.plant.caster is None:
        return tuple(heats)
    begun = set(state.begun())
    heats.sort(key=lambda heat: heat.number not in begun)
    sequence_of = {row.number: row.sequence for row in state.timetable()}
    sequences = [sequence_of.get(heat.number or "") for heat in heats]
    return tuple(
        replace(
            heat,
            placed=heat.number in begun or heat.number in frozen,
            opens_sequence=heat.number not in begun and own is not None and own != before,
        )
        for heat, own, before in zip(heats, sequences, [None, *sequences], strict=False)
    )
