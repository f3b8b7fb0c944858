"""CP-SAT on a public melt shop: each cast unbroken on one caster, and the fewest minutes late. Times are minutes."""

from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

from ortools.sat.python import cp_model

from benchmarks.solver.melt_shops import MeltShop
from heatplan.scheduling.caster import Slot, Step
from heatplan.scheduling.kernels.clock import cores
from heatplan.scheduling.model import Heat, Line, Order

_MINUTE = timedelta(minutes=1)


class _Task(NamedTuple):
    stage: str
    start: cp_model.IntVar
    end: cp_model.IntVar
    chosen: dict[str, cp_model.IntVar]
    """By unit or caster."""


class _Model:
    def __init__(self, shop: MeltShop) -> None:
        self.problem, self.model = shop.problem, cp_model.CpModel()
        self.origin = shop.problem.caster.start
        # Enough to make the heats one after another, with a transfer and a full wait for each of their figures.
        self.horizon = sum(n + 40 for each in self.problem.orders.values() for n in each.prescription.minutes.values())
        self.busy: dict[str, list[cp_model.IntervalVar]] = defaultdict(list)
        self.routes: dict[str, list[_Task]] = {}
        late = []
        for cast in shop.casts:
            orders = [self.problem.orders[code] for code in cast]
            for order, casting in zip(orders, self._cast(orders), strict=True):
                self.routes[order.code] = self._route(order, casting)
                late.append(self._time())
                self.model.add(late[-1] >= casting.end - (order.cast_by - self.origin) // _MINUTE)
        for intervals in self.busy.values():
            self.model.add_no_overlap(intervals)
        self.model.minimize(sum(late))

    def _time(self, earliest: int = 0) -> cp_model.IntVar:
        return self.model.new_int_var(earliest, self.horizon, "")

    def _one_of(self, names: list[str]) -> dict[str, cp_model.IntVar]:
        chosen = {name: self.model.new_bool_var("") for name in names}
        self.model.add_exactly_one(chosen.values())
        return chosen

    def _cast(self, orders: list[Order]) -> list[_Task]:
        casters, pause = self.problem.casters, self.problem.caster.turnaround_minutes
        chosen, start, tasks = self._one_of([caster.name for caster in casters]), self._time(pause), []
        for caster in casters:
            length = pause + sum(caster.minutes(order.prescription) for order in orders)
            interval = self.model.new_optional_fixed_size_interval_var(start - pause, length, chosen[caster.name], "")
            self.busy[caster.name].append(interval)
        for order in orders:
            end = self._time()
            self.model.add(end == start + sum(c.minutes(order.prescription) * chosen[c.name] for c in casters))
            tasks.append(_Task("", start, end, chosen))
            start = end
        return tasks

    def _route(self, order: Order, casting: _Task) -> list[_Task]:
        route = [casting]
        for stage in reversed(self.problem.shop.stages):
            if not (minutes := {u: n for u in stage.units if (n := stage.minutes_on(u, [order.prescription]))}):
                continue
            task = _Task(stage.name, self._time(), self._time(), self._one_of(list(minutes)))
            self.model.add(task.end == task.start + sum(minutes[unit] * on for unit, on in task.chosen.items()))
            for unit, on in task.chosen.items():
                self.busy[unit].append(
                    self.model.new_optional_fixed_size_interval_var(task.start, minutes[unit], on, "")
                )
            wait = route[0].start - task.end - stage.transfer_minutes
            self.model.add_linear_constraint(wait, 0, stage.max_wait_minutes)
            route.insert(0, task)
        return route

    def step(self, solver: cp_model.CpSolver, task: _Task) -> Step:
        unit = next(name for name, on in task.chosen.items() if solver.value(on))
        return Step(task.stage, unit, *(self.origin + _MINUTE * solver.value(at) for at in (task.start, task.end)))


def plan(shop: MeltShop, seed: int, seconds: float) -> tuple[list[Heat], list[Slot], float]:
    """The heats and their slots in order of start, and a bound on the minutes late of any plan with unbroken casts."""
    model, solver = _Model(shop), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    solver.parameters.num_workers = cores()
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT found no timetable in {seconds} s")
    routes = {code: [model.step(solver, task) for task in route] for code, route in model.routes.items()}
    slots = {}
    for sequence, cast in enumerate(sorted(shop.casts, key=lambda cast: routes[cast[0]][-1].start), 1):
        for code in cast:
            *steps, casting = routes[code]
            slots[code] = Slot(sequence, casting.start, casting.end, casting.unit, tuple(steps))
    codes = sorted(slots, key=lambda code: (slots[code].start, slots[code].sequence))
    heats = [Heat((Line(code, shop.problem.orders[code].kg),)) for code in codes]
    return heats, [slots[code] for code in codes], solver.best_objective_bound
