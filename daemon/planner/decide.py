"""Puts the replanned jobs and the untouched ones together into one decision, and into the events that announce it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from pydantic import BaseModel

from heatplan.daemon.planner.alerts import (
    edits_not_kept,
    late_alerts,
    thin_heats,
    uncastable_alerts,
    waiting_ladles,
)
from heatplan.daemon.planner.difference import changes_between, owed_cancellations
from heatplan.daemon.planner.findings import Findings, provided_for
from heatplan.daemon.planner.fingerprints import basis, fingerprint
from heatplan.daemon.planner.jobs import Job, ended_short, part_of
from heatplan.daemon.planner.lateness import late_orders, no_longer_late
from heatplan.daemon.planner.reservations import draw_changes, still_covered
from heatplan.daemon.planner.rounds import Round
from heatplan.daemon.planner.timetable import Timetable, as_moved, in_casting_order
from heatplan.daemon.planner.upsets import firm_heats, gave_way
from heatplan.daemon.plant.completion import all_cast
from heatplan.daemon.plant.entries import AlertEntry, Dating, PlanEntry, WorkOrderChange
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import subject
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import GroupResult
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.timetable import caster_of, timetable_score
from heatplan.scheduling.rules.validate import validate
from heatplan.schemas.outputs import (
    MAX_LISTED,
    MAX_LOCKS,
    Alert,
    AuditHead,
    GaveWay,
    Lock,
    PlanPublished,
    Started,
    WorkOrderCancelled,
    rows_that_fit,
)
from heatplan.schemas.plan import DrawRow, GroupSummary, PlanScore, Shortfall

VERSION = version("heatplan")
# A consumer never holds an order twice if what gives tonnes up comes before what takes them.
_SENT_IN_ORDER = ["work-order.cancelled", "work-order.revised", "work-order.issued"]


@dataclass(frozen=True, slots=True)
class Decision:
    entry: PlanEntry
    published: PlanPublished
    """Its audit head is filled in once the entry is sealed."""
    alerts: tuple[Alert, ...]
    set_aside: frozenset[str]
    """Orders that no plan can hold, from this plan on."""

    def publish(self, batch: Batch) -> None:
        if self.alerts:
            batch.append(AlertEntry(self.alerts))
        batch.append(self.entry, self.subjects())
        batch.send(self.events(AuditHead(entry=batch.head, hash=batch.head_hash)))

    def subjects(self) -> list[str]:
        late = self.entry.dating.turned_late if self.entry.dating else ()
        found = {subject("order", code) for code in (*self.entry.finished, *late, *self.set_aside)}
        for change in self.entry.changes:
            holds = [line.order for line in change.sheet.lines] if change.sheet else []
            found |= {subject("work_order", change.number), *(subject("order", c) for c in (*holds, *change.removed))}
        for draw in self.entry.draw_changes:
            found |= {subject("lot", draw.lot), subject("order", draw.order)}
        return sorted(found)

    def events(self, head: AuditHead) -> list[tuple[str, str, BaseModel]]:
        events: list[tuple[str, str, BaseModel]] = [
            (c.type, c.number, c.sheet or WorkOrderCancelled(number=c.number, revision=c.revision, reason=c.reason))
            for c in self.entry.changes
        ]
        return [*events, ("plan.published", "", self.published.model_copy(update={"audit_head": head}))]


def decide(current: Round, findings: Findings) -> Decision:
    state, problem, jobs = current.state, current.problem, current.jobs
    solutions = {job.name: findings.solutions[job.key] for job in jobs if job.key in findings.solutions}
    stale = {job.name for job in jobs if job.name not in solutions and job.is_changed}
    own = (solutions[job.name].heats if job.name in solutions else _issued(state, job) for job in jobs)
    sequence = as_moved(_in_sequence(state, problem, list(itertools.chain(*own)), findings), problem.published)
    timetable = Timetable.of(state, problem, sequence, findings.casting) if problem.caster else None
    sequence = _numbered(state, timetable.heats if timetable else sequence)
    timetable = replace(timetable, heats=sequence) if timetable else None
    heats_of = _by_job(jobs, sequence)

    changes = owed_cancellations(state)
    finished = {
        code: 0
        for code, order in state.orders.items()
        if all_cast(state, code) and order.open and order.settled_kg >= order.wanted_kg
    }
    new_groups: dict[str, GroupSummary] = {}
    draws_of = {job.name: still_covered(job.problem) if job.name in stale else job.problem.draws for job in jobs}
    lots_of = {job.name: job.problem.lots for job in jobs}
    for job in jobs:
        if solution := solutions.get(job.name):
            replanned = replace(solution.problem, published=job.problem.published)
            validate(replanned, heats_of[job.name], None, solution.draws)
            made = changes_between(state, replanned, heats_of[job.name])
            changes += made
            # A charged heat that has lost all its lines keeps its sheet, and the next replan will read that.
            was = {heat.number: heat for heat in job.problem.published}
            heats = tuple(heat if heat.lines else was[heat.number] for heat in heats_of[job.name])
            planned = replace(solution.problem, published=heats, draws=solution.draws)
            finished |= ended_short(state, job.problem) | _left_out(state, planned)
            new_groups |= _groups_as_planned(state, planned, solution.groups, made, finished)
            draws_of[job.name], lots_of[job.name] = solution.draws, planned.lots

    kept = {job.fingerprint for job in jobs if job.name not in solutions} & state.plan.groups.keys()
    sound = [job for job in jobs if job.name not in stale]
    of_stale = {code for name in stale for code in lots_of[name]}
    scored = replace(
        problem,
        orders={c: o for job in sound for c, o in job.problem.orders.items() if c not in finished},
        lots={code: lot for code, lot in problem.lots.items() if code not in of_stale},
    )
    scored_draws = [draw for job in sound for draw in draws_of[job.name]]
    draws = sorted(itertools.chain(*draws_of.values()))
    scored_heats = [heat for job in sound for heat in heats_of[job.name]]
    groups = [*new_groups.values(), *(state.plan.groups[key] for key in kept)]
    total = score(scored, scored_heats, (), scored_draws)
    idle_kg = sum(problem.lots[code].kg for code in problem.lots.keys() - set().union(*lots_of.values()))
    bound = sum(group.lower_bound for group in groups) + float(problem.rules.yard_cost * idle_kg / 1000)
    if timetable:
        times = timetable_score(timetable.problem, timetable.heats, timetable.slots)
        total = replace(total, objective=total.objective + times.cost, timetable=times)
        if findings.casting and current.dated and findings.casting.key == current.dated.key:
            bound += float(findings.casting.lower_bound)
    upsets = gave_way(state, problem, timetable, changes, findings.saved) if timetable else {}
    changes = [replace(change, reason=upsets.get(change.number, change.reason)) for change in changes]
    entry = PlanEntry(
        plan=state.plant.last_plan + 1,
        version=VERSION,
        searches=tuple(findings.searches),
        causes=state.plant.causes[:MAX_LISTED],
        cause_count=state.plant.cause_count,
        deadline=problem.deadline,
        score=PlanScore.of(total),
        lower_bound=round(min(bound, float(total.objective)), 6),
        changes=tuple(sorted(changes, key=lambda change: (_SENT_IN_ORDER.index(change.type), change.number))),
        casting_order=tuple(heat.number or "" for heat in sequence),
        started=tuple(
            Started(number=number, revision=record.sheet.revision)
            for number, record in sorted(state.work_orders.items())
            if record.status in ("started", "cast") and state.is_news(record)
        ),
        new_groups=new_groups,
        dropped_groups=tuple(sorted(state.plan.groups.keys() - kept)),
        stale_groups=tuple(sorted(stale)),
        finished=finished,
        basis=basis(state, problem),
        dating=_dating(state, timetable, upsets) if timetable else None,
        draws=tuple(DrawRow.all_of(problem, draws)),
        draw_changes=draw_changes(state, jobs, draws),
        edited=_edited(state, scored_heats),
        waiting=current.uncastable,
    )
    alerts = [*uncastable_alerts(state, current.uncastable), *thin_heats(state, problem, entry.changes)]
    alerts += edits_not_kept(state, (heat for job in sound for heat in job.problem.published), scored_heats)
    alerts += waiting_ladles(state, timetable) if timetable else []
    if entry.dating:
        alerts = [*late_alerts(state, caster_of(problem), entry.dating.turned_late), *alerts]
    published = _announcement(
        state, entry, Shortfall.all_of(scored, scored_heats, scored_draws), [*findings.alerts, *alerts]
    )
    published = published.model_copy(update=_next_shift(entry, sequence, upsets))
    return Decision(
        entry, published, tuple(alerts), frozenset(current.uncastable.keys() - state.plan.uncastable.keys())
    )


def _issued(state: State, job: Job) -> list[Heat]:
    return [heat for heat in job.problem.published if state.work_orders[heat.number or ""].is_issued]


def _in_sequence(state: State, problem: Problem, heats: Sequence[Heat], findings: Findings) -> list[Heat]:
    if problem.caster:
        return in_casting_order(heats, problem.published, findings.casting.heats if findings.casting else ())
    place = {heat.number: place for place, heat in enumerate(problem.published)}
    heats = sorted(heats, key=lambda heat: place.get(heat.number, len(place)))
    charged = {h.number: h.charge.ready.timestamp() for h in problem.published if h.charge and h.charge.ready}
    frozen = {*charged, *state.frozen()}
    head = sorted((heat for heat in heats if heat.number in frozen), key=lambda h: charged.get(h.number, math.inf))
    # An aborted heat has poured nothing to go on with.
    begun = {code for code in state.plant.last_started if code in state.orders and state.orders[code].pours}
    after = {code for code, _ in head[-1].lines} if head else begun
    return head + casting_sequence(problem, [heat for heat in heats if heat.number not in frozen], after)


def _numbered(state: State, sequence: Sequence[Heat]) -> list[Heat]:
    numbers = state.next_numbers()
    return [heat if heat.number else replace(heat, number=next(numbers)) for heat in sequence]


def _edited(state: State, heats: Sequence[Heat]) -> tuple[str, ...]:
    records = (state.work_orders.get(heat.number or "") for heat in heats)
    return tuple(record.key for record in records if record and record.edit)


def _left_out(state: State, planned: Problem) -> dict[str, int]:
    """The orders that are finished because this plan drops their tolerated remainder."""
    provided = provided_for(planned)
    rest = {code: order for code, order in planned.orders.items() if order.settled_kg and code not in provided}
    return ended_short(state, replace(planned, orders=rest, published=(), draws=()))


def _by_job(jobs: Sequence[Job], heats: Sequence[Heat]) -> dict[str, list[Heat]]:
    """Only a stale job's heats can begin with an order that is gone, and those are not needed."""
    job_of = {code: job.name for job in jobs for code in job.problem.orders}
    heats_of: dict[str, list[Heat]] = {job.name: [] for job in jobs}
    for heat in heats:
        if not heat.lines:
            heats_of[next(job.name for job in jobs if job.has(heat))].append(heat)
        elif heat.lines[0].order in job_of:
            heats_of[job_of[heat.lines[0].order]].append(heat)
    return heats_of


def _dating(state: State, timetable: Timetable, upsets: Mapping[str, str]) -> Dating:
    late, known = late_orders(state, timetable), set(state.plan.known_late)
    return Dating(
        sequences=timetable.sequences(state),
        free_since=caster_of(timetable.problem).start,
        turned_late={code: end for code, end in late.items() if code not in known},
        no_longer_late=tuple(no_longer_late(state, late)),
        on_time=tuple(sorted(known - late.keys())),
        units=timetable.units(),
        casters_free_since={caster.name: caster.start for caster in timetable.problem.shop.casters},
        charged={heat.number or "": heat.charge.ready for heat in timetable.heats if heat.charge},
        firm=firm_heats(state, timetable, upsets),
    )


def _groups_as_planned(
    state: State,
    problem: Problem,
    groups: Sequence[GroupResult],
    changes: Sequence[WorkOrderChange],
    finished: Mapping[str, int],
) -> Mapping[str, GroupSummary]:
    """Each group under the fingerprint that it will have once the changes are published."""
    revisions = {change.number: change.revision for change in changes}
    heats = problem.published
    for heat in heats:
        if heat.number and heat.number not in revisions:
            revisions[heat.number] = state.work_orders[heat.number].sheet.revision
    planned = {}
    for group in groups:
        codes = set(group.prescriptions)
        orders = {
            code: order
            for code, order in problem.orders.items()
            if order.prescription.code in codes and order.billet == group.billet and code not in finished
        }
        part = part_of(
            problem, orders, [heat for heat in heats if heat.lines and heat.lines[0].order in orders], problem.draws
        )
        planned[fingerprint(state, part, revisions)] = GroupSummary.of(group)
    return planned


def _next_shift(entry: PlanEntry, heats: Sequence[Heat], upsets: Mapping[str, str]) -> dict[str, object]:
    charged = [heat.number for heat in heats if heat.charge]
    return {
        "charged": charged[:MAX_LOCKS],
        "firm": list(entry.dating.firm if entry.dating else charged)[:MAX_LOCKS],
        "gave_way": [GaveWay(number=number, reason=reason) for number, reason in upsets.items()][:MAX_LISTED],
    }


def _announcement(
    state: State, entry: PlanEntry, shortfalls: list[Shortfall], alerts: Sequence[Alert]
) -> PlanPublished:
    return PlanPublished(
        plan=entry.plan,
        casting_order=list(entry.casting_order),
        started=list(entry.started),
        score=entry.score,
        lower_bound=entry.lower_bound,
        deadline=entry.deadline,
        causes=list(entry.causes),
        cause_count=entry.cause_count,
        alerts=[*state.plant.alerts, *alerts][:MAX_LISTED],
        shortfalls=sorted(shortfalls, key=lambda shortfall: -shortfall.short_t)[:MAX_LISTED],
        waiting_orders=len({order.key for order in state.without_prescription()} | entry.waiting.keys()),
        stale_groups=list(entry.stale_groups[:MAX_LISTED]),
        audit_head=AuditHead(entry=0, hash=""),
        timetable=rows_that_fit(entry.timetable(state.zone)),
        draws=list(entry.draws),
        locks=[
            Lock(number=number, by=record.locked_by, placed=record.after is not None)
            for number in entry.casting_order
            if (record := state.work_orders.get(number)) and record.locked_by
        ][:MAX_LOCKS],
    )
