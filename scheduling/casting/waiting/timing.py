"""The times of runs in a given order, and their cost.

A pass from the end puts each sequence as late as it is wanted and as those after it allow. A pass from the start then
puts off what cannot be cast by then. The order is a row of tokens: twice a run's index, plus one if it opens a sequence
although it could go on with the one before.
"""

import numpy as np

from heatplan.scheduling.casting.calm import moved_heats, place_code
from heatplan.scheduling.casting.timing import first_stretch
from heatplan.scheduling.casting.waiting.runs import SearchData
from heatplan.scheduling.kernels.compiled import Ints, Record, Table, inlined, kernel
from heatplan.scheduling.kernels.costs import NONE

SEQUENCE = np.dtype([(name, np.int64) for name in ("first", "heats", "length", "pause", "needed", "wanted", "start")])
"""The first row is the sequence that has begun, which may be empty."""
_NEVER = 1 << 60


@inlined
def _open(sequence: Record, first: int, heats: int, pause: int) -> None:
    sequence.first, sequence.heats, sequence.pause = first, heats, pause
    sequence.length, sequence.needed, sequence.wanted = 0, _NEVER, _NEVER


@inlined
def _form(data: SearchData, tokens: Ints, sequences: Table) -> tuple[int, float]:
    """The number of sequences, and what their tundishes, billet changes and transitions cost."""
    count, cost, before, room = 1, 0.0, len(tokens), data.terms.begun_until
    _open(sequences[0], 0, data.terms.begun_heats, 0)
    for place in range(len(tokens)):
        index = tokens[place] >> 1
        run, sequence = data.runs[index], sequences[count - 1]
        if data.tied[run.first_heat] and index and before != index - 1:
            cost = np.inf
        link = data.links[data.runs[before].steel, run.steel]
        lasts = sequence.heats > 0 and sequence.heats + run.heats <= run.life and sequence.length + run.length <= room
        if lasts and data.joins[before, index] and not tokens[place] & 1:
            cost += link.joining
        else:
            sequence = sequences[count]
            _open(sequence, place, 0, link.pause)
            count, cost, room = count + 1, cost + link.opening, data.terms.longest_stretch
        sequence.needed = min(sequence.needed, run.needed)
        sequence.wanted = min(sequence.wanted, run.wanted - sequence.length)
        sequence.heats += run.heats
        sequence.length += run.length
        before = index
    sequences[count].first = len(tokens)
    return count, cost


@inlined
def _as_late_as_wanted(data: SearchData, sequences: Table, count: int) -> None:
    until, stretch = _NEVER, first_stretch(data.closes, sequences[count - 1].wanted)
    for at in range(count - 1, 0, -1):
        sequence = sequences[at]
        start = min(sequence.wanted, until - sequence.length)
        while stretch >= 0 and min(start, data.closes[stretch] - sequence.length) < data.opens[stretch]:
            stretch -= 1
        sequence.start = min(start, data.closes[stretch] - sequence.length) if stretch >= 0 else 0
        until = sequence.start - sequence.pause


@inlined
def _run_cost(data: SearchData, run: Record, start: int) -> float:
    cost = data.waiting * max(0, run.wanted - start)
    if start > run.on_time or start < run.all_due:
        for at in range(run.first_line, run.first_line + run.lines):
            line = data.lines[at]
            cost += line.rate * max(0, start - line.on_time) + line.early * (start < line.due)
    return cost


@kernel
def timed(data: SearchData, tokens: Ints, sequences: Table) -> float:
    """Give the sequences their starts, and return the cost. The row after the last has the end as its `first`."""
    count, cost = _form(data, tokens, sequences)
    _as_late_as_wanted(data, sequences, count)
    free = stretch = 0
    for at in range(count):
        sequence = sequences[at]
        if at:
            free = max(free + sequence.pause, sequence.needed - data.terms.ahead, data.terms.now, sequence.start)
            while stretch < len(data.opens) and max(free, data.opens[stretch]) + sequence.length > data.closes[stretch]:
                stretch += 1
            if stretch == len(data.opens):
                return np.inf
            free = max(free, data.opens[stretch])
        sequence.start = free
        for place in range(sequence.first, sequences[at + 1].first):
            run = data.runs[tokens[place] >> 1]
            cost += _run_cost(data, run, free)
            free += run.length
    return cost


@kernel
def moved(data: SearchData, tokens: Ints, scratch: Ints) -> int:
    count = 0
    for token in tokens:
        run = data.runs[token >> 1]
        for heat in range(run.first_heat, run.first_heat + run.heats):
            if data.published_places[heat] != NONE:
                scratch[count] = place_code(data.published_places[heat], data.tied[heat])
                count += 1
    return moved_heats(scratch, count, data.terms.move)
