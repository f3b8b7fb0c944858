"""A heat that the planner has moved keeps its place, whatever the search would rather do."""

from dataclasses import replace
from random import Random

import pytest

from heatplan.scheduling.model import Outlook
from tests.scheduling.random_books import disturbed
from tests.scheduling.random_casters import delayed, reordered
from tests.scheduling.random_yards import in_force
from tests.scheduling.test_draws import QUICK, larger_book, sound


def moved(random, problem):
    """As the daemon does it: a move locks the heat, and the published order shows it in its new place."""
    heats = list(problem.published)
    chosen = {heat.number for heat in random.sample(heats, min(len(heats), random.randint(1, 3)))}
    for heat in [heat for heat in heats if heat.number in chosen]:
        heats.remove(heat)
        heats.insert(random.choice([0, random.randint(0, len(heats))]), heat)
    before = ["", *(heat.number for heat in heats)]
    heats = [replace(h, after=before[at], pinned=True) if h.number in chosen else h for at, h in enumerate(heats)]
    return replace(problem, published=tuple(heats))


def places_kept(seed, kind, solver="swarm"):
    random = Random(seed)
    problem = larger_book(random, dated=kind != "undated")
    if seed % 2:
        problem = replace(problem, lots={})
    if kind == "looking ahead":
        problem = replace(problem, outlook=Outlook(7, keeps_yard=bool(problem.lots)))
    problem = moved(random, in_force(problem, sound(problem, solver=solver, budget=QUICK)))
    problem = (disturbed if kind == "undated" else random.choice([reordered, delayed]))(random, problem)
    numbers = ["", *(heat.number for heat in sound(problem, solver=solver, budget=QUICK).heats)]
    # Either heat may have gone with its orders.
    pairs = [
        (h.after, h.number) for h in problem.published if h.after is not None and {h.after, h.number} <= {*numbers}
    ]
    assert all(numbers.index(number) == numbers.index(after) + 1 for after, number in pairs), seed
    return len(pairs)


@pytest.mark.parametrize("kind", ["undated", "dated", "looking ahead"])
@pytest.mark.slow
def test_a_moved_heat_stays_straight_after_the_one_that_it_was_put_behind(kind):
    assert sum(places_kept(seed, kind) for seed in range(14)) + places_kept(14, kind, "paper") > 14
