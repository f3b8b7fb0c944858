"""Prices all that was cast and drawn as one plan, and adds it up by week, as the report does for a real plant."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from heatplan.daemon.plant.records import WorkOrderRecord
from heatplan.daemon.report.figures import Tally
from heatplan.daemon.report.history import History, Stocked
from heatplan.daemon.report.objective import score_of
from heatplan.daemon.report.real import history_of
from heatplan.daemon.simulation.billets import account_of
from heatplan.daemon.simulation.days import Lived
from heatplan.daemon.simulation.setup import Setup
from heatplan.scheduling.caster import ONLY_CASTER, Slot
from heatplan.scheduling.chemistry import ANY_STEEL
from heatplan.scheduling.rules.hours import cast_by, seconds
from heatplan.scheduling.rules.score import Score
from heatplan.scheduling.yard import Draw
from heatplan.schemas.document import in_billets
from heatplan.schemas.fields import tonnes
from heatplan.schemas.plan import PlanScore, Shortfall
from heatplan.schemas.simulation import ConfirmedDraw, Outcome
from heatplan.schemas.timetable import TimetableRow

_Draws = Sequence[tuple[Draw, datetime]]


def outcome_of(name: str, setup: Setup, lived: Lived) -> Outcome:
    zone, state, history = setup.caster.zone, lived.stored.state, _history(setup, lived)
    heats = [heat for number in lived.sequences if (heat := state.work_orders[number]).status == "cast"]
    tally, made = Tally(history), history.days()
    days = setup.first_day, setup.last_day if lived.cut_off else made[1] if made else setup.first_day
    washed = {(heat.steps[-1].unit, heat.start) for heat in history.heats if heat.washed}
    draws = [
        ConfirmedDraw(
            lot=draw.lot, order=draw.order, at=at.astimezone(zone), **in_billets(draw.kg, state.lots[draw.lot].cut)
        )
        for draw, at in _once_each(lived.draws)
    ]
    return Outcome(
        name=name,
        score=PlanScore.of(_score(setup, history)),
        figures=tally.of_days(*days),
        weeks=tally.by_period(*days, "week"),
        work_orders=[heat.sheet for heat in heats],
        timetable=[TimetableRow.of(heat.key, _slot(lived, heat, washed), zone) for heat in heats],
        draws=draws,
        shortfalls=[
            Shortfall.of(order.to_order(ANY_STEEL), -order.surplus_kg)
            for _, order in sorted(state.orders.items())
            if order.finished and order.surplus_kg < 0
        ],
        overdue_t=tonnes(sum(_overdue_kg(setup, lived))),
        disruptions=dict(lived.disruptions),
        billets=account_of(setup, state, heats, draws),
    )


def _history(setup: Setup, lived: Lived) -> History:
    history = history_of(lived.stored, lived.cut_off or datetime.max.replace(tzinfo=UTC))
    if setup.settings.stock.enabled:
        return history
    # The steel lies there, whether or not a planner draws on it.
    lots = [Stocked(setup.caster.start, lot.kg) for lot in setup.problem.lots.values()]
    rests = [Stocked(heat.steps[-1].end, sum(heat.non_planned.values()) - heat.scrap_kg) for heat in history.heats]
    return replace(history, lots=lots + rests)


def _score(setup: Setup, history: History) -> Score:
    """With the lots that lay in the yard from the start."""
    score, stock_kg = score_of(history.heats, history.draws), sum(lot.kg for lot in setup.problem.lots.values())
    objective = score.objective + setup.problem.rules.yard_cost * stock_kg / 1000
    return replace(score, objective=objective, yard_kg=score.yard_kg + stock_kg)


def _slot(lived: Lived, heat: WorkOrderRecord, washed: Collection[tuple[str, datetime]]) -> Slot:
    assert heat.started_at and heat.ended_at
    steps = route.steps if (route := lived.stored.state.routes.get(heat.key)) else ()
    caster, start = heat.caster or ONLY_CASTER, heat.started_at
    return Slot(lived.sequences[heat.key], start, heat.ended_at, caster, steps, (caster, start) in washed)


def _once_each(draws: _Draws) -> _Draws:
    """What an order takes from one lot is one part of it, which is complete when the last of it is taken."""
    merged: dict[tuple[str, str], tuple[Draw, datetime]] = {}
    for draw, at in draws:
        earlier = merged.pop((draw.lot, draw.order), None)
        merged[draw.lot, draw.order] = replace(draw, kg=draw.kg + earlier[0].kg) if earlier else draw, at
    return list(merged.values())


def _overdue_kg(setup: Setup, lived: Lived) -> Iterator[int]:
    for order in lived.stored.state.orders.values():
        if lived.cut_off and order.data and order.open:
            lacks_kg = order.wanted_kg - order.drawn_kg - sum(pour.kg for pour in order.pours.values() if pour.cast)
            needed = cast_by(setup.caster, order.to_order(ANY_STEEL))
            if needed <= seconds(lived.cut_off) and lacks_kg > order.tolerated_kg(
                setup.problem.rules.tolerance, order.wanted_kg
            ):
                yield lacks_kg
