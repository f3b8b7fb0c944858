"""Outcomes side by side: the rows that the terminal's table and the page share."""

from collections.abc import Sequence

from heatplan.daemon.report.measures import OFF_SPEC, Measure, Row, sections
from heatplan.daemon.settings import Settings
from heatplan.scheduling.reasons.words import counted
from heatplan.schemas.simulation import Outcome

REMARKS = (
    "Non-planned steel is what orders leave free in a heat, even if the yard later finds an order for it. Early steel"
    " is for an order that was not yet due. The paper's plant brought their share from 17.17 % to 10.12 %.",
    "A lower objective is better. Objectives can be compared only where the costs and the horizon are the same.",
    "Every heat came out at its planned weight, time and analysis, and no order changed. A real plant does worse.",
    "The first and the last weeks are not typical, as the order book fills and then runs dry.",
)
LEFT_OUT = (OFF_SPEC,)
"""A simulated heat never misses its analysis."""

_SCORE = [
    Measure("objective", "objective", "", 1),
    Measure("extra_parts", "extra parts"),
    Measure("short_t", "short", "t", 1),
    Measure("billet_changes", "billet changes"),
    Measure("transition_cost", "transition cost", "", 1),
    Measure("late_tonne_days", "late tonne-days", "", 1),
]
_SECTIONS_THAT_PLAN = ("planning", "caster", "stock")


def summary(outcomes: Sequence[Outcome], settings: Sequence[Settings]) -> dict[str, list[Row]]:
    days = [
        (title, *(str(getattr(o.figures, name)) for o in outcomes))
        for title, name in (("from", "first_day"), ("to", "last_day"))
    ]
    found = {
        "Settings that differ": _differences(settings),
        "Days": days,
        **sections([outcome.figures for outcome in outcomes], LEFT_OUT),
        "Score": [measure.row([outcome.score for outcome in outcomes]) for measure in _SCORE],
    }
    return {heading: rows for heading, rows in found.items() if rows}


def _differences(settings: Sequence[Settings]) -> list[Row]:
    values = [_by_name(each) for each in settings]
    keys = dict.fromkeys(key for each in values for key in each)
    differing = [key for key in keys if any(each.get(key) != values[0].get(key) for each in values)]
    return [(key, *(_spelled(each.get(key)) for each in values)) for key in differing]


def _by_name(settings: Settings) -> dict[str, object]:
    found = {f"{name}.{key}": value for name in _SECTIONS_THAT_PLAN for key, value in getattr(settings, name)}
    for name, stage in settings.stages.items():
        found |= {f"stages.{name}.{key}": value for key, value in stage}
    for name, caster in settings.casters.items():
        found |= {f"casters.{name}.{key}": value for key, value in caster if value != found[f"caster.{key}"]}
    found["casters"] = tuple(settings.casters)
    solver = settings.solver
    return found | {"solver.name": solver.name, "solver.seed": solver.seed, "plant.time_zone": settings.plant.time_zone}


def _spelled(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case None | ():
            return "none"
        case dict():
            return ", ".join(f"{key} {figure}" for key, figure in value.items()) or "none"
        case (str(), *_):
            return ", ".join(map(str, value))
        case tuple():
            return counted(len(value), "row")
    return str(value)
