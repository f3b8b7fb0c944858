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
        self.now = 0
        """The time of the latest report."""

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
            if (s["unit"], s["start"]) in published and second(s["start"]) < self.now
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
