"""What a replan asks of the solver, and what it has learnt so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Self

from heatplan.daemon.planner.firm import ShiftNews
from heatplan.daemon.planner.jobs import Job
from heatplan.daemon.plant.entries import Search
from heatplan.scheduling.caster import Caster, Slot
from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.outcome import GroupResult, Result
from heatplan.scheduling.rules.succession import keep_numbers
from heatplan.scheduling.shop import Shop
from heatplan.scheduling.yard import Draw
from heatplan.schemas.outputs import Alert


@dataclass(frozen=True, slots=True)
class Task:
    job: Job
    problem: Problem
    changes: int
    """How many of its orders need placing. The time allowed grows with it."""
    proven_gap: Decimal | None = None
    """Between its published heats' objective and its best one, if an earlier search has shown that."""


@dataclass(frozen=True, slots=True)
class DatedPlant:
    """All jobs share the shop, so a dated plant is solved whole."""

    problem: Problem
    jobs: Sequence[Job]
    unchanged: frozenset[str]
    """By name."""
    untimed: int
    """How many published heats have no time yet."""
    slipped: int
    """How many cannot keep theirs. Each counts as a change."""
    keeps_its_order: bool
    """All has gone so nearly to plan that no heat is to pass another."""
    news: ShiftNews

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for plants with the same casting order, however many minutes have passed."""
        casters = [replace(caster, now=None) for caster in self.problem.casters]
        shop = replace(self.problem.shop, casters=(), start=None, first_cast=None)
        fixed = [
            (h.number, h.after, h.caster, h.entered, h.charge)
            for h in self.problem.published
            if h.placed or h.is_firm or h.after is not None
        ]
        return casters, shop, [job.key for job in self.jobs], fixed


@dataclass(frozen=True, slots=True)
class Solution:
    problem: Problem
    heats: tuple[Heat, ...]
    """With their numbers, where they take a published heat's place."""
    groups: tuple[GroupResult, ...]
    draws: tuple[Draw, ...]

    @classmethod
    def of(cls, task: Task, result: Result) -> Self:
        """The task's part of a result."""
        orders = task.problem.orders
        members = {(order.prescription.code, order.billet) for order in orders.values()}
        heats = [heat for heat in result.heats if task.job.has(heat)]
        groups = [group for group in result.groups if (group.prescriptions[0], group.billet) in members]
        draws = tuple(Draw(draw.lot, draw.order, draw.kg) for draw in result.draws if draw.order in orders)
        if (gap := task.proven_gap) is not None and is_as_published(task.problem, heats, draws):
            groups = [replace(group, lower_bound=max(group.lower_bound, group.objective - gap)) for group in groups]
        # In a dated result they have them already, and it knows its heats by them.
        numbered = heats if result.timetable else keep_numbers(task.job.problem.published, heats)
        return cls(task.problem, tuple(numbered), tuple(groups), draws)


@dataclass(frozen=True, slots=True)
class CastingOrder:
    key: tuple[object, ...]
    """The `DatedPlant.key` that it was found for."""
    heats: tuple[Heat, ...]
    """Empty if the published order stays."""
    slots: tuple[Slot, ...]
    shop: tuple[Caster | None, Shop]
    """As it stood when they were timed."""
    lower_bound: Decimal
    """On what the timetable adds to the objective."""


@dataclass(slots=True)
class Findings:
    solutions: dict[tuple[object, ...], Solution] = field(default_factory=dict)
    """By `Job.key`."""
    casting: CastingOrder | None = None
    saved: str = ""
    """What firm heats gave way for, in words."""
    has_recovered: bool = False
    """The search for the timetable had failed, and now works again."""
    searches: list[Search] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


def unsearched(problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw]) -> Problem:
    published = tuple(replace(heat, unsearched=True) for heat in heats)
    return replace(problem, published=published, draws=tuple(replace(draw, unsearched=True) for draw in draws))


def is_as_published(problem: Problem, heats: Sequence[Heat], draws: Sequence[Draw]) -> bool:
    return are_the_same(heats, problem.published) and sorted(draws) == sorted(problem.draws)


def provided_for(problem: Problem) -> set[str]:
    """The orders that a published heat or draw holds."""
    return {code for heat in problem.published for code, _ in heat.lines} | {draw.order for draw in problem.draws}


def are_the_same(heats: Sequence[Heat], others: Sequence[Heat]) -> bool:
    return sorted((h.number or "", h.lines) for h in heats) == sorted((h.number or "", h.lines) for h in others)
