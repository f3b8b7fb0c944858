"""A simulated ERP, planner and caster. Seeded, and as untidy as real ones: they repeat, reorder and garble."""

import json
import random
from collections import deque
from datetime import date, timedelta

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
        self._begun, self._running = set(), deque()
        self._sequence = 0

    def hear(self, output):
        """The caster reads the work orders."""
        for heard in output:
            if int(heard["sequence"]) <= self._sequence:
                continue
            assert int(heard["sequence"]) == self._sequence + 1, f"the output has a gap after {self._sequence}"
            self._sequence, data = int(heard["sequence"]), heard["data"]
            if heard["type"] == "plan.published":
                self._casting_order = data["casting_order"]
            elif heard["type"] != "work-order.cancelled":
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
        return self.random.choices(makers, [80, 8, 9, 1, 2])[0]()

    def _order(self):
        chance = self.random
        if len(self._open) < self._pool * chance.uniform(0.3, 1.3):
            self._open.append(code := f"O{self._id()}")
            fields, revision, type = {}, 1, "order.placed"
        else:
            code = chance.choice(self._open)
            last = self.orders[code]["data"]
            fields, revision, type = dict(last), last["revision"] + 1, "order.changed"
        if revision > 1 and chance.random() < 0.25:
            self._open.remove(code)
            self.orders[code] = self._event("order.cancelled", order=code, revision=revision)
            return self.orders[code]
        drawn = {
            "prescription": chance.choice(self._codes),
            "quantity_t": round(min(300, chance.lognormvariate(2.1, 1.1)) + 0.001, 3),
            "delivery_date": str(date(2009, 10, 20) + timedelta(days=chance.randrange(25))),
        }
        fields |= {name: value for name, value in drawn.items() if name not in fields or chance.random() < 0.4}
        self.orders[code] = self._event(type, **fields | {"order": code, "revision": revision})
        return self.orders[code]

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

    def _start(self):
        waiting = [number for number in self._casting_order if number not in self._begun]
        if not waiting:
            return None
        self._begun.add(waiting[0])
        # Now and then the crew works from an older printout.
        sheet = self.random.choice(self._sheets[waiting[0]][-2 if self.random.random() < 0.2 else -1 :])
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
