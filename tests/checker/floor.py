"""What the whole shop has reported: each caster's heats, the stages that heats have entered, and the stops."""

from collections import defaultdict
from typing import NamedTuple

from tests.checker.caster import Reports


class Entry(NamedTuple):
    unit: str | None
    at: int
    seconds: int


class Floor:
    def __init__(self, rules):
        self._rules, self._stops = rules, {}
        self.casters = {caster.name: Reports(caster) for caster in rules.all_casters}
        self.entered = defaultdict(dict)
        """By the heat's number and the stage."""
        self.rows = {}
        """Each heat's, as it was last published."""
        self.second = rules.caster and rules.caster.second
        self.follows_the_clock = bool(rules.caster and not rules.caster.start)
        self.start = self.second(rules.caster.start) if rules.caster and rules.caster.start else 0
        """From when the casters are free. On the clock, that is the time of the first timetable."""
        self.has_begun = self.follows_the_clock
        """With a start, the shop's day begins with its first report."""
        self.latest, self._sure = self.start, 0
        """The time of the latest report, or of the clock."""

    @property
    def now(self):
        """The same, without a report that another heat on its caster has overtaken."""
        last = (min((h.end if h.ended else h.start for h in own.last), default=0) for own in self.casters.values())
        return self._sure if self.follows_the_clock else max([self._sure, *last]) or self.start

    def tell_time(self, event):
        """By a report, or on the clock by a plan."""
        if self.follows_the_clock == (event["type"] == "plan.published"):
            at = self._rules.caster.time_of(event)
            self.latest, self.has_begun = max(self.latest, at), True
            if event["type"] in ("plan.published", "heat.charged", "heat.entered"):
                self._sure = max(self._sure, at)
            if self.follows_the_clock and not self.rows:
                self.start = at

    def published(self, plan):
        self.rows |= {row["number"]: row for row in plan["timetable"]}

    def reports_on(self, data):
        """Those of the caster that a heat's report is about."""
        known = (name for name, reports in self.casters.items() if reports.knows(data["number"]))
        return self.casters[next(known, data.get("caster") or caster_of(self.rows[data["number"]]))]

    def enter(self, event, members):
        data = event["data"]
        stage = next(stage for stage in self._rules.stages if stage.name == data["stage"])
        entry = Entry(data.get("unit"), self._rules.caster.time_of(event), stage.seconds(data.get("unit"), members))
        self.entered[data["number"]][stage.name] = entry

    def charge(self, event, members):
        """A charge is the entry into the heat's first stage."""
        data = event["data"]
        route = (s for s in self._rules.stages if any(s.seconds(unit, members) for unit in s.all_units))
        if (stage := next(route, None)) and not stage.after_casting and stage.name not in self.entered[data["number"]]:
            self.enter(event | {"data": data | {"stage": stage.name}}, members)

    def has_entered(self, number):
        return any(stage.name in self.entered[number] for stage in self._rules.stages if not stage.after_casting)

    def steps_before_casting(self, row):
        before = [stage.name for stage in self._rules.stages if not stage.after_casting]
        return [step for step in row.get("steps", ()) if step["stage"] in before]

    def is_in_doubt(self, number, step):
        """Whether a stop, or another heat that is reported there, speaks against a step that was due."""
        start, end = self.second(step["start"]), self.second(step["end"])
        others = (own.get(step["stage"]) for other, own in self.entered.items() if other != number)
        taken = [(e.at, e.at + e.seconds) for e in others if e and e.unit in (None, step["unit"])]
        stops = self._spans((), (step["unit"],), float("inf"))
        return any(a < end and start < b for a, b in taken) or any(a <= start < b for a, b in stops)

    def is_stopped(self, row):
        """Whether a unit has stopped with the heat in it."""
        return any(
            self.second(step["start"]) < begins < self.second(step["end"])
            for step in self.steps_before_casting(row)
            for begins, _ in self._spans((), (step["unit"],), 1)
        )

    def standing(self, row):
        """The stages that a heat has begun: it was reported there or further on, or its published step was due."""
        if not self._rules.stages:
            return []
        second, entered = self._rules.caster.second, self.entered[row["number"]]
        published = [(s["unit"], s["start"]) for s in self.rows.get(row["number"], {}).get("steps", ())]
        before = [stage.name for stage in self._rules.stages if not stage.after_casting]
        due = {
            s["stage"]
            for s in row.get("steps", ())
            if (s["unit"], s["start"]) in published and second(s["start"]) < self.latest
        }
        return before[: max((at for at, stage in enumerate(before, 1) if stage in entered or stage in due), default=0)]

    def stopped(self, data):
        if data["revision"] > self._stops.get(data["stop"], {"revision": -1})["revision"]:
            self._stops[data["stop"]] = data

    def caster_stops(self, caster, open_lasts=1):
        """Of one without an end, only its beginning is sure."""
        return self._spans(caster.stops, (None, caster.name), open_lasts)

    def unit_stops(self, stage, unit):
        return self._spans(stage.stops, (unit,), 1)

    def _spans(self, in_settings, units, open_lasts):
        second = self._rules.caster.second
        stops = [*in_settings, *(stop for stop in self._stops.values() if stop.get("unit") in units)]
        return [(second(s["from"]), second(s["to"]) if s.get("to") else second(s["from"]) + open_lasts) for s in stops]

    def is_at_rest(self, reports):
        """Whether every heat and stop that bears on that caster's next heat has a known end."""
        return all(heat.ended for heat in reports.last) and all(stop.get("to") for stop in self._stops.values())


def caster_of(row):
    return row.get("caster", "caster")


def on(caster, rows):
    return [row for row in rows if caster_of(row) == caster]
