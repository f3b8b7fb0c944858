"""Prices all that was cast and drawn as one plan, and adds it up by week."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from heatplan.daemon.report.figures import Tally
from heatplan.daemon.report.history import CastHeat, Drawn, History, Part, Stocked
from heatplan.daemon.report.loads import CASTING, Roster
from heatplan.daemon.simulation.days import Cast, Lived
from heatplan.daemon.simulation.setup import Setup
from heatplan.scheduling.caster import Step
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules.hours import cast_by, seconds
from heatplan.scheduling.rules.score import Score, score, shortfalls
from heatplan.scheduling.rules.timetable import LateLine
from heatplan.scheduling.yard import Draw, Lot
from heatplan.schemas.fields import kilograms, tonnes
from heatplan.schemas.plan import PlanScore, Shortfall, TimetableRow
from heatplan.schemas.simulation import ConfirmedDraw, Outcome

_Draws = Sequence[tuple[Draw, datetime]]


def outcome_of(name: str, setup: Setup, lived: Lived) -> Outcome:
    zone, draws = setup.caster.zone, _once_each(lived.draws)
    history = _history(setup, lived, draws)
    # Without a yard too: the steel lies there, whether or not a planner draws on it.
    rests = {sheet.number: Lot(sheet.number, kilograms(sheet.non_planned_t)) for sheet, _ in lived.heats}
    problem = replace(setup.problem, lots={**setup.problem.lots, **rests})
    short = shortfalls(problem, [sheet.to_heat() for sheet, _ in lived.heats], [draw for draw, _ in draws])
    early_kg = sum(part.kg for heat in history.heats for part in heat.parts if part.early)
    tally, made = Tally(history), history.days()
    days = setup.first_day, made[1] if made else setup.first_day
    return Outcome(
        name=name,
        score=PlanScore.of(_score(setup, problem, lived.heats, draws, early_kg)),
        figures=tally.of_days(*days),
        weeks=tally.by_period(*days, "week"),
        work_orders=[sheet for sheet, _ in lived.heats],
        timetable=[TimetableRow.of(sheet.number, slot, zone) for sheet, slot in lived.heats],
        draws=[
            ConfirmedDraw(lot=draw.lot, order=draw.order, quantity_t=tonnes(draw.kg), at=at.astimezone(zone))
            for draw, at in draws
        ],
        shortfalls=[
            Shortfall(order=code, ordered_t=tonnes(problem.orders[code].kg), short_t=tonnes(kg))
            for code, kg in sorted(short.items())
        ],
    )


def _once_each(draws: _Draws) -> _Draws:
    """What an order takes from one lot is one part of it, which is complete when the last of it is taken."""
    merged: dict[tuple[str, str], tuple[Draw, datetime]] = {}
    for draw, at in draws:
        earlier = merged.pop((draw.lot, draw.order), None)
        merged[draw.lot, draw.order] = replace(draw, kg=draw.kg + earlier[0].kg) if earlier else draw, at
    return list(merged.values())


def _seconds_late(setup: Setup, code: str, at: datetime) -> int:
    return max(0, seconds(at) - cast_by(setup.caster, setup.problem.orders[code]))


def _history(setup: Setup, lived: Lived, draws: _Draws) -> History:
    heats, lots = [], [Stocked(setup.caster.start, lot.kg) for lot in setup.problem.lots.values()]
    sequences = {0}
    for sheet, slot in lived.heats:
        parts = [
            Part(
                kilograms(line.quantity_t),
                bool(_seconds_late(setup, line.order, slot.end)),
                setup.due_from(setup.problem.orders[line.order]) > setup.day_of(slot.start),
            )
            for line in sheet.lines
        ]
        steps = [*slot.steps, Step(CASTING, slot.caster, slot.start, slot.end)]
        heats.append(
            CastHeat(slot.start, kilograms(sheet.weight_t), parts, slot.sequence not in sequences, steps=steps)
        )
        lots.append(Stocked(slot.end, kilograms(sheet.non_planned_t)))
        sequences.add(slot.sequence)
    drawn = [Drawn(at, Part(draw.kg, bool(_seconds_late(setup, draw.order, at)))) for draw, at in draws]
    roster = Roster.of(setup.caster.start, setup.caster, setup.settings.shop_at(setup.caster.start))
    return History(setup.caster.zone, heats, drawn, lots, lived.replans, [roster])


def _score(setup: Setup, problem: Problem, cast: Sequence[Cast], draws: _Draws, early_kg: int) -> Score:
    """A single plan's score, and what only the passing of days adds: lines that were early, and late draws."""
    heats, slots = [sheet.to_heat() for sheet, _ in cast], [slot for _, slot in cast]
    whole, rules = score(problem, heats, slots, [draw for draw, _ in draws]), problem.rules
    late = [
        LateLine(problem.orders[draw.order], draw.kg, by)
        for draw, at in draws
        if (by := _seconds_late(setup, draw.order, at))
    ]
    late_cost = round(rules.late_cost * sum((line.order.priority * line.tonne_days for line in late), Decimal(0)), 6)
    times = replace(
        whole.timetable,
        late_kg=whole.timetable.late_kg + sum(line.kg for line in late),
        late_tonne_days=round(sum((line.tonne_days for line in late), whole.timetable.late_tonne_days), 6),
        cost=whole.timetable.cost + late_cost,
    )
    objective = whole.objective + rules.early_cost * early_kg / 1000 + late_cost
    return replace(whole, early_kg=early_kg, objective=objective, timetable=times)
