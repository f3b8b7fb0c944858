"""The simulated plant with a billet yard, a deadline that rolls with its days, and a planner who overrules the plan."""

from datetime import timedelta

from tests.world import DATED_PLANT, DatedWorld

YARD_PLANT = DATED_PLANT | {
    "planning": DATED_PLANT["planning"] | {"deadline": None, "horizon_days": 12},
    "stock": {"enabled": True},
}
CLOCK_PLANT = YARD_PLANT | {
    "planning": YARD_PLANT["planning"] | {"frozen_heats": 0},
    "caster": {name: value for name, value in YARD_PLANT["caster"].items() if name != "start"},
}
_OPENING_LOTS = 12


class YardWorld(DatedWorld):
    def __init__(self, seed, **options):
        super().__init__(seed, **options)
        self._deadline = None
        self._counts = {}
        """The last revision of each lot that the yard knows of."""
        self._confirmed = set()
        self._overridden = False
        self._cast = []

    def opening(self):
        return [*super().opening(), *(self._find() for _ in range(_OPENING_LOTS))]

    def routine_event(self):
        return (self.random.random() < 0.3 and self._draw(as_reserved=1)) or super().routine_event()

    def _next(self):
        yard = {self._draw: 6, self._count_again: 2, self._find: 1.5, self._take: 0.5}
        planner = {self._edit: 1, self._move: 0.5, self._close: 0.5, self._amend: 0.5, self._correct: 0.5}
        makers = {super()._next: 87} | yard | planner
        return self.random.choices(list(makers), list(makers.values()))[0]()

    def _draw(self, as_reserved=0.8):
        # It hears of plans late, and so knows by itself what it has handed out.
        waiting = [draw for draw in self.plan.get("draws", ()) if tuple(draw.values()) not in self._confirmed]
        if not waiting:
            return None
        draw = self.random.choice(waiting)
        self._confirmed.add(tuple(draw.values()))
        if self.random.random() < 0.9:
            self._open = [code for code in self._open if code != draw["order"]]
        share = 1 if self.random.random() < as_reserved else self.random.choice([0.5, 0.98, 1.03])
        return self._event("stock.drawn", **draw | {"quantity_t": round(share * draw["quantity_t"], 3) or 0.001})

    def _take(self):
        """Without a reservation, and whether the lot suits the order or not."""
        lot, code = self.random.choice(sorted(self._counts)), self._open and self.random.choice(self._open)
        return self._event("stock.drawn", lot=lot, order=code, quantity_t=self._tonnes(6)) if code else None

    def _find(self):
        steel = {
            "billet": self.random.choice(["180", "180", "140"]),
            "family": self.random.choice(self._codes)[:3],
            "extra_machinability": self.random.random() < 0.3,
        }
        return self._counted(f"Y{len(self._counts)}", self._tonnes(40), analysis=self._analysis(), **steel)

    def _count_again(self):
        chance, reserved = self.random, [draw["lot"] for draw in self.plan.get("draws", ())]
        lot = chance.choice(reserved if reserved and chance.random() < 0.5 else sorted(self._counts))
        steel = {"analysis": self._analysis()} if chance.random() < 0.2 else {}
        return self._counted(lot, 0 if chance.random() < 0.3 else self._tonnes(20), **steel)

    def _counted(self, lot, quantity_t, **steel):
        self._counts[lot] = self._counts.get(lot, 0) + 1
        return self._event("stock.counted", lot=lot, revision=self._counts[lot], quantity_t=quantity_t, **steel)

    def _tonnes(self, most):
        return round(self.random.uniform(0.001, most), 3)

    def _analysis(self):
        """Carbon often lies on a limit, and chromium now on this side of a residual's maximum and now on that."""
        others = {"Cr": self.random.choice([0.1, 0.3, 0.3, 0.31, 1.1]), "Pb": self.random.choice([0, 0.02]), "S": 0.02}
        return {"C": self.random.randrange(43, 51) / 100} | (others if self.random.random() < 0.8 else {})

    def _finish(self):
        sheet, report = self._running[0] if self._running else None, super()._finish()
        if report and report["type"] == "heat.cast":
            data = report["data"]
            self._counts.setdefault(data["number"], 0)
            self._cast.append(sheet)
            if "weight_t" not in data and self.random.random() < 0.3:
                data["weight_t"] = round(sheet["weight_t"] + self.random.uniform(-0.5, 2), 3)
            if "analysis" in data or self.random.random() < 0.5:
                middles = {e: round((limit["min"] + limit["max"]) / 2, 4) for e, limit in sheet["limits"].items()}
                data["analysis"] = middles | data.get("analysis", {})
        return report

    def _steer(self):
        """A deadline that is set ends the looking ahead, so it is seldom set and soon taken back."""
        if self._overridden:
            self._overridden = False
            return self._event("deadline.set", deadline=None)
        if self.random.random() < 0.1 or not self._casting_order:
            self._overridden = True
            return self._event("deadline.set", deadline=str(self._today() + timedelta(self.random.randint(8, 16))))
        type = self.random.choice(["work-order.locked", "work-order.unlocked"])
        return self._event(type, number=self.random.choice(self._casting_order))

    def _edit(self):
        """It takes out a line, halves it, or doubles it. Not all of that is allowed."""
        if not (waiting := self._waiting()):
            return None
        sheet = self._sheets[self.random.choice(waiting)][-1]
        tonnes = {line["order"]: line["quantity_t"] for line in sheet["lines"]}
        tonnes[self.random.choice(list(tonnes))] *= self.random.choice([0, 0, 0.5, 0.5, 2])
        lines = [{"order": code, "quantity_t": round(t, 3)} for code, t in tonnes.items() if round(t, 3)]
        return self._event("work-order.edited", number=sheet["number"], revision=sheet["revision"], lines=lines)

    def _move(self):
        if len(waiting := self._waiting()) < 2:
            return None
        number, after = self.random.sample(waiting, 2)
        return self._event("work-order.moved", number=number, after=after if self.random.random() < 0.8 else None)

    def _close(self):
        return self._event("order.closed", order=self.random.choice(list(self.orders))) if self.orders else None

    def _amend(self):
        if not self._open:
            return None
        fields = self.orders[self.random.choice(self._open)]["data"] | {"quantity_t": self._tonnes(60)}
        return self._event("order.amended", **{name: value for name, value in fields.items() if name != "revision"})

    def _correct(self):
        if not self._cast:
            return None
        sheet = self.random.choice(self._cast[-5:])
        weight_t = round(sheet["weight_t"] + self.random.choice([-self._tonnes(10), self._tonnes(3)]), 3)
        return self._event("heat.corrected", number=sheet["number"], reason="weighed again", weight_t=weight_t)


class ClockWorld(YardWorld):
    """For a plant that follows the clock. Time passes between the ERP's events too, and the shop falls silent."""

    def routine_event(self):
        """None stands for a silence."""
        if self.random.random() < 0.15:
            self._now += self._minutes(5, 90)
            return None
        return super().routine_event()

    def _next(self):
        self._now += self._minutes(0, 1)
        return super()._next()
