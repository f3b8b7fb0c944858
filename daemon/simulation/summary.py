"""Outcomes side by side: the rows that the terminal's table and the page share."""

from collections.abc import Collection, Sequence

from heatplan.daemon.report.measures import OFF_SPEC, Measure, Row, sections
from heatplan.daemon.report.report import MEANINGS
from heatplan.daemon.settings import Settings
from heatplan.scheduling.words import counted
from heatplan.schemas.simulation import Outcome

_REMARKS = (
    "Non-planned steel is what no order holds of a heat, even if the yard later finds an order for it. Early steel"
    " is for an order that was not yet due. The paper's plant brought their share from 17.17 % to 10.12 %.",
    "A lower objective is better. Objectives can be compared only where the costs and the horizon are the same.",
    "The first and the last weeks are not typical, as the order book fills and then runs dry.",
    *MEANINGS,
)
_SMOOTH = "Every heat came out at its planned weight, time and analysis, and no order changed. A real plant does worse."
_ROUGH = "The disruptions were drawn at random from the rates in the settings. Another seed gives other figures."
_DISRUPTIONS = {
    "resized_orders": "orders resized",
    "moved_orders": "orders moved",
    "cancelled_orders": "orders cancelled",
    "rush_orders": "rush orders",
    "slips": "heats that slipped",
    "off_weight_heats": "heats light or heavy",
    "off_spec_heats": "heats off-spec",
    "lost_tundishes": "tundishes lost",
    "breakdowns": "breakdowns",
}
_OVERDUE = Measure("overdue_t", "overdue and unmade at the end", "t", 1)

_SCORE = [
    Measure("objective", "objective", "", 1),
    Measure("extra_parts", "extra parts"),
    Measure("short_t", "short", "t", 1),
    Measure("billet_changes", "billet changes"),
    Measure("transition_cost", "transition cost", "", 1),
    Measure("late_tonne_days", "late tonne-days", "", 1),
]
_BILLETS = [
    Measure("at_start", "in the yard at the start"),
    Measure("cut", "cut"),
    Measure("for_orders", "from their heat to an order"),
    Measure("drawn", "from the yard to an order"),
    Measure("in_yard", "in the yard at the end"),
    Measure("off_spec", "off-spec for their order"),
]
_SECTIONS_THAT_PLAN = ("planning", "caster", "stock", "disruptions")


def remarks(outcomes: Sequence[Outcome]) -> list[str]:
    return [_ROUGH if any(outcome.disruptions for outcome in outcomes) else _SMOOTH, *_REMARKS]


def left_out(outcomes: Sequence[Outcome]) -> Collection[Measure]:
    return () if any("off_spec_heats" in outcome.disruptions for outcome in outcomes) else (OFF_SPEC,)


def summary(outcomes: Sequence[Outcome], settings: Sequence[Settings]) -> dict[str, list[Row]]:
    days = [
        (title, *(str(getattr(o.figures, name)) for o in outcomes))
        for title, name in (("from", "first_day"), ("to", "last_day"))
    ]
    accounts = [outcome.billets for outcome in outcomes]
    found = {
        "Settings that differ": _differences(settings),
        "Days": days,
        "What went wrong": [
            (title, *(f"{outcome.disruptions.get(rate, 0):,}" for outcome in outcomes))
            for rate, title in _DISRUPTIONS.items()
            if any(rate in outcome.disruptions for outcome in outcomes)
        ],
        **sections([outcome.figures for outcome in outcomes], left_out(outcomes)),
        "Billets": [
            (measure.title, *(measure.spelled(account) if account else "-" for account in accounts))
            for measure in (_BILLETS if any(accounts) else ())
        ],
        "Score": [measure.row([outcome.score for outcome in outcomes]) for measure in _SCORE],
    }
    if any(outcome.overdue_t for outcome in outcomes):
        found["Delivery"].append(_OVERDUE.row(outcomes))
    return {heading: rows for heading, rows in found.items() if rows}


def _differences(settings: Sequence[Settings]) -> list[Row]:
    values = [_by_name(each) for each in settings]
    keys = dict.fromkeys(key for each in values for key in each)
    differing = [key for key in keys if any(each.get(key) != values[0].get(key) for each in values)]
    return [(key, *(_spelled(each.get(key)) for each in values)) for key in differing]


def _by_name(settings: Settings) -> dict[str, object]:
    found = {
        f"{name}.{key.rstrip('_')}": value for name in _SECTIONS_THAT_PLAN for key, value in getattr(settings, name)
    }
    for name, stage in settings.stages.items():
        found |= {f"stages.{name}.{key}": value for key, value in stage}
    for name, size in settings.billets.items():
        found |= {f"billets.{name}.{key}": value for key, value in size}
    for name, caster in settings.casters.items():
        found |= {f"casters.{name}.{key}": value for key, value in caster if value != found[f"caster.{key}"]}
    found["casters"] = tuple(settings.casters)
    solver = settings.solver
    return found | {"solver.name": solver.name, "solver.seed": solver.seed, "plant.time_zone": settings.plant.time_zone}


def _spelled(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float():
            return f"{value:g}"
        case None | ():
            return "none"
        case dict():
            return ", ".join(f"{key} {figure}" for key, figure in value.items()) or "none"
        case (str(), *_):
            return ", ".join(map(str, value))
        case tuple():
            return counted(len(value), "row")
    return str(value)
