"""What a change would do to the plan: the daemon's own replan on a copy of the state."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from heatplan.daemon.planner.holding import is_too_large
from heatplan.daemon.planner.lateness import cast_by
from heatplan.daemon.planner.replan import replan
from heatplan.daemon.planner.search import Searcher, solve_through
from heatplan.daemon.planner.worker import WorkerError
from heatplan.daemon.plant.apply import apply
from heatplan.daemon.plant.entries import PlanEntry, WorkOrderChange
from heatplan.daemon.plant.shop_now import caster_of_plant
from heatplan.daemon.plant.state import State
from heatplan.daemon.web.context import Context
from heatplan.scheduling.caster import Caster
from heatplan.scheduling.words import weight
from heatplan.schemas.changes import ChangedWorkOrder, Price, RetimedHeat
from heatplan.schemas.forecast import DelayedOrder, late_hours
from heatplan.schemas.plan import WorkOrder
from heatplan.schemas.what_if import Difference


class Priced(NamedTuple):
    price: Price | None
    is_held: bool
    """The replan would wait for an approval."""


async def price(context: Context, before: State, after: State, now: datetime, most_seconds: float) -> Priced:
    """`after` has the change's events in it, and is used up."""
    solver = context.settings.solver
    solver = solver.model_copy(update={"max_seconds": min(solver.max_seconds, most_seconds)})
    searcher = Searcher(solve_through(context.trials.search), solver)
    replanned = await replan(after, searcher, compute=context.reader.compute)
    if failures := replanned.findings.alerts:
        raise WorkerError(failures[0].message)
    if (decision := replanned.decision) is None:
        return Priced(None, is_held=False)
    is_held = is_too_large(after, decision.entry)
    return Priced(await context.reader.compute(_against, before, after, decision.entry, now), is_held)


def _against(before: State, after: State, entry: PlanEntry, now: datetime) -> Price:
    apply(after, after.plant.entry + 1, now, entry)
    caster = caster_of_plant(after)
    return Price(
        extra=_extra(before, entry),
        score=entry.score,
        work_orders=[_changed(before, change) for change in entry.changes],
        retimed=list(_retimed(before, after)),
        delayed=sorted(_delayed(before, after, caster), key=lambda d: (d.was_late, -d.delay_hours)) if caster else [],
        draws=[
            f"lot {d.lot} would hold {weight(d.kg) if d.kg else 'nothing'} for {d.order}" for d in entry.draw_changes
        ],
    )


def _extra(before: State, entry: PlanEntry) -> Difference:
    was = vars(before.plan.score) if before.plan.score else {}
    return Difference.model_validate(
        {name: round(getattr(entry.score, name) - was.get(name, 0), 6) for name in Difference.model_fields}
    )


def _changed(before: State, change: WorkOrderChange) -> ChangedWorkOrder:
    known = before.work_orders.get(change.number)
    old, new = _tonnes(known.sheet if known else None), _tonnes(change.sheet)
    lines = {code: (old.get(code, 0), new.get(code, 0)) for code in old | new if old.get(code) != new.get(code)}
    kind = change.type.removeprefix("work-order.")
    return ChangedWorkOrder.model_validate(
        {"number": change.number, "change": kind, "reason": change.reason, "lines": lines}
    )


def _tonnes(sheet: WorkOrder | None) -> dict[str, float]:
    return {line.order: line.quantity_t for line in sheet.lines} if sheet else {}


def _retimed(before: State, after: State) -> Iterator[RetimedHeat]:
    rows = {row.number: row for row in before.timetable()}
    for row in after.timetable():
        was = rows.get(row.number, row)
        if (was.start, was.caster) != (row.start, row.caster):
            casters = (was.caster, row.caster) if after.plant.casters else (None, None)
            yield RetimedHeat(
                number=row.number, was=was.start, start=row.start, was_caster=casters[0], caster=casters[1]
            )


def _delayed(before: State, after: State, caster: Caster) -> Iterator[DelayedOrder]:
    ends = _ends(before)
    for code, end in _ends(after).items():
        if not (needed := cast_by(after, caster, code)) or end <= needed:
            continue
        was = ends.get(code, end)
        was_late = code in ends and was > (cast_by(before, caster, code) or was)
        if end > was or not was_late:
            yield DelayedOrder(
                order=code,
                ready_at=end,
                delay_hours=late_hours((end - was).total_seconds()),
                late_hours=late_hours((end - needed).total_seconds()),
                was_late=was_late,
            )


def _ends(state: State) -> dict[str, datetime]:
    """Of each order's last planned heat."""
    sheets = {record.key: record.sheet for record in state.planned()}
    rows = sorted((row for row in state.timetable() if row.number in sheets), key=lambda row: row.end)
    return {line.order: row.end for row in rows for line in sheets[row.number].lines}
