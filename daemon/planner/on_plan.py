"""Tells the jobs to which nothing has happened but that heats and draws went as planned. They are not searched."""

from decimal import Decimal

from heatplan.daemon.planner.fingerprints import basis
from heatplan.daemon.planner.jobs import Job
from heatplan.daemon.plant.lots import heat_of, weight_kg
from heatplan.daemon.plant.state import State
from heatplan.scheduling.model import Problem
from heatplan.schemas.fields import kilograms


class OnPlan:
    def __init__(self, state: State, problem: Problem) -> None:
        self._state = state
        self._same_basis = state.plan.basis == basis(state, problem)
        self._charges = {cause.entry for cause in state.plant.causes if cause.type == "heat.charged"}
        self._groups = {
            (c, group.billet or ""): group for group in state.plan.groups.values() for c in group.prescriptions
        }
        self._caster_kept_to_the_plan = not any(
            record.status == "aborted"
            or record.sheet.revision != record.last_revision
            or weight_kg(record) != kilograms(record.sheet.weight_t)
            for record in state.work_orders.values()
            if state.is_news(record)
        )

    def covers(self, job: Job) -> bool:
        state, orders = self._state, job.problem.orders
        return (
            self._same_basis
            and all((order.prescription.code, order.billet) in self._groups for order in orders.values())
            and not any(state.is_disturbed(state.orders[code]) for code in orders)
            and not any(state.is_news(state.prescriptions[order.prescription.code]) for order in orders.values())
            and not any(self._is_overruled(heat.number or "") for heat in job.problem.published)
            and all(code in orders for heat in job.problem.published for code, _ in heat.lines)
            and not any(state.is_disturbed(state.lots[code]) for code in job.problem.lots)
            and all(state.lots[code].reserved.keys() <= orders.keys() for code in job.problem.lots)
            and all(draw.lot in job.problem.lots for draw in job.problem.draws)
            and not self._yard_spares_a_heat(job.problem)
        )

    def _is_overruled(self, number: str) -> bool:
        """The charge of a heat as it was planned is no news, although that ends its lock."""
        record = self._state.work_orders[number]
        return self._state.is_news(record) and not (
            record.entry in self._charges and record.charged == record.last_revision
        )

    def _new_lots(self, problem: Problem) -> list[str]:
        """The route of a lot that has cooled stays open until a plan has seen it."""
        state, just_cooled = self._state, {number for number, route in self._state.routes.items() if route.open}
        return [
            code for code in problem.lots if state.lots[code].offered > state.plan.entry or heat_of(code) in just_cooled
        ]

    def _yard_spares_a_heat(self, problem: Problem) -> bool:
        """What a heat was planned to leave is worth a search only if it can take over all that another is cast for."""
        free = {
            code: max(0, problem.lots[code].kg - self._state.lots[code].reserved_kg) for code in self._new_lots(problem)
        }
        for heat in problem.published if free else ():
            due = [(problem.orders[code], kg) for code, kg in heat.lines if problem.is_due(problem.orders[code])]
            fitting_kg = sum(
                kg for code, kg in free.items() if all(problem.may_draw(o, problem.lots[code]) for o, _ in due)
            )
            if not heat.pinned and 0 < sum(kg - problem.rules.tolerated_kg(o) for o, kg in due) <= fitting_kg:
                return True
        return False

    def proven_gap(self, job: Job) -> Decimal | None:
        """How far a job that is not searched can be from its best plan.

        With the started heats, a plan for the rest is a plan for the group as it was, at a cost that differs by a
        constant. So the bound falls as far as the objective. Only a remainder under the smallest part breaks that,
        or a lot that the group did not have.
        """
        orders, rules = job.problem.orders.values(), job.problem.rules
        has_a_sliver = any(order.settled_kg and order.open_kg < rules.smallest_part_kg for order in orders)
        if has_a_sliver or self._new_lots(job.problem) or not self._caster_kept_to_the_plan:
            return None
        groups = {
            id(group): group for order in orders if (group := self._groups[order.prescription.code, order.billet])
        }
        return sum((Decimal(str(g.objective)) - Decimal(str(g.lower_bound)) for g in groups.values()), Decimal(0))
