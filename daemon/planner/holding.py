"""One slip must not wreck the plan: a replan that would change too much of it waits for a planner's approval."""

from heatplan.daemon.plant.entries import HoldEntry, PlanEntry
from heatplan.daemon.plant.overrides import Hold
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import subject
from heatplan.scheduling.reasons.words import counted
from heatplan.schemas.outputs import Alert

_NAMED = 3


def changed_work_orders(state: State, plan: PlanEntry) -> dict[str, str]:
    """The type of change for each published work order, but for those that a planner has edited."""
    free = {record.key for record in state.planned() if not record.edit}
    return {change.number: change.type for change in plan.changes if change.number in free}


def is_held(batch: Batch, plan: PlanEntry) -> bool:
    """Logs the hold, unless the log has all of it already."""
    state = batch.state
    if (share := state.plant.planning.hold_above) is None:
        return False
    planned = state.planned()
    changed = changed_work_orders(state, plan)
    # In a plan of two, one work order is no landslide.
    allowed = max(1, int(share * len(planned)))
    if len(changed) <= allowed:
        return False
    # Orders keep coming and no two searches are alike, so an approval covers a replan that is much the same.
    known = state.plant.hold
    is_known = known is not None and len(changed.keys() - {*known.revised, *known.cancelled}) <= allowed
    if known and is_known and known.approved_by:
        return False
    if known and is_known:
        if known.answers != state.plant.cause_count:
            batch.append(HoldEntry(known))
        return True
    hold = Hold(
        entry=batch.head + 1,
        since=known.since if known and not known.approved_by else batch.at,
        revised=tuple(number for number, type in changed.items() if type == "work-order.revised"),
        cancelled=tuple(number for number, type in changed.items() if type == "work-order.cancelled"),
        issued=sum(change.type == "work-order.issued" for change in plan.changes),
        of=len(planned),
    )
    message = f"{hold.words}{_after(state)}; the plan in force stands until that is mended or approved"
    batch.append(
        HoldEntry(hold, (Alert(kind="plan-held", message=message),)), [subject("work_order", n) for n in changed]
    )
    return True


def _after(state: State) -> str:
    causes = [f"{cause.type} {cause.subject}".strip() for cause in state.plant.causes[:_NAMED]]
    more = state.plant.cause_count - len(causes)
    return f", after {', '.join(causes)}" + (f" and {counted(more, 'more change')}" if more else "") if causes else ""
