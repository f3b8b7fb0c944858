"""Which orders have turned late, so that each raises one alert."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from heatplan.daemon.planner.timetable import Timetable
from heatplan.daemon.plant.shop_now import MINUTE, members_in
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.chemistry import ANY_STEEL
from heatplan.scheduling.model import Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.timetable import caster_named, caster_of


def cast_by(state: State, caster: Caster, code: str) -> datetime | None:
    """None for an order that nobody waits for."""
    record = state.orders.get(code)
    if not (record and record.data and record.open):
        return None
    return hours.moment(hours.cast_by(caster, record.to_order(ANY_STEEL)))


def late_orders(state: State, timetable: Timetable) -> dict[str, datetime]:
    """Each with the end of its last late heat."""
    caster = caster_of(timetable.problem)
    planned = (
        (c, slot.end) for heat, slot in zip(timetable.heats, timetable.slots, strict=True) for c, _ in heat.lines
    )
    ends = sorted([*_on_the_casters(state, timetable.problem), *planned], key=lambda pair: pair[1])
    return {code: end for code, end in dict(ends).items() if end > (cast_by(state, caster, code) or end)}


def _on_the_casters(state: State, problem: Problem) -> Iterator[tuple[str, datetime]]:
    """The orders of heats under way, and of those that have ended since the last plan."""
    was_planned = set(state.plan.casting_order)
    for number, heat in state.work_orders.items():
        if heat.status == "started" and heat.started_at:
            caster, members = caster_named(problem, heat.caster), members_in(state, heat)
            end = heat.started_at + MINUTE * max(map(caster.minutes, members), default=0)
        elif heat.status == "cast" and heat.ended_at and (number in was_planned or _has_just_ended(state, number)):
            end = heat.ended_at
        else:
            continue
        yield from ((line.order, end) for line in heat.sheet.lines)


def _has_just_ended(state: State, number: str) -> bool:
    return any(caster.heat == number and state.is_news(caster) for caster in state.casters.values())


def no_longer_late(state: State, late: Mapping[str, datetime]) -> Iterator[str]:
    """Orders that are over, or on time after a change. One that the timetable takes back and forth alerts no more."""
    for code in state.plan.known_late:
        record = state.orders.get(code)
        if not (record and record.open) or (code not in late and state.is_disturbed(record)):
            yield code


def in_words(late: timedelta) -> str:
    minutes = -(-late // MINUTE)
    if minutes < 120:
        return f"{minutes} min"
    return f"{minutes / 60:.0f} h" if minutes < 48 * 60 else f"{minutes / 1440:,.0f} days"
