"""The casters' rules, for the timetable of one plan."""

from collections import Counter
from decimal import Decimal
from itertools import groupby, pairwise, product
from typing import NamedTuple

from tests.checker.caster import Steel
from tests.checker.chemistry import common
from tests.checker.floor import caster_of, on
from tests.checker.hours import DAY, is_working, stretches
from tests.checker.rules import exact, kg


class Reading(NamedTuple):
    """One caster's heats, after one of the pasts that it may have."""

    caster: str
    goes_on: bool
    breaches: list
    figures: Counter


class Row(NamedTuple):
    number: str
    sequence: int
    start: int
    end: int
    steel: Steel
    is_firm: bool
    """It keeps its turn, however long before it is needed."""


class Late(NamedTuple):
    kg: int
    tonne_days: Decimal
    priority: Decimal


def breaches(book, plan):
    if [row["number"] for row in plan["timetable"]] != plan["casting_order"]:
        yield "the timetable does not list the casting order"
        return
    starts = [book.rules.caster.second(row["start"]) for row in plan["timetable"]]
    if starts != sorted(starts):
        yield "the timetable is not in order of start"
    if unknown := set(map(caster_of, plan["timetable"])) - book.floor.casters.keys():
        yield f"there is no caster {min(unknown)}"
        return
    sequences = {}
    for caster in book.rules.all_casters:
        rows = _rows(book, caster, plan)
        sequences[caster.name] = [list(own) for _, own in groupby(rows, lambda row: row.sequence)]
        for row in rows:
            if row.end - row.start != row.steel.seconds:
                yield f"heat {row.number} should take {row.steel.seconds // 60} minutes"
            if caster.billets and row.steel.billet not in caster.billets:
                yield f"heat {row.number} is on a caster that does not take its billet"
    if sum(map(len, sequences.values())) != len({row["sequence"] for row in plan["timetable"]}):
        yield "a sequence is cast in two pieces"
    late = list(late_lines(book, plan))
    if kg(plan["score"]["late_t"]) != sum(line.kg for line in late):
        yield f"the score should have {sum(line.kg for line in late)} kg late"
    if abs(exact(plan["score"]["late_tonne_days"]) - sum(line.tonne_days for line in late)) > 1e-5:
        yield f"the score should have {sum(line.tonne_days for line in late):.6f} late tonne-days"
    yield from _after_the_pasts(book, sequences, plan["score"])


def late_lines(book, plan):
    for row in plan["timetable"]:
        for line in book.held.get(row["number"], {"lines": ()})["lines"]:
            order = book.orders[line["order"]]
            if (seconds := book.rules.caster.second(row["end"]) - book.rules.caster.cast_by(order)) > 0:
                priority = exact(1 if order.get("priority") is None else order["priority"])
                yield Late(kg(line["quantity_t"]), exact(line["quantity_t"]) * seconds / DAY, priority)


def _rows(book, caster, plan):
    rows = []
    for row in on(caster.name, plan["timetable"]):
        times, steel = map(caster.second, (row["start"], row["end"])), book.steel(book.held[row["number"]], caster)
        rows.append(Row(row["number"], row["sequence"], *times, steel, row["number"] in book.shift.may_be_firm))
    return rows


def release(book, caster, numbers, open_lasts=float("inf")):
    """When these heats may open a sequence. That counts from the last time at which they could end and not be late."""
    sheets = [book.held[number] for number in numbers]
    needed = min((caster.cast_by(book.orders[x["order"]]) for sheet in sheets for x in sheet["lines"]), default=0)
    seconds, since = sum(book.steel(sheet, caster).seconds for sheet in sheets), book.floor.start
    working = stretches(caster, caster.hours, book.floor.caster_stops(caster, open_lasts), since, max(since, needed))
    return max((end for start, end in working if end - start >= seconds), default=since) - caster.ahead_days * DAY


def _after_the_pasts(book, sequences, score):
    """The score says how many sequences go on in a caster's tundish, and that claim is then checked."""
    readings = [
        [
            _after(book, reports.caster, past, sequences[name], goes_on)
            for past in reports.pasts(book)
            for goes_on in {False, bool(past.taken and sequences[name])}
        ]
        for name, reports in book.floor.casters.items()
    ]
    claimed = sum(map(len, sequences.values())) - score["sequences"]
    as_claimed = [own for own in product(*readings) if sum(reading.goes_on for reading in own) == claimed]
    as_fresh = [own for own in product(*readings) if not any(reading.goes_on for reading in own)]
    best = min(as_claimed or as_fresh, key=lambda own: len([*_together(own, score)]))
    book.since.found_going_on = {reading.caster for reading in best if reading.goes_on}
    return _together(best, score)


def _together(readings, score):
    yield from (words for reading in readings for words in reading.breaches)
    for name in ("sequences", "billet_changes", "transition_cost"):
        if abs(score[name] - (figure := sum(reading.figures[name] for reading in readings))) > 1e-6:
            yield f"the score should have {figure} as {name}"


def _after(book, caster, past, sequences, first_goes_on):
    """What depends on the heat before: that of the first sequence is the caster's last."""
    free, before, found, figures = past.free, past.steel, [], Counter()
    for own in sequences:
        first, name = own[0], f"the sequence of heat {own[0].number}"
        new_billet = before.billet not in (None, first.steel.billet)
        minutes = caster.billet_change_minutes if new_billet else caster.turnaround_minutes
        pause = 60 * (minutes + caster.transition(before.family, first.steel.family)["minutes"])
        goes_on = first_goes_on and own is sequences[0]
        if first.start < free:
            found.append(f"{name} starts before the caster is free")
        elif goes_on:
            if first.start >= free + pause or not _may_follow(caster, before, first.steel):
                found.append(f"{name} cannot go on in the caster's tundish")
        elif first.start < free + pause:
            found.append(f"{name} needs a pause of {pause // 60} minutes before it")
        found += [f"{name} {words}" for words in _sequence(book, caster, own, past.taken if goes_on else 0)]
        lives = [caster.life(steel) for steel in (*[before] * goes_on, *(row.steel for row in own))]
        found += [f"{name} outlasts its tundish"] * (past.taken * goes_on + len(own) > min(lives))
        steels = [before, *(row.steel for row in own)]
        figures["sequences"] += not goes_on
        figures["billet_changes"] += new_billet
        figures["transition_cost"] += sum(caster.transition(a.family, b.family)["cost"] for a, b in pairwise(steels))
        free, before = own[-1].end, own[-1].steel
    return Reading(caster.name, first_goes_on, found, figures)


def _sequence(book, caster, own, taken):
    start, end = own[0].start, own[-1].end
    for one, other in pairwise(own):
        if one.end != other.start:
            yield "is not cast back to back"
        if not _may_follow(caster, one.steel, other.steel):
            yield f"has heat {other.number} after steel that it may not follow"
    if any(max(start, begins) < min(end, ends) for begins, ends in book.floor.caster_stops(caster)):
        yield "runs into a stop"
    if taken:
        return  # It has its start behind it, and a crew finishes a sequence that runs late.
    if not is_working(caster, caster.hours, start, end):
        yield "is outside working hours"
    if not any(row.is_firm for row in own) and start < release(book, caster, [row.number for row in own]):
        yield f"starts more than {caster.ahead_days} days before it is needed"


def _may_follow(caster, before, after):
    if (before.billet, before.machinable) != (after.billet, after.machinable):
        return False
    if before.family != after.family:
        return caster.transition(before.family, after.family)["same_tundish"]
    return bool(before.family) or all(low < high for low, high in common(before.limits, after.limits).values())
