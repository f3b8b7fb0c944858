"""What a plan costs: the paper's objective, and the figures a planner reads beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from heatplan.scheduling.caster import Slot
from heatplan.scheduling.model import Heat, Problem, parts_and_draws
from heatplan.scheduling.rules.timetable import TimetableScore, timetable_score
from heatplan.scheduling.yard import Draw


@dataclass(frozen=True, slots=True)
class Score:
    heats: int
    weight_kg: int
    extra_parts: int
    non_planned_kg: int
    early_kg: int
    short_kg: int
    objective: Decimal
    leftover: Decimal
    """Decides between plans of equal objective: non-planned tonnes, and an extra part for each later order begun."""
    timetable: TimetableScore = TimetableScore()  # noqa: RUF009
    yard_kg: int = 0
    """What the draws leave of the lots."""
    upgrade_cost: Decimal = Decimal(0)
    scrap_kg: int = 0
    """Of the non-planned steel, what is under one billet."""


def shortfalls(problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw] = ()) -> dict[str, int]:
    """The kilograms that each due order is left short of."""
    parts = parts_and_draws(heats, draws)
    missing = (
        (code, order.open_kg - sum(parts.get(code, {}).values()))
        for code, order in problem.orders.items()
        if problem.is_due(order)
    )
    return {code: kg for code, kg in missing if kg > 0}


def score(problem: Problem, heats: Sequence[Heat], timetable: Sequence[Slot] = (), draws: Sequence[Draw] = ()) -> Score:
    """Without a timetable, only what is in the heats and the yard counts."""
    rules = problem.rules
    extra_parts = early_kg = begun = 0
    for code, parts in parts_and_draws(heats, draws).items():
        order = problem.orders[code]
        extra_parts += len(parts) - (0 if order.settled_kg else 1)
        if not problem.is_due(order):
            cast_kg = sum(parts.values())
            early_kg += cast_kg
            begun += cast_kg < order.open_kg
    weight_kg = sum(problem.weight_kg(heat) for heat in heats)
    non_planned_kg = weight_kg - sum(heat.ordered_kg for heat in heats)
    short_kg = sum(shortfalls(problem, heats, draws).values())
    yard_kg = sum(lot.kg for lot in problem.lots.values()) - sum(draw.kg for draw in draws)
    kg_cost = rules.non_planned_cost * non_planned_kg + rules.early_cost * early_kg + rules.shortfall_cost * short_kg
    kg_cost += rules.yard_cost * yard_kg
    times = timetable_score(problem, heats, timetable) if timetable else TimetableScore()
    upgrade_cost = sum(map(problem.upgrade_cost, heats), Decimal(0))
    return Score(
        heats=len(heats),
        weight_kg=weight_kg,
        extra_parts=extra_parts,
        non_planned_kg=non_planned_kg,
        early_kg=early_kg,
        short_kg=short_kg,
        objective=rules.extra_part_cost * extra_parts + kg_cost / 1000 + upgrade_cost + times.cost,
        leftover=Decimal(non_planned_kg) / 1000 + rules.extra_part_cost * begun,
        timetable=times,
        yard_kg=yard_kg,
        upgrade_cost=upgrade_cost,
        scrap_kg=sum(map(problem.scrap_kg, heats)) if rules.billets else 0,
    )
