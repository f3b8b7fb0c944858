"""The caster's rules once more, read off the wall clock hour by hour. `CasterRules` shares no code with heatplan's.

Working hours must open and close on the hour. Moments are seconds since 1970.
"""

from datetime import datetime, time, timedelta
from functools import cache
from itertools import groupby
from typing import NamedTuple

from heatplan.scheduling.chemistry import can_share_heat
from heatplan.scheduling.rules.score import score
from heatplan.scheduling.solve import solve

HOUR, DAY, WEEK = 3600, 86_400, timedelta(weeks=1)
ROUNDING = 1e-4


class Melt(NamedTuple):
    family: str | None
    billet: str | None
    members: frozenset
    seconds: int = 0
    lines: tuple = ()
    """Of each, its cast-by time and what a second of lateness costs."""

    @property
    def reactive(self):
        return any(member.extra_machinability for member in self.members)


class CasterRules:
    def __init__(self, problem):
        self.problem, self.caster = problem, problem.caster
        caster = problem.caster
        self.start, self.now = caster.start.timestamp(), (caster.now or caster.start).timestamp()
        self.stops = [(stop.start.timestamp(), stop.end.timestamp()) for stop in caster.stops]
        self.last = Melt(
            caster.last_family, caster.last_billet, frozenset(caster.tundish.members if caster.tundish else ())
        )
        self.last_end, self.needs_wash = cache(self.last_end), cache(self.needs_wash)
        self.life, self.ready, self.cost = cache(self.life), cache(self.ready), cache(self.cost)
        self.is_open, self.may_follow, self.earliest = cache(self.is_open), cache(self.may_follow), cache(self.earliest)

    def cast_by(self, order):
        midnight = datetime.combine(order.delivery_date + timedelta(1 - self.caster.lead_days), time())
        return (order.cast_by or midnight.replace(tzinfo=self.caster.zone)).timestamp()

    def melt(self, lines):
        """The heat of these pairs of order code and kilograms."""
        held = [(self.problem.orders[code], kg) for code, kg in lines]
        members, first = frozenset(order.prescription for order, _ in held), held[0][0]
        minutes = max(member.heat_minutes or self.caster.heat_minutes for member in members)
        price = float(self.problem.rules.late_cost) / 1000 / DAY
        dates = tuple((self.cast_by(order), price * float(order.priority) * kg) for order, kg in held)
        return Melt(first.prescription.family, first.billet, members, 60 * minutes, dates)

    def is_open(self, hour):
        clock = datetime.fromtimestamp(hour * HOUR, self.caster.zone)
        into_week = timedelta(days=clock.weekday(), hours=clock.hour)
        return not self.caster.hours or any((into_week - a) % WEEK < b - a for a, b in self.caster.hours)

    def is_stopped(self, start, end):
        return any(max(start, a) < min(end, b) for a, b in self.stops)

    def works(self, start, end):
        hours = range(int(start // HOUR), int(-(-end // HOUR)))
        return all(map(self.is_open, hours)) and not self.is_stopped(start, end)

    def earliest(self, start, seconds):
        """None if there is no room within five weeks, which is longer than the stops of any test."""
        give_up = start + 35 * DAY
        while start < give_up:
            if self.works(start, start + seconds):
                return start
            start = min([(start // HOUR + 1) * HOUR, *(end for _, end in self.stops if end > start)])
        return None

    def last_end(self, end, seconds):
        """The last moment up to this one at which so long a sequence could end."""
        while end > self.start and not self.works(end - seconds, end):
            end = max([(end - 1) // HOUR * HOUR, *(start for start, _ in self.stops if start < end)])
        return end

    def begun_lasts_until(self, end):
        overtime = (self.caster.tundish.overtime_until or self.caster.start).timestamp()
        return self.works(self.start, end) or (end <= overtime and not self.is_stopped(self.start, end))

    def life(self, melt):
        usual = self.caster.extra_machinability_tundish_heats if melt.reactive else self.caster.tundish_heats
        return min(member.tundish_heats or usual for member in melt.members)

    def needs_wash(self, before, after):
        rules = self.problem.rules
        # The heat before the plan is known only by what it has left behind.
        left = [melt.minima for melt in self.problem.shop.last_melts]
        if before.lines:
            left = [{e: low for e, (low, _) in member.windows.items()} for member in before.members]
        for element, share in rules.carry_over.items():
            inherited = share * max((minima.get(element, 0) for minima in left), default=0)
            own = [member.windows[element].high for member in after.members if element in member.windows]
            if inherited and inherited >= min(own, default=rules.sharing.residual(element)):
                return True
        return False

    def row(self, before, after):
        if before.family is None:
            return None
        rows = self.caster.transitions
        exact = rows.get((before.family, after.family))
        if before.family == after.family:
            return exact
        return exact or rows.get((before.family, "*")) or rows.get(("*", after.family))

    def may_follow(self, before, after):
        if before.billet != after.billet or before.reactive != after.reactive:
            return False
        if row := self.row(before, after):
            return row.same_tundish
        if before.family or after.family:
            return before.family == after.family
        return can_share_heat(before.members | after.members, self.problem.rules.sharing.in_a_tundish())

    def ready(self, free, before, sequence):
        """The first moment at which the sequence may start, working hours aside."""
        row, same_billet = self.row(before, sequence[0]), before.billet in (None, sequence[0].billet)
        minutes = self.caster.turnaround_minutes if same_billet else self.caster.billet_change_minutes
        needed = min(by for melt in sequence for by, _ in melt.lines)
        needed = self.last_end(needed, sum(melt.seconds for melt in sequence))
        return max(free + 60 * (minutes + (row.minutes if row else 0)), needed - self.caster.ahead_days * DAY, self.now)

    def cost(self, start, before, sequence):
        """Of the changes and the lateness, without the tundish."""
        total = 0.0
        for melt in sequence:
            row, start = self.row(before, melt), start + melt.seconds
            total += float(row.cost) if row else 0
            total += 0 if before.billet in (None, melt.billet) else float(self.problem.rules.billet_change_cost)
            total += lateness(melt, start) + float(self.problem.rules.wash_cost) * self.needs_wash(before, melt)
            before = melt
        return total

    def check(self, heats, slots):
        """Assert that the timetable is valid, and return what it adds to the objective."""
        free, before, total = self.start, self.last, 0.0
        runs = [list(run) for _, run in groupby(zip(heats, slots, strict=True), lambda pair: pair[1].sequence)]
        numbers = [run[0][1].sequence for run in runs]
        assert numbers in (list(range(len(runs))), list(range(1, len(runs) + 1))), "sequences are numbered in order"
        for number, run in zip(numbers, runs, strict=True):
            melts = tuple(self.melt(heat.lines) for heat, _ in run)
            start, end = run[0][1].start.timestamp(), run[-1][1].end.timestamp()
            if number:
                assert start >= self.ready(free, before, melts), f"sequence {number} starts too soon"
                assert self.works(start, end), f"sequence {number} is outside working hours"
                total += float(self.problem.rules.sequence_cost)
            else:
                assert self.caster.tundish and start == free and self.may_follow(before, melts[0]), "none has begun"
                assert self.begun_lasts_until(end), "the begun sequence goes on too long"
            taken = 0 if number else self.caster.tundish.heats
            life = min(map(self.life, melts if number else [before, *melts]))
            assert taken + len(melts) <= life, f"sequence {number} outlasts its tundish"
            assert all(map(self.may_follow, melts, melts[1:])), f"sequence {number} mixes what it may not"
            total += self.cost(start, before, melts)
            free, before = start, melts[-1]
            for melt, (_, slot) in zip(melts, run, strict=True):
                assert (slot.start.timestamp(), slot.end.timestamp()) == (free, free + melt.seconds), "back to back"
                free += melt.seconds
        return total


def lateness(melt, end):
    return sum(price * (end - by) for by, price in melt.lines if end > by)


def checked(problem, **options):
    """The plan, once its timetable has proved valid and rightly priced."""
    result = solve(problem, **options)
    cost = CasterRules(problem).check(result.heats, result.timetable)
    assert (
        abs(float(result.score.objective - score(problem, result.heats, (), result.draws).objective) - cost) < ROUNDING
    )
    assert result.lower_bound <= result.score.objective
    return result
