"""One round of a replan: which jobs need solving, from which start, and whether a plan is worth publishing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from heatplan.daemon.planner.findings import DatedPlant, Findings, Task, provided_for, unsearched
from heatplan.daemon.planner.firm import ShiftNews
from heatplan.daemon.planner.jobs import Job, cut_into_jobs, to_solve
from heatplan.daemon.planner.on_plan import OnPlan
from heatplan.daemon.planner.reservations import still_covered
from heatplan.daemon.planner.timetable import Timetable, may_start_sooner
from heatplan.daemon.plant.snapshot import problem_and_uncastable
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Problem


@dataclass(frozen=True, slots=True)
class Round:
    state: State
    problem: Problem
    jobs: list[Job]
    tasks: list[Task]
    uncastable: dict[str, str]
    dated: DatedPlant | None

    @property
    def firm(self) -> set[str | None]:
        return {heat.number for heat in self.problem.published if heat.firmness.start}


def prepare(state: State, findings: Findings, earlier: Round | None) -> Round:
    problem, uncastable = problem_and_uncastable(state)
    if restored := state.plant.restored:
        problem = replace(problem, draws=tuple(draw.to_draw() for draw in restored.draws))
    jobs = cut_into_jobs(state, problem)
    since = earlier.state.plant.entry if earlier else state.plan.entry
    drafts = [heat for solution in findings.solutions.values() for heat in solution.heats]
    changed = [job for job in jobs if job.is_changed]
    as_planned = OnPlan(state, problem)
    on_plan = {job.name for job in changed if as_planned.covers(job)}
    as_arranged = restored is not None or _is_only_moved(state)
    tasks = [
        _unsearched_task(state, job, as_planned.proven_gap(job) if job.name in on_plan else None)
        if as_arranged or job.name in on_plan
        else _task(state, job, since, drafts)
        for job in changed
        if job.key not in findings.solutions
    ]
    dated = _dated(state, problem, jobs, all_on_plan=len(on_plan) == len(changed)) if problem.caster and jobs else None
    if dated and as_arranged:
        dated = replace(dated, keeps_its_order=True)
    return Round(state, problem, jobs, tasks, uncastable, dated)


def _is_only_moved(state: State) -> bool:
    """The plan that answers nothing but moves is what the planner has arranged, and no search rearranges it."""
    types = {cause.type for cause in state.plant.causes}
    return (
        "work-order.moved" in types
        and types <= {"work-order.moved", "work-order.locked", "work-order.unlocked"}
        and state.plant.cause_count == len(state.plant.causes)
        and not state.plan.stale_groups
        # After a move without a lock, only a search closes the tundish break that an earlier one had made.
        and all(record.locked_by for record in state.planned() if record.just_moved)
    )


def _dated(state: State, problem: Problem, jobs: Sequence[Job], *, all_on_plan: bool) -> DatedPlant:
    timed = {row.number: row.start for row in state.timetable()}
    retimed = Timetable.of(state, problem, problem.published)
    starts = [
        (timed.get(heat.number or ""), slot.start) for heat, slot in zip(retimed.heats, retimed.slots, strict=True)
    ]
    same_settings = not any(cause.type == "settings.changed" for cause in state.plant.causes)
    keeps_its_order = all_on_plan and (
        not state.plant.cause_count
        or (same_settings and retimed.is_near_published(state) and not may_start_sooner(state, problem))
    )
    return DatedPlant(
        problem,
        jobs,
        unchanged=frozenset(job.name for job in jobs if not job.is_changed),
        untimed=sum(was is None for was, _ in starts),
        slipped=sum(was not in (None, now) for was, now in starts),
        keeps_its_order=keeps_its_order,
        news=ShiftNews.of(state, problem),
    )


def _unsearched_task(state: State, job: Job, proven_gap: Decimal | None) -> Task:
    problem = to_solve(state, job)
    if state.plant.restored:
        # The edits of an undo are no pins, and a bound that took them for such would be too high.
        frozen = set(state.frozen())
        edited = {r.key for r in state.planned() if r.edit and not r.locked_by and r.key not in frozen}
        heats = (
            replace(h, pinned=False, outdated=False) if h.number in edited and not h.charge else h
            for h in problem.published
        )
        problem = replace(problem, published=tuple(heats))
    return Task(job, unsearched(problem, problem.published, problem.draws), 0, proven_gap)


def _task(state: State, job: Job, since: int, drafts: Sequence[Heat]) -> Task:
    problem = to_solve(state, job)
    if not problem.published:
        # A first plan can take long, so the second round goes on from the first one's heats. Nobody has seen them,
        # so changing them is free.
        start = [Heat(h.lines, outdated=True) for h in drafts if any(code in problem.orders for code, _ in h.lines)]
        problem = replace(problem, published=tuple(start))
    elif drafts:
        since = state.plan.entry
    provided = provided_for(problem)
    changes = sum(
        state.orders[code].entry > since or (code not in provided and problem.is_due(order))
        for code, order in problem.orders.items()
    )
    changes += sum(state.lots[code].entry > since for code in problem.lots)
    return Task(job, problem, changes + sum(heat.outdated for heat in problem.published if heat.number))


def is_worth_publishing(current: Round, findings: Findings) -> bool:
    state = current.state
    changed = [job for job in current.jobs if job.is_changed]
    if any(job.key in findings.solutions for job in changed) or current.uncastable != state.plan.uncastable:
        return True
    if not state.plant.cause_count:
        return findings.has_recovered and bool(current.problem.published)
    if changed:
        # Every one of them failed, so a new plan would only pass the old one off as current. But times must not age,
        # and steel that is gone must not stay promised.
        problem = current.problem
        if sorted(draw for job in current.jobs for draw in still_covered(job.problem)) != state.draws():
            return True
        return bool(problem.caster) and not Timetable.of(state, problem, problem.published).is_published(state)
    return bool(state.plant.last_plan or state.plant.last_number)
