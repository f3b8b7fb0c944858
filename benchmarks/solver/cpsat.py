"""OR-Tools CP-SAT on the same rules, as a yardstick.

The direct model, with a quantity for every order and heat, is exact but too large and too symmetric for most groups.
So each group first gets a model in which every heat is named after its leading order, the only one that may fall
short, and an order is split only where its size forces it. Small groups then go on to the direct model, from that plan.
"""

import time
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from heatplan.scheduling.filling.group import GroupProblem, Report
from heatplan.scheduling.filling.pool import Lines, Pool
from heatplan.scheduling.kernels.clock import Clock, cores

MOST_DIRECT_CELLS = 1500
MOST_PAIRS = 40_000
WORKERS = max(8, cores())
"""With fewer workers CP-SAT leaves out its neighbourhood searches, which find most of its plans here."""


def search(groups: Sequence[GroupProblem], seed: int, iterations: int | None, clock: Clock, report: Report) -> int:
    """Small groups go first, and leave the time that they do not need to the larger ones."""
    waiting = sorted(groups, key=lambda group: group.pool.orders["due"].sum())
    for at, group in enumerate(waiting):
        sizes = [other.pool.orders["due"].sum() + 10 for other in waiting[at:]]
        until = time.monotonic() + clock.left * sizes[0] / sum(sizes)
        model = LeaderModel(group.pool)
        group.offer(model.first_fit)
        small = len(model.first_fit) * group.pool.orders["due"].sum() <= MOST_DIRECT_CELLS
        if group.objective > group.bound.value:
            _improve(group, model, (until - time.monotonic()) * (0.5 if small else 1), seed)
        if small and group.objective > group.bound.value:
            due = np.flatnonzero(group.pool.orders["due"]).tolist()
            _improve(group, DirectModel(group.pool, due, len(group.plan), group.plan), until - time.monotonic(), seed)
    return 0


def _improve(group: GroupProblem, model: "LeaderModel | DirectModel", seconds: float, seed: int) -> None:
    # It is given the counting bound, as the swarm is, so that it can stop at a plan that meets it.
    model.model.add(model.cost >= int(group.bound.value))
    model.model.minimize(model.cost)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.01, seconds)
    solver.parameters.num_workers, solver.parameters.random_seed = WORKERS, seed
    if len(model.model.proto.variables) > 5000:
        solver.parameters.cp_model_presolve = False  # It would take most of the time.
        solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    if solver.solve(model.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        group.offer(model.plan(solver))


class LeaderModel:
    def __init__(self, pool: Pool) -> None:
        self.model = model = cp_model.CpModel()
        orders, terms = pool.orders, pool.terms
        self.weight = weight = np.where(orders["extra"], terms.extra_heat_kg, terms.heat_kg).tolist()
        self.full = [max(0, least - 1) // weight[at] for at, least in enumerate(orders["least"].tolist())]
        self.rest = rest = (orders["kg"] - np.multiply(self.full, weight)).tolist()
        slack, smallest = (orders["kg"] - orders["least"]).tolist(), orders["smallest"].tolist()
        queue = sorted(np.flatnonzero(orders["least"]).tolist(), key=lambda at: -orders["kg"][at])
        suits = pool.compatible[np.ix_(orders["kind"], orders["kind"])] & np.equal.outer(weight, weight)

        start: dict[int, list[int]] = {}
        for order in queue:
            for leader, members in start.items():
                if suits[order, members].all() and sum(rest[m] for m in members) + rest[order] <= weight[leader]:
                    members.append(order)
                    break
            else:
                start[order] = [order]
        self.first_fit = self._heats(start)

        # In a large group only the larger orders may lead, and each is offered a sample of the others.
        leaders = [order for at, order in enumerate(queue) if order in start or at < 1.5 * len(start) + 10]
        offered = np.random.default_rng(0).random(suits.shape) < 1.5 * MOST_PAIRS / max(1, len(leaders) * len(queue))
        self.joins: dict[int, dict[int, cp_model.IntVar]] = {}
        rooms = []
        for leader in leaders:
            most, held = weight[leader] + slack[leader], start.get(leader, [])
            members = [leader] + [
                order
                for order in queue[queue.index(leader) + 1 :]
                if order in held
                or (offered[leader, order] and suits[leader, order] and rest[leader] + rest[order] <= most)
            ]
            self.joins[leader] = joins = {order: model.new_bool_var("") for order in members}
            load = cp_model.LinearExpr.weighted_sum(list(joins.values()), [rest[order] for order in members])
            room = model.new_int_var(0, weight[leader], "")
            model.add(load <= most * joins[leader])
            model.add(room >= weight[leader] * joins[leader] - load)
            if rest[leader] - slack[leader] < smallest[leader] <= rest[leader]:
                model.add(load <= weight[leader] + rest[leader] - smallest[leader])
            for order, var in joins.items():
                model.add_hint(var, order in held)
            model.add_hint(room, max(0, weight[leader] - sum(rest[order] for order in held)) if held else 0)
            kinds = _keep_clashes_apart(model, pool, joins)
            for kind, var in kinds.items():
                model.add_hint(var, any(orders["kind"][order] == kind for order in held))
            rooms.append(room)
        for order in queue:
            model.add_exactly_one(joins[order] for joins in self.joins.values() if order in joins)
        self.cost = int(terms.non_planned) * sum(rooms) + int(terms.part) * sum(self.full)
        if terms.short:
            cast = sum(weight[leader] * joins[leader] for leader, joins in self.joins.items()) - sum(rooms)
            self.cost += int(terms.short) * (sum(rest[order] for order in np.flatnonzero(orders["due"])) - cast)

    def plan(self, solver: cp_model.CpSolver) -> list[Lines]:
        chosen = {leader: [o for o, var in joins.items() if solver.value(var)] for leader, joins in self.joins.items()}
        return self._heats({leader: members for leader, members in chosen.items() if members})

    def _heats(self, shared: dict[int, list[int]]) -> list[Lines]:
        heats = [[(order, self.weight[order])] for order, full in enumerate(self.full) for _ in range(full)]
        for leader, members in shared.items():
            others = [(order, self.rest[order]) for order in members if order != leader]
            heats.append([(leader, min(self.rest[leader], self.weight[leader] - sum(kg for _, kg in others))), *others])
        return heats


def _keep_clashes_apart(
    model: cp_model.CpModel, pool: Pool, held: dict[int, cp_model.IntVar]
) -> dict[int, cp_model.IntVar]:
    kinds = sorted({int(pool.orders["kind"][order]) for order in held})
    clashes = [pair for pair in combinations(kinds, 2) if not pool.compatible[pair]]
    present = {kind: model.new_bool_var("") for kind in sorted({kind for pair in clashes for kind in pair})}
    for order, var in held.items():
        if (kind := int(pool.orders["kind"][order])) in present:
            model.add_implication(var, present[kind])
    for one, other in clashes:
        model.add_bool_or(~present[one], ~present[other])
    return present


class DirectModel:
    def __init__(self, pool: Pool, chosen: Sequence[int], heats: int, start: Sequence[Lines] = ()) -> None:
        self.model = model = cp_model.CpModel()
        terms, orders = pool.terms, {order: pool.orders[order] for order in chosen}
        heaviest = max(terms.heat_kg, terms.extra_heat_kg)
        self.kg = [
            {o: model.new_int_var(0, min(heaviest, int(orders[o]["kg"])), "") for o in orders} for _ in range(heats)
        ]
        held = [{order: model.new_bool_var("") for order in orders} for _ in range(heats)]
        short = {order: model.new_bool_var("") for order in orders if orders[order]["due"]}
        rooms, used = [], []
        for kg, holds in zip(self.kg, held, strict=True):
            for order in orders:
                model.add(kg[order] >= int(orders[order]["smallest"]) * holds[order])
                model.add(kg[order] <= min(heaviest, int(orders[order]["kg"])) * holds[order])
            use, extra, room = model.new_bool_var(""), model.new_bool_var(""), model.new_int_var(0, heaviest, "")
            model.add_max_equality(use, [0, *(holds[order] for order in short)])
            model.add_max_equality(extra, [0, *(holds[order] for order in orders if orders[order]["extra"])])
            model.add_implication(extra, use)
            model.add(sum(kg.values()) + room == terms.heat_kg * use + (terms.extra_heat_kg - terms.heat_kg) * extra)
            short_here = {order: model.new_bool_var("") for order in short}
            for order, var in short_here.items():
                model.add_bool_or(~short[order], ~holds[order], var)
                model.add(room == 0).only_enforce_if(var)
            model.add_at_most_one(short_here.values())
            _keep_clashes_apart(model, pool, holds)
            rooms.append(room)
            used.append(use)
        for earlier, later in zip(used, used[1:], strict=False):  # noqa: RUF007
            model.add_implication(later, earlier)

        self.cost = int(terms.non_planned) * sum(rooms)
        for at, order in orders.items():
            cast, parts = sum(kg[at] for kg in self.kg), sum(holds[at] for holds in held)
            whole, least = int(order["kg"]), int(order["least"])
            model.add(cast <= whole)
            if order["small"]:
                model.add(parts <= 1)
            if order["due"]:
                model.add(cast >= whole - (whole - least) * short[at])
                self.cost += int(terms.short) * (whole - cast)
            else:
                self.cost += int(terms.early) * cast
                if order["small"]:
                    model.add(cast == whole * parts)
            extra_parts = model.new_int_var(max(0, least - 1) // heaviest, heats, "")
            model.add(extra_parts >= parts - 1 + int(order["settled"]))
            self.cost += int(terms.part) * extra_parts
        for kg, holds, lines in zip(self.kg, held, start, strict=False):
            for order in orders:
                model.add_hint(kg[order], dict(lines).get(order, 0))
                model.add_hint(holds[order], order in dict(lines))

    def plan(self, solver: cp_model.CpSolver) -> list[Lines]:
        heats = [[(order, solver.value(var)) for order, var in kg.items() if solver.value(var)] for kg in self.kg]
        return [lines for lines in heats if lines]
