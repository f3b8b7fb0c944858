"""Which casters can cast a steel at all, and why no timetable can hold an order."""

from dataclasses import replace
from datetime import date, tzinfo
from functools import lru_cache

from heatplan.scheduling.caster import Caster, Hours
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Line, Order, Problem, UnplannableError
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.dispatch import dispatch, fitting_casters
from heatplan.scheduling.rules.hours import DAY, MINUTE, WEEK, Calendar, moment, seconds
from heatplan.scheduling.rules.timetable import Steel, caster_of, duration
from heatplan.scheduling.shop import Shop, Stage

_FURTHEST_YEARS = 20


def able_casters(problem: Problem, steel: Steel) -> list[Caster]:
    """Those that can cast a heat of it in an empty shop."""
    able, stages = fitting_casters(problem, steel), problem.shop.stages
    if not any(stage.hours for stage in stages):
        return able
    minutes = tuple((unit, stage.minutes_on(unit, steel.members)) for stage in stages for unit in stage.units)
    return [c for c in able if _hours_meet(c.zone, c.hours, duration(c, steel) // MINUTE, stages, minutes)]


@lru_cache(maxsize=4096)
def _hours_meet(
    zone: tzinfo, week: tuple[Hours, ...], casting: int, stages: tuple[Stage, ...], minutes: tuple[tuple[str, int], ...]
) -> bool:
    order = Order("", Prescription("", {}, minutes=dict(minutes)), 1, date.min)
    caster, shop = Caster(moment(WEEK), zone, casting, hours=week), Shop(tuple(replace(s, stops=()) for s in stages))
    try:
        return bool(dispatch(Problem({"": order}, date.min, caster=caster, shop=shop), [Heat((Line("", 1),))]))
    except UnplannableError:
        return False


def why_uncastable(problem: Problem, order: Order) -> str | None:
    """What keeps an order out of every timetable, if anything does."""
    caster = caster_of(problem)
    if not able_casters(problem, Steel(order.prescription.family, order.billet, [order.prescription])):
        return _why_no_caster(problem, order)
    furthest = seconds(caster.now or caster.start) + _FURTHEST_YEARS * 365 * DAY
    if hours.cast_by(caster, order) > furthest and problem.is_due(order):
        return f"it is due, but is not to be cast for more than {_FURTHEST_YEARS} years"
    return None


def _why_no_caster(problem: Problem, order: Order) -> str:
    own, casters = order.prescription, [caster for caster in problem.casters if caster.takes(order.billet)]
    if not casters:
        return (
            f"no caster takes billet {order.billet}"
            if order.billet
            else "it names no billet, and each caster asks for one"
        )
    needs = {}
    if not fitting_casters(problem, Steel(own.family, order.billet, [own])):
        name = f"casters.{casters[0].name}" if problem.shop.casters else "caster"
        needs[name] = casters[0].minutes(own), hours.longest_stretch(casters[0])
    for stage in problem.shop.stages:
        least = min(filter(None, (stage.minutes_on(unit, [own]) for unit in stage.units)), default=0)
        needs[f"stages.{stage.name}"] = least, hours.longest_stretch(Calendar(casters[0].zone, stage.hours))
    for name, (minutes, longest) in needs.items():
        if MINUTE * minutes > longest:
            return (
                f"a heat of {own.code} takes {minutes:,} minutes, but the longest stretch of {name}.hours has"
                f" {longest // MINUTE:,}"
            )
    return f"the hours of the stages and the caster never let a heat of {own.code} pass them all in time"


def castable(problem: Problem) -> Problem:
    """The problem without the later orders that no timetable can hold. A due one is an error."""
    causes = {code: cause for code, order in problem.orders.items() if (cause := why_uncastable(problem, order))}
    for code, cause in sorted(causes.items()):
        if problem.is_due(problem.orders[code]):
            raise UnplannableError(f"order {code} cannot be cast: {cause}")
    return replace(problem, orders={code: order for code, order in problem.orders.items() if code not in causes})
