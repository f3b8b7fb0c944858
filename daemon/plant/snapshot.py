"""The state as a planning problem."""

from datetime import date

from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Order, Problem


def problem_of(state: State) -> Problem:
    """Every order that has steel left to cast and a prescription to cast it to, and the work orders not yet started."""
    in_force = {code: record.in_force() for code, record in state.prescriptions.items()}
    orders = {}
    for code, record in state.orders.items():
        if record.data and record.open and (prescription := in_force.get(record.data.prescription)):
            kg, poured_kg = record.wanted_kg, record.poured_kg
            if poured_kg < kg:
                orders[code] = Order(code, prescription, kg, record.data.delivery_date, poured_kg, record.must_complete)
    frozen = set(state.frozen())
    published = tuple(
        record.sheet.to_heat(pinned=record.locked_by is not None or record.key in frozen) for record in state.planned()
    )
    rules = state.plant.planning.rules().for_solver(str(state.plant.other_settings.get("solver.name")))
    return Problem(orders, state.plant.deadline or date.min, rules, published)
