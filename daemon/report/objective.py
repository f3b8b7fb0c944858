"""The objective of what was cast and drawn, each at the costs of its own time."""

from collections.abc import Sequence
from decimal import Decimal

from heatplan.daemon.report.history import CastHeat, Drawn, Part
from heatplan.scheduling.model import Rules
from heatplan.scheduling.rules.hours import DAY
from heatplan.scheduling.rules.score import Score
from heatplan.scheduling.rules.timetable import TimetableScore


def score_of(heats: Sequence[CastHeat], draws: Sequence[Drawn]) -> Score:
    """Its yard is what these heats have added to the stock, less what these draws have taken."""
    parts = [*(part for heat in heats for part in heat.parts), *(draw.part for draw in draws)]
    changeovers = [heat.changeover for heat in heats if heat.changeover]
    non_planned_kg = sum(sum(heat.non_planned.values()) for heat in heats)
    scrap_kg = sum(heat.scrap_kg for heat in heats)
    objective = sum((*map(_of_heat, heats), *map(_of_draw, draws)), Decimal(0))
    times = TimetableScore(
        sequences=sum(each.opens_sequence for each in changeovers),
        billet_changes=sum(each.changes_billet for each in changeovers),
        transition_cost=sum((each.transition_cost for each in changeovers), Decimal(0)),
        late_kg=sum(part.kg for part in parts if part.late_seconds),
        late_tonne_days=round(_tonne_days(sum(part.kg * part.late_seconds for part in parts)), 6),
        washes=sum(heat.washed for heat in heats),
    )
    return Score(
        heats=len(heats),
        weight_kg=sum(heat.weight_kg for heat in heats),
        extra_parts=sum(part.is_extra for part in parts),
        non_planned_kg=non_planned_kg,
        early_kg=sum(part.kg for part in parts if part.early),
        short_kg=sum(part.short_kg for part in parts),
        objective=round(objective, 6),
        leftover=Decimal(non_planned_kg) / 1000,
        timetable=times,
        yard_kg=non_planned_kg - scrap_kg - sum(draw.part.kg for draw in draws),
        upgrade_cost=sum((part.upgrade_per_t * part.kg for part in parts), Decimal(0)) / 1000,
        scrap_kg=scrap_kg,
    )


def _of_heat(heat: CastHeat) -> Decimal:
    rules = heat.rules
    cost = (rules.non_planned_cost + rules.yard_cost) * sum(heat.non_planned.values()) / 1000
    cost += rules.wash_cost * heat.washed - rules.yard_cost * heat.scrap_kg / 1000
    if before := heat.changeover:
        cost += rules.sequence_cost * before.opens_sequence + rules.billet_change_cost * before.changes_billet
        cost += before.transition_cost
    return sum((_of_part(part, rules, is_dated=before is not None) for part in heat.parts), cost)


def _of_draw(draw: Drawn) -> Decimal:
    return _of_part(draw.part, draw.rules, is_dated=draw.is_dated) - draw.rules.yard_cost * draw.part.kg / 1000


def _of_part(part: Part, rules: Rules, *, is_dated: bool) -> Decimal:
    by_weight = (rules.early_cost * part.early + part.upgrade_per_t) * part.kg + rules.shortfall_cost * part.short_kg
    lateness = is_dated * part.priority * _tonne_days(part.kg * part.late_seconds)
    return rules.extra_part_cost * part.is_extra + by_weight / 1000 + rules.late_cost * lateness


def _tonne_days(kg_seconds: int) -> Decimal:
    return Decimal(kg_seconds) / (1000 * DAY)
