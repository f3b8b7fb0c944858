"""The draws of a decision: those that stand without a search, and how they differ from the published ones."""

from collections.abc import Sequence
from datetime import date

from heatplan.daemon.planner.difference import Reasons
from heatplan.daemon.planner.jobs import Job
from heatplan.daemon.plant.entries import DrawChange
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Problem
from heatplan.scheduling.yard import Draw


def still_covered(problem: Problem) -> list[Draw]:
    """Of a job whose replan failed: the reservations that promise no steel that is gone, unfit or not needed."""
    left = {code: lot.kg for code, lot in problem.lots.items()}
    covered = []
    for draw in problem.draws:
        order, lot = problem.orders[draw.order], problem.lots.get(draw.lot)
        fits = lot and problem.may_draw(order, lot) and not draw.kg % order.step_kg
        if fits and draw.kg <= min(left[draw.lot], order.open_kg):
            left[draw.lot] -= draw.kg
            covered.append(draw)
    return covered


def draw_changes(state: State, jobs: Sequence[Job], draws: Sequence[Draw]) -> tuple[DrawChange, ...]:
    before = {(draw.lot, draw.order): draw.kg for draw in state.draws()}
    after = {(draw.lot, draw.order): draw.kg for draw in draws}
    changed = sorted(pair for pair in before.keys() | after.keys() if before.get(pair) != after.get(pair))
    orders = {order for _, order in changed}
    reasons: dict[str, Reasons] = {}
    for job in jobs:
        if own := orders.intersection(job.problem.orders):
            reasons |= dict.fromkeys(own, Reasons(state, job.problem))
    of_no_job = Reasons(state, Problem({}, date.min))
    return tuple(
        DrawChange(lot, order, after.get((lot, order), 0), *reasons.get(order, of_no_job).of([order], [lot]))
        for lot, order in changed
    )
