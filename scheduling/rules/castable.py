"""Which casters can cast a steel at all, and why no plan can hold an order."""

from dataclasses import replace
from datetime import date, tzinfo
from functools import lru_cache

from heatplan.scheduling.billets import Cut
from heatplan.scheduling.caster import Caster, Hours
from heatplan.scheduling.chemistry import Prescription
from heatplan.scheduling.model import Heat, Line, Order, Problem, Rules, UnplannableError
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.dispatch import dispatch, fitting_casters
from heatplan.scheduling.rules.hours import DAY, MINUTE, WEEK, Calendar, moment, seconds
from heatplan.scheduling.rules.timetable import Steel, duration
from heatplan.scheduling.shop import Shop, Stage
from heatplan.scheduling.words import plain, weight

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


def why_too_long(rules: Rules, billet: str | None, cut: Cut | None) -> str | None:
    if cut is None or cut.kg <= rules.lightest_kg:
        return None
    return (
        f"a billet {billet} of {plain(cut.length_m)} m would weigh {weight(cut.kg)}, and a heat can have as little as"
        f" {weight(rules.lightest_kg)}; lengths are in metres"
    )


def why_waiting(rules: Rules, order: Order) -> str | None:
    """Why no heat can meet the order's own terms. That is for sales to settle, and the other orders go on."""
    if not order.single_heat:
        return why_too_long(rules, order.billet, order.cut)
    lacks_kg, most_kg = order.kg - order.settled_kg, order.fitting_kg(rules.weight_kg([order.prescription]))
    if order.settled_kg and lacks_kg > rules.tolerated_kg(order):
        return (
            f"it must come from a single heat, has {weight(order.settled_kg)} and lacks {weight(lacks_kg)}; draw the"
            " rest from that heat's lot, close the order, or let it be split"
        )
    if rules.least_kg(order) > most_kg > 0:
        return (
            f"it must come from a single heat and needs {weight(order.kg)}, but a heat holds {weight(most_kg)} of it;"
            " make it smaller, or let it be split"
        )
    return why_too_long(rules, order.billet, order.cut)


def without_waiting(problem: Problem) -> tuple[Problem, dict[str, str]]:
    """The problem without the orders that wait, and why each of them does."""
    causes = {code: cause for code, order in problem.orders.items() if (cause := why_waiting(problem.rules, order))}
    orders = {code: order for code, order in problem.orders.items() if code not in causes}
    return replace(problem, orders=orders) if causes else problem, dict(sorted(causes.items()))


def why_uncastable(problem: Problem, order: Order) -> str | None:
    """What keeps an order out of every plan, if anything does."""
    if (cause := why_waiting(problem.rules, order)) or (caster := problem.caster) is None:
        return cause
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
