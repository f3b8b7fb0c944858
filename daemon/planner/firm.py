"""The next shift is firm.

A replan first leaves the firm heats as they are. Only if that makes an order late, or keeps a ladle waiting, is it
tried again with them free to give way, and that plan is taken if it saves more than the upset costs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from heatplan.daemon.plant.state import State
from heatplan.scheduling.arrays.prices import BEING_LATE, cooling_price, late_rate
from heatplan.scheduling.firm import DRIFT, NO_DRIFT, UPSET
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import Result
from heatplan.scheduling.rules.dispatch import opens_by
from heatplan.scheduling.rules.feeding import Route
from heatplan.scheduling.rules.hours import seconds
from heatplan.scheduling.rules.timetable import late_lines
from heatplan.scheduling.words import listed


@dataclass(frozen=True, slots=True)
class ShiftNews:
    """What has happened since the last plan that a firm heat may give way to."""

    disturbed: frozenset[str]
    """The firm heats whose own orders or prescriptions have changed."""
    overruled: frozenset[str]
    """The heats that a planner has locked or edited."""
    known_late: frozenset[str]
    """Orders whose lateness an earlier plan has weighed."""
    has_stop: bool

    @classmethod
    def of(cls, state: State, problem: Problem) -> Self:
        def has_changed(code: str) -> bool:
            order = problem.orders.get(code)
            if order is None or state.is_disturbed(state.orders[code]):
                return True
            return state.is_news(state.prescriptions[order.prescription.code])

        firm = (heat for heat in problem.published if heat.is_firm)
        has_stop = any(map(state.is_news, state.stops.values()))
        # A planner's unlock, or another price, can make it pay after all to save an order that is late.
        is_anew = has_stop or any(cause.type.startswith(("work-order.", "settings.")) for cause in state.plant.causes)
        return cls(
            frozenset(heat.number or "" for heat in firm if any(has_changed(code) for code, _ in heat.lines)),
            frozenset(key for key, record in state.work_orders.items() if record.locked_by or record.edit),
            frozenset(() if is_anew else (code for code in state.plan.known_late if not has_changed(code))),
            has_stop,
        )


def kept_firm(problem: Problem, news: ShiftNews) -> Problem:
    """No heat comes before a firm one, and each keeps its lines unless its own orders have changed."""
    last = {heat.caster: at for at, heat in enumerate(problem.published) if heat.firmness.start and not heat.charge}
    # Only a search can find a place for a ladle that is stuck, and that may be before any heat that is not charged.
    if any(heat.charge and not heat.placed and heat.after is None for heat in problem.published):
        last = {}
    heats = (
        replace(heat, placed=heat.placed or at <= last.get(heat.caster, -1), pinned=_stays(heat, news))
        for at, heat in enumerate(problem.published)
    )
    return replace(problem, published=tuple(sorted(heats, key=lambda heat: not heat.placed)))


def _stays(heat: Heat, news: ShiftNews) -> bool:
    return heat.pinned or (heat.is_firm and not heat.outdated and heat.number not in news.disturbed)


def giving_way(problem: Problem, news: ShiftNews, firm: Result) -> Problem | None:
    """The problem in which firm heats may give way, if their staying has cost anything."""
    delays = _delays(problem, firm)
    late = [problem.orders[code] for kind, code in delays if kind == "order" and code not in news.known_late]
    has_waiting_ladle = news.has_stop and any(kind == "heat" for kind, _ in delays)
    if not (late or has_waiting_ladle) or not any(heat.is_firm for heat in problem.published):
        return None
    steels = {(order.prescription.family, order.billet) for order in late}

    def freed(heat: Heat) -> Heat:
        if (charge := heat.charge) and heat.number not in news.overruled:
            return replace(heat, outdated=heat.outdated or any(problem.suits(charge, order) for order in late))
        own = (problem.orders[code] for code, _ in heat.lines if code in problem.orders)
        may_help = any((order.prescription.family, order.billet) in steels for order in own)
        return heat if may_help else replace(heat, pinned=_stays(heat, news))

    return replace(problem, published=tuple(map(freed, problem.published)))


def worth_the_upset(problem: Problem, news: ShiftNews, firm: Result, other: Result) -> str:
    """What the other plan saves, in words, if that is worth more than what it does to the firm heats."""
    before, after = _delays(problem, firm), _delays(problem, other)
    if not news.has_stop:
        # A ladle that waits longer counts against the other plan, but only a stop lets one that waits upset the shift.
        before = {key: cost if key[0] == "order" else min(cost, after.get(key, 0)) for key, cost in before.items()}
    upset = UPSET * float(problem.rules.change_cost) * sum(_upsets(problem, news, firm, other))
    if sum(before.values()) - sum(after.values()) <= upset + 1e-6:
        return ""
    helped = sorted(
        (key for key in before if after.get(key, 0) < before[key]), key=lambda key: after.get(key, 0) - before[key]
    )
    kind = helped[0][0]
    codes = listed([code for own, code in helped if own == kind], 3)
    return f"order {codes} would have been later" if kind == "order" else f"heat {codes} was waiting in its ladle"


def _delays(problem: Problem, result: Result) -> dict[tuple[str, str], float]:
    """What the search pays for each late order, and for each heat that waits in its ladle."""
    costs = defaultdict[tuple[str, str], float](float)
    for order, kg, late in late_lines(problem, result.heats, result.timetable):
        late += BEING_LATE * bool(problem.outlook)
        costs["order", order.code] += late_rate(problem.rules, order.priority) * kg * late
    for heat, slot in zip(result.heats, result.timetable, strict=True):
        if heat.charge:
            latest = opens_by(problem, heat, Route.of(problem.shop.stages, problem.members(heat), heat))
            costs["heat", heat.number or ""] += cooling_price(problem.rules) * max(0, seconds(slot.start) - latest)
    return {key: cost for key, cost in costs.items() if cost}


def _upsets(problem: Problem, news: ShiftNews, firm: Result, other: Result) -> Iterator[float]:
    """For each firm heat, the share of an upset that the other plan means."""
    numbers = {heat.number for heat in problem.published if heat.is_firm}
    after = {heat.number: (heat, slot) for heat, slot in zip(other.heats, other.timetable, strict=True)}
    # A heat that only fills the time for which a firm one waits takes nothing from it.
    passed = passed_heats(*([heat for heat in plan.heats if heat.number in numbers] for plan in (firm, other)))
    for heat, slot in zip(firm.heats, firm.timetable, strict=True):
        if heat.number in numbers:
            new, times = after.get(heat.number, (Heat(()), slot))
            has_drifted = abs(times.start - slot.start) > NO_DRIFT and not news.has_stop
            yield 1 if new.lines != heat.lines or heat.number in passed else DRIFT * has_drifted


def passed_heats(before: Sequence[Heat], after: Sequence[Heat]) -> set[str]:
    """Those that are on another caster, or now stand behind a heat that they stood before, or that is new."""
    stood = {heat.number: (at, heat.caster) for at, heat in enumerate(before)}
    latest: dict[str | None, int] = {}
    passed = set()
    for heat in after:
        at, caster = stood.get(heat.number, (len(before), heat.caster))
        if heat.number in stood and (caster != heat.caster or at < latest.get(caster, -1)):
            passed.add(heat.number or "")
        latest[heat.caster] = max(at if caster == heat.caster else len(before), latest.get(heat.caster, -1))
    return passed
