"""Why an order is late: what stands before it, and what casting it sooner would cost."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import takewhile

from heatplan.scheduling.caster import Caster
from heatplan.scheduling.firm import DRIFT, NO_DRIFT, UPSET
from heatplan.scheduling.model import Order
from heatplan.scheduling.reasons.sooner import Alternative, alternatives, cast_first
from heatplan.scheduling.reasons.timing import Timing, delays_in_words
from heatplan.scheduling.reasons.waiting import Wait, wait_before
from heatplan.scheduling.rules.hours import DAY, moment, seconds, stretches
from heatplan.scheduling.rules.succession import moved_heats
from heatplan.scheduling.rules.timetable import Steel, caster_of, changes_billet, late_lines
from heatplan.scheduling.words import caster_name, clock, counted, listed, plain, price, span, weight


def lateness(timing: Timing, order: Order, *, priced: bool = True) -> Iterator[str]:
    """Nothing, if its planned heats are on time."""
    if not (late := timing.late_places(order)):
        return
    yield _cost(timing, order)
    last = max(late, key=lambda at: timing.slots[at].end)
    yield from _heats_before(timing, order, last)
    yield from _standstills(timing, last)
    if last < timing.head:
        heat = timing.heats[last]
        cause = (
            "is charged"
            if heat.charge
            else "is frozen"
            if heat.placed
            else "shares a tundish with heats that are fixed"
        )
        cause = cause if timing.slots[last].sequence else "is in the sequence that has begun"
        yield f"Heat {timing.heats[last].number} {cause}, so it keeps its place."
    elif priced:
        yield from _sooner(timing, order)


def _cost(timing: Timing, order: Order) -> str:
    places, rate = timing.places(order), timing.problem.rules.late_cost
    found = late_lines(timing.problem, [timing.heats[at] for at in places], [timing.slots[at] for at in places])
    lines = [line for line in found if line.order.code == order.code]
    cost = rate * order.priority * sum(line.tonne_days for line in lines)
    priority = f" and its priority of {plain(order.priority)}" if order.priority != 1 else ""
    return (
        f"{weight(sum(line.kg for line in lines))} of it are planned late, which costs {plain(cost)} at"
        f" {plain(rate)} a tonne and day{priority}."
    )


def _heats_before(timing: Timing, order: Order, last: int) -> Iterator[str]:
    problem, caster, earlier = timing.problem, timing.caster(last), timing.before(last)
    heats, slots = [timing.heats[at] for at in earlier], [timing.slots[at] for at in earlier]
    free = max(caster.start, caster.now or caster.start, key=seconds)
    passed = ", when its cast-by time has already passed" if seconds(free) >= timing.cast_by(order) else ""
    yield f"{caster_name(caster)} is free from {clock(free, caster.zone)}{passed}."
    if not heats:
        yield f"No planned heat stands before heat {timing.heats[last].number}."
        return
    steels = [Steel.before(caster), *(Steel.of(problem, heat) for heat in (*heats, timing.heats[last]))]
    changes = sum(map(changes_billet, steels, steels[1:]))
    casting = sum(seconds(slot.end) - seconds(slot.start) for slot in slots)
    urgent = sum(any(timing.cast_by(problem.orders[c]) <= timing.cast_by(order) for c, _ in h.lines) for h in heats)
    changing = f", and makes {counted(changes, 'billet change')}" if changes else ""
    yield (
        f"Before heat {timing.heats[last].number} it casts {counted(len(heats), 'heat')} in"
        f" {counted(len({slot.sequence for slot in slots}), 'sequence')}, for {span(casting)}{changing}."
        f" Steel that is needed as soon or sooner is in {urgent or 'none'} of those heats."
    )
    kept = [at for at in earlier if at < timing.head]
    if begun := sum(not timing.slots[at].sequence for at in kept):
        yield f"The sequence that has begun is finished first, with {counted(begun, 'more heat')}."
    kinds = defaultdict[str, list[str]](list)
    for heat in (timing.heats[at] for at in earlier if timing.slots[at].sequence):
        if heat.placed or heat.is_firm:
            kinds["Charged" if heat.charge else "Frozen" if heat.placed else "Firm"].append(heat.number or "")
    yield from (f"{kind} heats keep their places before it: {listed(numbers)}." for kind, numbers in kinds.items())


def _standstills(timing: Timing, last: int) -> Iterator[str]:
    caster = timing.caster(last)
    since, until = seconds(caster.now or caster.start), seconds(timing.slots[last].start)
    stops = [
        f"from {clock(stop.start, caster.zone)} to {clock(stop.end, caster.zone)}"
        for stop in sorted(caster.stops)
        if seconds(stop.start) < until and seconds(stop.end) > since
    ]
    if stops:
        yield f"{caster_name(caster)} is stopped {listed(stops)}."
    if closed := _closed_seconds(caster, since, until):
        yield f"{span(closed)} of the time until then lie outside working hours, and no sequence may run into them."
    own = {*timing.before(last), last}
    waits = [wait for first, *_ in timing.sequences if first in own and (wait := wait_before(timing, first))]
    unfed, longest = Counter[str](), dict[str, Wait]()
    for wait in sorted((wait for wait in waits if wait.cause == "shop"), key=lambda wait: wait.idle):
        unfed[wait.waits_for] += wait.idle
        longest[wait.waits_for] = wait
    if unfed:
        shares = [f"{span(idle)} for {name}" for name, idle in unfed.most_common()]
        yield f"{caster_name(caster)} waits {listed(shares)} until then."
        yield longest[unfed.most_common()[0][0]].words
    yield from [wait.words for wait in waits if wait.cause not in ("hours", "shop")][-1:]


def _closed_seconds(caster: Caster, since: int, until: int) -> int:
    if until <= since or not caster.hours:
        return 0
    # A stop may last for years, and is a reason of its own.
    since = max(since, until - 365 * DAY)
    working = takewhile(lambda stretch: stretch[0] < until, stretches(replace(caster, stops=()), since))
    return until - since - sum(min(closes, until) - max(opens, since) for opens, closes in working)


def _sooner(timing: Timing, order: Order) -> Iterator[str]:
    zone, cast_by = caster_of(timing.problem).zone, timing.cast_by(order)

    def ready(way: Alternative) -> int:
        return way.timing.ready[order.code]

    def moved(way: Alternative) -> int:
        return moved_heats([heat.number for heat in timing.heats], (heat.number for heat in way.timing.heats))

    def upset(way: Alternative) -> int:
        starts = {heat.number: slot.start for heat, slot in zip(way.timing.heats, way.timing.slots, strict=True)}
        pairs = zip(timing.heats, timing.slots, strict=True)
        return sum(heat.is_firm and abs(starts[heat.number] - slot.start) > NO_DRIFT for heat, slot in pairs)

    def changing(way: Alternative) -> Decimal:
        return timing.problem.rules.change_cost * (moved(way) + round(DRIFT * UPSET) * upset(way))

    def cost(way: Alternative) -> Decimal:
        return way.timing.score.cost + changing(way)

    # Waiting is a choice that costs nothing to give up, so no move is held back by it.
    prompt = timing.without_waits
    first = cast_first(prompt, order)
    ways = [*alternatives(prompt, order), first] if prompt.late_places(order)[-1:] >= [prompt.head] else []
    if prompt is not timing:
        ways = [replace(way, words=f"{way.words}, with no sequence waiting,") for way in ways]
        ways.insert(0, Alternative("Letting no sequence wait", prompt))
    sooner = [way for way in ways if ready(way) < timing.ready[order.code]]
    on_time = [way for way in sooner if ready(way) <= cast_by]
    if not on_time:
        yield (
            f"{first.words} would not have it on time: it would be ready on {clock(moment(ready(first)), zone)},"
            f" {span(ready(first) - cast_by)} late."
        )
    if not sooner:
        return
    best = min(on_time or sooner, key=lambda way: (cost(way), ready(way)))
    old, new = timing.score, best.timing.score
    counts = {"sequence": new.sequences - old.sequences, "billet change": new.billet_changes - old.billet_changes}
    counts["washed heat"] = new.washes - old.washes
    needs = [counted(abs(more), f"{'more' if more > 0 else 'fewer'} {noun}") for noun, more in counts.items() if more]
    moving = f"moving {counted(moved(best), 'heat')} past others"
    moving += f" and {counted(upset(best), 'firm heat')} in time" if upset(best) else ""
    change_cost, looks_ahead = changing(best), timing.problem.outlook is not None
    gain = "on time" if on_time else f"{span(timing.ready[order.code] - ready(best))} sooner"
    yield (
        f"{best.words} would have it ready {gain}, on {clock(moment(ready(best)), zone)}. That is the cheapest of"
        f" the moves tried{f', takes {listed(needs)},' if needs else ''} and"
        f" {price(new.cost - old.cost, moving, change_cost, looks_ahead=looks_ahead)}."
        f" {delays_in_words(best.timing.delays_since(timing))}"
    )
