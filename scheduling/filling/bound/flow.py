"""A bound from chemistry: whole heats are opened for sets of compatible prescriptions, and tonnes flow into them.
Tonnes also flow from the lots that suit them.

It is a small mixed-integer programme, for HiGHS. What counts is its dual bound, which holds wherever the solver stops.
"""

import math
import time
from collections.abc import Iterable

import highspy
import numpy as np

from heatplan.scheduling.filling.bound.cliques import covering_sets
from heatplan.scheduling.filling.bound.counting import Bound, ceiling, heaviest_heat, usable_later
from heatplan.scheduling.filling.bound.supply import Supply
from heatplan.scheduling.filling.pool import Pool

_MOST_SETS = 150
_MOST_FLOWS = 3000
_MOST_NODES = 50
"""A limit that, unlike one on time, gives the same bound on every machine."""
_HEAT = 50.0
"""The weight of a heat in the programme's units, which keeps its figures near 1 at any plant."""


class _Programme:
    def __init__(self) -> None:
        self.costs: list[float] = []
        self.highs: list[float] = []
        self.whole: list[int] = []
        self.rows: list[tuple[float, float, dict[int, float]]] = []

    def variable(self, cost: float = 0.0, high: float = math.inf, *, whole: bool = False) -> int:
        if whole:
            self.whole.append(len(self.costs))
        self.costs.append(cost)
        self.highs.append(high)
        return len(self.costs) - 1

    def require(self, low: float, terms: Iterable[tuple[int, float]], high: float = math.inf) -> None:
        self.rows.append((low, high, dict(terms)))

    def least(self, costs: Iterable[float], until: float) -> tuple[float, float]:
        """A bound on the minimum, and the sum of the whole variables in the best solution."""
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self.costs), len(self.rows)
        model.col_cost_, model.col_lower_, model.col_upper_ = list(costs), [0.0] * len(self.costs), self.highs
        model.row_lower_, model.row_upper_ = [row[0] for row in self.rows], [row[1] for row in self.rows]
        kinds = [highspy.HighsVarType.kContinuous] * len(self.costs)
        for column in self.whole:
            kinds[column] = highspy.HighsVarType.kInteger
        model.integrality_ = kinds
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_ = np.cumsum([0, *(len(row[2]) for row in self.rows)]).tolist()
        matrix.index_ = [column for row in self.rows for column in row[2]]
        matrix.value_ = [value for row in self.rows for value in row[2].values()]
        if (seconds := until - time.monotonic()) <= 0:
            return -math.inf, 0.0
        solver = highspy.Highs()
        options = {"output_flag": False, "mip_max_nodes": _MOST_NODES, "mip_rel_gap": 0.0, "time_limit": seconds}
        # Only the bound is wanted, so the heuristics that look for solutions would be time lost.
        for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            options[f"mip_heuristic_run_{heuristic}"] = False
        for name, value in (options | {"threads": 1, "mip_allow_restart": False, "mip_pscost_minreliable": 0}).items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        status = highspy.HighsModelStatus
        if solver.getModelStatus() not in (status.kOptimal, status.kSolutionLimit, status.kTimeLimit):
            return -math.inf, 0.0
        return solver.getInfo().mip_dual_bound, float(np.take(solver.getSolution().col_value, self.whole).sum())


def flow_bound(pool: Pool, supply: Supply, known: Bound, until: float) -> Bound:
    terms, scale = pool.terms, _HEAT / pool.terms.heat_kg
    counted = pool.orders["due"].copy()
    later = usable_later(pool)
    counted[later] = (terms.non_planned > terms.early) | pool.orders["extra"][later]
    orders, weight = pool.orders[counted], heaviest_heat(pool)[counted]
    suited, heaviest_draw = supply.suited[orders["kind"]], supply.heaviest_draw[counted]
    present = np.unique(orders["kind"])
    traits = np.column_stack([pool.compatible[np.ix_(orders["kind"], present)], orders["extra"], suited])
    _, first, kind = np.unique(np.packbits(traits, axis=1), axis=0, return_index=True, return_inverse=True)
    if len(first) < 2:
        return known
    kind, due, extra = kind.reshape(-1), orders["due"], orders["extra"][first]
    due_kg, later_kg = (np.bincount(kind, orders["kg"] * which, len(first)) for which in (due, ~due))
    compatible = pool.compatible[np.ix_(orders["kind"][first], orders["kind"][first])]
    sets = covering_sets(compatible, due_kg.astype(np.float64), _MOST_SETS, _MOST_FLOWS)

    unit = max(terms.non_planned, terms.early, supply.price, terms.part / terms.heat_kg, 1e-9) / scale
    room_price, early_price, yard_price = (
        each / scale / unit for each in (terms.non_planned, terms.early, supply.price)
    )
    programme = _Programme()
    heats: dict[int, tuple[bool, set[int]]] = {}
    due_flows: list[list[int]] = [[] for _ in first]
    later_flows: list[list[int]] = [[] for _ in first]
    types = {(False, tuple(np.flatnonzero(members & ~extra).tolist())) for members in sets}
    types |= {(True, tuple(np.flatnonzero(members).tolist())) for members in sets if (members & extra).any()}
    for is_extra, members in sorted(types):
        if due_kg[list(members)].any():
            size = scale * (terms.extra_heat_kg if is_extra else terms.heat_kg)
            count = programme.variable(room_price * size, whole=True)
            heats[count] = is_extra, set(members)
            for member in members:
                if due_kg[member]:
                    due_flows[member].append(programme.variable(-room_price))
                if later_kg[member]:
                    later_flows[member].append(programme.variable(early_price - room_price))
            programme.require(0, [(count, size), *((flow, -1) for flow in range(count + 1, len(programme.costs)))])

    for lot, kg in enumerate(supply.kg.tolist()):
        served = np.flatnonzero(suited[first, lot] * due_kg).tolist()
        draws = {member: programme.variable(-yard_price) for member in served}
        programme.require(0, ((draw, 1) for draw in draws.values()), scale * kg)
        for member, draw in draws.items():
            due_flows[member].append(draw)

    parts = ceiling(orders["least"], np.maximum(weight, heaviest_draw))
    in_heats = ceiling(supply.beyond_lots_kg(pool)[counted], weight)
    slack = np.where(due, orders["kg"] - orders["least"], 0)
    short_price = terms.short / unit
    short = {at: programme.variable(short_price * slack[at], high=1) for at in np.flatnonzero(slack).tolist()}
    programme.require(-len(supply.kg), [*((count, 1) for count in heats), *((short[at], -parts[at]) for at in short)])
    for member in range(len(first)):
        own = np.flatnonzero(kind == member).tolist()
        if due_kg[member]:
            given_up = [(short[at], scale * slack[at]) for at in own if at in short]
            total = scale * due_kg[member]
            programme.require(total, [*((flow, 1) for flow in due_flows[member]), *given_up], total)
            programme.require(int(in_heats[own].max()), ((count, 1) for count in heats if member in heats[count][1]))
        if later_flows[member]:
            programme.require(0, ((flow, 1) for flow in later_flows[member]), scale * later_kg[member])
    # Each extra-machinability heat takes a part of such an order.
    further = programme.variable(terms.part / unit)
    free_parts = np.maximum(parts, 1)[orders["extra"]].sum()
    programme.require(-free_parts, [(further, 1), *((count, -1) for count in heats if heats[count][0])])

    least, used = programme.least(programme.costs, until)
    forced = int((parts - 1 + orders["settled"])[parts > 0].sum())
    # Rounded down by more than the solver's tolerances can add up to.
    bound = known.raised(unit * (least - 1e-5 - 1e-9 * abs(least)) + terms.part * forced + supply.untouched_cost)
    if used > known.fewest_heats + 0.5:
        fewest, _ = programme.least((float(at in heats) for at in range(len(programme.costs))), until)
        bound = bound.raised(0.0, math.ceil(max(0.0, fewest) - 1e-3))
    return bound
