"""Heats that are melted for very little. The plan stands, but sales may be able to enlarge or move their orders."""

from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.words import listed, weight


def is_thin(ordered_kg: int, weight_kg: int) -> bool:
    return 4 * ordered_kg < weight_kg


def thin_heat(problem: Problem, number: str, heat: Heat) -> str | None:
    """The question for sales, if the heat raises one."""
    if not is_thin(heat.ordered_kg, problem.weight_kg(heat)):
        return None
    orders = listed([code for code, _ in heat.lines])
    return (
        f"heat {number} melts {weight(problem.weight_kg(heat))} for only {weight(heat.ordered_kg)} of order {orders};"
        " ask sales whether more of this steel can be sold, or the order can wait"
    )
