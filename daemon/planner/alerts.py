"""What a person should look at in a plan that is about to be published."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from heatplan.daemon.planner.lateness import cast_by, in_words
from heatplan.daemon.planner.timetable import Timetable
from heatplan.daemon.plant.entries import WorkOrderChange
from heatplan.daemon.plant.routes import long_wait
from heatplan.daemon.plant.state import State
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.reasons.thin import is_thin, thin_heat
from heatplan.schemas.fields import kilograms
from heatplan.schemas.outputs import Alert

_NAMED = 5
"""Orders with an alert of their own in one plan. A first plan or a breakdown can make hundreds late."""


def thin_heats(state: State, problem: Problem, changes: Sequence[WorkOrderChange]) -> list[Alert]:
    """Once for each heat: a revision that leaves it thin is no news."""

    def was_thin(number: str) -> bool:
        known = state.work_orders.get(number)
        return known is not None and is_thin(sum(known.lines.values()), kilograms(known.sheet.weight_t))

    charged = {heat.number for heat in problem.published if heat.charge}
    sheets = (c.sheet for c in changes if c.sheet and c.number not in charged and not was_thin(c.number))
    messages = {s.number: words for s in sheets if (words := thin_heat(problem, s.number, s.to_heat()))}
    return _the_first("thin-heat", state, "work_order", messages, "more heats are under a quarter ordered")


def edits_not_kept(state: State, replanned: Iterable[Heat], heats: Iterable[Heat]) -> list[Alert]:
    """Between an edit and its plan, its orders can change, or another heat that holds them can be pinned."""
    lines = {heat.number: dict(heat.lines) for heat in heats}
    cause = "as since the edit its orders have changed, or another heat with them was started, locked or frozen"
    return [
        Alert(kind="edit-overtaken", message=f"work order {record.key} is not as {record.edit.by} wanted it, {cause}")
        for record in (state.work_orders[heat.number or ""] for heat in replanned)
        if record.edit and lines.get(record.key) != record.lines
    ]


def late_alerts(state: State, caster: Caster, turned_late: Mapping[str, datetime]) -> list[Alert]:
    late = {code: end - (cast_by(state, caster, code) or end) for code, end in turned_late.items()}
    messages = {
        code: f"order {code} turns late: it is ready on {state.wall_clock(turned_late[code])},"
        f" {in_words(late[code])} after its cast-by time"
        for code in sorted(late, key=lambda code: (-late[code], code))
    }
    return _the_first("order-late", state, "order", messages, "more orders turn late, none by more than those named")


def uncastable_alerts(state: State, uncastable: Mapping[str, str]) -> list[Alert]:
    news = sorted(uncastable.keys() - state.plan.uncastable.keys())
    messages = {code: f"order {code} waits, as no plan can hold it: {uncastable[code]}" for code in news}
    return _the_first("order-uncastable", state, "order", messages, "more orders wait, as no plan can hold them")


def waiting_ladles(state: State, timetable: Timetable) -> list[Alert]:
    """No plan lets a ladle wait too long, unless it was under way before the trouble came.

    Each alerts once, and once more when the stopped unit that it was in works again.
    """
    rows, messages = {row.number: row for row in state.timetable()}, {}
    stopped = {stop.data.unit for stop in state.stops.values() if state.is_news(stop)}
    for heat, slot in zip(timetable.heats, timetable.slots, strict=True):
        if not (heat.entered and (long := long_wait(state, slot))):
            continue
        row, unit = rows.get(heat.number or ""), heat.entered[-1].unit
        if row and long_wait(state, row.to_slot()) and not (heat.placed and unit in stopped):
            continue
        step, wait = long
        most = state.plant.stages[step.stage].max_wait_minutes
        words = f"has to wait {in_words(wait)} after {step.unit}, where {most} min are allowed"
        if unit in stopped and not heat.placed:
            words = f"is held up in {unit}, and other heats pass it until that works again"
        messages[heat.number or ""] = f"heat {heat.number} {words}; keep it hot, move it or abort it"
    return _the_first("ladle-waits", state, "work_order", messages, "more ladles wait too long")


def _the_first(kind: str, state: State, subject: str, messages: Mapping[str, str], more: str) -> list[Alert]:
    """The messages go by the code of the order or work order that each is about."""
    alerts = [Alert(kind=kind, message=message, about={subject: code}) for code, message in messages.items()]
    if len(alerts) <= _NAMED + 1:
        return alerts
    about = {"plan": str(state.plant.last_plan + 1)}
    return [*alerts[:_NAMED], Alert(kind=kind, message=f"{len(alerts) - _NAMED:,} {more}", about=about)]
