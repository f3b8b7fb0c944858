"""Which heats of a decision are firm, and why any that were firm before had to give way."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta

from heatplan.daemon.planner.difference import Reasons, no_longer_charged
from heatplan.daemon.planner.firm import passed_heats
from heatplan.daemon.planner.timetable import Timetable
from heatplan.daemon.plant.entries import WorkOrderChange
from heatplan.daemon.plant.next_shift import is_within
from heatplan.daemon.plant.shop_now import time_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.firm import NO_DRIFT
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.words import listed


def gave_way(
    state: State, problem: Problem, timetable: Timetable, changes: Sequence[WorkOrderChange], saved: str
) -> dict[str, str]:
    """`saved` is what the search upset them for, if it did."""
    firm = {heat.number for heat in problem.published if heat.is_firm} | state.plan.firm.keys()
    # After an undo, the state's timetable is already the earlier one.
    is_undone = any(cause.type == "change.undone" for cause in state.plant.causes)
    rows = {row.number: row for row in (state.plan.timetable if is_undone else state.timetable())}
    passed = passed_heats([Heat((), number, caster=row.caster) for number, row in rows.items()], timetable.heats)
    for heat, slot in zip(timetable.heats, timetable.slots, strict=True) if saved else ():
        if (row := rows.get(heat.number or "")) and abs(slot.start - row.start) > NO_DRIFT and not heat.charge:
            passed.add(row.number)
    reasons, found = Reasons(state, Problem({}, problem.deadline)), {}
    uncharged = no_longer_charged(state, problem)
    news = _news_of_the_shop(state)
    released = dict.fromkeys(uncharged, f"it no longer counts as charged, as {news or _why_not_charged(state)}")
    charged = {heat.number for heat in problem.published if heat.charge}
    for number in passed & firm:
        own = _place_of_a_ladle(state, problem, number) or saved or news or released.get(number)
        found[number] = own or ("another ladle is ready before it" if number in charged else _lost_its_turn(state))
    for change in changes:
        if change.number in firm:
            orders = [line.order for line in state.work_orders[change.number].sheet.lines]
            lifted = released.get(change.number)
            found[change.number] = change.reason if reasons.has_news_of(orders) else lifted or saved or change.reason
    return dict(sorted(found.items()))


def _place_of_a_ladle(state: State, problem: Problem, number: str) -> str:
    """A charged heat that a planner has held back goes wherever the heat before it goes."""
    heat = next((heat for heat in problem.published if heat.number == number), None)
    if not (heat and heat.charge and heat.after) or state.work_orders[number].just_moved:
        return ""
    return f"a planner has locked it behind work order {heat.after}"


def _news_of_the_shop(state: State) -> str:
    news = [record for record in state.work_orders.values() if state.is_news(record)]
    if any(cause.type == "change.undone" for cause in state.plant.causes):
        return "a planner undid a change"
    if moved := [record.key for record in news if record.just_moved]:
        return f"a planner moved work order {listed(moved, 3)}"
    if stops := [key for key, stop in state.stops.items() if state.is_news(stop)]:
        return f"stop {listed(stops, 3)} was reported"
    # A heat that was cancelled has no row, and so no turn.
    listed_heats, last_taken = {row.number for row in state.timetable()}, dict[str, float]()
    early = [
        record.key for record in news if record.key not in listed_heats and record.status in ("planned", "started")
    ]
    for row in state.timetable():
        record = state.work_orders.get(row.number)
        if record and (record.started_at or record.status not in ("cancelled", "aborted")):
            charged_at = record.charged_at.timestamp() if record.charged_at else math.inf
            taken, before = charged_at if record.status == "planned" else 0, last_taken.get(row.caster, 0)
            early += [record.key] * (taken < before and state.is_news(record))
            last_taken[row.caster] = max(taken, before)
    if early:
        return f"the shop took heat {listed(early, 3)} out of turn"
    if charged := [record.key for record in news if record.status == "planned" and record.charged is not None]:
        return f"heat {listed(charged, 3)} was reported as charged"
    return ""


def _why_not_charged(state: State) -> str:
    """With no news, it is the last plan that has shown the presumption to be wrong."""
    if charged := [record.key for record in state.planned() if record.charged is not None]:
        return f"the furnace has reported heat {listed(charged, 3)} as charged"
    return "no ladle could wait so long"


def _lost_its_turn(state: State) -> str:
    causes = [f"{cause.type} {cause.subject}".strip() for cause in state.plant.causes]
    return f"its turn could not be kept after {listed(causes, 3) or 'a restart'}"


def firm_heats(state: State, timetable: Timetable, reasons: Mapping[str, str]) -> dict[str, str]:
    """Each with the reason why it last gave way."""
    firm, now, found = timedelta(hours=float(state.plant.planning.firm_hours)), time_of(state), {}
    for heat, slot in zip(timetable.heats, timetable.slots, strict=True):
        if heat.charge or is_within(slot.start - now - firm, firm, was_firm=heat.is_firm):
            found[heat.number or ""] = reasons.get(heat.number or "") or state.plan.firm.get(heat.number or "", "")
    return found
