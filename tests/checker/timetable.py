"""The caster's rules, for the timetable of one plan."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.checker.caster import Steel
from tests.checker.chemistry import common
from tests.checker.rules import exact, kg

DAY = 86_400
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class Row(NamedTuple):
    number: str
    sequence: int
    start: int
    end: int
    steel: Steel


class Late(NamedTuple):
    kg: int
    tonne_days: Decimal
    priority: Decimal


def breaches(book, plan):
    if [row["number"] for row in plan["timetable"]] != plan["casting_order"]:
        yield "the timetable does not list the casting order"
        return
    rows = _rows(book, plan)
    sequences = [list(own) for _, own in groupby(rows, lambda row: row.sequence)]
    if len(sequences) != len({row.sequence for row in rows}):
        yield "a sequence is cast in two pieces"
    for row in rows:
        if row.end - row.start != row.steel.seconds:
            yield f"heat {row.number} should take {row.steel.seconds // 60} minutes"
    late = list(late_lines(book, plan))
    if kg(plan["score"]["late_t"]) != sum(line.kg for line in late):
        yield f"the score should have {sum(line.kg for line in late)} kg late"
    if abs(exact(plan["score"]["late_tonne_days"]) - sum(line.tonne_days for line in late)) > 1e-5:
        yield f"the score should have {sum(line.tonne_days for line in late):.6f} late tonne-days"
    yield from min((list(_after(book, past, sequences, plan["score"])) for past in book.caster.pasts(book)), key=len)


def late_lines(book, plan):
    for row in plan["timetable"]:
        for line in book.held.get(row["number"], {"lines": ()})["lines"]:
            order = book.orders[line["order"]]
            if (seconds := book.rules.caster.second(row["end"]) - book.rules.caster.cast_by(order)) > 0:
                priority = exact(1 if order.get("priority") is None else order["priority"])
                yield Late(kg(line["quantity_t"]), exact(line["quantity_t"]) * seconds / DAY, priority)


def _rows(book, plan):
    second = book.rules.caster.second
    return [
        Row(r["number"], r["sequence"], second(r["start"]), second(r["end"]), book.steel(book.held[r["number"]]))
        for r in plan["timetable"]
    ]


def release(book, numbers):
    """When these heats may open a sequence."""
    caster, lines = book.rules.caster, [line for number in numbers for line in book.held[number]["lines"]]
    return min(caster.cast_by(book.orders[line["order"]]) for line in lines) - caster.ahead_days * DAY


def _after(book, past, sequences, score):
    """What depends on the heat before: that of the first sequence is the caster's last."""
    caster, free, before = book.rules.caster, past.free, past.steel
    figures = {"sequences": 0, "billet_changes": 0, "transition_cost": 0}
    for own in sequences:
        first, name = own[0], f"the sequence of heat {own[0].number}"
        new_billet = before.billet not in (None, first.steel.billet)
        minutes = caster.billet_change_minutes if new_billet else caster.turnaround_minutes
        pause = 60 * (minutes + caster.transition(before.family, first.steel.family)["minutes"])
        # The score says whether the first one goes on in the caster's tundish, and that claim is then checked.
        goes_on = own is sequences[0] and past.taken and score["sequences"] == len(sequences) - 1
        if first.start < free:
            yield f"{name} starts before the caster is free"
        elif goes_on:
            if first.start >= free + pause or not _may_follow(caster, before, first.steel):
                yield f"{name} cannot go on in the caster's tundish"
        elif first.start < free + pause:
            yield f"{name} needs a pause of {pause // 60} minutes before it"
        yield from (f"{name} {words}" for words in _sequence(book, own, past.taken if goes_on else 0))
        steels = [before, *(row.steel for row in own)]
        figures["sequences"] += not goes_on
        figures["billet_changes"] += new_billet
        figures["transition_cost"] += sum(caster.transition(a.family, b.family)["cost"] for a, b in pairwise(steels))
        free, before = own[-1].end, own[-1].steel
    for name, figure in figures.items():
        if abs(score[name] - figure) > 1e-6:
            yield f"the score should have {figure} as {name}"


def _sequence(book, own, taken):
    caster, start, end = book.rules.caster, own[0].start, own[-1].end
    for one, other in pairwise(own):
        if one.end != other.start:
            yield "is not cast back to back"
        if not _may_follow(caster, one.steel, other.steel):
            yield f"has heat {other.number} after steel that it may not follow"
    if taken + len(own) > (
        caster.extra_machinability_tundish_heats if own[0].steel.machinable else caster.tundish_heats
    ):
        yield "outlasts its tundish"
    if any(max(start, begins) < min(end, ends) for begins, ends in book.caster.stops()):
        yield "runs into a stop"
    if taken:
        return  # It has its start behind it, and a crew finishes a sequence that runs late.
    if not _is_working(caster, start, end):
        yield "is outside working hours"
    if start < release(book, [row.number for row in own]):
        yield f"starts more than {caster.ahead_days} days before it is needed"


def _may_follow(caster, before, after):
    if (before.billet, before.machinable) != (after.billet, after.machinable):
        return False
    if before.family != after.family:
        return caster.transition(before.family, after.family)["same_tundish"]
    return bool(before.family) or all(low < high for low, high in common(before.limits, after.limits).values())


def _is_working(caster, start, end):
    today = datetime.fromtimestamp(start, ZoneInfo(caster.time_zone)).date()
    stretches = []
    for text in caster.hours:
        opens_day, opens, _, closes_day, closes = text.split()
        first, last = _WEEKDAYS.index(opens_day), _WEEKDAYS.index(closes_day)
        last += 7 * ((last, closes) <= (first, opens))
        for week in (-7, 0, 7):
            days = [today + timedelta(days=week + day - today.weekday()) for day in (first, last)]
            stretches.append((caster.second(f"{days[0]}T{opens}"), caster.second(f"{days[1]}T{closes}")))
    for opens, closes in sorted(stretches):
        if opens <= start < closes:
            start = closes
    return not caster.hours or start >= end
