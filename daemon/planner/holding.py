"""One slip must not wreck the plan: a replan that would change too much of it waits for a planner's approval."""

from collections.abc import Mapping

from heatplan.daemon.plant.entries import HoldEntry, PlanEntry
from heatplan.daemon.plant.overrides import Hold
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import subject
from heatplan.scheduling.words import counted
from heatplan.schemas.outputs import Alert

_NAMED = 3
_FEWEST_TO_GUARD = 10
"""In a smaller plan, one cancelled order can well take half of the heats with it."""


def changed_work_orders(state: State, plan: PlanEntry) -> dict[str, str]:
    """The type of change for each published work order, but for those that a planner has edited."""
    free = {record.key for record in state.planned() if not record.edit}
    return {change.number: change.type for change in plan.changes if change.number in free}


def _is_too_much(state: State, changed: Mapping[str, str]) -> bool:
    planning, planned = state.plant.planning, len(state.planned())
    cancelled = sum(type == "work-order.cancelled" for type in changed.values())
    if planned >= _FEWEST_TO_GUARD and cancelled > planning.hold_cancelling_above * planned:
        return True
    # In a plan of two, one work order is no landslide.
    return planning.hold_above is not None and len(changed) > max(1, int(planning.hold_above * planned))


def _beyond(hold: Hold, changed: Mapping[str, str]) -> dict[str, str]:
    """The changes that the hold did not announce. To cancel a work order is more than to revise it."""
    announced = dict.fromkeys(hold.revised, "work-order.revised")
    return {n: type for n, type in changed.items() if n not in hold.cancelled and announced.get(n) != type}


def is_too_large(state: State, plan: PlanEntry) -> bool:
    """Whether it needs an approval."""
    return _is_too_much(state, changed_work_orders(state, plan))


def _announced(state: State, changed: Mapping[str, str]) -> Hold | None:
    """Orders keep coming and no two searches are alike, so a hold and its approval cover a replan like its own."""
    known = state.plant.hold
    return known if known and not _is_too_much(state, _beyond(known, changed)) else None


def is_held(state: State, plan: PlanEntry) -> bool:
    """Whether it needs an approval that it does not have."""
    changed = changed_work_orders(state, plan)
    return _is_too_much(state, changed) and not ((hold := _announced(state, changed)) and hold.approved_by)


def log_hold(batch: Batch, plan: PlanEntry) -> None:
    """Unless the log has all of it already."""
    state = batch.state
    changed, known = changed_work_orders(state, plan), state.plant.hold
    if announced := _announced(state, changed):
        if announced.answers != state.plant.cause_count:
            batch.append(HoldEntry(announced))
        return
    hold = Hold(
        entry=batch.head + 1,
        since=known.since if known and not known.approved_by else batch.at,
        revised=tuple(number for number, type in changed.items() if type == "work-order.revised"),
        cancelled=tuple(number for number, type in changed.items() if type == "work-order.cancelled"),
        issued=sum(change.type == "work-order.issued" for change in plan.changes),
        of=len(state.planned()),
    )
    message = f"{hold.words}{_after(state)}; the plan in force stands until that is mended or approved"
    batch.append(
        HoldEntry(hold, (Alert(kind="plan-held", message=message, about={"plan": str(plan.plan)}),)),
        [subject("work_order", n) for n in changed],
    )


def _after(state: State) -> str:
    causes = [f"{cause.type} {cause.subject}".strip() for cause in state.plant.causes[:_NAMED]]
    more = state.plant.cause_count - len(causes)
    return f", after {', '.join(causes)}" + (f" and {counted(more, 'more change')}" if more else "") if causes else ""
