"""Puts the replanned jobs and the untouched ones together into one decision, and into the events that announce it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

from pydantic import BaseModel

from heatplan.daemon.planner.alerts import narrow_heats
from heatplan.daemon.planner.difference import aborted_cancellations, changes_between
from heatplan.daemon.planner.jobs import Job, all_cast, ended_short, fingerprint
from heatplan.daemon.planner.search import Findings, Solution
from heatplan.daemon.plant.entries import AlertEntry, Change, PlanEntry
from heatplan.daemon.plant.state import State
from heatplan.daemon.store.ledger import Batch
from heatplan.daemon.store.log import subject
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules.casting_order import casting_sequence
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.rules.validate import validate
from heatplan.schemas.outputs import MAX_LISTED, Alert, AuditHead, PlanPublished, Started, WorkOrderCancelled
from heatplan.schemas.plan import GroupSummary, PlanScore, Shortfall, work_order_number

VERSION = version("heatplan")
# A consumer never holds an order twice if what gives tonnes up comes before what takes them.
_SENT_IN_ORDER = ["work-order.cancelled", "work-order.revised", "work-order.issued"]


@dataclass(frozen=True, slots=True)
class Decision:
    entry: PlanEntry
    published: PlanPublished
    """Its audit head is filled in once the entry is sealed."""
    alerts: tuple[Alert, ...]

    def publish(self, batch: Batch) -> None:
        if self.alerts:
            batch.append(AlertEntry(self.alerts))
        batch.append(self.entry, self.subjects())
        batch.send(self.events(AuditHead(entry=batch.head, hash=batch.head_hash)))

    def subjects(self) -> list[str]:
        found = {subject("order", code) for code in self.entry.finished}
        for change in self.entry.changes:
            holds = [line.order for line in change.sheet.lines] if change.sheet else []
            found |= {subject("work_order", change.number), *(subject("order", c) for c in (*holds, *change.removed))}
        return sorted(found)

    def events(self, head: AuditHead) -> list[tuple[str, str, BaseModel]]:
        events: list[tuple[str, str, BaseModel]] = [
            (c.type, c.number, c.sheet or WorkOrderCancelled(number=c.number, revision=c.revision, reason=c.reason))
            for c in self.entry.changes
        ]
        return [*events, ("plan.published", "", self.published.model_copy(update={"audit_head": head}))]


def decide(state: State, problem: Problem, jobs: Sequence[Job], findings: Findings) -> Decision:
    solutions = {job.name: findings.solutions[job.key] for job in jobs if job.key in findings.solutions}
    stale = {job.name for job in jobs if job.name not in solutions and job.fingerprint not in state.plan.groups}
    heats_of = {
        job.name: keep_numbers(job.problem.published, solutions[job.name].heats)
        if job.name in solutions
        else list(job.problem.published)
        for job in jobs
    }
    casting_order = _number_in_sequence(state, problem, heats_of)

    changes = aborted_cancellations(state)
    finished = {
        code: 0
        for code, order in state.orders.items()
        if order.pours and order.open and order.poured_kg >= order.wanted_kg and all_cast(state, code)
    }
    new_groups: dict[str, GroupSummary] = {}
    for job in jobs:
        if solution := solutions.get(job.name):
            replanned = replace(solution.problem, published=job.problem.published)
            validate(replanned, heats_of[job.name])
            made = changes_between(state, replanned, heats_of[job.name])
            changes += made
            finished |= ended_short(state, job)
            new_groups |= _groups_as_planned(state, solution, heats_of[job.name], made)

    kept = {job.fingerprint for job in jobs} & state.plan.groups.keys()
    sound = [job for job in jobs if job.name not in stale]
    scored = replace(
        problem, orders={c: o for job in sound for c, o in job.problem.orders.items() if c not in finished}
    )
    scored_heats = [heat for job in sound for heat in heats_of[job.name]]
    groups = [*new_groups.values(), *(state.plan.groups[key] for key in kept)]
    entry = PlanEntry(
        plan=state.plant.last_plan + 1,
        version=VERSION,
        searches=tuple(findings.searches),
        causes=state.plant.causes,
        cause_count=state.plant.cause_count,
        deadline=problem.deadline,
        score=PlanScore.of(score(scored, scored_heats)),
        lower_bound=round(sum(group.lower_bound for group in groups), 6),
        changes=tuple(sorted(changes, key=lambda change: (_SENT_IN_ORDER.index(change.type), change.number))),
        casting_order=casting_order,
        started=tuple(
            Started(number=number, revision=record.sheet.revision)
            for number, record in sorted(state.work_orders.items())
            if record.status in ("started", "cast") and state.is_news(record)
        ),
        new_groups=new_groups,
        dropped_groups=tuple(sorted(state.plan.groups.keys() - kept)),
        stale_groups=tuple(sorted(stale)),
        finished=finished,
    )
    alerts = tuple(narrow_heats(state, problem, entry.changes))
    return Decision(entry, _announcement(state, entry, Shortfall.all_of(scored, scored_heats), alerts), alerts)


def _number_in_sequence(state: State, problem: Problem, heats_of: dict[str, list[Heat]]) -> tuple[str, ...]:
    """Number the new heats in `heats_of`, in the order of casting, and return that order."""
    place = {heat.number: place for place, heat in enumerate(problem.published)}
    heats = sorted(itertools.chain(*heats_of.values()), key=lambda heat: place.get(heat.number, len(place)))
    frozen = set(state.frozen())
    head = [heat for heat in heats if heat.number in frozen]
    after = {code for code, _ in head[-1].lines} if head else set(state.plant.last_started)
    sequence = head + casting_sequence(problem, [heat for heat in heats if heat.number not in frozen], after)
    counter = itertools.count(state.plant.last_number + 1)
    # By identity, since two full heats of one large order are equal.
    numbers = {id(heat): heat.number or work_order_number(next(counter)) for heat in sequence}
    order = tuple(numbers[id(heat)] for heat in sequence)
    for name, own in heats_of.items():
        heats_of[name] = [heat if heat.number else replace(heat, number=numbers[id(heat)]) for heat in own]
    return order


def _groups_as_planned(
    state: State, solution: Solution, heats: Sequence[Heat], changes: Sequence[Change]
) -> Mapping[str, GroupSummary]:
    """Each group under the fingerprint that it will have once the changes are published."""
    revisions = {change.number: change.revision for change in changes}
    for heat in heats:
        if heat.number and heat.number not in revisions:
            revisions[heat.number] = state.work_orders[heat.number].sheet.revision
    planned = {}
    for group in solution.groups:
        codes = set(group.prescriptions)
        orders = {code: order for code, order in solution.problem.orders.items() if order.prescription.code in codes}
        part = replace(solution.problem, orders=orders, published=tuple(h for h in heats if h.lines[0].order in orders))
        planned[fingerprint(state, part, revisions)] = GroupSummary.of(group)
    return planned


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
        waiting_orders=len(state.waiting()),
        stale_groups=list(entry.stale_groups[:MAX_LISTED]),
        audit_head=AuditHead(entry=0, hash=""),
    )
