"""A simulated ERP, planner and caster. Seeded, and as untidy as real ones: they repeat, reorder and garble."""

import json
import random
from collections import deque
from datetime import UTC, date, datetime, timedelta

from tests.running import event

_GARBLES = [
    lambda value: value[: len(value) // 2],
    lambda value: value.replace(b'"revision": ', b'"revision": -1'),
    lambda value: value.replace(b'"data": {', b'"data": {"order": "\\u0000", "x": NaN, '),
    lambda value: b"\xff\x00" + value,
    lambda value: value.replace(b'"1.0"', b'"0.1"'),
]

_ALLOYS = [
    {"Cr": {"customer_min": 0.9, "customer_max": 1.2}},
    {"Cr": {"customer_min": 0.8, "internal_min": 1.0, "aim": 1.1, "customer_max": 1.3}},
    {"Cr": {"customer_min": 0.2, "customer_max": 0.4, "internal_max": 0.3}},
    {"Pb": {"customer_min": 0.02, "customer_max": 0.3}},
    {"Pb": {"customer_max": 0.05}, "S": {"internal_max": 0.035}},
]

START = datetime(2009, 10, 19, 4, tzinfo=UTC)
_NOTICE = timedelta(hours=2)
# Sections of settings that suit this world. The clocks change on its first Sunday.
UNDATED_PLANT = {"planning": {"deadline": "2009-10-31", "narrowest_window": {"C": 0.02}}}
DATED_PLANT = {
    "planning": UNDATED_PLANT["planning"] | {"shortfall_cost": 0.5, "frozen_heats": 2},
    "plant": {"time_zone": "Europe/Ljubljana"},
    "caster": {
        "start": START.isoformat(),
        "hours": ["Mon 06:00 - Wed 22:00", "Thu 06:00 - Sun 14:00"],
        "stops": [{"from": "2009-10-20T06:00:00", "to": "2009-10-20T14:00:00"}],
        "lead_days": 1,
        "transitions": [
            {"from": "700", "to": "701", "same_tundish": True, "cost": 5},
            {"from": "701", "to": "703", "minutes": 66, "cost": 53},
            {"from": "702", "to": "*", "minutes": 30},
            {"from": "*", "to": "703", "cost": 2},
        ],
    },
}


class World:
    def __init__(self, seed, *, families=4, pool=120, alloys=False):
        """With `alloys`, some prescriptions list elements that are residuals to the others."""
        self._alloys = alloys
        self.random = random.Random(seed)
        self.orders = {}
        """The ERP's own truth: the last event of each order."""
        self._codes = [f"{700 + family}.{member}" for family in range(families) for member in range(4)]
        self._revisions = dict.fromkeys(self._codes, 0)
        self._pool, self._open, self._count = pool, [], 0
        self._delayed = deque()
        self._sheets, self._casting_order = {}, []
        self.plan = {}
        """The last one that it has heard of."""
        self._begun, self._running = set(), deque()
        self._charged = {}
        """The sheet that the furnace took, for each heat that is yet to start. It does not report them all."""
        self._cancelled = deque(maxlen=3)
        self._sequence, self._now = 0, START

    @property
    def now(self):
        """Whoever runs a plant with a deadline that rolls must give the daemon this as the time of day."""
        return self._now

    def hear(self, output):
        """The caster reads the work orders."""
        for heard in output:
            if int(heard["sequence"]) <= self._sequence:
                continue
            assert int(heard["sequence"]) == self._sequence + 1, f"the output has a gap after {self._sequence}"
            self._sequence, data = int(heard["sequence"]), heard["data"]
            if heard["type"] == "plan.published":
                self.plan, self._casting_order = data, data["casting_order"]
            elif heard["type"] == "work-order.cancelled":
                self._cancelled.append(data["number"])
            else:
                self._sheets.setdefault(data["number"], []).append(data)

    def opening(self):
        return [self._prescription(code) for code in self._codes]

    def events(self, count):
        """Dicts, and bytes for garbled ones. Some are held back for a later call, or for `stragglers`."""
        sent = []
        while len(sent) < count:
            if (next_event := self._next()) is None:
                continue
            luck = self.random.random()
            if luck < 0.08:
                self._delayed.append(next_event)
                continue
            sent.append(next_event)
            if luck < 0.13:
                self._delayed.append(next_event)
            elif luck < 0.15:
                sent.append(self.random.choice(_GARBLES)(json.dumps(next_event | {"id": self._id()}).encode()))
            if self._delayed and self.random.random() < 0.14:
                sent.append(self._delayed.popleft())
        return sent

    def stragglers(self):
        return [self._delayed.popleft() for _ in range(len(self._delayed))]

    def _id(self):
        self._count += 1
        return f"w{self._count}"

    def _event(self, type, **data):
        return event(type, id=self._id(), source="world", **data)

    def _next(self):
        makers = [self._order, self._start, self._finish, self._change_prescription, self._steer]
        return self.random.choices([*makers, self._charge, self._upset], [74, 8, 9, 1, 2, 6, 4])[0]()

    def _upset(self):
        """The ERP changes an order or a prescription of one of the next heats."""
        if not (lines := [line for number in self._waiting()[:4] for line in self._sheets[number][-1]["lines"]]):
            return None
        line = self.random.choice(lines)
        if self.random.random() < 0.15 and line["prescription"] in self._revisions:
            return self._prescription(line["prescription"])
        return self._order(line["order"]) if line["order"] in self._open else None

    def _order(self, code=None):
        chance = self.random
        if code is None and len(self._open) < self._pool * chance.uniform(0.3, 1.3):
            self._open.append(code := f"O{self._id()}")
            fields, revision, type = {}, 1, "order.placed"
        else:
            code = code or chance.choice(self._open)
            last = self.orders[code]["data"]
            fields, revision, type = dict(last), last["revision"] + 1, "order.changed"
        if revision > 1 and chance.random() < 0.25:
            self._open.remove(code)
            self.orders[code] = self._event("order.cancelled", order=code, revision=revision)
            return self.orders[code]
        drawn = self._order_fields()
        fields |= {name: value for name, value in drawn.items() if name not in fields or chance.random() < 0.4}
        self.orders[code] = self._event(type, **fields | {"order": code, "revision": revision})
        return self.orders[code]

    def _order_fields(self):
        return {
            "prescription": self.random.choice(self._codes),
            "quantity_t": round(min(300, self.random.lognormvariate(2.1, 1.1)) + 0.001, 3),
            "delivery_date": str(self._today() + timedelta(days=1 + self.random.randrange(25))),
        }

    def _today(self):
        return START.date()

    def _prescription(self, code):
        self._revisions[code] += 1
        low = self.random.randrange(40, 48)
        carbon = {"customer_min": low / 100, "customer_max": (low + self.random.randrange(3, 9)) / 100}
        details = {"family": code[:3], "extra_machinability": self.random.random() < 0.2, "elements": {"C": carbon}}
        if self._alloys and self.random.random() < 0.5:
            details["elements"] |= self.random.choice(_ALLOYS)
        return self._event("prescription.published", code=code, revision=self._revisions[code], **details)

    def _change_prescription(self):
        code = self.random.choice(self._codes)
        if self.random.random() < 0.8:
            return self._prescription(code)
        self._revisions[code] += 1
        return self._event("prescription.withdrawn", code=code, revision=self._revisions[code])

    def _charge(self):
        """Mostly the next heat, but also one out of turn, one that was just cancelled, or one a second time."""
        chance, waiting = self.random, self._waiting()
        if self._charged and chance.random() < 0.1:
            return self._report_charge(chance.choice(list(self._charged.values())))
        cold, luck = [number for number in waiting if number not in self._charged], chance.random()
        if not cold or len(waiting) - len(cold) > 2:
            return None
        gone = [number for number in self._cancelled if number not in self._begun and number not in self._charged]
        number = chance.choice(gone) if gone and luck < 0.07 else chance.choice(cold[:6]) if luck < 0.15 else cold[0]
        if luck >= 0.15 and not self._wait_for_charge(number, late=0.2):
            return None
        self._charged[number] = sheet = chance.choice(self._sheets[number][-2 if chance.random() < 0.3 else -1 :])
        return self._report_charge(sheet) if chance.random() < 0.85 else None

    def _wait_for_charge(self, number, late):
        """Whether that heat's time has come."""
        return True

    def _report_charge(self, sheet):
        return self._event("heat.charged", number=sheet["number"], revision=sheet["revision"])

    def _start(self):
        waiting = self._waiting()
        return self._begin(waiting[0]) if waiting else None

    def _waiting(self):
        return [number for number in self._casting_order if number not in self._begun]

    def _begin(self, number, older=0.2):
        self._begun.add(number)
        sheets, charged = self._sheets[number], self._charged.pop(number, None)
        sheets = [
            s for s in sheets if not charged or all(s[key] == charged[key] for key in ("limits", "weight_t", "billet"))
        ]
        # Now and then the crew works from an older printout.
        sheet = self.random.choice(sheets[-2 if self.random.random() < older else -1 :])
        self._running.append(sheet)
        # Mostly the ERP leaves an order alone once its steel is being made.
        settled = {line["order"] for line in sheet["lines"] if self.random.random() < 0.9}
        self._open = [code for code in self._open if code not in settled]
        return self._event("heat.started", number=sheet["number"], revision=sheet["revision"])

    def _finish(self):
        if not self._running:
            return None
        sheet, luck = self._running.popleft(), self.random.random()
        if luck < 0.1:
            return self._event("heat.aborted", number=sheet["number"])
        report = {}
        if luck < 0.3:
            report["weight_t"] = round(sheet["weight_t"] - self.random.uniform(0, 12), 3)
        if 0.2 < luck < 0.4:
            report["analysis"] = {"C": round(sheet["limits"]["C"]["max"] + 0.005, 3)}
        return self._event("heat.cast", number=sheet["number"], revision=sheet["revision"], **report)

    def _steer(self):
        if self.random.random() < 0.2 or not self._casting_order:
            return self._event("deadline.set", deadline=self.random.choice([None, "2009-10-27", "2009-11-04"]))
        type = self.random.choice(["work-order.locked", "work-order.unlocked"])
        return self._event(type, number=self.random.choice(self._casting_order))


class DatedWorld(World):
    """For a caster that is free from START. Only the crew's work moves its clock, and the ERP's dates follow that."""

    def __init__(self, seed, **options):
        super().__init__(seed, **options)
        self._ends = {}
        """When each running heat should end."""
        self._stops, self._breakdown = 0, None
        self._deadline = START.date() + timedelta(days=12)

    def routine_event(self):
        """A report that by itself must revise no work order: an on-plan charge or start, an end, or a stop."""
        if self._breakdown or self.random.random() < 0.2 or not (self._running or self._waiting()):
            return self._stop()
        cold = next((number for number in self._waiting() if number not in self._charged), None)
        if cold and self.random.random() < 0.7 and self._wait_for_charge(cold, late=0):
            self._charged[cold] = self._sheets[cold][-1]
            return self._report_charge(self._charged[cold])
        if not self._running:
            return self._begin_at(self._waiting()[0], late=0, older=0)
        sheet = self._running.popleft()
        return self._ended(self._event("heat.cast", number=sheet["number"], revision=sheet["revision"]), late=0.5)

    def _today(self):
        return self._now.date()

    def _minutes(self, least, most):
        return timedelta(minutes=self.random.randint(least, most))

    def _next(self):
        if self._deadline and self._deadline < self._today() + timedelta(days=6):
            return self._move_deadline()
        return self._stop() if self.random.random() < (0.1 if self._breakdown else 0.005) else super()._next()

    def _order_fields(self):
        chance = self.random
        cast_by = self._now + self._minutes(-600, 15_000)
        fields = super()._order_fields()
        return fields | {
            "quantity_t": round(fields["quantity_t"] * chance.choice([1, 1, 4]), 3),
            "billet": chance.choices(["180", "140", None], [70, 27, 3])[0],
            "cast_by": cast_by.isoformat() if chance.random() < 0.15 else None,
            "priority": chance.choices([None, 0, 0.5, 3], [80, 5, 5, 10])[0],
        }

    def _prescription(self, code):
        published = super()._prescription(code)
        if self.random.random() < 0.3:
            published["data"]["heat_minutes"] = self.random.randint(45, 95)
        return published

    def _planned(self, number, edge):
        row = next(row for row in self.plan["timetable"] if row["number"] == number)
        return datetime.fromisoformat(row[edge]).astimezone(UTC)

    def _wait_for_charge(self, number, late):
        due = self._planned(number, "start") - _NOTICE
        if self._breakdown or due > min(self._ends.values(), default=self._planned(self._waiting()[0], "start")):
            return False
        self._now = max(self._now, due) + self._minutes(1, 50) * (self.random.random() < late)
        return True

    def _report_charge(self, sheet):
        report = super()._report_charge(sheet)
        report["data"]["at"] = self._now.isoformat()
        return report

    def _start(self):
        # A start may overtake the report of the heat before it, but seldom.
        if self._breakdown or not (waiting := self._waiting()) or (self._running and self.random.random() < 0.9):
            return None
        # A crew that kept up with the orders would leave no sequences to plan.
        if len(waiting) < self.random.uniform(0, self._pool / 3):
            return None
        number = self.random.choice(waiting[:6]) if self.random.random() < 0.1 else waiting[0]
        return self._begin_at(number, late=0.15, older=0.2)

    def _begin_at(self, number, late, older):
        start, end = self._planned(number, "start"), self._planned(number, "end")
        if number == self._waiting()[0]:
            self._now = max(self._now, start)
        if self.random.random() < late:
            self._now += self._minutes(1, 90)
        self._ends[number] = self._now + (end - start)
        started = self._begin(number, older)
        started["data"]["at"] = self._now.isoformat()
        return started

    def _finish(self):
        report = super()._finish()
        return report and self._ended(report, late=0.2)

    def _ended(self, report, late):
        end = self._ends.pop(report["data"]["number"])
        if self.random.random() < late:
            end += self._minutes(-10, 50)
        self._now = max(self._now, end)
        # An abort has no `at`, and any report may leave its time to the envelope.
        if report["type"] == "heat.aborted" or self.random.random() < 0.1:
            return report | {"time": end.isoformat()}
        report["data"]["at"] = end.isoformat()
        return report

    def _stop(self):
        """A breakdown, whose end comes with a second revision, or maintenance in the next days."""
        if self._breakdown:
            stop, self._breakdown = self._breakdown, None
            self._now += self._minutes(10, 300)
            return self._event("caster.stopped", **stop | {"revision": 2, "to": self._now.isoformat()})
        self._stops += 1
        planned = self.random.random() < 0.4
        start = self._now + (self._minutes(30, 4000) if planned else timedelta())
        stop = {"stop": f"S{self._stops}", "revision": 1, "from": start.isoformat()} | self._stop_fields()
        if planned or self.random.random() < 0.5:
            stop["to"] = (start + self._minutes(20, 400)).isoformat()
        self._breakdown = None if planned else stop
        return self._event("caster.stopped", **stop)

    def _stop_fields(self):
        return {}

    def _steer(self):
        steered = super()._steer()
        # Now and then it returns to the setting, which may by now be long past.
        return self._move_deadline() if steered["data"].get("deadline") else self._note_deadline(steered)

    def _move_deadline(self):
        deadline = self._today() + timedelta(days=self.random.randint(8, 16))
        return self._note_deadline(self._event("deadline.set", deadline=str(deadline)))

    def _note_deadline(self, steered):
        if steered["type"] == "deadline.set":
            self._deadline = date.fromisoformat(steered["data"]["deadline"] or "2009-10-31")
        return steered
