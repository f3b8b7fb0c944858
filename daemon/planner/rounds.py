"""One round of a replan: which jobs need solving, from which start, and whether a plan is worth publishing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heatplan.daemon.planner.jobs import Job, cut_into_jobs, to_solve
from heatplan.daemon.planner.search import Findings, Task
from heatplan.daemon.plant.snapshot import problem_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Heat, Problem


@dataclass(frozen=True, slots=True)
class Round:
    state: State
    problem: Problem
    jobs: list[Job]
    tasks: list[Task]


def prepare(state: State, findings: Findings, earlier: Round | None) -> Round:
    problem = problem_of(state)
    jobs = cut_into_jobs(state, problem)
    since = earlier.state.plant.entry if earlier else state.plan.entry
    drafts = [heat for solution in findings.solutions.values() for heat in solution.heats]
    tasks = [
        _task(state, job, since, drafts)
        for job in jobs
        if job.fingerprint not in state.plan.groups and job.key not in findings.solutions
    ]
    return Round(state, problem, jobs, tasks)


def _task(state: State, job: Job, since: int, drafts: Sequence[Heat]) -> Task:
    problem = to_solve(state, job)
    if not problem.published:
        # A first plan can take long, so the second round goes on from the first one's heats. Nobody has seen them,
        # so changing them is free.
        start = [Heat(h.lines, outdated=True) for h in drafts if any(code in problem.orders for code, _ in h.lines)]
        problem = replace(problem, published=tuple(start))
    elif drafts:
        since = state.plan.entry
    held = {code for heat in problem.published for code, _ in heat.lines}
    changes = sum(
        state.orders[code].entry > since or (code not in held and problem.is_due(order))
        for code, order in problem.orders.items()
    )
    return Task(job, problem, changes + sum(heat.outdated for heat in problem.published if heat.number))


def is_worth_publishing(current: Round, findings: Findings) -> bool:
    state = current.state
    changed = [job for job in current.jobs if job.fingerprint not in state.plan.groups]
    if changed:
        # If every one of them failed, a new plan would only pass the old one off as current.
        return any(job.key in findings.solutions for job in changed)
    return bool(state.plant.cause_count and (state.plant.last_plan or state.plant.last_number))
