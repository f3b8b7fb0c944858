"""The simulated plant with two furnaces, a ladle furnace, a degasser, hoods and two casters."""

from datetime import UTC, datetime
from functools import partial

from tests.world import DATED_PLANT, DatedWorld

SHOP_PLANT = DATED_PLANT | {
    "stages": {
        "EAF": {"units": ["EAF-1", "EAF-2"], "minutes": 70},
        "LF": {"minutes": 35, "max_wait_minutes": 20},
        "VD": {"transfer_minutes": 5, "hours": ["Mon 04:00 - Sat 22:00"]},
        "hoods": {"units": ["H1", "H2", "H3"], "after_casting": True},
    },
    "casters": {"CC1": {}, "CC2": {"billets": ["140"], "heat_minutes": 80}},
}
_OWN_MINUTES = [(0.3, "VD", 25), (0.25, "hoods", 200), (0.15, "EAF-2", 0), (0.15, "EAF", 85), (0.15, "CC2", 70)]


def _moment(text):
    return datetime.fromisoformat(text).astimezone(UTC)


class ShopWorld(DatedWorld):
    """Its crews follow the last timetable that they heard of. They report most steps, and some are late."""

    def __init__(self, seed, **options):
        super().__init__(seed, **options)
        self._entered = set()
        self._rows = {}
        """The row that each started heat had then."""
        self._cooling = []
        """The hoods that cast heats have just taken."""

    def routine_event(self):
        is_stop = self.random.random() < (0.4 if self._breakdown else 0.1)
        return (not is_stop and self._work(routine=True)) or self._stop()

    def _prescription(self, code):
        published = super()._prescription(code)
        published["data"]["minutes"] = {name: n for share, name, n in _OWN_MINUTES if self.random.random() < share}
        return published

    def _next(self):
        # A heat has several reports here, so the crews get more turns.
        luck = self.random.random()
        return self._start() if luck < 0.2 else self._move() if luck < 0.205 else super()._next()

    def _start(self):
        # A crew that kept up with the orders would leave no sequences to plan.
        return self._work(routine=False) if len(self._waiting()) >= self.random.uniform(0, self._pool / 3) else None

    def _wait_for_charge(self, number, late):
        return False  # In its turn, a charge is the heat's first step.

    def _finish(self):
        return self._start()

    def _work(self, *, routine):
        while agenda := list(self._agenda()):
            if report := min(agenda, key=lambda task: task[0])[1](routine):
                return report
        return None

    def _agenda(self):
        yield from ((self._now, partial(self._cool, *hood)) for hood in self._cooling)
        yield from ((self._ends[sheet["number"]], partial(self._end, sheet)) for sheet in self._running)
        taken = {self._rows[sheet["number"]]["caster"] for sheet in self._running}
        if self._breakdown:
            taken |= {self._breakdown["unit"]} if self._breakdown["unit"] else SHOP_PLANT["casters"].keys()
        for row in (row for row in self.plan.get("timetable", ()) if row["number"] not in self._begun):
            steps = (
                s for s in row["steps"] if s["stage"] != "hoods" and (row["number"], s["stage"]) not in self._entered
            )
            if (step := next(steps, None)) and step["unit"] not in taken:
                yield _moment(step["start"]), partial(self._enter, row["number"], step)
            elif not step and row["caster"] not in taken:
                yield _moment(row["start"]), partial(self._pour, row)
            taken.add(row["caster"])

    def _arrive(self, planned, late):
        self._now = max(self._now, _moment(planned))
        if self.random.random() < late:
            self._now += self._minutes(1, 45)

    def _enter(self, number, step, _routine):
        self._entered.add((number, step["stage"]))
        if self.random.random() < 0.3:
            return None
        self._arrive(step["start"], late=0.15)
        unit = {"unit": step["unit"]} if self.random.random() < 0.8 else {}
        if step["stage"] == "EAF" and number not in self._charged and self.random.random() < 0.6:
            self._charged[number] = self._sheets[number][-1]
            report = self._report_charge(self._charged[number])
            return report | {"data": report["data"] | unit}
        return self._event("heat.entered", number=number, stage=step["stage"], at=self._now.isoformat(), **unit)

    def _pour(self, row, routine):
        self._arrive(row["start"], late=0 if routine else 0.1)
        number = row["number"]
        self._rows[number], self._ends[number] = row, self._now + (_moment(row["end"]) - _moment(row["start"]))
        started = self._begin(number, older=0 if routine else 0.2)
        # The plan may have changed since the crew heard of it.
        started["data"] |= {"at": self._now.isoformat(), "caster": row["caster"]}
        return started

    def _end(self, sheet, routine):
        self._running.remove(sheet)
        if routine:
            report = self._ended(self._event("heat.cast", number=sheet["number"], revision=sheet["revision"]), late=0.3)
        else:
            self._running.appendleft(sheet)
            report = super()._finish()
        if report["type"] == "heat.cast" and self.random.random() < 0.7:
            steps = self._rows[sheet["number"]]["steps"]
            self._cooling += [(sheet["number"], step["unit"]) for step in steps if step["stage"] == "hoods"]
        return report

    def _cool(self, number, unit, _routine):
        self._cooling.remove((number, unit))
        return self._event("heat.entered", number=number, stage="hoods", unit=unit, at=self._now.isoformat())

    def _stop_fields(self):
        return {"unit": self.random.choice(["EAF-1", "EAF-1", "EAF-2", "LF", "H1", "CC2", None])}

    def _move(self):
        if len(waiting := self._waiting()) < 2:
            return None
        number, after = self.random.sample(waiting, 2)
        place = {"after": after} if self.random.random() < 0.7 else {"after": None, "caster": "CC1"}
        return self._event("work-order.moved", number=number, **place)
