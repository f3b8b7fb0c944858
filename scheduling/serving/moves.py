"""Ruin and recreate: a move takes orders out of their sources, may shift heats to other days, and serves them anew."""

from heatplan.scheduling.arrays.book import Book, time_price
from heatplan.scheduling.kernels.compiled import Record, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE
from heatplan.scheduling.kernels.rng import Rng, below, fraction
from heatplan.scheduling.serving.lines import Lines, is_short, move_to_day, room_kg, step
from heatplan.scheduling.serving.offers import Manner, keeps_practice, serve

LARGEST_FIRST, SMALLEST_FIRST, URGENT_FIRST, ANY_FIRST = range(4)
_NOT_NEEDED = 1e18
_DAY = 86_400


@inlined
def loosen(lines: Lines, index: int) -> None:
    total = lines.total[0]
    if lines.orders[index].loosened != total.move:
        lines.orders[index].loosened, lines.loose[total.loose] = total.move, index
        total.loose += 1


@inlined
def is_void(book: Book, lines: Lines, at: int) -> bool:
    """Whether it is a heat that cannot stand with the lines that it has."""
    source = lines.sources[at]
    is_sound = source.needed and room_kg(book, lines, at) >= 0 and keeps_practice(source, 0, False, False)
    return not (book.sources[at].is_lot or is_sound)


@kernel
def take_out(book: Book, lines: Lines) -> None:
    """Take out the loose orders, and with them those that cannot stay as they are without them."""
    done = 0
    while done < lines.total[0].loose:
        index, done = lines.loose[done], done + 1
        while lines.orders[index].parts:
            at, line = lines.parts[book.items[index].first_part], 0
            was_full = 0 <= room_kg(book, lines, at) < book.terms.step
            while lines.items[at, line] != index:
                line += 1
            step(book, lines, at, index, -lines.kgs[at, line])
            goes = is_void(book, lines, at)
            for line in range(lines.sources[at].size if goes or was_full else 0):
                if goes or is_short(book, lines, lines.items[at, line]):
                    loosen(lines, lines.items[at, line])


@inlined
def _any_source(book: Book, lines: Lines, rng: Rng, group: int) -> int:
    """One that is in use, if a few tries find it."""
    at = first = book.groups[group].first_source
    for _ in range(8):
        at = first + below(rng, lines.used[group] - first)
        if lines.sources[at].size:
            break
    return int(at)


@inlined
def _near(book: Book, lines: Lines, rng: Rng, group: int, start: int, tries: int) -> int:
    nearest = NONE
    for _ in range(1 + tries):
        at = _any_source(book, lines, rng, group)
        if nearest == NONE or abs(lines.sources[at].start - start) < abs(lines.sources[nearest].start - start):
            nearest = at
    return nearest


@inlined
def _roomy(book: Book, lines: Lines, rng: Rng, group: int) -> int:
    one, other = _any_source(book, lines, rng, group), _any_source(book, lines, rng, group)
    return one if room_kg(book, lines, one) > room_kg(book, lines, other) else other


@inlined
def _loosen_lines(lines: Lines, rng: Rng, at: int, wholly: bool) -> None:
    size = lines.sources[at].size
    surely = below(rng, size)
    for line in range(size):
        if wholly or line == surely or below(rng, size) == 0:
            loosen(lines, lines.items[at, line])


@inlined
def _day_price(book: Book, index: int, day: Record) -> float:
    return time_price(book.terms, book.items[index], day.start, day.end, day.fading)


@inlined
def _shift(book: Book, lines: Lines, rng: Rng, chosen: int) -> None:
    """A heat, or all heats of its day, go to another day. Mostly the orders that this harms are served anew."""
    day, group = lines.sources[chosen].day, book.sources[chosen].group
    target = day + (1 + below(rng, 1 << below(rng, 4))) * (1 if below(rng, 3) else -1)
    if below(rng, 3) == 0:
        target = lines.sources[_near(book, lines, rng, group, lines.sources[chosen].start, 1)].day
    target = min(max(target, 0), len(book.days) - 1)
    together, expels = below(rng, 3) > 0, below(rng, 4) > 0
    for at in range(book.groups[group].first_heat, lines.used[group]):
        source = lines.sources[at]
        if source.size and source.day == day and (together or at == chosen) and not book.sources[at].placed:
            move_to_day(book, lines, at, target)
            for line in range(source.size if expels else 0):
                index = lines.items[at, line]
                if _day_price(book, index, book.days[target]) > _day_price(book, index, book.days[day]):
                    loosen(lines, index)


@inlined
def first_source(book: Book, lines: Lines, rng: Rng, group: int) -> int:
    """Moves start more often on the first days, whose heats are soon past changing."""
    return _near(book, lines, rng, group, book.days[0].start, 1) if below(rng, 3) else _roomy(book, lines, rng, group)


@kernel
def ruin(book: Book, lines: Lines, rng: Rng, first: int) -> None:
    group, source, choice, others = book.sources[first].group, lines.sources[first], below(rng, 16), 1 + below(rng, 3)
    own, start = book.groups[group], source.start
    if choice < 3 and len(book.days) > 1 and not book.sources[first].is_lot:
        _shift(book, lines, rng, first)
        others = below(rng, 2 + lines.total[0].loose // 2)
    elif choice == 3 and lines.heats[group, source.day, 0] + lines.heats[group, source.day, 1] <= 3:
        for at in range(own.first_heat, lines.used[group]):
            if lines.sources[at].day == source.day:
                _loosen_lines(lines, rng, at, True)
    else:
        _loosen_lines(lines, rng, first, below(rng, 2) == 0)
    for _ in range(others):
        at = _near(book, lines, rng, group, start, below(rng, 3)) if below(rng, 3) else _roomy(book, lines, rng, group)
        _loosen_lines(lines, rng, at, below(rng, 3) == 0)
    for _ in range(3):
        index = own.first_item + below(rng, own.items)
        if not lines.orders[index].parts and (book.items[index].needed or book.terms.fills):
            loosen(lines, index)
    take_out(book, lines)


@inlined
def _turn(book: Book, rng: Rng, rule: int, index: int) -> float:
    item = book.items[index]
    weight = item.kg * (0.5 + fraction(rng))
    if rule == URGENT_FIRST:
        turn = item.cast_by / _DAY + 3 * fraction(rng) - weight / book.terms.heat_kg
    else:
        turn = -weight if rule == LARGEST_FIRST else weight if rule == SMALLEST_FIRST else fraction(rng)
    return turn if item.needed else _NOT_NEEDED * (1 + fraction(rng))


@kernel
def recreate(book: Book, lines: Lines, rng: Rng, manner: Manner, rule: int) -> bool:
    """Serve the loose orders, in turns that the rule gives or, with NONE, one that is drawn."""
    if rule == NONE:
        rule = below(rng, 6) % 4 if len(book.days) == 1 else (below(rng, 7) + URGENT_FIRST) % 4
    count = lines.total[0].loose
    for at in range(count):
        index = lines.loose[at]
        turn = _turn(book, rng, rule, index)
        while at and lines.turns[at - 1] > turn:
            lines.loose[at], lines.turns[at] = lines.loose[at - 1], lines.turns[at - 1]
            at -= 1
        lines.loose[at], lines.turns[at] = index, turn
    for at in range(count):  # noqa: SIM110
        if not serve(book, lines, rng, manner, lines.loose[at]):
            return False
    return True
