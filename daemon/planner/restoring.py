"""The plan that answers an undo is the earlier one, even where a search would now find another."""

from dataclasses import replace

from heatplan.daemon.planner.findings import Findings, is_as_published
from heatplan.daemon.planner.jobs import part_of
from heatplan.daemon.planner.rounds import Round
from heatplan.scheduling.model import Problem
from heatplan.scheduling.outcome import GroupResult
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.rules.validate import faults


def keep_as_restored(current: Round, findings: Findings) -> None:
    """Of the search, only the bounds are kept. If the earlier plan breaks a rule by now, all of the search is."""
    restored = {}
    for job in current.jobs:
        heats, draws = job.problem.published, job.problem.draws
        if (found := findings.solutions.get(job.key)) and not is_as_published(job.problem, found.heats, found.draws):
            problem = replace(found.problem, published=heats, draws=draws)
            if faults(problem, heats, None, draws):
                return
            groups = tuple(_scored(problem, group) for group in found.groups)
            restored[job.key] = replace(found, heats=heats, draws=draws, groups=groups)
    findings.solutions |= restored
    findings.casting = findings.casting and replace(findings.casting, heats=(), slots=())


def _scored(problem: Problem, group: GroupResult) -> GroupResult:
    own = {(code, group.billet) for code in group.prescriptions}
    orders = {code: order for code, order in problem.orders.items() if (order.prescription.code, order.billet) in own}
    heats = [heat for heat in problem.published if heat.lines and heat.lines[0].order in orders]
    part = part_of(problem, orders, heats, problem.draws)
    return replace(group, objective=score(part, heats, (), part.draws).objective)
