"""Ruin and recreate: a move takes orders out of their sources, may shift heats in time, and serves them anew."""

from heatplan.scheduling.allocation.search_data import SearchData
from heatplan.scheduling.allocation.serving import Manner, serve
from heatplan.scheduling.allocation.working_plan import WorkingPlan, move_to_day, room_kg, step
from heatplan.scheduling.kernels.compiled import inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, fraction

LARGEST_FIRST, SMALLEST_FIRST, URGENT_FIRST, ANY_FIRST = range(4)
_NOT_NEEDED = 1e18


@inlined
def loosen(working: WorkingPlan, index: int) -> None:
    total = working.total[0]
    if working.orders[index].loosened != total.move:
        working.orders[index].loosened, working.loose[total.loose] = total.move, index
        total.loose += 1


@inlined
def is_short(data: SearchData, working: WorkingPlan, index: int) -> bool:
    return bool(data.items[index].needed and working.orders[index].kg < data.items[index].kg)


@kernel
def take_out(data: SearchData, working: WorkingPlan, first: int) -> None:
    """Take out the loose orders from this one on, and with them those that cannot stay as they are without them."""
    while first < working.total[0].loose:
        index, first = working.loose[first], first + 1
        while working.orders[index].parts:
            at, line = working.parts[data.items[index].first_part], 0
            was_full = room_kg(data, working, at) == 0
            while working.items[at, line] != index:
                line += 1
            step(data, working, at, index, -working.kgs[at, line])
            is_void = at >= data.terms.lots and (not working.sources[at].needed or room_kg(data, working, at) < 0)
            for line in range(working.sources[at].size if is_void or was_full else 0):
                if is_void or is_short(data, working, working.items[at, line]):
                    loosen(working, working.items[at, line])


@inlined
def _any_source(working: WorkingPlan, rng: Rng) -> int:
    """One that is in use, if a few tries find it."""
    at = 0
    for _ in range(8):
        at = below(rng, working.total[0].sources)
        if working.sources[at].size:
            break
    return at


@inlined
def _near(working: WorkingPlan, rng: Rng, day: int, tries: int) -> int:
    nearest = _any_source(working, rng)
    for _ in range(tries):
        at = _any_source(working, rng)
        if abs(working.sources[at].day - day) < abs(working.sources[nearest].day - day):
            nearest = at
    return nearest


@inlined
def _roomy(data: SearchData, working: WorkingPlan, rng: Rng) -> int:
    one, other = _any_source(working, rng), _any_source(working, rng)
    return one if room_kg(data, working, one) > room_kg(data, working, other) else other


@inlined
def _loosen_lines(working: WorkingPlan, rng: Rng, at: int, wholly: bool) -> None:
    size = working.sources[at].size
    surely = below(rng, size)
    for line in range(size):
        if wholly or line == surely or below(rng, size) == 0:
            loosen(working, working.items[at, line])


@inlined
def _shift(data: SearchData, working: WorkingPlan, rng: Rng, chosen: int) -> None:
    """A heat, or all heats of its day, go to another day. Mostly the orders that this harms are served anew."""
    day = working.sources[chosen].day
    target = day + (1 + below(rng, 1 << below(rng, 4))) * (1 if below(rng, 3) else -1)
    if below(rng, 3) == 0:
        target = working.sources[_near(working, rng, day, 1)].day
    target = min(max(target, 0), len(data.room_prices) - 1)
    together, expels = below(rng, 3) > 0, below(rng, 4) > 0
    for at in range(data.terms.lots, working.total[0].sources):
        source = working.sources[at]
        if source.size and source.day == day and (together or at == chosen) and not data.facts[at].placed:
            move_to_day(data, working, at, target)
            for line in range(source.size if expels else 0):
                index = working.items[at, line]
                if data.line_prices[index, target] > data.line_prices[index, day]:
                    loosen(working, index)


@kernel
def ruin(data: SearchData, working: WorkingPlan, rng: Rng) -> None:
    """Moves start more often on the first days, whose heats are soon past changing."""
    first = _near(working, rng, 0, 1) if below(rng, 3) else _roomy(data, working, rng)
    day, choice, others = working.sources[first].day, below(rng, 16), 1 + below(rng, 3)
    if choice < 3 and len(data.room_prices) > 1 and first >= data.terms.lots:
        _shift(data, working, rng, first)
        others = below(rng, 2 + working.total[0].loose // 2)
    elif choice == 3 and working.heats[day, 0] + working.heats[day, 1] <= 3:
        for at in range(data.terms.lots, working.total[0].sources):
            if working.sources[at].day == day:
                _loosen_lines(working, rng, at, True)
    else:
        _loosen_lines(working, rng, first, below(rng, 2) == 0)
    for _ in range(others):
        at = _near(working, rng, day, below(rng, 3)) if below(rng, 3) else _roomy(data, working, rng)
        _loosen_lines(working, rng, at, below(rng, 3) == 0)
    for _ in range(3):
        index = below(rng, len(data.items))
        if not working.orders[index].parts:
            loosen(working, index)
    take_out(data, working, 0)


@inlined
def _turn(data: SearchData, rng: Rng, rule: int, index: int) -> float:
    item = data.items[index]
    weight = item.kg * (0.5 + fraction(rng))
    if rule == URGENT_FIRST:
        turn = item.best_day + 3 * fraction(rng) - weight / data.terms.heat_kg
    else:
        turn = -weight if rule == LARGEST_FIRST else weight if rule == SMALLEST_FIRST else fraction(rng)
    return turn if item.needed else _NOT_NEEDED * (1 + fraction(rng))


@kernel
def recreate(data: SearchData, working: WorkingPlan, rng: Rng, manner: Manner, rule: int) -> bool:
    """Serve the loose orders, in turns that the rule gives or, with NONE, one that is drawn."""
    if rule == NONE:
        rule = below(rng, 6) % 4 if len(data.room_prices) == 1 else (below(rng, 7) + URGENT_FIRST) % 4
    count = working.total[0].loose
    for at in range(count):
        index = working.loose[at]
        turn = _turn(data, rng, rule, index)
        while at and working.turns[at - 1] > turn:
            working.loose[at], working.turns[at] = working.loose[at - 1], working.turns[at - 1]
            at -= 1
        working.loose[at], working.turns[at] = index, turn
    for at in range(count):  # noqa: SIM110
        if not serve(data, working, rng, manner, working.loose[at]):
            return False
    return True
