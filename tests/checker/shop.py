"""The melt shop's rules, for the steps of one plan."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from tests.checker.hours import is_working


class Step(NamedTuple):
    number: str
    stage: object
    unit: str
    start: int
    end: int
    stands: bool = False
    """It has begun, so it is no choice of the plan's."""

    def __str__(self):
        return f"heat {self.number} on {self.unit}"


def breaches(book, plan):
    routes = {}
    for row in plan["timetable"]:
        behind = book.floor.standing(row)
        expected = [name for name in route(book.rules, book.members(book.held[row["number"]])) if name not in behind]
        if [step["stage"] for step in row.get("steps", ()) if step["stage"] not in behind] != expected:
            yield f"heat {row['number']} should pass {', '.join(expected) or 'no further stage'}"
            return
        routes[row["number"]] = list(_steps(book, row))
    by_unit = defaultdict(list)
    for step in [*(step for own in routes.values() for step in own), *_under_hoods(book)]:
        by_unit[step.unit].append(step)
    for own in by_unit.values():
        for one, other in combinations(own, 2):
            if max(one.start, other.start) < min(one.end, other.end) and not (one.stands and other.stands):
                yield f"{one} meets heat {other.number} there"
    for row in plan["timetable"]:
        for step in routes[row["number"]]:
            yield from (f"{step} {words}" for words in _alone(book, step))
        yield from _in_turn(book, row, routes[row["number"]], by_unit)


def route(rules, members):
    return [stage.name for stage in rules.stages if any(stage.seconds(unit, members) for unit in stage.all_units)]


def _steps(book, row):
    second, number = book.rules.caster.second, row["number"]
    stages = {stage.name: stage for stage in book.rules.stages}
    for step in row.get("steps", ()):
        stands = step["stage"] in book.floor.standing(row)
        yield Step(number, stages[step["stage"]], step["unit"], second(step["start"]), second(step["end"]), stands)


def _under_hoods(book):
    """Of heats that the caster has reported as cast. Which unit each took is sure only if the shop has said so."""
    for stage in book.rules.stages:
        for number in book.begun if stage.after_casting else ():
            if (entry := book.floor.entered[number].get(stage.name)) and entry.unit:
                yield Step(number, stage, entry.unit, entry.at, entry.at + entry.seconds, stands=True)


def _alone(book, step):
    stage, caster = step.stage, book.rules.caster
    if step.stands:
        entry = book.floor.entered[step.number].get(stage.name)
        book.seen["steps that were reported"] += bool(entry)
        is_undone = entry and any(other.at <= entry.at for other in _later_entries(book, step))
        if entry and not is_undone and (step.start != entry.at or entry.unit not in (None, step.unit)):
            yield "is not as the shop reported it"
        return
    seconds = stage.seconds(step.unit, book.members(book.held[step.number]))
    if step.unit not in stage.all_units or not seconds:
        yield "is on a unit that cannot take it"
    elif step.end - step.start != seconds:
        yield f"should take {seconds // 60} minutes"
    if step.start < book.floor.start:
        yield "begins before the start"
    if not is_working(caster, stage.hours, step.start, step.end):
        yield "is outside working hours"
    elif not is_working(caster, stage.hours, step.start, step.end, book.floor.unit_stops(stage, step.unit)):
        yield "runs into a stop"


def _later_entries(book, step):
    later = book.rules.stages[book.rules.stages.index(step.stage) + 1 :]
    return filter(None, (book.floor.entered[step.number].get(stage.name) for stage in later))


def _in_turn(book, row, steps, by_unit):
    second = book.rules.caster.second
    before = [step for step in steps if not step.stage.after_casting]
    could_be_later = True
    for step, following in zip(before, [*(step.start for step in before[1:]), second(row["start"])], strict=False):
        wait, longest = following - step.end - 60 * step.stage.transfer_minutes, 60 * step.stage.max_wait_minutes
        could_be_later = could_be_later and not step.stands and _has_room_behind(book, step, by_unit[step.unit])
        if wait < 0 and not all(each.stands for each in before if each.start == following or each is step):
            yield f"{step} leaves no time for the transfer"
        elif wait < 0 and step is before[-1]:
            yield f"{step} is cast before its ladle can be there"
        elif wait > longest and not step.stands:
            yield f"{step} leaves its ladle waiting too long"
        elif wait > 0 and could_be_later:
            yield f"{step} leaves its ladle waiting for nothing"
        # A step holds the next one back only once the ladle between them has waited all it may.
        could_be_later = could_be_later or wait < longest or step.stands
    for step in steps:
        if step.stage.after_casting and not step.stands and step.start != second(row["end"]):
            yield f"{step} does not begin as its casting ends"


def _has_room_behind(book, step, others):
    stops = [*book.floor.unit_stops(step.stage, step.unit), *((other.start, other.end) for other in others)]
    return is_working(book.rules.caster, step.stage.hours, step.end, step.end + 1, stops)
