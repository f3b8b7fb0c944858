"""A good first casting order for CP-SAT to start from.

Heats that can share a tundish are cut into sequences by urgency. These are then dispatched by apparent tardiness cost
with setups (Lee, Bhaskaran and Pinedo, 1997), and the best of a grid of its two parameters is taken.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from heatplan.scheduling.model import Heat, Problem
from heatplan.scheduling.rules import hours
from heatplan.scheduling.rules.dispatch import earliest_timetable
from heatplan.scheduling.rules.timetable import (
    Steel,
    caster_of,
    duration,
    may_follow,
    needed_by,
    pause,
    release,
    timetable_score,
)

LOOK_AHEADS = (0.5, 1, 2, 4, 8, 16, 32)
SETUP_WEIGHTS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def timetable_cost(problem: Problem, heats: Sequence[Heat]) -> float:
    return float(timetable_score(problem, heats, earliest_timetable(problem, heats)).cost)


def dispatched(problem: Problem, heats: Sequence[Heat]) -> list[Heat]:
    caster, sequences = caster_of(problem), _sequences(problem, heats)
    steels = [[Steel.of(problem, heat) for heat in own] for own in sequences]
    seconds = np.array([sum(duration(caster, steel) for steel in own) for own in steels])
    weight = np.array([sum(_weight(problem, heat) for heat in own) for own in sequences]) + 1e-6
    needed = np.array([_cast_by(problem, own[0]) for own in sequences])
    released = np.array(
        [release(caster, needed_by(problem, own), int(s)) for own, s in zip(sequences, seconds, strict=True)]
    )
    # The last row is for what was cast before the plan.
    lasts = [*(own[-1] for own in steels), Steel.before(caster)]
    pauses = np.array([[pause(caster, last, own[0]) for own in steels] for last in lasts])

    working = hours.WorkingTime(caster, hours.seconds(caster.start))

    def order(look_ahead: float, setup_weight: float) -> list[Heat]:
        free, last, left, found = hours.seconds(caster.start), -1, list(range(len(sequences))), []
        while left:
            idle = np.maximum(pauses[last], released - free)
            slack = np.maximum(0, needed - seconds - free)
            urgency = np.log(weight / seconds) - slack / (look_ahead * seconds.mean())
            last = max(left, key=(urgency - idle / (setup_weight * max(1, pauses.mean()))).__getitem__)
            free = working.first_fit(int(free + idle[last]), int(seconds[last]))[0] + int(seconds[last])
            left.remove(last)
            found += [replace(heat, opens_sequence=not at) for at, heat in enumerate(sequences[last])]
        return found

    orders = (order(*pair) for pair in product(LOOK_AHEADS, SETUP_WEIGHTS))
    return min(orders, key=lambda found: timetable_cost(problem, found))


def _sequences(problem: Problem, heats: Sequence[Heat]) -> list[list[Heat]]:
    caster = caster_of(problem)
    found: list[list[Heat]] = []
    for heat in sorted(heats, key=lambda heat: _cast_by(problem, heat)):
        steel = Steel.of(problem, heat)
        for own in found:
            steels = [Steel.of(problem, each) for each in own]
            if (
                len(own) < caster.tundish_life(steel.members)
                and may_follow(problem, steels[-1], steel)
                and sum(duration(caster, each) for each in (*steels, steel)) <= hours.longest_stretch(caster)
            ):
                own.append(heat)
                break
        else:
            found.append([heat])
    return found


def _cast_by(problem: Problem, heat: Heat) -> int:
    return min(hours.cast_by(caster_of(problem), problem.orders[code]) for code, _ in heat.lines)


def _weight(problem: Problem, heat: Heat) -> float:
    orders = problem.orders
    return sum(float(orders[code].priority) * kg for code, kg in heat.lines if problem.is_due(orders[code]))
