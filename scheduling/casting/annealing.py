"""Simulated annealing over the casting order and the heats' lines together. Every plan on the way is valid."""

from typing import NamedTuple

from heatplan.scheduling.casting.heat_moves import move_run, toggle_sequence
from heatplan.scheduling.casting.line_moves import Steering, move_lines
from heatplan.scheduling.casting.search_data import SearchData
from heatplan.scheduling.casting.timing import adopt_draft, kind_of, moved_in_draft
from heatplan.scheduling.casting.working_plan import (
    COST,
    LATE_RATE,
    LEFTOVER,
    Arrangement,
    WorkingPlan,
    save,
    take_lines,
)
from heatplan.scheduling.kernels.compiled import Ints, entry, inlined, kernel
from heatplan.scheduling.kernels.costs import ROUNDING
from heatplan.scheduling.kernels.rng import Rng, below, exponential

_STAGES = 32


class CoolingSchedule(NamedTuple):
    work: int
    hot: float
    cold: float
    spread: float
    """Its price fades, so that the end is decided by the objective."""
    leftover: float
    line_share: int
    """Of 64 moves."""
    later_share: int
    """Of 64 moves of lines."""
    line_warmth: float
    """Lines are annealed at this share of the temperature, since a split that is made lightly is hard to undo."""
    enough: float
    """The search stops at a plan that costs no more."""


class Candidates(NamedTuple):
    """The heats at which moves start."""

    line_heats: Ints
    """Whose lines can change, each as often as it deserves."""
    moving_heats: Ints
    calm: bool
    """Some heats have a published place."""


@kernel
def _load(data: SearchData, working: WorkingPlan, plan: Arrangement) -> None:
    take_lines(data, working, plan)
    for at in range(len(plan.tokens)):
        working.draft[at], working.unsaved[at] = plan.tokens[at], 1
    working.places[0].kind_before = kind_of(data, working, len(plan.tokens))
    working.places[len(plan.tokens)].kind = len(data.quick_links) - 1
    adopt_draft(data, working, 0)
    working.total[0].moved = moved_in_draft(data, working)


@inlined
def _cost(data: SearchData, working: WorkingPlan) -> float:
    total = working.total[0]
    return total.filling + working.places[len(working.tokens)].cost + data.terms.move * total.moved  # type: ignore[no-any-return]


@inlined
def _note(data: SearchData, working: WorkingPlan, best: Arrangement) -> None:
    cost, leftover = _cost(data, working), working.total[0].leftover
    if cost < best.rank[COST] - ROUNDING or (
        cost < best.rank[COST] + ROUNDING and leftover < best.rank[LEFTOVER] - 0.5
    ):
        best.rank[COST], best.rank[LEFTOVER] = cost, leftover
        best.rank[LATE_RATE] = working.places[len(working.tokens)].rate
        save(working, best)


@entry
def anneal(
    data: SearchData,
    working: WorkingPlan,
    candidates: Candidates,
    rng: Rng,
    cooling: CoolingSchedule,
    position: Arrangement,
    best: Arrangement,
    halt: Ints,
) -> int:
    """Anneal from the position, noting what is better than `best`. Returns the work done."""
    total = working.total[0]
    total.work = 0
    _load(data, working, position)
    _note(data, working, best)
    for stage in range(_STAGES):
        cooled = stage / (_STAGES - 1)
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** cooled
        steering = Steering(cooling.spread * max(0.0, 1 - 1.5 * cooled), cooling.leftover, cooling.later_share)
        until = cooling.work * (stage + 1) // _STAGES
        while total.work < until and not halt[0] and best.rank[COST] > cooling.enough:
            if below(rng, 64) < cooling.line_share:
                row = candidates.line_heats[below(rng, len(candidates.line_heats))]
                changed = move_lines(
                    data, working, rng, steering, row, cooling.line_warmth * temperature * exponential(rng)
                )
            else:
                place = working.place_of[candidates.moving_heats[below(rng, len(candidates.moving_heats))]]
                if below(rng, 8):
                    changed = move_run(data, working, rng, place, temperature * exponential(rng), candidates.calm)
                else:
                    changed = toggle_sequence(data, working, place, temperature * exponential(rng))
            if changed:
                _note(data, working, best)
    return int(total.work)
